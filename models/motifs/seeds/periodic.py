"""Seeds from periodic stretches: a set of repetitions, while it is being done."""

import numpy as np

from models.arrays import Bools, Doubles, Floats
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS, frames_in
from models.motifs.identity.distance import LEAST_AMPLITUDE_G
from models.motifs.seeds.bursts import LONGEST, SHORTEST
from models.simd import sum_of_squares

# Cycles are compared without warping, so even a good set differs from itself this much.
_MOST_DIFFERENCE = 0.45
# Every multiple of the period dips too; the period is the first dip that is about the deepest.
_NEARLY = 0.17
_STRIDE = frames_in(1.0)


@vector_kernel
def find_cycles(values: Floats, claimed: Bools, new_frames: int) -> tuple[int, int]:
    """Return the stop and period of the likest three unclaimed cycles that end in the new frames.

    The period is 0 if there are none.
    """
    differences = np.empty(LONGEST + 2, np.float32)
    oldest = max(0, len(values) - new_frames - 3 * len(differences))
    sums, changes, lags = running_sums(values, oldest), np.empty(len(differences)), 0
    best, best_stop, best_period = _MOST_DIFFERENCE, 0, 0
    for stop in range(len(values), max(0, len(values) - new_frames), -_STRIDE):
        first = stop
        while first > max(0, stop - 3 * len(differences)) and not claimed[first - 1]:
            first -= 1
        known, lags = lags, min(LONGEST + 1, (stop - first) // 3)
        update_changes(values, stop, lags, known, changes)
        deepest = self_differences(sums, changes, stop, lags, differences)
        for lag in range(3, lags):
            is_dip = differences[lag - 1] >= differences[lag] <= differences[lag + 1]
            if is_dip and differences[lag] <= deepest + _NEARLY:
                if lag >= SHORTEST - 1 and differences[lag] < best:
                    best, best_stop, best_period = differences[lag], stop, lag
                break
    return best_stop, best_period


@vector_kernel
def running_sums(values: Floats, first: int) -> Doubles:
    """Return, by row from `first` on, the sum so far of each channel and then of all squares."""
    sums = np.empty((len(values) + 1, CHANNELS + 1))
    sums[first] = 0
    for row in range(first, len(values)):
        squares = 0.0
        for channel in range(CHANNELS):
            sums[row + 1, channel] = sums[row, channel] + values[row, channel]
            squares += np.float64(values[row, channel]) ** 2
        sums[row + 1, CHANNELS] = sums[row, CHANNELS] + squares
    return sums


@vector_kernel
def update_changes(values: Floats, stop: int, lags: int, known: int, changes: Doubles) -> None:
    """Fill in, by lag, the squared change over one lag in the two lags' worth before `stop`.

    The first `known` lags hold it for one stride later, so only their ends are summed anew.
    """
    stride = _STRIDE * CHANNELS
    for lag in range(1, lags + 1):
        shift, end = lag * CHANNELS, stop * CHANNELS
        start = end - 2 * shift
        if 2 * _STRIDE < lag <= known:
            changes[lag] += sum_of_squares(values, start, values, start - shift, stride)
            changes[lag] -= sum_of_squares(values, end, values, end - shift, stride)
        else:
            changes[lag] = sum_of_squares(values, start, values, start - shift, 2 * shift)


@vector_kernel
def self_differences(
    sums: Doubles, changes: Doubles, stop: int, lags: int, differences: Floats
) -> float:
    """Fill in, by lag, how the last three lags' worth differs from itself; return the least.

    A perfect period gives 0, and noise gives 1.
    """
    floor, deepest = LEAST_AMPLITUDE_G**2 / 8, 1.0
    for lag in range(1, lags + 1):
        first, share = stop - 3 * lag, 1 / (3 * lag)
        variance = (sums[stop, CHANNELS] - sums[first, CHANNELS]) * share
        for channel in range(CHANNELS):
            variance -= ((sums[stop, channel] - sums[first, channel]) * share) ** 2
        differences[lag] = (changes[lag] / (4 * lag) + floor) / (variance + floor)
        deepest = min(deepest, differences[lag])
    return deepest
