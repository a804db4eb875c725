"""Seeds from periodic stretches: a set of repetitions, while it is being done."""

import numpy as np

from models.arrays import Floats
from models.kernel import vector_kernel
from models.motifs.features import NOISE_G, frames_in
from models.motifs.history import Signal

SHORTEST_PERIOD = frames_in(0.64)
LONGEST_PERIOD = frames_in(12)
# Cycles are compared without warping, so even a good set differs from itself this much.
MOST_DIFFERENCE = 0.5
# Every multiple of the period dips too; the period is the first dip that is about the deepest.
_NEARLY = (1.5, 0.1)
_STRIDE, _LOOK_BACK = frames_in(1.0), frames_in(6.4)


def periodic_seed(signal: Signal) -> list[slice]:
    """Return the rows of three like cycles that have just ended, or nothing."""
    claimed = np.flatnonzero(signal.claimed)
    first = claimed[-1] + 1 if len(claimed) else 0
    best, cycles = MOST_DIFFERENCE, []
    for stop in range(len(signal), max(first, len(signal) - _LOOK_BACK), -_STRIDE):
        differences = np.ones(min(LONGEST_PERIOD, (stop - first) // 3) + 2, np.float32)
        period = _period(signal.values[first:stop], differences, *_NEARLY)
        if period >= SHORTEST_PERIOD and differences[period] < best:
            best = differences[period]
            cycles = [slice(stop - n * period, stop - (n - 1) * period) for n in (3, 2, 1)]
    return cycles


@vector_kernel
def _period(values: Floats, differences: Floats, times: float, plus: float) -> int:
    """Fill in, by lag, how the last three lags' worth differs from itself. Noise gives 1."""
    count, channels = values.shape
    flat = values.reshape(-1)
    sums = np.zeros(channels)
    squares = 0.0
    for lag in range(1, len(differences) - 1):
        for row in range(count - 3 * lag, count - 3 * (lag - 1)):
            for channel in range(channels):
                sums[channel] += values[row, channel]
                squares += float(values[row, channel]) ** 2
        variance = squares / (3 * lag)
        for channel in range(channels):
            variance -= (sums[channel] / (3 * lag)) ** 2
        later, earlier = flat[(count - 2 * lag) * channels :], flat[(count - 3 * lag) * channels :]
        change = np.float32(0)
        for index in range(len(later)):
            change += (later[index] - earlier[index]) ** 2
        differences[lag] = (change / (4 * lag) + NOISE_G**2) / (variance + NOISE_G**2)
    deepest = differences.min()
    for lag in range(3, len(differences) - 2):
        is_dip = differences[lag - 1] >= differences[lag] <= differences[lag + 1]
        if is_dip and differences[lag] <= times * deepest + plus:
            return lag
    return 0
