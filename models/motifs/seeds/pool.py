"""The bursts that no motif has explained: a sample of the wearer's ordinary movement.

It is where a new gesture finds its earlier occurrences, and what says how near chance comes.
"""

import numpy as np

from models import simd
from models.arrays import Doubles, Floats, Ints
from models.kernel import vector_kernel
from models.motifs.history import overlap
from models.motifs.identity.distance import DESCRIPTOR, SHAPE, UNREACHABLE, UNRELATED, distance

SIZE = 1024
# A chosen burst stays while twice this many more come, every second one for three times this many,
# every fourth for five times, and so on: so half of the pool reaches back over days.
_STAY = 96
# `usual` is a mean over about this many of the latest bursts.
_MEMORY = 30
# It is about this while the wearer does little but repeat gestures, and 0.4 at work.
REPEATING = 0.295
# Only this many, the nearest in outline, are warped.
_WARPED = 6
# An outline is a descriptor with this many points of its shape taken together.
_JOINED = 4
_OUTLINE = SHAPE // _JOINED + DESCRIPTOR - SHAPE


class Pool:
    """Row by row: `descriptors`, `spans` in seconds, and `expiry` as a count of `chosen` bursts.

    Of bursts that overlap, one is chosen. The others stay only until their room is needed.
    `usual` is how far the latest of the chosen, and of the gestures, lay from their like.
    """

    def __init__(self) -> None:
        self.descriptors = np.zeros((SIZE, DESCRIPTOR), np.float32)
        self.spans = np.zeros((SIZE, 2))
        self.expiry = np.zeros(SIZE, np.int64)
        self.chosen = 0
        self.usual = REPEATING
        # A vector of rows lies side by side, so that a search reads them in order.
        self._outlines = np.zeros((SIZE // simd.LANES, _OUTLINE, simd.LANES), np.float32)
        self._columns = self.descriptors, self._outlines, self.spans, self.expiry

    def add(self, descriptor: Floats, start: float, end: float, is_chosen: bool) -> None:
        """Put a burst in the place of the one that expires first."""
        number = self.chosen = self.chosen + is_chosen
        stay = _STAY * (1 + (number & -number)) if is_chosen else 1
        self.put(descriptor, number + stay, start, end)

    def put(self, descriptor: Floats, expiry: int, start: float = 0.0, end: float = 0.0) -> None:
        """Enter a burst whose expiry is known, such as a stored one."""
        _put(*self._columns, descriptor, expiry, start, end)

    def note(self, apart: float) -> None:
        """Follow how far a chosen burst lies from its nearest, or a gesture from its model."""
        self.usual += (apart - self.usual) / _MEMORY

    def remove(self, start: float, end: float) -> None:
        """Drop the bursts that overlap a span, which a motif has explained."""
        _remove(self.spans, self.expiry, start, end)

    def nearest(
        self, descriptor: Floats, start: float = 0.0, end: float = 0.0, most: int = _WARPED
    ) -> tuple[Doubles, Ints]:
        """Return the distances and the rows of the nearest bursts, the nearest first.

        None overlaps another, or the span from `start` to `end`.
        """
        return _nearest(*self._columns, descriptor, start, end, most)

    def apart(self, descriptors: Floats, spans: Doubles) -> Doubles:
        """Return how far each of some bursts lies from its two nearest, on average."""
        return _apart(*self._columns, descriptors, spans, _WARPED)

    def chance(
        self, descriptor: Floats, start: float = 0.0, end: float = 0.0, but: int = 0
    ) -> float:
        """Return how near ordinary movement comes, outside that span and `but` for the nearest few.

        It is the third nearest burst, as one or two may be occurrences that were missed.
        """
        apart = self.nearest(descriptor, start, end, _WARPED + 2 * but)[0][but:]
        return min(UNRELATED, float(apart[2])) if len(apart) > 2 else UNRELATED


@vector_kernel
def _put(
    descriptors: Floats,
    outlines: Floats,
    spans: Doubles,
    expiry: Ints,
    new: Floats,
    expires: int,
    start: float,
    end: float,
) -> None:
    row, first, outline = 0, expiry[0], _outline(new)
    for other in range(SIZE):
        first = min(first, expiry[other])
    while expiry[row] > first:
        row += 1
    for index in range(DESCRIPTOR):
        descriptors[row, index] = new[index]
    for index in range(_OUTLINE):
        outlines[row // simd.LANES, index, row % simd.LANES] = outline[index]
    spans[row, 0], spans[row, 1], expiry[row] = start, end, expires


@vector_kernel
def _remove(spans: Doubles, expiry: Ints, start: float, end: float) -> None:
    for row in range(len(spans)):
        if overlap(spans[row, 0], spans[row, 1], start, end):
            expiry[row] = 0


@vector_kernel
def _apart(
    descriptors: Floats,
    outlines: Floats,
    spans: Doubles,
    expiry: Ints,
    wanted: Floats,
    wanted_spans: Doubles,
    most: int,
) -> Doubles:
    means = np.empty(len(wanted))
    for one in range(len(wanted)):
        start, end = wanted_spans[one, 0], wanted_spans[one, 1]
        apart = _nearest(descriptors, outlines, spans, expiry, wanted[one], start, end, most)[0]
        first = apart[0] if len(apart) else UNRELATED
        means[one] = (first + (apart[1] if len(apart) > 1 else UNRELATED)) / 2
    return means


@vector_kernel
def _nearest(
    descriptors: Floats,
    outlines: Floats,
    spans: Doubles,
    expiry: Ints,
    wanted: Floats,
    start: float,
    end: float,
    most: int,
) -> tuple[Doubles, Ints]:
    apart, rows, count = np.full(most, float(UNREACHABLE)), np.empty(most, np.int64), 0
    squares, furthest = _squared_distances(outlines, _outline(wanted)), UNREACHABLE
    for row in range(SIZE):
        is_near = squares[row] < furthest and expiry[row]
        if is_near and not overlap(spans[row, 0], spans[row, 1], start, end):
            _insert(apart, rows, most - 1, float(squares[row]), row)
            count, furthest = min(count + 1, most), np.float32(apart[most - 1])
    for place in range(count):
        _insert(apart, rows, place, distance(wanted, descriptors[rows[place]]), rows[place])
    kept = _keep_disjoint(spans, apart, rows[:count])
    return apart[:kept], rows[:kept]


@vector_kernel
def _outline(descriptor: Floats) -> Floats:
    """A pool of outlines fits the processor's cache, which one of descriptors does not."""
    outline = np.zeros(_OUTLINE, np.float32)
    for index in range(SHAPE):
        outline[index // _JOINED] += descriptor[index] / np.sqrt(_JOINED)
    for index in range(SHAPE, DESCRIPTOR):
        outline[index - DESCRIPTOR] = descriptor[index]
    return outline


@vector_kernel
def _squared_distances(outlines: Floats, wanted: Floats) -> Floats:
    squares = np.empty(SIZE, np.float32)
    for block in range(SIZE // simd.LANES):
        even = odd = simd.broadcast(np.float32(0))
        for index in range(_OUTLINE):
            stored = simd.load(outlines, block * _OUTLINE + index)
            square = simd.squared_difference(stored, simd.broadcast(wanted[index]))
            even, odd = odd, simd.add(even, square)
        simd.store(squares, block, simd.add(even, odd))
    return squares


@vector_kernel
def _insert(keys: Doubles, rows: Ints, place: int, key: float, row: int) -> None:
    """Put a row among the sorted ones before `place`, which is overwritten."""
    while place and key < keys[place - 1]:
        keys[place], rows[place] = keys[place - 1], rows[place - 1]
        place -= 1
    keys[place], rows[place] = key, row


@vector_kernel
def _keep_disjoint(spans: Doubles, keys: Doubles, rows: Ints) -> int:
    kept = 0
    for place in range(len(rows)):
        start, end = spans[rows[place], 0], spans[rows[place], 1]
        for earlier in rows[:kept]:
            if overlap(spans[earlier, 0], spans[earlier, 1], start, end):
                break
        else:
            keys[kept], rows[kept] = keys[place], rows[place]
            kept += 1
    return kept
