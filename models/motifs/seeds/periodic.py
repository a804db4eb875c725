"""Seeds from periodic stretches: a set of repetitions, while it is being done."""

import numpy as np

from models.arrays import Bools, Floats
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS, frames_in
from models.motifs.identity.distance import LEAST_AMPLITUDE_G
from models.motifs.seeds.bursts import LONGEST, SHORTEST

# Cycles are compared without warping, so even a good set differs from itself this much.
_MOST_DIFFERENCE = 0.45
# Every multiple of the period dips too; the period is the first dip that is about the deepest.
_NEARLY_TIMES, _NEARLY_PLUS = 1.5, 0.1
_STRIDE = frames_in(1.0)


@vector_kernel
def find_cycles(values: Floats, claimed: Bools, new_frames: int) -> tuple[int, int]:
    """Return the stop and period of the likest three unclaimed cycles that end in the new frames.

    The period is 0 if there are none.
    """
    differences = np.empty(LONGEST + 2, np.float32)
    best, best_stop, best_period = _MOST_DIFFERENCE, 0, 0
    for stop in range(len(values), max(0, len(values) - new_frames), -_STRIDE):
        first = stop
        while first > max(0, stop - 3 * len(differences)) and not claimed[first - 1]:
            first -= 1
        lags = min(LONGEST + 1, (stop - first) // 3)
        deepest = self_differences(values[first:stop], lags, differences)
        for lag in range(3, lags):
            is_dip = differences[lag - 1] >= differences[lag] <= differences[lag + 1]
            if is_dip and differences[lag] <= _NEARLY_TIMES * deepest + _NEARLY_PLUS:
                if lag >= SHORTEST - 1 and differences[lag] < best:
                    best, best_stop, best_period = differences[lag], stop, lag
                break
    return best_stop, best_period


@vector_kernel
def self_differences(values: Floats, lags: int, differences: Floats) -> float:
    """Fill in, by lag, how the last three lags' worth differs from itself; return the least.

    A perfect period gives 0, and noise gives 1.
    """
    count, flat = len(values), values.ravel()
    sums, squares, deepest = np.zeros(CHANNELS), 0.0, 1.0
    floor = LEAST_AMPLITUDE_G**2 / 8
    for lag in range(1, lags + 1):
        for row in range(count - 3 * lag, count - 3 * (lag - 1)):
            for channel in range(CHANNELS):
                sums[channel] += values[row, channel]
                squares += np.float64(values[row, channel]) ** 2
        variance = squares / (3 * lag)
        for channel in range(CHANNELS):
            variance -= (sums[channel] / (3 * lag)) ** 2
        later, earlier = flat[(count - 2 * lag) * CHANNELS :], flat[(count - 3 * lag) * CHANNELS :]
        change = np.float32(0)
        for index in range(len(later)):
            change += (later[index] - earlier[index]) ** 2
        differences[lag] = (change / (4 * lag) + floor) / (variance + floor)
        deepest = min(deepest, differences[lag])
    return deepest
