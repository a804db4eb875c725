"""The modified Viterbi trellis of Minnen et al., streaming, over all models at once.

As in the paper a path may start at any frame. Each cell carries its start, so there is no table
of back-pointers. We depart from it in three ways. Models compete with one another and with a
background, so that occurrences cannot overlap and lengths are comparable. A state's density falls
off with distance, not its square, so one jolt does not cost an occurrence. And the best path is
made final after a fixed lag, since a stream has no end to trace back from.

Scores are log-likelihood ratios against the background, per channel.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from models import simd
from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS, frames_in
from models.motifs.history import BARRIER
from models.motifs.identity.distance import UNREACHABLE
from models.motifs.identity.sides import SLOWEST_STRIDE
from models.motifs.training.alignment import LONGEST_STEP
from models.motifs.training.model import Model

# The cost to skip a state.
SKIP_COST = 0.5
# The background is centred on the frame's own surroundings, which no motif can be. This evens it.
BONUS = 1.45
# Those surroundings hold less of a slower repetition, and so fit it better. Beyond a stride's
# length the bonus grows, by this times the share of the repetition that lies beyond.
_SLOW_BONUS = 0.75
# A gesture's last two states fit the rest after it, and a path that stayed there would delay it.
LINGERING_COST = 0.8
# An occurrence is final once this many later frames have not changed the verdict on it.
LAG_FRAMES = frames_in(0.24)

_DEAD = -UNREACHABLE
_PAD = LONGEST_STEP  # dead cells before each model, so that no step comes from its neighbour
# The rows of the table, by cell: scaled means and scales by channel, a level and an entry score.
# Rows are whole cache lines, the first of them dead, so that vectors leave no remainder.
_MEANS, _SCALES, _LEVEL, _ENTRY = 0, CHANNELS, 2 * CHANNELS, 2 * CHANNELS + 1
# Reading the table is what takes the time, so one pass over it serves this many frames.
_BATCH = 4
_RING = 1024  # frames remembered: far more than any occurrence spans


class Detection(NamedTuple):
    """Frames `start` to `stop` (excluded) fit the model of that index, as decided at `frame`."""

    model: int
    start: int
    stop: int
    frame: int


class Trellis:
    """Frames are numbered from 0, across pushes. How they are cut into pushes changes nothing."""

    def __init__(self, models: Sequence[Model], lag_frames: int = LAG_FRAMES) -> None:
        self._lag_frames = lag_frames
        stops = list(accumulate((_PAD + len(model.means) for model in models), initial=simd.LINE))
        width = simd.LINE * math.ceil(stops[-1] / simd.LINE)
        self._table = simd.aligned_zeros(_ENTRY + 1, width)
        rows = simd.aligned_zeros(4 + _BATCH, width)
        self._scores, self._starts, self._squares = rows[:2], rows[2:4], rows[4:]
        self._table[_LEVEL:] = self._scores[:] = _DEAD
        for model, stop in zip(models, stops[1:], strict=True):
            _enter(self._table, stop, model.means, model.variances, bonus_of(model), model.cyclic)
        self._exits = np.array([stop - 1 for stop in stops[1:]], np.int64)
        self._last_ends = np.zeros(_RING, np.int64)
        self._occurrences = np.empty((_RING, 2), np.int64)
        self._now = self._settled = 0

    def push(self, values: Floats, background: Floats) -> list[Detection]:
        """Take `values` (n, CHANNELS) and `background` (n,); return the detections now final."""
        found = np.empty((len(values) + _RING // 2, 4), np.int64)
        count = _advance(
            values, background, self._table, self._exits, self._squares, self._scores, self._starts,
            self._last_ends, self._occurrences, self._now, self._settled, self._lag_frames, found,
        )  # fmt: skip
        self._now += len(values)
        if not count:
            return []
        detections = list(map(Detection._make, found[:count].tolist()))
        self._settled = detections[-1].stop
        return detections

    def flush(self) -> list[Detection]:
        """Push one barrier, which makes the best path final."""
        return self.push(np.zeros((1, CHANNELS), np.float32), np.full(1, BARRIER, np.float32))


def bonus_of(model: Model) -> float:
    """Return what a model gains over the background on every frame."""
    unseen = max(0.0, 1 - SLOWEST_STRIDE / model.frames) if model.cyclic else 0.0
    return BONUS + _SLOW_BONUS * unseen


@vector_kernel
def _enter(
    table: Floats, stop: int, means: Floats, variances: Floats, bonus: float, cyclic: bool
) -> None:
    """Write a model's cells, which end before `stop`. Means come scaled, which saves a product."""
    first = stop - len(means)
    for state in range(len(means)):
        cell, product = first + state, 1.0
        for channel in range(CHANNELS):
            scale = np.float32(1) / np.sqrt(np.float32(CHANNELS) * variances[state, channel])
            table[_MEANS + channel, cell] = means[state, channel] * scale
            table[_SCALES + channel, cell], product = scale, product * scale
        lingers = not cyclic and cell >= stop - _PAD
        table[_LEVEL, cell] = bonus + np.log(product) / CHANNELS - lingers * LINGERING_COST
    table[_ENTRY, first] = 0


@vector_kernel
def _advance(
    values: Floats,
    background: Floats,
    table: Floats,
    exits: Ints,
    squares: Floats,
    scores: Floats,
    starts: Floats,
    last_ends: Ints,
    occurrences: Ints,
    first: int,
    settled: int,
    lag: int,
    found: Ints,
) -> int:
    """Scores are kept relative to the best path that is in no model, which therefore scores 0.

    By frame, `last_ends` says where that path's last occurrence ended, and `occurrences` holds the
    model and the start of one that ends there.
    """
    count, batch, cells = 0, -_BATCH, scores.shape[1]
    for row in range(len(values)):
        now = first + row
        new, end = 1 - now % 2, now % _RING
        last_ends[end] = last_ends[(now - 1) % _RING]
        settled = found[count - 1, 2] if count else settled
        if background[row] <= BARRIER:
            if row > 1 and max(background[row - 2], background[row - 1]) <= BARRIER:
                continue  # both rows of scores are dead, and all is settled
            for cell in range(cells):
                scores[new, cell] = _DEAD
            count = _settle(last_ends, occurrences, now, settled, now + 1, now + 1, found, count)
            continue
        if row >= batch + _BATCH:
            batch = row
            _emit(values, batch, table, squares)
        _step(scores, starts, squares, row - batch, np.log(background[row]), table, now)
        best = np.float32(0)
        for model in range(len(exits)):
            if scores[new, exits[model]] > best:
                best, last_ends[end] = scores[new, exits[model]], now + 1
                occurrences[end, 0] = model
                occurrences[end, 1] = _start_of(starts, new, exits[model])
        if best > 0:
            for cell in range(cells):
                scores[new, cell] -= best
        if last_ends[(now - lag) % _RING] > settled:
            before, latest = _leaders_start(scores, starts, new, now + 1), now + 1 - lag
            count = _settle(last_ends, occurrences, now, settled, before, latest, found, count)
    return count


@vector_kernel
def _emit(values: Floats, first: int, table: Floats, squares: Floats) -> None:
    """Fill in each cell's squared distance from a batch's frames. The last pads a short batch."""
    last, width = len(values) - 1, table.shape[1]
    rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    for cell in range(simd.LINE, width, simd.LANES):
        a = b = c = d = simd.broadcast(np.float32(0))
        for channel in range(CHANNELS):
            mean = simd.load_at(table, (_MEANS + channel) * width + cell)
            scale = simd.load_at(table, (_SCALES + channel) * width + cell)
            a = _add_square(a, values[np.uint64(rows[0]), channel], scale, mean)
            b = _add_square(b, values[np.uint64(rows[1]), channel], scale, mean)
            c = _add_square(c, values[np.uint64(rows[2]), channel], scale, mean)
            d = _add_square(d, values[np.uint64(rows[3]), channel], scale, mean)
        simd.store_at(squares, cell, a)
        simd.store_at(squares, width + cell, b)
        simd.store_at(squares, 2 * width + cell, c)
        simd.store_at(squares, 3 * width + cell, d)


@vector_kernel
def _add_square(total: Any, value: float, scale: Any, mean: Any) -> Any:
    scaled = simd.multiply(simd.broadcast(value), scale)
    return simd.add(total, simd.squared_difference(scaled, mean))


@vector_kernel
def _step(
    scores: Floats,
    starts: Floats,
    squares: Floats,
    place: int,
    background: float,
    table: Floats,
    now: int,
) -> None:
    width, entered = table.shape[1], simd.broadcast(np.int32(now).view(np.float32))
    old, new = now % 2 * width, (1 - now % 2) * width
    for cell in range(simd.LINE, width, simd.LANES):
        best, start = simd.load_at(table, _ENTRY * width + cell), entered
        for step in range(LONGEST_STEP, -1, -1):
            score = simd.load_at(scores, old + cell - step)
            if step == LONGEST_STEP:
                score = simd.subtract(score, simd.broadcast(np.float32(SKIP_COST)))
            start = simd.where_greater(score, best, simd.load_at(starts, old + cell - step), start)
            best = simd.maximum(score, best)
        level = simd.load_at(table, _LEVEL * width + cell)
        misfit = simd.square_root(simd.load_at(squares, place * width + cell))
        gain = simd.subtract(simd.add(level, simd.broadcast(np.float32(background))), misfit)
        simd.store_at(scores, new + cell, simd.add(best, gain))
        simd.store_at(starts, new + cell, start)


@vector_kernel
def _start_of(starts: Floats, row: int, cell: int) -> int:
    """A start is a whole number, whose bits are kept in a float so that vectors can carry it."""
    return int(np.float32(starts[row, cell]).view(np.int32))


@vector_kernel
def _leaders_start(scores: Floats, starts: Floats, row: int, otherwise: int) -> int:
    """Return where the best path that is ahead of the background began."""
    width, lanes = scores.shape[1], simd.broadcast(np.float32(0))
    for cell in range(row * width, (row + 1) * width, simd.LANES):
        lanes = simd.maximum(lanes, simd.load_at(scores, cell))
    best = simd.greatest(lanes)
    if best <= 0:
        return otherwise
    cell = 0
    while simd.greatest(simd.load_at(scores, row * width + cell)) < best:
        cell += simd.LANES
    while scores[row, cell] < best:
        cell += 1
    return _start_of(starts, row, cell)


@vector_kernel
def _settle(
    last_ends: Ints,
    occurrences: Ints,
    now: int,
    settled: int,
    before: int,
    latest: int,
    found: Ints,
    count: int,
) -> int:
    """Report, oldest first, what ends by `latest` on the best path through frame `before` - 1."""
    first, oldest = count, max(settled, now - _RING // 2)
    while before > oldest and last_ends[(before - 1) % _RING] > oldest:
        stop = last_ends[(before - 1) % _RING]
        model, before = occurrences[(stop - 1) % _RING, 0], occurrences[(stop - 1) % _RING, 1]
        # The best path can still change its mind about a boundary that is already reported.
        start = max(before, settled)
        if stop <= latest and 2 * (stop - start) > stop - before:
            for later in range(count, first, -1):
                for column in range(4):
                    found[later, column] = found[later - 1, column]
            found[first, 0], found[first, 1] = model, start
            found[first, 2], found[first, 3] = stop, now
            count += 1
    return count
