"""What each kind of seed and each refinement contributes: the scores without it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

from benchmarks.motifs.disturbances import Take, fidgeting, shuffled, without_pauses
from benchmarks.motifs.playing import DATA_SETS, Player, people, scores, streamed, studied, takes
from benchmarks.shared import print_table
from models.motifs.offline import with_hindsight

# What to put in the place of each part to switch it off.
_WITHOUT: dict[str, tuple[str, Any]] = {
    "periodic seeds": ("learner.find_cycles", lambda *_: (0, 0)),
    "seeds from recurrence": ("learner.grow_gesture", lambda *_: None),
    "bursts as a second detector": ("learner.nearest_model", lambda *_: None),
    "merging": ("learner.Learner._unite", lambda _, entry, *__: entry),
    "allowing for another wearing": ("identity.likeness._BETWEEN_WEARINGS", 0.0),
    "withdrawing mixtures": ("learner.is_a_mixture", lambda model: False),
    "strokes as one gesture": ("learner.strokes_in", lambda *_: []),
    "leaving a set's pauses to it": ("learner.set_beside", lambda *_: None),
    "counting each side": ("reporter.repetitions_in", lambda model: 1),
    "retraining": ("learner.Learner._retrain", lambda *_: None),
}


def print_ablations() -> None:
    """Print the default method less each part, on the people who were tuned on."""
    print_table(["Method", *DATA_SETS, "gestures, disturbed"], _rows())


def _rows() -> Iterator[list[object]]:
    (gestures,) = takes("gestures").values()
    hard = [shuffled(without_pauses(gestures), 1), fidgeting(shuffled(gestures, 2), 3)]
    hard += [without_pauses(_clipped(gestures)), shuffled(without_pauses(_clipped(gestures)), 4)]
    columns = [*(people(name, set_aside=False) for name in DATA_SETS), hard]

    def row(title: str, play: Player, change: AbstractContextManager[Any]) -> list[object]:
        with change:
            return [title, *(scores(chosen, play)["main"] for chosen in columns)]

    yield row("`replay`", streamed, nullcontext())
    for title, (name, stand_in) in _WITHOUT.items():
        yield row(f"without {title}", streamed, patch(f"models.motifs.{name}", stand_in))
    yield row("`discover`", studied(with_hindsight), nullcontext())


def _clipped(take: Take) -> Take:
    """Take 0.2 s off both ends of each label, so that without pauses the arm never settles."""
    labels = [x._replace(start=x.start + 0.2, end=x.end - 0.2) for x in take.labels]
    return Take(take.rate_hz, take.values, labels)
