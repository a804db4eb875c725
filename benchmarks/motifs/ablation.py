"""What each part of the method contributes, and whether a choice holds on a data set left out."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.motifs.disturbances import fidgeting, shuffled, without_pauses
from benchmarks.motifs.playing import DATA_SETS, people, scores, takes
from benchmarks.shared import print_table

# What to put in the place of each part to switch it off.
_WITHOUT: dict[str, tuple[str, Any]] = {
    "periodic seeds": ("learner.CycleFinder.find", lambda *_: (0, 0)),
    "seeds from recurrence": ("learner.grow_gesture", lambda *_: None),
    "bursts as a second detector": ("learner.nearest_model", lambda *_: None),
    "merging": ("learner.Learner._unite", lambda _, entry, *__: entry),
    "leeway for an expected motif": ("identity.likeness._LEEWAY", 0.0),
    "withdrawing mixtures": ("learner.is_a_mixture", lambda model: False),
    "strokes as one gesture": ("learner.strokes_in", lambda *_: []),
    "leaving a set's pauses to it": ("learner.set_beside", lambda *_: None),
    "less evidence in a workout": ("learner.is_in_a_workout", lambda *_: False),
    "counting each side": ("reporter.repetitions_in", lambda model: 1),
    "retraining": ("learner.Learner._retrain", lambda *_: None),
}
# The main limits, each of which is also tried a little lower and a little higher.
_LIMITS = (
    "identity.evidence.SET_EVIDENCE",
    "identity.evidence.GESTURE_EVIDENCE",
    "identity.likeness._SAME",
    "detection.matching.TYPICAL",
    "detection.matching._OF_CHANCE",
)
_FACTORS = (0.85, 1.15)


def print_ablations() -> None:
    """Print the method's variants, on the people who were tuned on."""
    extra = "gestures, disturbed", "shapes, no pauses"
    print_table(["Method", *DATA_SETS, *extra], _rows())


def variants() -> Iterator[tuple[str, list[Any]]]:
    """Yield the title of each, and the patches that make it."""
    yield "as it is", []
    for title, (name, stand_in) in _WITHOUT.items():
        yield f"without {title}", [patch(f"models.motifs.{name}", stand_in)]
    for path, _, name in (limit.rpartition(".") for limit in _LIMITS):
        value = getattr(import_module(f"models.motifs.{path}"), name)
        ours = (module for key, module in sys.modules.items() if key.startswith("models.motifs"))
        users = [module for module in ours if getattr(module, name, None) is value]
        for factor in _FACTORS:
            yield f"`{name}` times {factor}", [patch.object(m, name, value * factor) for m in users]


def _rows() -> Iterator[list[object]]:
    (gestures,) = takes("gestures").values()
    hard = [shuffled(without_pauses(gestures), 1), fidgeting(shuffled(gestures, 2), 3)]
    columns = [people(name, set_aside=False) for name in DATA_SETS]
    columns += [hard, list(map(without_pauses, people("shapes_spliced", set_aside=False)))]
    table = []
    for title, patches in variants():
        with ExitStack() as stack:
            for one in patches:
                stack.enter_context(one)
            table.append([scores(chosen)["main"] for chosen in columns])
        yield [title, *table[-1]]
    own = np.array(table)[:, : len(DATA_SETS)]
    best = (own.sum(axis=1, keepdims=True) - own).argmax(axis=0)
    yield ["the row that is best on the other six data sets", *np.diagonal(own[best]), "", ""]
