"""Whether two groups of days are two routines, or one habit cut in half.

A silhouette cannot tell. One habit whose level varies from day to day scores 0.6 when it is cut
into livelier and lazier days, and real weekdays and weekends often score 0.2. So two groups count
as two routines in either of two cases: a clear gap lies between them, or their timing differs and
they stand apart better than groups of shuffled days do.
"""

import numpy as np

from models.arrays import Bools, Doubles
from models.routines.comparison import Comparison
from models.routines.indices import silhouette
from models.routines.partitions import kernel_kmeans

# In standard deviations. One bell cut in half gives 2.7, and an even spread 3.5.
_CLEAR_GAP = 4.5
# Few days open a gap by chance: this much more is asked, divided by the smaller group's days.
_CHANCE_GAP = 8.0
# The rest are shares of the average day's size. A smaller difference is of no interest to anyone.
_LEAST_DIFFERENCE = 0.15
# Simulated days of one habit, with noise in level and in timing, stay below this.
_DIFFERENT_TIMING = 0.3
# A shuffle permutes each four hours of the day among the days, which keeps the average day.
_SHUFFLED_BLOCKS = 6
_SHUFFLES = 11
# A margin over the median shuffle, not a p-value: among many days any difference is significant.
_BETTER_SILHOUETTE = 0.04


def has_clear_gap(days: Comparison, is_first: Bools, strictness: float = 1.0) -> bool:
    """Say whether the days marked `is_first` differ from the rest, with none in between."""
    if days.contrast(is_first) <= strictness * _LEAST_DIFFERENCE:
        return False
    fewest = int(min(is_first.sum(), (~is_first).sum()))
    return _gap(days.distances, is_first) >= strictness * (_CLEAR_GAP + _CHANCE_GAP / fewest)


def differs_in_timing(days: Comparison, is_first: Bools, strictness: float = 1.0) -> bool:
    """Say whether the two typical days differ by more than their level and the band's warping."""
    return days.contrast(is_first, with_level=False) >= strictness * _DIFFERENT_TIMING


def beats_shuffles(days: Comparison, is_first: Bools) -> bool:
    """Say whether the two groups stand apart better than the best two of shuffled days."""
    rng = np.random.default_rng(0)
    widths = []
    for _ in range(_SHUFFLES):
        shuffled = days.shuffled(_SHUFFLED_BLOCKS, rng).distances
        widths.append(silhouette(shuffled, kernel_kmeans(shuffled, 2)) or 0.0)
    width = silhouette(days.distances, is_first.astype(np.int64)) or 0.0
    return width >= float(np.median(widths)) + _BETTER_SILHOUETTE


def _gap(distances: Doubles, is_first: Bools) -> float:
    """Return how far apart the groups lie on the line through their centres, in deviations.

    Each day is left out of the centres that place it, or noise alone would open a gap.
    """
    squares = distances**2
    places = _to_centre(squares, is_first) - _to_centre(squares, ~is_first)
    first, second = places[is_first], places[~is_first]
    scatter = (first.var() * len(first) + second.var() * len(second)) / (len(places) - 2)
    return float((second.mean() - first.mean()) / max(scatter**0.5, 1e-12))


def _to_centre(squares: Doubles, members: Bools) -> Doubles:
    """Return each day's squared distance from the centre of the other members, without bias."""
    counts = members.sum() - members
    sums = squares @ members
    among = sums @ members - 2 * sums * members
    gaps: Doubles = sums / np.maximum(counts, 1) - among / np.maximum(2 * counts * (counts - 1), 1)
    return gaps
