"""Dynamic time warping within a Sakoe-Chiba band, for many pairs at once.

Each cell of one pair's table waits for its neighbour, so a single pair cannot be vectorised. The
kernel runs one pair in each of many float32 lanes instead. Distances are the square root of the
summed squared differences; both routine papers leave that root out.
"""

import numpy as np

from models.arrays import Doubles, Floats, Ints
from models.kernel import vector_kernel

# The compiler unrolls a loop over 16 lanes or fewer instead of vectorising it.
LANES = 32
# Stands for infinity, which a vector kernel must not meet.
_UNREACHABLE = np.float32(1e36)
# Any sum of squares of such values stays far below _UNREACHABLE.
_LARGEST_VALUE = 1e14


def pair_distances(series: Floats | Doubles, firsts: Ints, seconds: Ints, band: int) -> Doubles:
    """Return the distance from row `firsts[i]` to row `seconds[i]` of `series` (n, length).

    Matched points lie at most `band` places apart.
    """
    if band < 0 or series.ndim != 2 or not series.shape[1] or firsts.shape != seconds.shape:
        raise ValueError("DTW needs a band of 0 or more, rows of values, and rows to pair")
    if not np.abs(series).max(initial=0) < _LARGEST_VALUE:
        raise ValueError(f"DTW needs finite values below {_LARGEST_VALUE:g}")
    pairs = np.array([firsts, seconds], np.int64)
    if pairs.size and not 0 <= pairs.min() <= pairs.max() < len(series):
        raise ValueError("a pair names a row that the series lack")
    length = series.shape[1]
    costs = np.empty(len(firsts))
    work = np.empty((4, length + 1, LANES), np.float32)
    _warp(np.require(series, np.float32, ("C", "W")), pairs, min(band, length), work, costs)
    return np.sqrt(costs)


def all_distances(series: Floats | Doubles, band: int, known: Doubles | None = None) -> Doubles:
    """Return the (n, n) distances between the rows of `series`.

    Only the entries that are NaN in `known` (n, n) are computed.
    """
    distances = np.full((len(series), len(series)), np.nan) if known is None else known.copy()
    np.fill_diagonal(distances, 0.0)
    firsts, seconds = np.nonzero(np.triu(np.isnan(distances)))
    found = pair_distances(series, firsts, seconds, band)
    distances[firsts, seconds] = distances[seconds, firsts] = found
    return distances


def distances_to(one: Floats | Doubles, others: Floats | Doubles, band: int) -> Doubles:
    """Return the distance from `one` (length,) to each row of `others` (n, length)."""
    rows = np.arange(len(others))
    series = np.vstack([others, one], dtype=np.float32)
    return pair_distances(series, rows, np.full_like(rows, len(rows)), band)


@vector_kernel
def _warp(series: Floats, pairs: Ints, band: int, work: Floats, costs: Doubles) -> None:
    length = series.shape[1]
    xs, ys, above, here = work[0], work[1], work[2], work[3]
    for first in range(0, len(costs), LANES):
        for lane in range(LANES):
            pair = min(first + lane, len(costs) - 1)
            for i in range(length):
                xs[i, lane] = series[pairs[0, pair], i]
                ys[i, lane] = series[pairs[1, pair], i]
        above[:] = _UNREACHABLE
        here[:] = _UNREACHABLE
        above[0] = 0.0
        for i in range(length):
            low = max(0, i - band)
            here[low] = _UNREACHABLE
            for j in range(low, min(length, i + band + 1)):
                for lane in range(LANES):
                    step = xs[i, lane] - ys[j, lane]
                    best = min(above[j, lane], above[j + 1, lane], here[j, lane])
                    here[j + 1, lane] = step * step + best
            above, here = here, above
        for lane in range(min(LANES, len(costs) - first)):
            costs[first + lane] = above[length, lane]
