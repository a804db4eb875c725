"""Chooses among bursts that overlap: the clear, the long, and above all those that recur."""

import math
from collections.abc import Callable, Iterator, Sized
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Doubles, Floats
from models.kernel import kernel
from models.motifs.features import RATE_HZ, frames_in
from models.motifs.history import Signal, find_free_rows, overlap
from models.motifs.identity.distance import DESCRIPTOR, UNRELATED, fill_descriptor
from models.motifs.seeds.bursts import LONGEST, LULL_REACH, find_bursts
from models.motifs.seeds.pool import Pool
from models.motifs.training.model import LEAST_SPREAD

# A round of learning runs this often: soon enough to announce a motif early in its first set.
# A known motif has one round to claim a burst.
ROUND_FRAMES = frames_in(3.2)


class Burst(NamedTuple):
    """`apart` is the distance to its two nearest earlier bursts, on average.

    Of two that overlap, the one of higher `rank` is taken for the gesture.
    """

    start: float
    end: float
    clarity: float
    descriptor: Floats
    apart: float
    rank: float = 0.0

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
        ranked, self._waiting = sorted(self._waiting, key=attrgetter("rank"), reverse=True), []
        chosen: list[Burst] = []
        for burst in ranked:
            is_beaten = bool(chosen) and any(map(burst.overlaps, chosen))
            if not is_beaten and (burst.end > due or any(map(burst.overlaps, self._waiting))):
                self._waiting.append(burst)
            elif recent.free_rows(burst.start, burst.end) or self._strokes(burst.start, burst.end):
                self._pool.add(burst.descriptor, burst.start, burst.end, not is_beaten)
                if not is_beaten:
                    self._pool.note(burst.apart)
                    chosen.append(burst)
                    yield burst

    def _describe(self, recent: Signal, first: int, stop: int) -> Iterator[Burst]:
        bursts = find_bursts(recent.values, recent.motion, first, stop)
        if not len(bursts):
            return
        spans, descriptors, is_open = _cut_out(recent.times, recent.values, recent.claimed, bursts)
        if not all(is_free := is_open.tolist()):
            pairs = zip(is_free, spans.tolist(), strict=True)
            is_open[:] = [free or bool(self._strokes(*span)) for free, span in pairs]
            bursts, spans, descriptors = bursts[is_open], spans[is_open], descriptors[is_open]
        distances = self._pool.apart(descriptors, spans).tolist()
        columns = spans.tolist(), bursts[:, 2].tolist(), descriptors, distances
        for (start, end), clarity, descriptor, distance in zip(*columns, strict=True):
            apart = max(LEAST_SPREAD, min(UNRELATED, distance))
            rank = clarity * math.cbrt(end - start) / apart
            yield Burst(start, end, clarity, descriptor, apart, rank)


@kernel
def _cut_out(
    times: Doubles, values: Floats, claimed: Bools, bursts: Doubles
) -> tuple[Doubles, Floats, Bools]:
    """Return each burst's span and descriptor, and whether it is free, less its claimed ends."""
    spans, is_free = np.empty((len(bursts), 2)), np.empty(len(bursts), np.bool_)
    descriptors = np.empty((len(bursts), DESCRIPTOR), np.float32)
    for one in range(len(bursts)):
        first, stop = int(bursts[one, 0]), int(bursts[one, 1])
        free = find_free_rows(times, claimed, times[first], times[stop - 1] + 1 / RATE_HZ)
        is_free[one] = free[1] > 0
        first, stop = free if is_free[one] else (first, stop)
        spans[one, 0], spans[one, 1] = times[first], times[stop - 1] + 1 / RATE_HZ
        fill_descriptor(values[first:stop], float(stop - first), descriptors[one])
    return spans, descriptors, is_free
