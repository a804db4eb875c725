"""Seeds from periodic stretches: a set of repetitions, while it is being done."""

import numpy as np

from models import simd
from models.arrays import Bools, Floats
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS, frames_in
from models.motifs.identity.distance import LEAST_AMPLITUDE_G
from models.motifs.seeds.bursts import LONGEST, SHORTEST

# Cycles are compared without warping, so even a good set differs from itself this much.
_MOST_DIFFERENCE = 0.45
# Every multiple of the period dips too; the period is the first dip that is about the deepest.
_NEARLY = 0.17
# Cycles may end this often. It is a multiple of three, so that `_running_sums` serve every end.
_STRIDE = 3 * frames_in(1 / 3)
# From lag 0 to one past the longest period, which must be seen to dip. That is 19 whole vectors.
_LAGS = LONGEST + 2
# By lag, a frame's share of three lags' worth.
_SHARES = (1 / np.maximum(1, 3 * np.arange(_LAGS))).astype(np.float32)


class CycleFinder:
    """Follows one stream, and compares each of its frames with the earlier ones only once."""

    def __init__(self) -> None:
        # A ring, a row a frame: by lag, the sum of the squared changes since the ring's first row.
        self._changes = simd.aligned_zeros(2 * _LAGS, _LAGS)
        self._seen = 0

    def find(self, values: Floats, claimed: Bools, new_frames: int) -> tuple[int, int]:
        """Return the stop and period of the likest three unclaimed cycles ending in the new frames.

        The period is 0 if there are none. `values` are the latest since a gap.
        """
        unseen = min(new_frames, len(values)) if self._seen else len(values)
        self._seen += unseen
        return _find(values, claimed, new_frames, unseen, self._changes, self._seen - len(values))


@vector_kernel
def _find(
    values: Floats, claimed: Bools, new_frames: int, unseen: int, changes: Floats, offset: int
) -> tuple[int, int]:
    """`offset` is the number in the stream of the first of the `values`."""
    differences, count = np.empty(_LAGS, np.float32), len(values)
    backwards = _backwards(values, unseen + _LAGS)
    sums, free = _running_sums(values, new_frames // 3 + _LAGS), count - unseen
    while free > max(0, count - unseen - 3 * _LAGS) and not claimed[free - 1]:
        free -= 1
    best, best_stop, best_period = _MOST_DIFFERENCE, 0, 0
    for stop in range(count - unseen + 1, count + 1):
        place = (offset + stop - 1) % len(changes)
        _add_changes(backwards, count - stop, changes, place)
        free = stop if claimed[stop - 1] else free
        if (count - stop) % _STRIDE or count - stop >= new_frames:
            continue
        lags = min(_LAGS - 1, (stop - free) // 3)
        _variances(sums, (count - stop) // 3, differences)
        deepest = _self_differences(changes, place, lags, differences)
        for lag in range(3, lags):
            if differences[lag] > deepest + _NEARLY:
                continue
            if differences[lag - 1] >= differences[lag] <= differences[lag + 1]:
                if lag >= SHORTEST - 1 and differences[lag] <= best:
                    best, best_stop, best_period = differences[lag], stop, lag
                break
    return best_stop, best_period


@vector_kernel
def _backwards(values: Floats, count: int) -> Floats:
    """Return that many frames as (CHANNELS, count), the last first, so that lags lie in a row."""
    backwards = np.zeros((CHANNELS, count), np.float32)
    for channel in range(CHANNELS):
        for age in range(min(count, len(values))):
            backwards[channel, age] = values[np.uint64(len(values) - 1 - age), channel]
    return backwards


@vector_kernel
def _add_changes(backwards: Floats, age: int, changes: Floats, place: int) -> None:
    """Fill in the ring's row for the frame of that age."""
    zero = simd.broadcast(np.float32(0))
    for lag in range(0, _LAGS, simd.LANES):
        total = simd.load_at(changes, (place - 1) * _LAGS + lag) if place else zero
        for channel in range(CHANNELS):
            now = simd.broadcast(backwards[channel, np.uint64(age)])
            earlier = simd.load_at(backwards, channel * backwards.shape[1] + age + lag)
            total = simd.add(total, simd.squared_difference(now, earlier))
        simd.store_at(changes, place * _LAGS + lag, total)


@vector_kernel
def _running_sums(values: Floats, count: int) -> Floats:
    """Return the sums over the last 0, 3, 6, ... frames: of each channel, and then of all squares.

    A frame is a vector and one channel more. Taking the last frame off spares the precision.
    """
    sums, zero = np.zeros((CHANNELS + 1, count), np.float32), np.float32(0)
    origin, last_origin = simd.load_at(values, values.size - CHANNELS), values[-1, -1]
    total = squares = simd.broadcast(zero)
    last_total = last_squares = zero
    for triple in range(1, min(count, len(values) // 3 + 1)):
        for step in range(3):
            row = len(values) - 3 * triple + step
            offset = simd.subtract(simd.load_at(values, row * CHANNELS), origin)
            total, squares = simd.add(total, offset), simd.add_product(squares, offset, offset)
            last = values[np.uint64(row), simd.LANES] - last_origin
            last_total, last_squares = last_total + last, last_squares + last * last
        for channel in range(simd.LANES):
            sums[channel, triple] = simd.lane(total, channel)
        sums[simd.LANES, triple] = last_total
        sums[CHANNELS, triple] = simd.total(squares) + last_squares
    return sums


@vector_kernel
def _variances(sums: Floats, skipped: int, variances: Floats) -> None:
    """Fill in, by lag, that of three lags' worth of frames, which end `skipped` triples ago."""
    for lag in range(0, _LAGS, simd.LANES):
        steady = simd.broadcast(np.float32(0))
        for channel in range(CHANNELS + 1):
            further = simd.load_at(sums, channel * sums.shape[1] + skipped + lag)
            total = simd.subtract(further, simd.broadcast(sums[channel, skipped]))
            mean = simd.multiply(total, simd.load_at(_SHARES, lag))
            steady = steady if channel == CHANNELS else simd.add_product(steady, mean, mean)
        simd.store_at(variances, lag, simd.subtract(mean, steady))


@vector_kernel
def _self_differences(changes: Floats, place: int, lags: int, differences: Floats) -> float:
    """Turn variances into how three lags' worth differs from itself, and return the least.

    A perfect period gives 0, and noise gives 1.
    """
    floor, deepest = np.float32(LEAST_AMPLITUDE_G**2 / 8), np.float32(1)
    for lag in range(1, lags + 1):
        before = place - 2 * lag
        change = changes[place, lag] - changes[before, lag]
        if before < 0:
            change += changes[-1, lag]
        # Two lags' worth has changed, and a change has twice the variance of a frame.
        halved = change * np.float32(3 / 4) * _SHARES[lag]
        differences[lag] = (halved + floor) / (differences[lag] + floor)
        deepest = min(deepest, differences[lag])
    return float(deepest)
