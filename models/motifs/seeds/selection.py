"""Chooses among bursts that overlap: the clear, the long, and above all those that recur."""

import math
from collections.abc import Callable, Iterator, Sized
from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Doubles, Floats
from models.kernel import kernel
from models.motifs.features import RATE_HZ, frames_in
from models.motifs.history import Signal, find_free_rows, overlap
from models.motifs.identity.distance import DESCRIPTOR
from models.motifs.seeds.bursts import LONGEST, LULL_REACH
from models.motifs.seeds.candidates import (
    APART,
    CHOSEN,
    COLUMNS,
    DROPPED,
    END,
    FATE,
    MERIT,
    START,
    WAITING,
    Candidates,
    cut_out,
    ranked,
    search_pool,
)
from models.motifs.seeds.pool import Pool, Stored, expiry_of, put

# A round of learning is at least this long: short enough to announce a motif early in its first
# set. A known motif has this long to claim a burst.
ROUND_FRAMES = frames_in(3.2)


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
        self._candidates: Candidates = np.empty((0, COLUMNS)), np.empty((0, DESCRIPTOR), np.float32)

    def choose(self, recent: Signal, new_frames: int, is_last: bool) -> Iterator[Burst]:
        """Yield the bursts that have won their place. The caller may claim frames meanwhile."""
        self._enter(recent, new_frames, is_last)
        # A longer burst that holds this one may yet end.
        due = math.inf if is_last else float(recent.times[-1]) - LONGEST / RATE_HZ
        (table, descriptors), pool, row = self._candidates, self._pool, 0
        while True:
            row, is_free, is_beaten = _next_due(
                table, descriptors, row, due, recent.times, recent.claimed, pool.stored, pool.chosen
            )
            if row == len(table):
                return
            start, end, clarity, apart = table[row, :MERIT].tolist()
            if is_free or self._strokes(start, end):
                if not (apart or is_beaten):
                    search_pool(table, descriptors, np.array([row]), pool.stored)
                    apart = float(table[row, APART])
                pool.add(descriptors[row], start, end, not is_beaten)
                if not is_beaten:
                    pool.note(apart)
                    table[row, FATE] = CHOSEN
                    yield Burst(start, end, clarity, descriptors[row], apart)

    def _enter(self, recent: Signal, new_frames: int, is_last: bool) -> None:
        first = max(0, len(recent) - new_frames - ROUND_FRAMES - LULL_REACH)
        stop = max(first, len(recent) - (1 if is_last else ROUND_FRAMES + LULL_REACH))
        table, descriptors, is_any_taken = cut_out(
            recent.times, recent.values, recent.motion, recent.claimed, first, stop
        )
        for row, burst in enumerate(table.tolist() if is_any_taken else ()):
            if burst[FATE] == DROPPED and self._strokes(burst[START], burst[END]):
                table[row, FATE] = WAITING
        self._candidates = ranked(self._candidates, (table, descriptors), self._pool.stored)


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
        if table[row, FATE] != WAITING:
            continue
        start, end = table[row, START], table[row, END]
        is_beaten, must_wait = False, end > due
        for rival in range(row):
            if overlap(table[rival, START], table[rival, END], start, end):
                is_beaten |= table[rival, FATE] == CHOSEN
                must_wait |= table[rival, FATE] == WAITING
        if is_beaten or not must_wait:
            table[row, FATE] = DROPPED
            is_free = find_free_rows(times, claimed, start, end)[1] > 0
            if not (is_free and is_beaten):
                return row, is_free, is_beaten
            put(stored, descriptors[row], expiry_of(chosen, is_chosen=False), start, end)
    return len(table), False, False
