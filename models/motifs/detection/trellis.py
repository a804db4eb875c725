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
# Cells in a cache line. Rows are whole lines, the first of them dead, so that the kernels' vectors
# straddle none and leave no remainder.
_LINE = 16
# Reading the table is what takes the time, so one pass over it serves this many frames.
_BATCH = 4
_RING = 1024  # frames remembered: far more than any occurrence spans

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
        self._means, self._scales, self._levels, self._entries = _parts(table := _blank(cells))
        rows = _aligned_rows(4 + _BATCH, cells)
        self._scores, self._starts, self._squares = rows[:2], rows[2:4].view(np.int32), rows[4:]
        self._scores[:] = _DEAD
        stops = _LINE + np.cumsum([_PAD + len(model.means) for model in models])
        for model, stop in zip(models, stops.tolist(), strict=True):
            table[:, stop - len(model.means) : stop] = _cells(model)
        self._exits = stops - 1
        self._last_ends, self._occurrences = (
            np.zeros(_RING, np.int64),
            np.zeros((_RING, 2), np.int64),
        )
        self._now = self._settled = 0

    def push(self, values: Floats, background: Floats) -> list[Detection]:
        """Take `values` (n, CHANNELS) and `background` (n,); return the detections now final."""
        found = np.empty((len(values) + _RING // 2, 4), np.int64)
        count = _advance(
            values, background, self._means, self._scales, self._levels, self._entries,
            self._exits, self._squares, self._scores, self._starts, self._last_ends,
            self._occurrences, self._now, self._settled, self._lag_frames, found,
        )  # fmt: skip
        detections = [Detection(*row) for row in found[:count].tolist()]
        self._now += len(values)
        self._settled = detections[-1].stop if detections else self._settled
        return detections

    def flush(self) -> list[Detection]:
        """Push one barrier, which makes the best path final."""
        return self.push(np.zeros((1, CHANNELS), np.float32), np.full(1, BARRIER, np.float32))


def bonus_of(model: Model) -> float:
    """Return what a model gains over the background on every frame."""
    unseen = max(0.0, 1 - SLOWEST_STRIDE / model.frames) if model.cyclic else 0.0
    return BONUS + _SLOW_BONUS * unseen


def _aligned_rows(count: int, cells: int) -> Floats:
    """Return rows of at least that many zeros, each beginning on a cache line."""
    width = _LINE * math.ceil(cells / _LINE)
    room = np.zeros(count * width + _LINE, np.float32)
    first = -room.ctypes.data // room.itemsize % _LINE
    return room[first : first + count * width].reshape(count, width)


def _blank(cells: int) -> Floats:
    """Return a table of dead cells."""
    table = _aligned_rows(2 * CHANNELS + 2, cells)
    table[2 * CHANNELS :] = _DEAD
    return table


def _parts(table: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a table's rows: scaled means and scales by channel, then levels and entry scores."""
    return table[:CHANNELS], table[CHANNELS : 2 * CHANNELS], table[-2], table[-1]


def _cells(model: Model) -> Floats:
    """Return a model's columns of the table. Its means come scaled, which saves a product."""
    if model not in _cells_by_model:
        cells = _cells_by_model[model] = _blank(len(model.means))[:, : len(model.means)]
        means, scales, levels, entries = _parts(cells)
        scales[:] = 1 / np.sqrt(CHANNELS * model.variances.T)
        means[:] = model.means.T * scales
        levels[:] = bonus_of(model) + np.log(scales).mean(axis=0)
        levels[-_PAD:] -= 0 if model.cyclic else LINGERING_COST
        entries[0] = 0
    return _cells_by_model[model]


@vector_kernel
def _advance(
    values: Floats,
    background: Floats,
    means: Floats,
    scales: Floats,
    levels: Floats,
    entries: Floats,
    exits: Ints,
    squares: Floats,
    scores: Floats,
    starts: _Starts,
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
    count, best, cells = 0, np.float32(0), scores.shape[1]
    for row in range(len(values)):
        if row % _BATCH == 0:
            _emit(values, row, means, scales, squares)
        now = first + row
        new, end = 1 - now % 2, now % _RING
        last_ends[end] = last_ends[(now - 1) % _RING]
        settled = found[count - 1, 2] if count else settled
        if background[row] <= BARRIER:
            for cell in range(cells):
                scores[new, cell] = _DEAD
            count = _settle(last_ends, occurrences, now, settled, now + 1, now + 1, found, count)
            continue
        _step(scores, starts, squares, row % _BATCH, np.log(background[row]), levels, entries, now)
        best = np.float32(0)
        for model in range(len(exits)):
            if scores[new, exits[model]] > best:
                best, last_ends[end] = scores[new, exits[model]], now + 1
                occurrences[end, 0], occurrences[end, 1] = model, starts[new, exits[model]]
        if best > 0:
            for cell in range(cells):
                scores[new, cell] -= best
        if last_ends[(now - lag) % _RING] > settled:
            before, latest = _leaders_start(scores, starts, new, now + 1), now + 1 - lag
            count = _settle(last_ends, occurrences, now, settled, before, latest, found, count)
    return count


@vector_kernel
def _emit(values: Floats, first: int, means: Floats, scales: Floats, squares: Floats) -> None:
    """Fill in each cell's squared distance from a batch's frames. The last pads a short batch."""
    last, width = len(values) - 1, means.shape[1]
    rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    for cell in range(_LINE, width, simd.LANES):
        a = b = c = d = simd.broadcast(np.float32(0))
        for channel in range(CHANNELS):
            mean = simd.load_at(means, channel * width + cell)
            scale = simd.load_at(scales, channel * width + cell)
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
    levels: Floats,
    entries: Floats,
    now: int,
) -> None:
    old, new = now % 2, 1 - now % 2
    for index in range(len(levels) - _LINE):
        cell, behind = index + _LINE, index + (_LINE - _PAD)
        best, start = entries[cell], np.int32(now)
        stay, step = scores[old, cell], scores[old, behind + 1]
        skip = scores[old, behind] - np.float32(SKIP_COST)
        stay_start, step_start = starts[old, cell], starts[old, behind + 1]
        skip_start = starts[old, behind]
        start, best = skip_start if skip > best else start, max(best, skip)
        start, best = step_start if step > best else start, max(best, step)
        start, best = stay_start if stay > best else start, max(best, stay)
        gain = np.float32(background) + levels[cell] - np.sqrt(squares[place, cell])
        scores[new, cell], starts[new, cell] = best + gain, start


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
