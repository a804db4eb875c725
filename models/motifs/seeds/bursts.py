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
    lulls = _find_lulls(motion, stop)
    found, count = np.zeros((_MOST_PER_LULL * (stop - first), 3)), 0
    usualness = np.zeros(len(lulls))
    for last in range(1, len(lulls)):
        if lulls[last] < first or motion[lulls[last - 1] : lulls[last]].max() < LEAST_AMPLITUDE_G:
            continue
        total, cubes = float(motion[lulls[last]]), float(motion[lulls[last]] ** 3)
        for opening in range(last - 1, -1, -1):
            for row in range(lulls[opening], lulls[opening + 1]):
                total, cubes = total + motion[row], cubes + motion[row] ** 3
            # This is a mean weighted by itself, so that long rest does not lower it.
            level = np.sqrt(cubes / total)
            start, end = _without_rest(motion, lulls[opening], lulls[last], level)
            if end - start > LONGEST or end < lulls[last - 1]:
                break
            if start > lulls[opening + 1] or end - start < SHORTEST:
                continue
            clarity = _clarity(values, motion, start, end, lulls, opening, last)
            if clarity >= _LEAST_CLARITY:
                for one in (opening, last):
                    usualness[one] = usualness[one] or _usualness(values, motion, lulls, one)
                clarity *= np.sqrt(usualness[opening] * usualness[last])
                worst = count + found[count : count + _MOST_PER_LULL, 2].argmin()
                if clarity > found[worst, 2]:
                    found[worst, 0], found[worst, 1], found[worst, 2] = start, end, clarity
        while count < len(found) and found[count, 2]:
            count += 1
    return found[:count]


@vector_kernel
def _find_lulls(motion: Floats, stop: int) -> Ints:
    """Return those before `stop`. Of a level stretch, only the two ends are lulls."""
    padded = np.full(len(motion) + 2 * LULL_REACH, UNREACHABLE)
    for row in range(len(motion)):
        padded[row + LULL_REACH] = motion[row]
    is_lull = np.empty(stop, np.bool_)
    for row in range(stop):
        calmest = own = motion[row]
        for near in range(2 * LULL_REACH + 1):
            calmest = min(calmest, padded[row + near])
        before, after = padded[row + (LULL_REACH - 1)], padded[row + (LULL_REACH + 1)]
        is_lull[row] = (calmest == own) & ((before != own) | (after != own))
    lulls, count = np.empty(stop, np.int64), 0
    for row in range(stop):
        lulls[count] = row
        count += is_lull[row]
    return lulls[:count]


@vector_kernel
def _without_rest(motion: Floats, first: int, last: int, level: float) -> tuple[int, int]:
    """Return the rows between two lulls that move, given the `level` of the motion there."""
    start, stop = first, last
    rising = motion[first] + _EDGE_SHARE * (level - motion[first])
    falling = motion[last] + _EDGE_SHARE * (level - motion[last])
    while start < last and motion[start + 1] < rising:
        start += 1
    while stop > start and motion[stop - 2] < falling:
        stop -= 1
    return start, stop


@vector_kernel
def _apart(values: Floats, one: int, other: int) -> np.float32:
    """Return the squared distance of two frames' postures."""
    squares = np.float32(0)
    for axis in range(3):
        squares += (values[np.uint64(one), axis] - values[np.uint64(other), axis]) ** 2
    return squares


@vector_kernel
def _usualness(values: Floats, motion: Floats, lulls: Ints, one: int) -> float:
    """Return the share of the lulls that are in the posture of that one. The calm count most."""
    near = total = np.float32(0)
    for row in lulls:
        weight = np.float32(1) / motion[row]
        near += weight * np.exp(_apart(values, row, lulls[one]) / np.float32(-2 * _NEAR_G**2))
        total += weight
    return float(near / total)


@vector_kernel
def _clarity(
    values: Floats, motion: Floats, start: int, stop: int, lulls: Ints, opening: int, last: int
) -> float:
    """Return how many times further from rest the arm stays in those rows than at their ends."""
    offset = _apart(values, start, stop)
    ends = _MOTION_WEIGHT**2 * (motion[lulls[opening]] ** 2 + motion[lulls[last]] ** 2 + offset) / 2
    lowest = UNREACHABLE
    for inner in range(opening + 1, last):
        if lulls[inner] < stop:
            lowest = min(lowest, _from_rest(values, motion, lulls[inner], start, stop))
    if lowest < _LEAST_CLARITY**2 * ends:
        return 0.0  # as most do, and the lulls are far fewer than the rows
    path = height = np.float32(0)
    for row in range(start, stop):
        path += np.sqrt(_apart(values, row, row + 1))
        height += _from_rest(values, motion, row, start, stop)
    height /= np.float32(stop - start)
    if offset > (ONE_WAY * path) ** 2 or height < LEAST_AMPLITUDE_G**2:
        return 0.0
    return float(np.sqrt(min(lowest, height) / ends))


@vector_kernel
def _from_rest(values: Floats, motion: Floats, row: int, start: int, stop: int) -> np.float32:
    """Return a frame's squared distance from being still in the posture of either end."""
    moving: np.float32 = np.float32(_MOTION_WEIGHT) * motion[np.uint64(row)]
    return min(_apart(values, row, start), _apart(values, row, stop)) + moving * moving
