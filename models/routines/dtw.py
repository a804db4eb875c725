"""Dynamic time warping within a Sakoe-Chiba band, for many pairs at once.

Each cell of one pair's table waits for its neighbour, so a single pair cannot be vectorised. The
kernel runs one pair in each lane of a SIMD vector instead, and four rows of the table at a time, so
that three rows in four never touch memory. Distances are the square root of the summed squared
differences; both routine papers leave that root out.
"""

import numpy as np

from models.arrays import Doubles, Floats, Ints
from models.kernel import kernel
from models.simd import LANES, add, load, minimum, squared_difference, store

_STRIP_ROWS = 4
# Any sum of squares of such values stays far inside float32.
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
    band = min(band, length)
    # A strip's corners lie outside the band. An infinite penalty there saves a loop for the edges.
    penalties = np.full((2 * band + 2 * _STRIP_ROWS - 1, LANES), np.inf, np.float32)
    penalties[_STRIP_ROWS - 1 : _STRIP_ROWS + 2 * band] = 0.0
    costs = np.empty(len(firsts))
    work = np.zeros((3, length + _STRIP_ROWS, LANES), np.float32)
    _warp(np.require(series, np.float32, ("C", "W")), pairs, band, penalties, work, costs)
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


def block_distances(rows: Floats, others: Floats | None, band: int) -> Doubles:
    """Return the distances from each of `rows` to each of `others`, or else among `rows`."""
    if others is None:
        return all_distances(rows, band)
    firsts, seconds = np.indices((len(rows), len(others))).reshape(2, -1)
    found = pair_distances(np.vstack([rows, others]), firsts, seconds + len(rows), band)
    return found.reshape(len(rows), len(others))


def distances_to(one: Floats | Doubles, others: Floats | Doubles, band: int) -> Doubles:
    """Return the distance from `one` (length,) to each row of `others` (n, length)."""
    distances: Doubles = block_distances(
        one[None].astype(np.float32), others.astype(np.float32), band
    )[0]
    return distances


@kernel
def _warp(
    series: Floats, pairs: Ints, band: int, penalties: Floats, work: Floats, costs: Doubles
) -> None:
    length = series.shape[1]
    xs, ys, above = work[0], work[1], work[2]
    for first in range(0, len(costs), LANES):
        count = min(LANES, len(costs) - first)
        for lane in range(count):
            x, y = series[pairs[0, first + lane]], series[pairs[1, first + lane]]
            for i in range(length):
                xs[i, lane], ys[i, lane] = x[i], y[i]
        store(above, 0, load(penalties, _STRIP_ROWS - 1))
        for j in range(length):
            store(above, j + 1, load(penalties, 0))
        for top in range(0, length, _STRIP_ROWS):
            _strip(xs, ys, above, penalties, top, band, length)
        for lane in range(count):
            costs[first + lane] = above[0, lane]


@kernel
def _strip(
    xs: Floats, ys: Floats, above: Floats, penalties: Floats, top: int, band: int, length: int
) -> None:
    """Fill four rows from `top` on. `above[j + 1]` is the cell over column j, then the last row's.

    The last strip leaves the table's final cell in `above[0]`.
    """
    start = max(0, top - band)
    x0, x1, x2, x3 = load(xs, top), load(xs, top + 1), load(xs, top + 2), load(xs, top + 3)
    corner = load(above, start)
    left0 = left1 = left2 = left3 = store(above, 0, load(penalties, 0))
    for j in range(start, min(length, top + band + _STRIP_ROWS)):
        y, up, place = load(ys, j), load(above, j + 1), j - top + band
        cell0 = add(squared_difference(x0, y), load(penalties, place + 3))
        cell0 = add(cell0, minimum(minimum(corner, up), left0))
        cell1 = add(squared_difference(x1, y), load(penalties, place + 2))
        cell1 = add(cell1, minimum(minimum(left0, left1), cell0))
        cell2 = add(squared_difference(x2, y), load(penalties, place + 1))
        cell2 = add(cell2, minimum(minimum(left1, left2), cell1))
        cell3 = add(squared_difference(x3, y), load(penalties, place))
        cell3 = add(cell3, minimum(minimum(left2, left3), cell2))
        store(above, j + 1, cell3)
        corner, left0, left1, left2, left3 = up, cell0, cell1, cell2, cell3
    if top + _STRIP_ROWS >= length:
        store(above, 0, (left0, left1, left2, left3)[length - 1 - top])
