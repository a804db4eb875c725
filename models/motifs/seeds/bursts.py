"""Bursts: stretches of movement that may each be one gesture.

No level of stillness carries from one wearer to the next, and some never pause. But a gesture
leaves the posture that the arm keeps coming back to, and returns to it. So a burst lies between
two valleys in the distance from that home, and a valley is judged by the peaks beside it.
"""

from itertools import pairwise

import numpy as np

from models.arrays import Doubles, Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import ACC, CHANNELS, NOISE_G, RATE_HZ, frames_in
from models.motifs.history import Signal

_SHORTEST, _LONGEST = frames_in(0.7), frames_in(13)
# What known motifs leave over of a burst is mostly their own lead-in, unless it is this long.
_SHORTEST_REMAINDER = frames_in(1.4)
# A valley parts two bursts if both rise to this many times its height.
_VALLEY_RATIO = 2.1
# Motion counts for less than posture, because some people swing through home without stopping.
_MOTION_WEIGHT = 0.4
# Motion includes how far the posture would change in this time, for want of a gyroscope.
_TURNING_S = 0.3
# Postures this close, in g, are the same place: about eleven degrees.
_HOME_RADIUS_G = 0.2
# A lull is the calmest frame within this reach. Long rest must not outvote many short returns.
_LULL_REACH = frames_in(1.0)
# The ends of a burst that rise less than this share of its mean height are rest.
_EDGE_SHARE = 0.12
_SMOOTHING = np.array([1, 3, 5, 6, 5, 3, 1]) / 24


def find_bursts(signal: Signal, after: float) -> list[slice]:
    """Return the rows of the complete, unclaimed bursts that start after a time.

    Where gestures run into one another, what known motifs leave over of a burst counts as one.
    """
    away = _away_from_home(signal.values)
    valleys = np.empty(len(away), np.int64)
    earliest = signal.rows(after, after).start
    bursts = []
    for start, stop in pairwise(valleys[: _find_valleys(away, valleys)].tolist()):
        is_free = ~signal.claimed[start:stop]
        if stop <= earliest + _SHORTEST or np.count_nonzero(is_free) < _SHORTEST:
            continue
        shortest = _SHORTEST if is_free.mean() > 0.85 else _SHORTEST_REMAINDER
        high = np.flatnonzero(away[start:stop] > _level_of_rest(away[start : stop + 1]))
        is_free[: max(0, high[0] - 2)] = is_free[high[-1] + 3 :] = False
        edges = start + np.flatnonzero(np.diff(np.concatenate(([False], is_free, [False]))))
        bursts += [
            slice(first, last)
            for first, last in edges.reshape(-1, 2).tolist()
            if first >= earliest and shortest <= last - first <= _LONGEST
        ]
    return bursts


def motion(values: Floats) -> Doubles:
    """Return how fast the arm moves at each of the frames `values` (n, CHANNELS), in g."""
    speeds = np.empty(len(values))
    _measure_speeds(values, speeds)
    return _smooth(speeds)


def _level_of_rest(heights: Doubles) -> float:
    """Return the height up to which the ends of a stretch between two valleys are rest."""
    base, top = max(heights[0], heights[-1]), heights.mean()
    # In long, noisy rest the valleys are chance lows far from the burst, and say too little.
    if len(heights) > _LONGEST and (usual := np.median(heights)) * _VALLEY_RATIO < heights.max():
        base, top = usual, heights.max()
    return float(base + _EDGE_SHARE * (top - base))


def _away_from_home(values: Floats) -> Doubles:
    moving = motion(values)
    rows = np.empty(len(values), np.int64)
    lulls = rows[: _find_lulls(moving, rows)]
    calm, postures = moving[lulls], values[lulls, ACC]
    weights = 1 / (calm + np.sort(calm)[len(calm) // 2] / 2 + NOISE_G)
    apart = np.square(postures[:, None] - postures).sum(axis=2)
    nearness = np.exp(apart / (-2 * _HOME_RADIUS_G**2)) * weights
    around_home = nearness[nearness.sum(axis=1).argmax()]
    offsets = values[:, ACC] - around_home @ postures / around_home.sum()
    distance = _smooth(np.sqrt(np.einsum("nc,nc->n", offsets, offsets)))
    away: Doubles = np.sqrt(distance**2 + (_MOTION_WEIGHT * moving) ** 2) + 2 * NOISE_G
    return away


def _smooth(series: Doubles) -> Doubles:
    reach = len(_SMOOTHING) // 2
    padded = np.concatenate((series[reach:0:-1], series, series[-2 : -reach - 2 : -1]))
    return np.convolve(padded, _SMOOTHING, "valid")


@vector_kernel
def _measure_speeds(values: Floats, speeds: Doubles) -> None:
    for row in range(len(values)):
        before, after = max(row - 1, 0), min(row + 1, len(values) - 1)
        squares = 0.0
        for channel in range(3):
            change = (values[after, channel] - values[before, channel]) / (after - before)
            squares += (change * RATE_HZ * _TURNING_S) ** 2
        for channel in range(3, CHANNELS):
            squares += values[row, channel] ** 2
        speeds[row] = np.sqrt(squares)


@vector_kernel
def _find_lulls(moving: Doubles, lulls: Ints) -> int:
    count = 0
    for row in range(len(moving)):
        for near in range(max(0, row - _LULL_REACH), min(len(moving), row + _LULL_REACH + 1)):
            if moving[near] < moving[row] or (near < row and moving[near] == moving[row]):
                break
        else:
            lulls[count] = row
            count += 1
    return count


@vector_kernel
def _find_valleys(heights: Doubles, valleys: Ints) -> int:
    """Find the lowest point between each two peaks. The last counts once it is left behind."""
    count, turn, falling = 0, 0, True
    for row in range(len(heights)):
        rise = heights[row] / heights[turn] if falling else heights[turn] / heights[row]
        if rise < 1:
            turn = row
        elif rise > _VALLEY_RATIO:
            if falling:
                valleys[count] = turn
                count += 1
            turn, falling = row, not falling
    if falling and turn < len(heights) - _LULL_REACH:
        valleys[count] = turn
        count += 1
    return count
