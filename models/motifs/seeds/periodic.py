"""Seeds from periodic stretches: a set of repetitions, while it is being done."""

import numpy as np

from models.arrays import Bools, Floats
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS, NOISE_G, frames_in
from models.motifs.history import Signal

_SHORTEST_PERIOD, _LONGEST_PERIOD = frames_in(0.64), frames_in(12)
# Cycles are compared without warping, so even a good set differs from itself this much.
_MOST_DIFFERENCE, _CLEAR_DIFFERENCE = 0.5, 0.3
# Every multiple of the period dips too; the period is the first dip that is about the deepest.
_NEARLY_TIMES, _NEARLY_PLUS = 1.5, 0.1
# Each round tries ends this far apart, in the last two windows of this length.
_STRIDE, _WINDOW = frames_in(0.8), frames_in(4.0)


def periodic_seeds(signal: Signal) -> list[list[slice]]:
    """Return the rows of three like cycles that ended a moment ago, and of three that just have."""
    seeds = []
    for latest in (len(signal) - _WINDOW, len(signal)):
        stop, period = _best_cycles(signal.values, signal.claimed, latest, _MOST_DIFFERENCE)
        if period:
            seeds.append([slice(stop - n * period, stop - (n - 1) * period) for n in (3, 2, 1)])
    return seeds


def last_cycles(values: Floats) -> Floats:
    """Return three clearly like cycles from near the end of `values` (n, CHANNELS), or no rows."""
    unclaimed = np.zeros(len(values), bool)
    stop, period = _best_cycles(values, unclaimed, len(values), _CLEAR_DIFFERENCE)
    return values[stop - 3 * period : stop]


@vector_kernel
def _best_cycles(values: Floats, claimed: Bools, latest: int, limit: float) -> tuple[int, int]:
    differences = np.empty(_LONGEST_PERIOD + 2, np.float32)
    best, best_stop, best_period = limit, 0, 0
    for stop in range(latest, max(0, latest - _WINDOW), -_STRIDE):
        first = stop
        while first > 0 and not claimed[first - 1]:
            first -= 1
        lags = min(_LONGEST_PERIOD + 1, (stop - first) // 3)
        deepest = self_differences(values[first:stop], lags, differences)
        for lag in range(3, lags):
            is_dip = differences[lag - 1] >= differences[lag] <= differences[lag + 1]
            if is_dip and differences[lag] <= _NEARLY_TIMES * deepest + _NEARLY_PLUS:
                if lag >= _SHORTEST_PERIOD and differences[lag] < best:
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
        differences[lag] = (change / (4 * lag) + NOISE_G**2) / (variance + NOISE_G**2)
        deepest = min(deepest, differences[lag])
    return deepest
