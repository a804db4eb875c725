"""Chooses among bursts that overlap: the clear, the long, and above all those that recur."""

import math
from collections.abc import Callable, Iterator, Sized
from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Doubles, Floats, Ints
from models.kernel import kernel
from models.motifs.features import RATE_HZ, frames_in
from models.motifs.history import Signal, find_free_rows, overlap, span_of
from models.motifs.identity.distance import DESCRIPTOR, UNRELATED, fill_descriptor
from models.motifs.seeds.bursts import LONGEST, LULL_REACH, find_bursts
from models.motifs.seeds.pool import REPEATING, Pool, Stored, from_nearest_two, put
from models.motifs.training.model import LEAST_SPREAD

# A round of learning runs this often: soon enough to announce a motif early in its first set.
# A known motif has one round to claim a burst.
ROUND_FRAMES = frames_in(3.2)
# The columns of a table of bursts. Of two that overlap, the one of higher rank is the gesture.
# The rank is the merit, of clarity and length, over how far apart its nearest earlier bursts lie.
_START, _END, _CLARITY, _APART, _MERIT, _FATE, _COLUMNS = range(7)
# A burst waits while its rivals may yet come. It is then chosen, or else dropped from the table.
_WAITING, _CHOSEN, _DROPPED = range(3)
# Such a table, and its rows' descriptors.
_Bursts = tuple[Doubles, Floats]


class Burst(NamedTuple):
    """`apart` is the distance to its two nearest earlier bursts, on average."""

    start: float
    end: float
    clarity: float
    descriptor: Floats
    apart: float


class Selector:
    """Enters the stream's unexplained bursts into the pool, and those that hold `strokes`."""

    def __init__(self, pool: Pool, strokes: Callable[[float, float], Sized]) -> None:
        self._pool, self._strokes = pool, strokes
        self._bursts: _Bursts = np.empty((0, _COLUMNS)), np.empty((0, DESCRIPTOR), np.float32)

    def choose(self, recent: Signal, new_frames: int, is_last: bool) -> Iterator[Burst]:
        """Yield the bursts that have won their place. The caller may claim frames meanwhile."""
        self._enter(recent, new_frames, is_last)
        # A longer burst that holds this one may yet end.
        due = math.inf if is_last else float(recent.times[-1]) - LONGEST / RATE_HZ
        (table, descriptors), pool, row = self._bursts, self._pool, 0
        while True:
            row, is_free, is_beaten = _next_due(
                table, descriptors, row, due, recent.times, recent.claimed, pool.stored, pool.chosen
            )
            if row == len(table):
                return
            start, end, clarity, apart = table[row, :_MERIT].tolist()
            if is_free or self._strokes(start, end):
                if not (apart or is_beaten):
                    _search(table, descriptors, np.array([row]), pool.stored)
                    apart = float(table[row, _APART])
                pool.add(descriptors[row], start, end, not is_beaten)
                if not is_beaten:
                    pool.note(apart)
                    table[row, _FATE] = _CHOSEN
                    yield Burst(start, end, clarity, descriptors[row], apart)

    def _enter(self, recent: Signal, new_frames: int, is_last: bool) -> None:
        first = max(0, len(recent) - new_frames - ROUND_FRAMES - LULL_REACH)
        stop = max(first, len(recent) - (1 if is_last else ROUND_FRAMES + LULL_REACH))
        table, descriptors, is_any_taken = _cut_out(
            recent.times, recent.values, recent.motion, recent.claimed, first, stop
        )
        for row, burst in enumerate(table.tolist() if is_any_taken else ()):
            if burst[_FATE] == _DROPPED and self._strokes(burst[_START], burst[_END]):
                table[row, _FATE] = _WAITING
        self._bursts = _ranked(self._bursts, (table, descriptors), self._pool.stored)


@kernel
def _cut_out(
    times: Doubles, values: Floats, motion: Floats, claimed: Bools, first: int, stop: int
) -> tuple[Doubles, Floats, bool]:
    """Return the bursts that end in those rows, less their claimed ends, and whether any is taken.

    One that is taken is marked as dropped.
    """
    bursts, is_any_taken = find_bursts(values, motion, first, stop), False
    table = np.zeros((len(bursts), _COLUMNS))
    descriptors = np.empty((len(bursts), DESCRIPTOR), np.float32)
    for row in range(len(bursts)):
        first, stop = int(bursts[row, 0]), int(bursts[row, 1])
        free = find_free_rows(times, claimed, *span_of(times, first, stop))
        if free[1]:
            first, stop = free
        else:
            table[row, _FATE], is_any_taken = _DROPPED, True
        table[row, _START], table[row, _END] = span_of(times, first, stop)
        table[row, _CLARITY] = bursts[row, 2]
        table[row, _MERIT] = bursts[row, 2] * ((stop - first) / RATE_HZ) ** (1 / 3)
        fill_descriptor(values[first:stop], float(stop - first), descriptors[row])
    return table, descriptors, is_any_taken


@kernel
def _ranked(old: _Bursts, new: _Bursts, stored: Stored) -> _Bursts:
    """Search the pool for the new bursts that may win, and return all that wait, in order."""
    table, rows, count = new[0], np.empty(len(new[0]), np.int64), 0
    for row in range(len(table)):
        if table[row, _FATE] == _WAITING:
            rows[count] = row
            count += not (_is_outdone(table, row, old[0]) or _is_outdone(table, row, table))
    _search(table, new[1], rows[:count], stored)
    return _waiting(old, new)


@kernel
def _is_outdone(table: Doubles, row: int, rivals: Doubles) -> bool:
    """Say whether a burst would lose even if it recurred as gestures do, and its rival never.

    Most would. They rank as unrelated to any, and are searched for only if they win after all.
    """
    start, end, best = table[row, _START], table[row, _END], table[row, _MERIT] / REPEATING
    for one in range(len(rivals)):
        is_better = rivals[one, _FATE] == _WAITING and rivals[one, _MERIT] / UNRELATED > best
        if is_better and overlap(rivals[one, _START], rivals[one, _END], start, end):
            return True
    return False


@kernel
def _search(table: Doubles, descriptors: Floats, rows: Ints, stored: Stored) -> None:
    """Fill in how far apart the nearest earlier bursts lie from those. Until then it is 0."""
    distances = from_nearest_two(stored, descriptors, table[:, :_CLARITY], rows)
    for place, row in enumerate(rows):
        table[row, _APART] = max(LEAST_SPREAD, min(UNRELATED, distances[place]))


@kernel
def _waiting(old: _Bursts, new: _Bursts) -> _Bursts:
    """Return the bursts of both that wait, in order of rank. Of equals, the earlier comes first."""
    ranks, count = np.empty(len(old[0]) + len(new[0])), 0
    for bursts, _ in (old, new):
        for row in range(len(bursts)):
            ranks[count] = bursts[row, _MERIT] / (bursts[row, _APART] or UNRELATED)
            count += bursts[row, _FATE] == _WAITING
    table = np.empty((count, _COLUMNS))
    descriptors, number = np.empty((count, DESCRIPTOR), np.float32), 0
    for bursts, their_descriptors in (old, new):
        for row in range(len(bursts)):
            if bursts[row, _FATE] == _WAITING:
                place = 0
                for other in range(count):
                    is_earlier_equal = (ranks[other] == ranks[number]) & (other < number)
                    place += (ranks[other] > ranks[number]) | is_earlier_equal
                for column in range(_COLUMNS):
                    table[place, column] = bursts[row, column]
                for index in range(DESCRIPTOR):
                    descriptors[place, index] = their_descriptors[row, index]
                number += 1
    return table, descriptors


@kernel
def _next_due(
    table: Doubles,
    descriptors: Floats,
    first: int,
    due: float,
    times: Doubles,
    claimed: Bools,
    stored: Stored,
    chosen: int,
) -> tuple[int, bool, bool]:
    """Drop the bursts whose wait is over, until one needs the caller's word.

    Return its row, whether it is free, and whether it is beaten. One that is both goes to the pool.
    """
    for row in range(first, len(table)):
        if table[row, _FATE] != _WAITING:
            continue
        start, end = table[row, _START], table[row, _END]
        is_beaten, must_wait = False, end > due
        for rival in range(row):
            if overlap(table[rival, _START], table[rival, _END], start, end):
                is_beaten |= table[rival, _FATE] == _CHOSEN
                must_wait |= table[rival, _FATE] == _WAITING
        if is_beaten or not must_wait:
            table[row, _FATE] = _DROPPED
            is_free = find_free_rows(times, claimed, start, end)[1] > 0
            if not (is_free and is_beaten):
                return row, is_free, is_beaten
            put(stored, descriptors[row], chosen + 1, start, end)
    return len(table), False, False
