"""One round of learning, on a snapshot: retrain known models, and look for new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.motifs.features import frames_in
from models.motifs.growth import LEAST_AMPLITUDE_G, grow_gesture, grow_set
from models.motifs.history import Signal
from models.motifs.identity import difference
from models.motifs.matching import Match, search, search_afresh
from models.motifs.model import KEPT_EXAMPLES, Model, train
from models.motifs.seeds.bursts import find_bursts
from models.motifs.seeds.periodic import periodic_seeds
from models.motifs.seeds.pool import Pool
from models.motifs.splitting import split
from models.motifs.strokes import FEWEST_STROKES, count_inside

# A burst waits this long, so that a known motif can claim it first.
_BURST_WAIT_S = 4.0
# Bursts are in no hurry, and are looked for every few rounds: unless this stretch before the wait
# is still, or nearly all explained.
_BURST_ROUNDS, _BURST_REACH = 3, slice(-frames_in(17), -frames_in(_BURST_WAIT_S))
# A match this near the end of the signal may be unfinished, and is left to the detector.
_UNFINISHED_S = 1.0
# Merging cannot be undone, so it takes a closer likeness than joining a known motif does.
_MERGE_DIFFERENCE = 0.6
# Form changes as one tires, and few go from one exercise straight into another so like it.
_SAME_SET_DIFFERENCE = 1.8


@dataclass(frozen=True)
class Snapshot:
    """What the round of that `number` may read. It `is_last` before a gap or the end.

    `last_seen` has each known model, with the end of its motif's last occurrence. Before
    `worn_since` the watch may have sat differently.
    `fresh` holds, for the models that are due for training, their occurrences since the last,
    and `bouts` the span of the bout that they are in.
    `strokes` are the occurrences that a gesture may still take over.
    """

    signal: Signal
    number: int
    is_last: bool
    last_seen: Mapping[Model, float]
    worn_since: float
    fresh: Mapping[Model, Sequence[Floats]]
    bouts: Mapping[Model, Match]
    pool: Pool
    strokes: Sequence[Match]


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
    work.find_sets()
    if snapshot.is_last or snapshot.number % _BURST_ROUNDS == 0:
        work.find_gestures()
    return Outcome(work.lessons, work.pool)


def _touches(bout: Match, run: list[Match]) -> bool:
    """Say whether a run fills a hole in a bout, or leads up to it."""
    return bout.start - _UNFINISHED_S <= run[-1].end <= bout.end


def _carry_on(matches: list[Match], end: float) -> bool:
    """Say whether a set's repetitions take up where another's end."""
    return any(abs(match.start - end) < match.end - match.start for match in matches)


class _Round:
    def __init__(self, snapshot: Snapshot) -> None:
        self.lessons: list[Lesson] = []
        self.pool = snapshot.pool
        self._snapshot = snapshot
        self._last_seen = dict(snapshot.last_seen)
        self._signal = snapshot.signal
        self._recent = snapshot.signal.recent()

    def retrain(self) -> None:
        for old, examples in self._snapshot.fresh.items():
            model, *others = split(train([*old.examples, *examples], old.cyclic, old.means))
            del self._last_seen[old]
            for other in others:
                self._teach(other, [])
            bout = self._snapshot.bouts.get(old)
            signal = self._recent if model.cyclic else self._signal
            self._teach(
                model, search(model, signal, bout and partial(_touches, bout)), replaces=old
            )

    def find_sets(self) -> None:
        for seed in periodic_seeds(self._recent):
            if self._recent.claimed[seed[0].start : seed[-1].stop].any():
                continue
            if model := grow_set(seed, self._recent, self._snapshot.is_last):
                self._teach(model, search_afresh(model, self._signal))

    def find_gestures(self) -> None:
        strokes = self._snapshot.strokes
        signal = self._signal.released(strokes) if strokes else self._signal
        recent = signal[len(signal) - len(self._recent) :]
        waiting = recent if self._snapshot.is_last else recent[_BURST_REACH]
        unexplained = ~waiting.claimed & (waiting.spread > LEAST_AMPLITUDE_G)
        if np.count_nonzero(unexplained) < frames_in(1):
            return
        newest = recent.times[-1] - (0 if self._snapshot.is_last else _BURST_WAIT_S)
        for burst in find_bursts(recent, after=self.pool.end - 0.5):
            start, end = recent.span(burst.start, burst.stop)
            rows = signal.rows(start, end)
            is_taken = self._signal.claimed[rows].any()
            if end > newest or (is_taken and count_inside(strokes, start, end) < FEWEST_STROKES):
                continue
            seed, self.pool = self.pool.seed(signal, rows), self.pool.plus(signal, rows)
            if seed and (model := grow_gesture(seed, signal)):
                matches = search_afresh(model, signal)
                signal.claim(matches)
                self._teach(model, matches)

    def _teach(self, model: Model, matches: list[Match], replaces: Model | None = None) -> None:
        if not self._snapshot.is_last:
            matches = [m for m in matches if m.end < self._signal.times[-1] - _UNFINISHED_S]
        like = self._likes(model, matches, replaces)
        self.lessons.append(Lesson(model, matches, like, replaces))
        # Even with no match of its own, a model from this round is of this wearing.
        seen = self._snapshot.last_seen[replaces] if replaces else self._snapshot.worn_since
        self._last_seen[model] = max([seen, *(match.end for match in matches)])
        self._signal.claim(matches)

    def _likes(self, model: Model, matches: list[Match], replaces: Model | None) -> list[Model]:
        """Return the known models of what seems the same motif, the nearest first."""
        # A set's model that has all its examples changes too little to grow like another.
        if replaces and replaces.cyclic and len(replaces.examples) == KEPT_EXAMPLES:
            return []
        apart = {}
        for other, seen in self._last_seen.items():
            if replaces:
                limit = _MERGE_DIFFERENCE
            elif model.cyclic and other.cyclic and _carry_on(matches, seen):
                limit = _SAME_SET_DIFFERENCE
            else:
                limit = 1.0
            apart[other] = difference(model, other, seen < self._snapshot.worn_since) / limit
        return sorted((other for other in apart if apart[other] <= 1), key=apart.__getitem__)
