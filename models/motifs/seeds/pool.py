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
# So many rows' outlines lie side by side, so that a search reads them in order, in four vectors.
_BLOCK = 4 * simd.LANES

# The pool as kernels take it: descriptors, outlines, spans and expiry. The outlines are in blocks,
# and each is followed by minus half its square.
Stored = tuple[Floats, Floats, Doubles, Ints]


class Pool:
    """Row by row: `descriptors`, `spans` in seconds, and `expiry` as a count of `chosen` bursts.

    Of bursts that overlap, one is chosen. The others stay only until their room is needed.
    `usual` is how far the latest of the chosen, and of the gestures, lay from their like.
    """

    def __init__(self) -> None:
        self.descriptors = np.zeros((SIZE, DESCRIPTOR), np.float32)
        self.spans = np.zeros((SIZE, 2))
        self.expiry = np.zeros(SIZE, np.int64)
        outlines = simd.aligned_zeros(SIZE // _BLOCK * (_OUTLINE + 1), _BLOCK)
        self.stored: Stored = self.descriptors, outlines, self.spans, self.expiry
        self.chosen = 0
        self.usual = REPEATING

    def add(self, descriptor: Floats, start: float, end: float, is_chosen: bool) -> None:
        """Put a burst in the place of the one that expires first."""
        self.chosen += is_chosen
        put(self.stored, descriptor, expiry_of(self.chosen, is_chosen), start, end)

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
        return _nearest_to(self.stored, descriptor, start, end, most)

    def chance(
        self, descriptor: Floats, start: float = 0.0, end: float = 0.0, but: int = 0
    ) -> float:
        """Return how near ordinary movement comes, outside that span and `but` for the nearest few.

        It is the third nearest burst, as one or two may be occurrences that were missed.
        """
        apart = self.nearest(descriptor, start, end, _WARPED + 2 * but)[0][but:]
        return min(UNRELATED, float(apart[2])) if len(apart) > 2 else UNRELATED


@vector_kernel
def expiry_of(chosen: int, is_chosen: bool) -> int:
    """Return when a burst expires that enters once that many have been chosen. See `_STAY`."""
    return chosen + (_STAY * (1 + (chosen & -chosen)) if is_chosen else 1)


@vector_kernel
def put(stored: Stored, descriptor: Floats, expires: int, start: float, end: float) -> None:
    """Enter a burst whose expiry is known."""
    descriptors, outlines, spans, expiry = stored
    first, outline = expiry[0] * SIZE, np.zeros(_OUTLINE + 1, np.float32)
    for other in range(SIZE):
        first = min(first, expiry[other] * SIZE + other)  # unlike `argmin`, this is vectorised
    row = first % SIZE
    _add_outline(descriptor, outline)
    for index in range(DESCRIPTOR):
        descriptors[row, index] = descriptor[index]
    for index in range(_OUTLINE):
        outline[_OUTLINE] -= outline[index] ** 2 / np.float32(2)
    for index in range(_OUTLINE + 1):
        outlines[row // _BLOCK * (_OUTLINE + 1) + index, row % _BLOCK] = outline[index]
    spans[row, 0], spans[row, 1], expiry[row] = start, end, expires


@vector_kernel
def from_nearest_two(stored: Stored, descriptors: Floats, spans: Doubles, rows: Ints) -> Doubles:
    """Return how far each of the bursts in those rows lies from its two nearest, on average."""
    means, nearness = np.empty(len(rows)), _nearness(stored[1], descriptors, rows)
    most = int(np.int64(_WARPED))  # numba would compile `_nearest` once more for a literal
    for one, row in enumerate(rows):
        start, end = spans[row, 0], spans[row, 1]
        apart = _nearest(stored, descriptors[row], nearness[one], start, end, most)[0]
        first = apart[0] if len(apart) else UNRELATED
        means[one] = (first + (apart[1] if len(apart) > 1 else UNRELATED)) / 2
    return means


@vector_kernel
def _remove(spans: Doubles, expiry: Ints, start: float, end: float) -> None:
    for row in range(len(spans)):
        if overlap(spans[row, 0], spans[row, 1], start, end):
            expiry[row] = 0


@vector_kernel
def _nearest_to(
    stored: Stored, wanted: Floats, start: float, end: float, most: int
) -> tuple[Doubles, Ints]:
    nearness = _nearness(stored[1], wanted.reshape(1, DESCRIPTOR), np.zeros(1, np.int64))
    return _nearest(stored, wanted, nearness[0], start, end, most)


@vector_kernel
def _nearest(
    stored: Stored, wanted: Floats, nearness: Floats, start: float, end: float, most: int
) -> tuple[Doubles, Ints]:
    descriptors, _, spans, expiry = stored
    apart, rows, count = np.full(most, float(UNREACHABLE)), np.empty(most, np.int64), 0
    least = -UNREACHABLE
    for vector in range(SIZE // simd.LANES):
        if simd.greatest(simd.load(nearness, vector)) <= least:
            continue
        for row in range(vector * simd.LANES, (vector + 1) * simd.LANES):
            is_near = nearness[row] > least and expiry[row]
            if is_near and not overlap(spans[row, 0], spans[row, 1], start, end):
                _insert(apart, rows, most - 1, -float(nearness[row]), row)
                count, least = min(count + 1, most), -np.float32(apart[most - 1])
    for place in range(count):
        _insert(apart, rows, place, distance(wanted, descriptors[rows[place]]), rows[place])
    kept = _keep_disjoint(spans, apart, rows[:count])
    return apart[:kept], rows[:kept]


@vector_kernel
def _add_outline(descriptor: Floats, outline: Floats) -> None:
    """A pool of outlines fits the processor's cache, which one of descriptors does not."""
    for index in range(SHAPE // _JOINED):
        for point in range(_JOINED):
            outline[index] += descriptor[index * _JOINED + point] / np.float32(np.sqrt(_JOINED))
    for index in range(DESCRIPTOR - SHAPE):
        outline[SHAPE // _JOINED + index] = descriptor[SHAPE + index]


@vector_kernel
def _nearness(outlines: Floats, descriptors: Floats, rows: Ints) -> Floats:
    """Return (rows, SIZE): a constant less half the squared distance of the outlines.

    That takes only products, and a block is read from memory once for all the descriptors.
    """
    wanted = np.zeros((len(rows), _OUTLINE + 1), np.float32)
    for one, row in enumerate(rows):
        _add_outline(descriptors[row], wanted[one])
        wanted[one, _OUTLINE] = 1
    nearness = np.empty((len(wanted), SIZE), np.float32)
    for block in range(SIZE // _BLOCK):
        for one in range(len(wanted)):
            a = b = c = d = simd.broadcast(np.float32(0))
            for index in range(_OUTLINE + 1):
                at, value = 4 * (block * (_OUTLINE + 1) + index), wanted[one, index]
                if value:  # without a gyroscope, a third are zero
                    a = simd.add_product(a, simd.broadcast(value), simd.load(outlines, at))
                    b = simd.add_product(b, simd.broadcast(value), simd.load(outlines, at + 1))
                    c = simd.add_product(c, simd.broadcast(value), simd.load(outlines, at + 2))
                    d = simd.add_product(d, simd.broadcast(value), simd.load(outlines, at + 3))
            for place, total in enumerate((a, b, c, d)):
                simd.store_at(nearness, one * SIZE + block * _BLOCK + place * simd.LANES, total)
    return nearness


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
