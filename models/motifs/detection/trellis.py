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
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from models import simd
from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS, frames_in
from models.motifs.history import BARRIER
from models.motifs.training.model import Model

# The costs to start an occurrence, to skip a state, and to leave out an end of a cyclic model.
START_COST, SKIP_COST, PARTIAL_COST = 1.0, 0.5, 5
# The background is centred on the frame's own surroundings, which no motif can be. This evens it.
BONUS = 1.25
# Those surroundings hold less of a slower repetition, and so fit it better. Beyond this length the
# bonus grows, by this much for each doubling.
_SLOW_FRAMES, _BONUS_PER_DOUBLING = frames_in(3.2), 0.7
# A gesture's last two states fit the rest after it, and a path that stayed there would delay it.
LINGERING_COST = 1.0
# No frame counts against a path by more than this, so a path outlives a drop-out.
WORST_GAIN = -4.0
# An occurrence is final once this many later frames have not changed the verdict on it.
LAG_FRAMES = frames_in(0.24)

_DEAD = np.float32(-1e30)
_PAD = 2  # dead cells before each model, so that no step or skip comes from its neighbour
# Cells in a cache line. Rows are whole lines, the first of them dead, so that the kernels' vectors
# straddle none and leave no remainder.
_LINE = 16
_VERDICT_EVERY = 2
# Reading the table is what takes the time, so one pass over it serves this many frames.
_BATCH = 4
_RING = 1024  # frames remembered: far more than any occurrence spans
# The rows of the table of cells, the columns of the ring of ends, and the fields of the clock.
_SCALES, _LEVEL, _ENTRY, _CEILING = CHANNELS, 2 * CHANNELS, 2 * CHANNELS + 1, 2 * CHANNELS + 2
_LAST_END, _MODEL, _START = 0, 1, 2
_NOW, _SETTLED = 0, 1

_Starts = NDArray[np.int32]
_cells_by_model: WeakKeyDictionary[Model, Floats] = WeakKeyDictionary()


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
        cells = _LINE + sum(_PAD + len(model.means) for model in models)
        self._table = _aligned_rows(_CEILING + 1, cells)
        rows = _aligned_rows(4 + _BATCH, cells)
        self._scores, self._starts, self._squares = rows[:2], rows[2:4].view(np.int32), rows[4:]
        self._table[_ENTRY:] = self._scores[:] = _DEAD
        exits, stop = [], _LINE
        for index, model in enumerate(models):
            start, stop = stop + _PAD, stop + _PAD + len(model.means)
            self._table[:, start:stop] = _cells(model)
            exits += [(index, stop - 1 - early, cost) for early, cost in exits_of(model).items()]
        self._exits = np.array(exits, np.int64)
        self._ends = np.zeros((_RING, 3), np.int64)
        self._clock = np.zeros(2, np.int64)

    def push(self, values: Floats, background: Floats) -> list[Detection]:
        """Take `values` (n, CHANNELS) and `background` (n,); return the detections now final."""
        found = np.empty((len(values) + _RING // 2, 4), np.int64)
        count = _advance(
            values, background, self._table, self._exits, self._squares, self._scores, self._starts,
            self._ends, self._clock, self._lag_frames, found,
        )  # fmt: skip
        return [Detection(*row) for row in found[:count].tolist()]

    def flush(self) -> list[Detection]:
        """Push one barrier, which makes the best path final."""
        return self.push(np.zeros((1, CHANNELS), np.float32), np.full(1, BARRIER, np.float32))


def bonus_of(model: Model) -> float:
    """Return what a model gains over the background on every frame."""
    doublings = max(0.0, math.log2(model.frames / _SLOW_FRAMES)) if model.cyclic else 0.0
    return BONUS + _BONUS_PER_DOUBLING * doublings


def exits_of(model: Model) -> dict[int, int]:
    """Return the cost of each way out of a model, by the number of states that it leaves out."""
    return {model.slack: PARTIAL_COST, model.slack // 2: PARTIAL_COST} | {0: 0}


def _aligned_rows(count: int, cells: int) -> Floats:
    """Return rows of at least that many zeros, each beginning on a cache line."""
    width = _LINE * math.ceil(cells / _LINE)
    room = np.zeros(count * width + _LINE, np.float32)
    first = -room.ctypes.data // room.itemsize % _LINE
    return room[first : first + count * width].reshape(count, width)


def _cells(model: Model) -> Floats:
    """Return a model's columns of the table. Its means come scaled, which saves a product."""
    if model not in _cells_by_model:
        cells = np.empty((_CEILING + 1, len(model.means)), np.float32)
        scales = 1 / np.sqrt(CHANNELS * model.variances.T)
        cells[:_SCALES], cells[_SCALES:_LEVEL] = model.means.T * scales, scales
        cells[_LEVEL] = bonus_of(model) + np.log(scales).mean(axis=0)
        cells[_LEVEL, -_PAD:] -= 0 if model.cyclic else LINGERING_COST
        cells[_ENTRY], cells[_CEILING] = _DEAD, -_DEAD
        cells[_ENTRY, : model.slack + 1] = -START_COST - PARTIAL_COST
        cells[_ENTRY, 0] = -START_COST
        _cells_by_model[model] = cells
    return _cells_by_model[model]


@vector_kernel
def _advance(
    values: Floats,
    background: Floats,
    table: Floats,
    exits: Ints,
    squares: Floats,
    scores: Floats,
    starts: _Starts,
    ends: Ints,
    clock: Ints,
    lag: int,
    found: Ints,
) -> int:
    """Scores are kept relative to the best path that is in no model, which therefore scores 0."""
    count, best, cells = 0, np.float32(0), scores.shape[1]
    for row in range(len(values)):
        if row % _BATCH == 0:
            _emit(values, row, table, squares)
        now = clock[_NOW]
        clock[_NOW] += 1
        new, end = 1 - now % 2, now % _RING
        ends[end, _LAST_END] = ends[(now - 1) % _RING, _LAST_END]
        if background[row] <= BARRIER:
            for cell in range(cells):
                scores[new, cell] = _DEAD
            count = _settle(ends, clock, now + 1, now + 1, found, count)
            continue
        _step(scores, starts, squares, row % _BATCH, np.log(background[row]), table, now)
        best = np.float32(0)
        for way in range(len(exits)):
            cell = exits[way, 1]
            if scores[new, cell] - np.float32(exits[way, 2]) > best:
                best = scores[new, cell] - np.float32(exits[way, 2])
                ends[end, _LAST_END], ends[end, _MODEL] = now + 1, exits[way, 0]
                ends[end, _START] = starts[new, cell]
        if best > 0:
            for cell in range(cells):
                scores[new, cell] -= best
        is_waiting = ends[(now - lag) % _RING, _LAST_END] > clock[_SETTLED]
        if is_waiting and now % _VERDICT_EVERY == 0:
            before = _leaders_start(scores, starts, new, now + 1)
            count = _settle(ends, clock, before, now + 1 - lag, found, count)
    return count


@vector_kernel
def _emit(values: Floats, first: int, table: Floats, squares: Floats) -> None:
    """Fill in each cell's squared distance from a batch's frames. The last pads a short batch."""
    last, width = len(values) - 1, table.shape[1]
    rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    for cell in range(_LINE, width, simd.LANES):
        a = b = c = d = simd.broadcast(np.float32(0))
        for channel in range(CHANNELS):
            mean = simd.load_at(table, channel * width + cell)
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
    starts: _Starts,
    squares: Floats,
    place: int,
    background: float,
    table: Floats,
    now: int,
) -> None:
    old, new = now % 2, 1 - now % 2
    for index in range(table.shape[1] - _LINE):
        cell, behind = index + _LINE, index + (_LINE - _PAD)
        best, start = table[_ENTRY, cell], np.int32(now)
        stay, step = scores[old, cell], scores[old, behind + 1]
        skip = scores[old, behind] - np.float32(SKIP_COST)
        stay_start, step_start = starts[old, cell], starts[old, behind + 1]
        skip_start = starts[old, behind]
        start, best = skip_start if skip > best else start, max(best, skip)
        start, best = step_start if step > best else start, max(best, step)
        start, best = stay_start if stay > best else start, max(best, stay)
        gain = np.float32(background) + table[_LEVEL, cell] - np.sqrt(squares[place, cell])
        scores[new, cell] = min(best + max(gain, np.float32(WORST_GAIN)), table[_CEILING, cell])
        starts[new, cell] = start


@vector_kernel
def _leaders_start(scores: Floats, starts: _Starts, row: int, otherwise: int) -> int:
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
    return int(starts[row, cell])


@vector_kernel
def _settle(ends: Ints, clock: Ints, before: int, latest: int, found: Ints, count: int) -> int:
    """Report, oldest first, what ends by `latest` on the best path through frame `before` - 1."""
    now, first = clock[_NOW] - 1, count
    oldest = max(clock[_SETTLED], now - _RING // 2)
    while before > oldest and ends[(before - 1) % _RING, _LAST_END] > oldest:
        stop = ends[(before - 1) % _RING, _LAST_END]
        before = ends[(stop - 1) % _RING, _START]
        # The best path can still change its mind about a boundary that is already reported.
        start = max(before, clock[_SETTLED])
        if stop <= latest and 2 * (stop - start) > stop - before:
            for later in range(count, first, -1):
                for column in range(4):
                    found[later, column] = found[later - 1, column]
            found[first, 0], found[first, 1] = ends[(stop - 1) % _RING, _MODEL], start
            found[first, 2], found[first, 3] = stop, now
            count += 1
    if count > first:
        clock[_SETTLED] = found[count - 1, 2]
    return count
