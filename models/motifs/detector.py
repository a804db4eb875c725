"""Runs the trellis along the end of the history, and tells occurrences from near misses."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from models.motifs.catalogue import Entry
from models.motifs.features import RATE_HZ, frames_in
from models.motifs.history import History, Signal
from models.motifs.matching import OPENS_A_SET, TYPICAL, Match, adjoin, are_sure, measure
from models.motifs.model import Model
from models.motifs.trellis import Detection, Trellis

# New models go back this far, which covers any occurrence that is under way.
_REWIND_FRAMES = frames_in(20)
_MOST_DOUBTS = 30
# In the middle of a set, another motif takes over if it fits closely, and this many times better.
_TAKE_OVER = 2.0
# A set goes on across a pause, or a stumble, as long as this many repetitions.
_BRIDGE = 1.5
# A tired set may end in this many poor repetitions; the trellis takes this long over each.
_POOR_ENDING, _DECIDING_S = 4, 1.5


class Sighting(NamedTuple):
    """An occurrence, decided `frames_ago` before the end of the history.

    A `late` one was a near miss until what followed bore it out.
    """

    model: Model
    match: Match
    frames_ago: int
    late: bool


class Detector:
    """Detects the given models from the last occurrence on. Make a new one when they change."""

    def __init__(self, history: History, owners: Mapping[Model, Entry]) -> None:
        self._history = history
        self.owners = owners
        self._models = list(owners)
        self._trellis = Trellis(self._models) if owners else None
        self._doubts: list[tuple[Model, Match]] = []
        self._pushed = 0

    def rewind(self) -> Iterator[Sighting]:
        """Catch up on the latest frames that nothing has claimed."""
        recent = self._history.signal.recent()[-_REWIND_FRAMES:]
        claimed = np.flatnonzero(recent.claimed)
        return self.advance(len(recent) - (int(claimed[-1]) + 1 if len(claimed) else 0))

    def advance(self, new_frames: int) -> Iterator[Sighting]:
        """Take in that many frames from the end of the history."""
        if self._trellis and new_frames:
            new = self._history.signal[-new_frames:]
            self._pushed += new_frames
            for detection in self._trellis.push(new.values, new.spread):
                yield from self._judge(detection)

    def flush(self) -> Iterator[Sighting]:
        """Decide all that is pending: no frame follows."""
        for detection in self._trellis.flush() if self._trellis else ():
            yield from self._judge(detection)
        yield from self.tail(np.inf)

    def tail(self, now: float) -> Iterator[Sighting]:
        """Give a set its last few poor repetitions, once it is clear that no more follow.

        Many would be the next exercise, and are left to discovery.
        """
        tail = self._tail()
        if tail and now > tail[-1][1].end + _bridge_s(tail[-1][0]) + _DECIDING_S:
            self._doubts = [doubt for doubt in self._doubts if doubt not in tail]
            if self._is_poor_ending(tail):
                yield from (Sighting(one, match, frames_ago=0, late=True) for one, match in tail)

    def unfinished(self) -> str | None:
        """Return the id of the motif whose set may yet be given its `tail`."""
        return self._latest().id if self._is_poor_ending(self._tail()) else None

    def _tail(self) -> list[tuple[Model, Match]]:
        latest = self._latest() if self._doubts else None
        return [(one, match) for one, match in self._doubts if self.owners[one] is latest]

    def _is_poor_ending(self, tail: list[tuple[Model, Match]]) -> bool:
        return 0 < len(tail) <= _POOR_ENDING and self._goes_on(*tail[0])

    def _latest(self) -> Entry:
        return max(self.owners.values(), key=lambda entry: entry.last_seen)

    def _stay_in_set(self, model: Model, match: Match, signal: Signal) -> tuple[Model, Match]:
        latest = self._latest()
        usual = latest.models[-1]
        if latest is self.owners[model] or not usual.cyclic or match.start - latest.last_seen > 1:
            return model, match
        rival = measure(usual, signal, signal.rows(match.start, match.end))
        is_close = not model.cyclic or match.misfit <= OPENS_A_SET.of(model)
        if rival and not (is_close and _TAKE_OVER * match.misfit <= rival.misfit):
            return usual, rival
        return model, match

    def _judge(self, detection: Detection) -> Iterator[Sighting]:
        signal, model = self._history.signal, self._models[detection.model]
        offset = len(signal) - self._pushed
        match = measure(model, signal, slice(detection.start + offset, detection.stop + offset))
        if match is None:
            return
        model, match = self._stay_in_set(model, match, signal)
        entry, frames_ago = self.owners[model], max(0, self._pushed - 1 - detection.frame)
        run = [Sighting(model, match, frames_ago, late=False)]
        for doubted, earlier in reversed(self._doubts if model.cyclic else []):
            if not (self.owners[doubted] is entry and adjoin(earlier, run[0].match)):
                break
            run.insert(0, Sighting(doubted, earlier, frames_ago, late=True))
        matches = [one.match for one in run]
        is_good = match.misfit <= TYPICAL.of(model) or (len(run) == 1 and not match.is_whole)
        if (is_good and self._goes_on(model, matches[0])) or are_sure(model, matches):
            self._doubts = []
            yield from run
        else:
            self._doubts = [*self._doubts[-_MOST_DOUBTS:], (model, match)]

    def _goes_on(self, model: Model, match: Match) -> bool:
        return model.cyclic and match.start - self.owners[model].last_seen < _bridge_s(model)


def _bridge_s(model: Model) -> float:
    return _BRIDGE * model.frames / RATE_HZ
