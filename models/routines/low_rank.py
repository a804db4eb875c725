"""Habit and deviation as the low-rank and sparse parts of a table of days (Yürüten et al.).

The paper prints the L0 norm for the sparse part; the solver that it names minimises L1, as we do.
docs/papers.md lists the departures.
"""

from collections.abc import Callable

import numpy as np

from models.arrays import Doubles, Ints
from models.routines.curves import scaled
from models.routines.grouping import most_groups
from models.routines.indices import silhouette
from models.routines.partitions import by_size, complete_linkage

# The paper's lambda, for both of its real data sets.
SMOOTHING = 100.0
# The inexact augmented Lagrangian method's usual settings.
_FIRST_PENALTY = 1.25
_PENALTY_GROWTH = 1.5
_TOLERANCE = 1e-6
_MOST_ITERATIONS = 100


def group(
    curves: Doubles,
    measure: Callable[[Doubles], Doubles],
    clusters: int | None,
    smoothing: float = SMOOTHING,
    to_peak: bool = False,
) -> Ints:
    """Label `curves` (n, length) by the pair of groups that their two parts fall into.

    `measure` gives the distances between rows. A cross product cannot be made to have a given
    number of `clusters`, so with one, the low-rank part alone is cut. `to_peak` scales each
    curve after the smoothing, when its peak is no longer one point's noise.
    """
    trends = trend(curves, smoothing)
    low, sparse = decompose(scaled(trends, "peak") if to_peak else trends)
    habits = _cut(measure(low), clusters)
    if clusters:
        return habits
    deviations = _cut(measure(sparse))
    return by_size(habits * (deviations.max() + 1) + deviations)


def trend(series: Doubles, smoothing: float = SMOOTHING) -> Doubles:
    """Return the Hodrick-Prescott trend of each row of `series` (n, length)."""
    from scipy.linalg import solveh_banded

    length = series.shape[1]
    if length < 3:
        return series
    bends = np.full(length - 2, smoothing)
    bands = np.zeros((3, length))
    bands[0] = 1 + np.convolve(bends, [1, 4, 1])
    bands[1, :-1] = np.convolve(bends, [-2, -2])
    bands[2, :-2] = bends
    smooth: Doubles = solveh_banded(bands, series.T, lower=True).T
    return smooth


def decompose(table: Doubles) -> tuple[Doubles, Doubles]:
    """Split `table` into a low-rank and a sparse part, by principal component pursuit."""
    low, sparse = np.zeros_like(table), np.zeros_like(table)
    if not table.any():
        return low, sparse
    weight = max(table.shape) ** -0.5
    largest = float(np.linalg.norm(table, 2))
    multipliers = table / max(largest, np.abs(table).max() / weight)
    penalty = _FIRST_PENALTY / largest
    for _ in range(_MOST_ITERATIONS):
        target = table + multipliers / penalty
        sparse = _shrink(target - low, weight / penalty)
        left, strengths, right = np.linalg.svd(target - sparse, full_matrices=False)
        low = (left * _shrink(strengths, 1 / penalty)) @ right
        rest = table - low - sparse
        if np.linalg.norm(rest) < _TOLERANCE * np.linalg.norm(table):
            break
        multipliers += penalty * rest
        penalty *= _PENALTY_GROWTH
    return low, sparse


def _cut(distances: Doubles, clusters: int | None = None) -> Ints:
    counts = [clusters] if clusters else range(2, most_groups(len(distances)) + 1)
    cuts = [complete_linkage(distances, k) for k in counts] or [np.zeros(len(distances), np.int64)]
    squares = distances**2  # the paper's DTW has no root
    return max(cuts, key=lambda cut: silhouette(squares, cut) or 0.0)


def _shrink(values: Doubles, amount: float) -> Doubles:
    return values - np.clip(values, -amount, amount)
