"""Chooses among bursts that overlap: the clear, the long, and above all those that recur."""

import math
from collections.abc import Callable, Iterator, Sized
from typing import NamedTuple

from models.arrays import Floats
from models.motifs.features import RATE_HZ, frames_in
from models.motifs.history import Signal, overlap
from models.motifs.identity.distance import UNRELATED, describe
from models.motifs.seeds.bursts import LONGEST, LULL_REACH, find_bursts
from models.motifs.seeds.pool import Pool
from models.motifs.training.model import LEAST_SPREAD

# A round of learning runs this often: soon enough to announce a motif early in its first set.
# A known motif has one round to claim a burst.
ROUND_FRAMES = frames_in(3.2)


class Burst(NamedTuple):
    """`apart` is the distance to its two nearest earlier bursts, on average."""

    start: float
    end: float
    clarity: float
    descriptor: Floats
    apart: float

    @property
    def rank(self) -> float:
        """Of two that overlap, the higher is taken for the gesture."""
        return self.clarity * math.cbrt(self.end - self.start) / self.apart

    def overlaps(self, other: "Burst") -> bool:
        """Say whether only one of the two can be a gesture."""
        is_near = self.start < other.end and other.start < self.end  # spares most calls
        return is_near and overlap(self.start, self.end, other.start, other.end)


class Selector:
    """Enters the stream's unexplained bursts into the pool, and those that hold `strokes`."""

    def __init__(self, pool: Pool, strokes: Callable[[float, float], Sized]) -> None:
        self._pool, self._strokes = pool, strokes
        self._waiting: list[Burst] = []

    def choose(self, recent: Signal, new_frames: int, is_last: bool) -> Iterator[Burst]:
        """Yield the bursts that have won their place. The caller may claim frames meanwhile."""
        first = max(0, len(recent) - new_frames - ROUND_FRAMES - LULL_REACH)
        stop = len(recent) - (1 if is_last else ROUND_FRAMES + LULL_REACH)
        if first < stop:
            self._waiting += self._describe(recent, first, stop)
        if not self._waiting:
            return
        # A longer burst that holds this one may yet end.
        due = math.inf if is_last else float(recent.times[-1]) - LONGEST / RATE_HZ
        ranked, self._waiting = sorted(self._waiting, key=lambda burst: -burst.rank), []
        chosen: list[Burst] = []
        for burst in ranked:
            is_beaten = any(map(burst.overlaps, chosen))
            if not is_beaten and (burst.end > due or any(map(burst.overlaps, self._waiting))):
                self._waiting.append(burst)
            elif self._open_rows(recent, burst.start, burst.end):
                self._pool.add(burst.descriptor, burst.start, burst.end, not is_beaten)
                if not is_beaten:
                    self._pool.note(burst.apart)
                    chosen.append(burst)
                    yield burst

    def _open_rows(self, recent: Signal, start: float, end: float) -> slice | None:
        rows = recent.free_rows(start, end)
        return recent.rows(start, end) if not rows and self._strokes(start, end) else rows

    def _describe(self, recent: Signal, first: int, stop: int) -> Iterator[Burst]:
        for *bounds, clarity in find_bursts(recent.values, recent.motion, first, stop).tolist():
            if rows := self._open_rows(recent, *recent.span(*map(int, bounds))):
                span, descriptor = recent.span(rows.start, rows.stop), describe(recent.values[rows])
                nearest = [*self._pool.nearest(descriptor, *span)[0][:2].tolist(), *[UNRELATED] * 2]
                apart = max(LEAST_SPREAD, min(UNRELATED, (nearest[0] + nearest[1]) / 2))
                yield Burst(*span, clarity, descriptor, apart)
