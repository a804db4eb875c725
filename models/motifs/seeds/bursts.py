"""Bursts: stretches of movement between two lulls, each of which may be one gesture.

No level of stillness and no resting posture carries from one wearer to the next, and some never
pause. So any two lulls may bound a gesture, if the arm ends about where it began. Such bursts
overlap, and it is left to their clarity and their recurrence to say which were right.
"""

import numpy as np

from models.arrays import Doubles, Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import frames_in
from models.motifs.identity.distance import LEAST_AMPLITUDE_G, UNREACHABLE

SHORTEST, LONGEST = frames_in(0.7), frames_in(12)
# A lull is the calmest frame within this reach.
LULL_REACH = frames_in(0.32)
# The ends of a burst that rise less than this share of its motion are rest.
_EDGE_SHARE = 0.3
# Movement whose ends lie further apart than this share of its path is a change of posture.
ONE_WAY = 0.45
# Motion counts for less than posture, because some people swing through rest without stopping.
_MOTION_WEIGHT = 0.5
# Postures this close, in g, are about the same: eleven degrees.
_NEAR_G = 0.2
# Of the bursts that end at one lull only the clearest few are kept, and none less clear than this.
_MOST_PER_LULL, _LEAST_CLARITY = 3, 0.6


@vector_kernel
def find_bursts(values: Floats, motion: Floats, first: int, stop: int) -> Doubles:
    """Return the start, stop and clarity, (n, 3), of the bursts that end in those rows.

    A burst is the clearer, the more often the arm has paused in the postures at its ends.
    """
    lulls = _find_lulls(motion, 0, stop)
    found, count = np.empty((_MOST_PER_LULL * (stop - first), 3)), 0
    for last in range(1, len(lulls)):
        if lulls[last] < first or motion[lulls[last - 1] : lulls[last]].max() < LEAST_AMPLITUDE_G:
            continue
        best, closing = np.zeros((_MOST_PER_LULL, 3)), _usualness(values, motion, lulls, last)
        for opening in range(last - 1, -1, -1):
            start, end = _without_rest(motion, lulls[opening], lulls[last])
            if end - start > LONGEST or end < lulls[last - 1]:
                break
            if start <= lulls[opening + 1] and end - start >= SHORTEST:
                clarity = _clarity(values, motion, start, end, lulls[opening : last + 1])
                if clarity < _LEAST_CLARITY:
                    continue
                clarity *= np.sqrt(_usualness(values, motion, lulls, opening) * closing)
                worst = best[:, 2].argmin()
                if clarity > best[worst, 2]:
                    best[worst, 0], best[worst, 1], best[worst, 2] = start, end, clarity
        for burst in best:
            found[count] = burst
            count += burst[2] > 0
    return found[:count]


@vector_kernel
def _find_lulls(motion: Floats, first: int, stop: int) -> Ints:
    """Of a level stretch, only the two ends are lulls."""
    lulls, count = np.empty(stop - first, np.int64), 0
    for row in range(first, stop):
        is_level = 0 < row < len(motion) - 1 and motion[row - 1] == motion[row + 1] == motion[row]
        for near in range(max(0, row - LULL_REACH), min(len(motion), row + LULL_REACH + 1)):
            if is_level or motion[near] < motion[row]:
                break
        else:
            lulls[count] = row
            count += 1
    return lulls[:count]


@vector_kernel
def _without_rest(motion: Floats, first: int, last: int) -> tuple[int, int]:
    """The level of the motion is a mean weighted by itself, so that long rest does not lower it."""
    total = cubes = 0.0
    for row in range(first, last + 1):
        total += motion[row]
        cubes += motion[row] ** 3
    top, start, stop = np.sqrt(cubes / total), first, last
    while start < last and motion[start + 1] < motion[first] + _EDGE_SHARE * (top - motion[first]):
        start += 1
    while stop > start and motion[stop - 2] < motion[last] + _EDGE_SHARE * (top - motion[last]):
        stop -= 1
    return start, stop


@vector_kernel
def _apart(values: Floats, one: int, other: int) -> float:
    """Return the squared distance of two frames' postures."""
    squares = 0.0
    for axis in range(3):
        squares += (values[one, axis] - values[other, axis]) ** 2
    return squares


@vector_kernel
def _usualness(values: Floats, motion: Floats, lulls: Ints, one: int) -> float:
    """Return the share of the lulls that are in the posture of that one. The calm count most."""
    near = total = 0.0
    for row in lulls:
        near += np.exp(-_apart(values, row, lulls[one]) / (2 * _NEAR_G**2)) / motion[row]
        total += 1 / motion[row]
    return near / total


@vector_kernel
def _clarity(values: Floats, motion: Floats, start: int, stop: int, lulls: Ints) -> float:
    """Return how many times further from rest the arm stays in those rows than at their ends."""
    path = height = 0.0
    lowest, inner = float(UNREACHABLE), 1
    for row in range(start, stop):
        path += np.sqrt(_apart(values, row, row + 1))
        away = min(_apart(values, row, start), _apart(values, row, stop))
        away += (_MOTION_WEIGHT * motion[row]) ** 2
        height += away / (stop - start)
        if row == lulls[inner] and inner < len(lulls) - 1:
            lowest, inner = min(lowest, away), inner + 1
    offset = _apart(values, start, stop)
    if offset > (ONE_WAY * path) ** 2 or height < LEAST_AMPLITUDE_G**2:
        return 0.0
    ends = _MOTION_WEIGHT**2 * (motion[lulls[0]] ** 2 + motion[lulls[-1]] ** 2 + offset) / 2
    return float(np.sqrt(min(lowest, height) / ends))
