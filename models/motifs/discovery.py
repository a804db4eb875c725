"""One round of learning, on a snapshot: retrain known models, and look for new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from models.arrays import Floats
from models.motifs.features import frames_in
from models.motifs.history import Signal
from models.motifs.identity import difference
from models.motifs.matching import Match, search
from models.motifs.model import Model, train
from models.motifs.refine import Candidate, grow_gesture, grow_set
from models.motifs.seeds.bursts import Pool, find_bursts
from models.motifs.seeds.periodic import periodic_seed

# A burst waits this long, so that a known motif can claim it first.
BURST_WAIT_S = 4.0
# Merging cannot be undone, so it takes a closer likeness than joining a known motif does.
MERGE_DIFFERENCE = 0.6


@dataclass(frozen=True)
class Snapshot:
    """What a round may read.

    `models` says of each known model whether the watch may have turned since its motif was seen.
    `fresh` holds, for the models that are due for training, their occurrences since the last.
    """

    signal: Signal
    is_last: bool
    models: Mapping[Model, bool]
    fresh: Mapping[Model, Sequence[Floats]]
    pool: Pool


class Lesson(NamedTuple):
    """A model, with its occurrences that nothing had claimed and the known models `like` it."""

    model: Model
    matches: list[Match]
    like: list[Model]
    replaces: Model | None = None


class Outcome(NamedTuple):
    """What a round has learned, in order."""

    lessons: list[Lesson]
    pool: Pool


def learn(snapshot: Snapshot) -> Outcome:
    """Run one round."""
    work = _Round(snapshot)
    work.retrain()
    work.find_set()
    work.find_gestures()
    return Outcome(work.lessons, work.pool)


class _Round:
    def __init__(self, snapshot: Snapshot) -> None:
        self.lessons: list[Lesson] = []
        self.pool = snapshot.pool
        self._snapshot = snapshot
        self._models = dict(snapshot.models)
        self._signal = snapshot.signal
        self._recent = snapshot.signal.recent()

    def retrain(self) -> None:
        for old, examples in self._snapshot.fresh.items():
            model = train([*old.examples, *examples], old.cyclic, old.means)
            self._models.pop(old, None)
            matches = self._search(model, self._recent if model.cyclic else self._signal)
            self._teach(Lesson(model, matches, self._like(model, MERGE_DIFFERENCE), replaces=old))

    def find_set(self) -> None:
        if seed := periodic_seed(self._recent):
            self._admit(grow_set(seed, self._recent))

    def find_gestures(self) -> None:
        recent, signal = self._recent, self._signal
        if len(recent) <= frames_in(4) or recent.claimed[-frames_in(16) : -frames_in(4)].mean() > 0.95:
            return
        newest = recent.times[-1] - (0 if self._snapshot.is_last else BURST_WAIT_S)
        offset = len(signal) - len(recent)
        for burst in find_bursts(recent.values):
            rows = slice(burst.start + offset, burst.stop + offset)
            start, end = signal.span(rows.start, rows.stop)
            if self.pool.end - 0.5 < start and end <= newest and signal.claimed[rows].mean() < 0.15:
                seed = self.pool.seed(signal, rows)
                self.pool = self.pool.plus(signal, rows)
                if seed:
                    self._admit(grow_gesture(seed, signal))

    def _admit(self, candidate: Candidate | None) -> None:
        if candidate:
            model = candidate.model
            DEBUG and print("  new", round(self._recent.times[-1]), model.cyclic, model.frames, [round(m.misfit,2) for m in candidate.matches], sorted(round(difference(model,m,t),2) for m,t in self._models.items())[:3])
            self._teach(Lesson(model, self._search(model, self._signal), self._like(model, 1.0)))

    def _search(self, model: Model, signal: Signal) -> list[Match]:
        """What touches the end of the signal may be unfinished, and is left to the detector."""
        horizon = signal.times[-1] - (-1 if self._snapshot.is_last else 1.0)
        return [match for match in search(model, signal) if match.end < horizon]

    def _like(self, model: Model, limit: float) -> list[Model]:
        apart = {other: difference(model, other, turn) for other, turn in self._models.items()}
        return sorted((other for other in apart if apart[other] <= limit), key=apart.__getitem__)

    def _teach(self, lesson: Lesson) -> None:
        self.lessons.append(lesson)
        self._models[lesson.model] = False
        for match in lesson.matches:
            self._signal.claimed[self._signal.rows(match.start, match.end)] = True

DEBUG = False
