"""Runs the trellis along the end of the history, and tells occurrences from near misses."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from models.motifs.bouts import LIVE_S
from models.motifs.detection.matching import LONGEST_PAUSE_S, TYPICAL, Match, follows, measure
from models.motifs.detection.trellis import Detection, Trellis
from models.motifs.history import History
from models.motifs.identity.catalogue import Entry, seen_last
from models.motifs.seeds.bursts import LONGEST
from models.motifs.training.model import FEWEST_EXAMPLES, Model


class Detected(NamedTuple):
    """An occurrence, decided `frames_ago` before the end of the history.

    A `late` one was a near miss until what followed confirmed it.
    """

    model: Model
    match: Match
    frames_ago: int
    late: bool


class Detector:
    """Detects the given models from the last occurrence on. Make a new one when they change.

    A near miss may be a poor repetition, or one that a like motif's model has won in the trellis.
    So it is offered to the set that it turns out to adjoin, whichever model found it.
    """

    def __init__(
        self,
        history: History,
        owners: Mapping[Model, Entry],
        is_sure: Callable[[Model, Match], bool],
    ) -> None:
        self.owners = owners
        self._history = history
        self._is_sure = is_sure
        self._models, self._entries = list(owners), list(dict.fromkeys(owners.values()))
        self._trellis = Trellis(self._models) if owners else None
        self._near_misses: list[Match] = []
        self._pushed = 0

    def rewind(self) -> Iterator[Detected]:
        """Catch up on the latest frames that nothing has claimed: any occurrence under way."""
        recent = self._history.signal.recent()[-LONGEST:]
        claimed = np.flatnonzero(recent.claimed)
        return self.advance(len(recent) - (int(claimed[-1]) + 1 if len(claimed) else 0))

    def advance(self, new_frames: int) -> Iterator[Detected]:
        """Take in that many frames from the end of the history."""
        if self._trellis and new_frames:
            signal = self._history.signal
            self._pushed += new_frames
            new = slice(-new_frames, None)
            for detection in self._trellis.push(signal.values[new], signal.background[new]):
                yield from self._judge(detection)

    def flush(self) -> Iterator[Detected]:
        """Decide all that is pending: no frame follows."""
        for detection in self._trellis.flush() if self._trellis else ():
            yield from self._judge(detection)

    def poor_ending(self, now: float) -> Iterator[Detected]:
        """Give a set its last poor repetitions, once it is clear that no more follow."""
        if not self._near_misses:
            return
        last = self._near_misses[-1]
        if now < last.end + (last.end - last.start) + LIVE_S / 2:
            return
        entry = seen_last(self._entries)
        if self._near_misses[0].start >= entry.last_seen + LONGEST_PAUSE_S:
            return
        model, spans = entry.models[-1], [m for m in self._near_misses if m.end > entry.last_seen]
        if 0 < len(spans) <= FEWEST_EXAMPLES and self._goes_on(model, spans[0]):
            self._near_misses = []
            for match in filter(None, (self._measure_again(model, span) for span in spans)):
                yield Detected(model, match, frames_ago=0, late=True)

    def _judge(self, detection: Detection) -> Iterator[Detected]:
        signal, model = self._history.signal, self._models[detection.model]
        offset = len(signal) - self._pushed
        match = self._measure(model, slice(detection.start + offset, detection.stop + offset))
        if match is None:
            return
        run = [match]
        for span in reversed(self._near_misses if model.cyclic else []):
            earlier = follows(span, run[0], signal) and self._measure_again(model, span)
            if not earlier:
                break
            run.insert(0, earlier)
        # More poor ones in a row are other movements, which a loose model would swallow.
        run = run if len(run) - 1 <= FEWEST_EXAMPLES else [match]
        # Poor repetitions may be the next exercise, and wait for a typical one or the set's end.
        goes_on = match.distance <= TYPICAL * model.spread and self._goes_on(model, run[0])
        if goes_on or self._is_sure(model, match):
            self._near_misses = []
            frames_ago = max(0, self._pushed - 1 - detection.frame)
            yield from (Detected(model, one, frames_ago, late=one is not match) for one in run)
        else:
            self._near_misses = [*self._near_misses[-FEWEST_EXAMPLES:], match]

    def _measure(self, model: Model, rows: slice) -> Match | None:
        signal = self._history.signal
        match = measure(model, signal, rows.start, rows.stop)
        return None if match and self.owners[model].is_like_a_mistake(signal, match) else match

    def _measure_again(self, model: Model, span: Match) -> Match | None:
        return self._measure(model, self._history.signal.rows(span.start, span.end))

    def _goes_on(self, model: Model, match: Match) -> bool:
        last = self.owners[model].last_seen
        return model.cyclic and follows(Match(-np.inf, last), match, self._history.signal)
