"""The bursts that wait to be chosen: a table that kernels fill in and keep in order of rank."""

import numpy as np

from models.arrays import Bools, Doubles, Floats, Ints
from models.kernel import kernel
from models.motifs.features import RATE_HZ
from models.motifs.history import find_free_rows, overlap, span_of
from models.motifs.identity.distance import DESCRIPTOR, UNRELATED, fill_descriptor
from models.motifs.seeds.bursts import find_bursts
from models.motifs.seeds.pool import REPEATING, Stored, from_nearest_two
from models.motifs.training.model import LEAST_SPREAD

# The columns of the table. Of two bursts that overlap, that of higher rank is the gesture.
# The rank is the merit, of clarity and length, over how far apart its nearest earlier bursts lie.
START, END, CLARITY, APART, MERIT, FATE, COLUMNS = range(7)
# A burst waits while its rivals may yet come. It is then chosen, or else dropped from the table.
WAITING, CHOSEN, DROPPED = range(3)
# The table, and its rows' descriptors.
Candidates = tuple[Doubles, Floats]


@kernel
def cut_out(
    times: Doubles, values: Floats, motion: Floats, claimed: Bools, first: int, stop: int
) -> tuple[Doubles, Floats, bool]:
    """Return the bursts that end in those rows, less their claimed ends, and whether any is taken.

    One that is taken is marked as dropped.
    """
    bursts, is_any_taken = find_bursts(values, motion, first, stop), False
    table = np.zeros((len(bursts), COLUMNS))
    descriptors = np.empty((len(bursts), DESCRIPTOR), np.float32)
    for row in range(len(bursts)):
        first, stop = int(bursts[row, 0]), int(bursts[row, 1])
        free = find_free_rows(times, claimed, *span_of(times, first, stop))
        if free[1]:
            first, stop = free
        else:
            table[row, FATE], is_any_taken = DROPPED, True
        table[row, START], table[row, END] = span_of(times, first, stop)
        table[row, CLARITY] = bursts[row, 2]
        table[row, MERIT] = bursts[row, 2] * ((stop - first) / RATE_HZ) ** (1 / 3)
        fill_descriptor(values[first:stop], float(stop - first), descriptors[row])
    return table, descriptors, is_any_taken


@kernel
def ranked(old: Candidates, new: Candidates, stored: Stored) -> Candidates:
    """Search the pool for the new bursts that may win, and return all that wait, in order."""
    table, rows, count = new[0], np.empty(len(new[0]), np.int64), 0
    for row in range(len(table)):
        if table[row, FATE] == WAITING:
            rows[count] = row
            count += not (_is_outdone(table, row, old[0]) or _is_outdone(table, row, table))
    search_pool(table, new[1], rows[:count], stored)
    return _waiting(old, new)


@kernel
def _is_outdone(table: Doubles, row: int, rivals: Doubles) -> bool:
    """Say whether a burst would lose even if it recurred as gestures do, and its rival never.

    Most would. They rank as unrelated to any, and are searched for only if they win after all.
    """
    start, end, best = table[row, START], table[row, END], table[row, MERIT] / REPEATING
    for one in range(len(rivals)):
        is_better = rivals[one, FATE] == WAITING and rivals[one, MERIT] / UNRELATED > best
        if is_better and overlap(rivals[one, START], rivals[one, END], start, end):
            return True
    return False


@kernel
def search_pool(table: Doubles, descriptors: Floats, rows: Ints, stored: Stored) -> None:
    """Fill in how far apart the nearest earlier bursts lie from those. Until then it is 0."""
    distances = from_nearest_two(stored, descriptors, table[:, :CLARITY], rows)
    for place, row in enumerate(rows):
        table[row, APART] = max(LEAST_SPREAD, min(UNRELATED, distances[place]))


@kernel
def _waiting(old: Candidates, new: Candidates) -> Candidates:
    """Return the bursts of both that wait, in order of rank. Of equals, the earlier comes first."""
    ranks, count = np.empty(len(old[0]) + len(new[0])), 0
    for bursts, _ in (old, new):
        for row in range(len(bursts)):
            ranks[count] = bursts[row, MERIT] / (bursts[row, APART] or UNRELATED)
            count += bursts[row, FATE] == WAITING
    table = np.empty((count, COLUMNS))
    descriptors, number = np.empty((count, DESCRIPTOR), np.float32), 0
    for bursts, their_descriptors in (old, new):
        for row in range(len(bursts)):
            if bursts[row, FATE] == WAITING:
                place = 0
                for other in range(count):
                    is_earlier_equal = (ranks[other] == ranks[number]) & (other < number)
                    place += (ranks[other] > ranks[number]) | is_earlier_equal
                for column in range(COLUMNS):
                    table[place, column] = bursts[row, column]
                for index in range(DESCRIPTOR):
                    descriptors[place, index] = their_descriptors[row, index]
                number += 1
    return table, descriptors
