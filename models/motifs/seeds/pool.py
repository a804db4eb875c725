"""The bursts that no motif has explained: a sample of the wearer's ordinary movement.

It is where a new gesture finds its earlier occurrences, and what says how near chance comes.
"""

import numpy as np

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
        self._outlines = np.zeros((_OUTLINE, SIZE), np.float32)

    def add(self, descriptor: Floats, start: float, end: float, is_chosen: bool) -> None:
        """Put a burst in the place of the one that expires first."""
        number = self.chosen = self.chosen + is_chosen
        stay = _STAY * (1 + (number & -number)) if is_chosen else 1
        self.put(descriptor, number + stay, start, end)

    def put(self, descriptor: Floats, expiry: int, start: float = 0.0, end: float = 0.0) -> None:
        """Enter a burst whose expiry is known, such as a stored one."""
        row = self.expiry.argmin()
        self.descriptors[row], self._outlines[:, row] = descriptor, _outline(descriptor)
        self.spans[row], self.expiry[row] = (start, end), expiry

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
        columns = self.descriptors, self._outlines, self.spans, self.expiry
        return _nearest(*columns, descriptor, start, end, most)

    def chance(
        self, descriptor: Floats, start: float = 0.0, end: float = 0.0, but: int = 0
    ) -> float:
        """Return how near ordinary movement comes, outside that span and `but` for the nearest few.

        It is the third nearest burst, as one or two may be occurrences that were missed.
        """
        apart = self.nearest(descriptor, start, end, _WARPED + 2 * but)[0][but:]
        return min(UNRELATED, float(apart[2])) if len(apart) > 2 else UNRELATED


@vector_kernel
def _remove(spans: Doubles, expiry: Ints, start: float, end: float) -> None:
    for row in range(len(spans)):
        if overlap(spans[row, 0], spans[row, 1], start, end):
            expiry[row] = 0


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
    squares = _squared_distances(outlines, _outline(wanted))
    for row in range(len(squares)):
        is_near = squares[row] < apart[most - 1] and expiry[row]
        if is_near and not overlap(spans[row, 0], spans[row, 1], start, end):
            _insert(apart, rows, most - 1, float(squares[row]), row)
            count = min(count + 1, most)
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
    outline[SHAPE // _JOINED :] = descriptor[SHAPE:]
    return outline


@vector_kernel
def _squared_distances(columns: Floats, wanted: Floats) -> Floats:
    squares = np.zeros(columns.shape[1], np.float32)
    for index in range(len(wanted)):
        values, value = columns[index], wanted[index]
        for column in range(len(squares)):
            squares[column] += (values[column] - value) ** 2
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
