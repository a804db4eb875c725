"""The modified Viterbi trellis of Minnen et al., streaming, over all models at once.

As in the paper a path may start at any frame. Each cell carries its start, so there is no table
of back-pointers. We depart from it in three ways. Models compete with one another and with a
background, so that occurrences cannot overlap and lengths are comparable. A state's density falls
off with distance, not its square, so one jolt does not cost an occurrence. And the best path is
made final after a fixed lag, since a stream has no end to trace back from.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import frames_in
from models.motifs.model import Model

# Scores are log-likelihood ratios against the background, per channel.
START_COST = 3.0
SKIP_COST = 0.5
PARTIAL_COST = 4
# The background is centred on the frame's own surroundings, which no motif can be. This evens it.
HANDICAP = 1.1
WORST_GAIN = -4.0
# An occurrence is final once this many later frames have not changed the verdict on it.
LAG_FRAMES = frames_in(1.6)
# A `spread` that marks a frame as out of bounds: no path crosses it.
BARRIER = 0.0

_DEAD = np.float32(-1e30)
_PAD = 2  # dead cells before each model, so that no step or skip comes from its neighbour
_VERDICT_EVERY = 4
_RING = 1024  # frames remembered: far more than any occurrence spans
_NOW, _SETTLED = 0, 1
_LAST_END, _MODEL, _START = 0, 1, 2


class Detection(NamedTuple):
    """Frames `start` to `stop` (excluded) fit the model of that index, as decided at `frame`."""

    model: int
    start: int
    stop: int
    frame: int


class Trellis:
    """Frames are numbered from 0, across pushes. How they are cut into pushes changes nothing."""

    def __init__(self, models: Sequence[Model]) -> None:
        sizes = np.array([_PAD + len(model.means) for model in models], np.int64)
        exits = []
        cells, channels = int(sizes.sum()), models[0].means.shape[1]
        self._means = np.zeros((channels, cells), np.float32)
        self._weights = np.zeros((channels, cells), np.float32)
        self._levels = np.zeros(cells, np.float32)
        self._entries = np.full(cells, _DEAD)
        self._ceilings = np.full(cells, _DEAD)
        for index, (model, last) in enumerate(zip(models, sizes.cumsum() - 1, strict=True)):
            own = slice(last + 1 - len(model.means), last + 1)
            self._means[:, own] = model.means.T
            self._weights[:, own] = 1 / (channels * model.variances.T)
            self._levels[own] = HANDICAP - 0.5 * np.log(channels * model.variances).mean(axis=1)
            self._entries[own.start : own.start + model.slack + 1] = -START_COST - PARTIAL_COST
            self._entries[own.start] = -START_COST
            exits.append((index, last, 0))
            exits += [(index, last - model.slack // n, PARTIAL_COST) for n in (1, 2) if model.slack]
            self._ceilings[own] = -_DEAD
        self._exits = np.array(exits, np.int64)
        self._scores = np.full((2, cells), _DEAD)
        self._starts = np.zeros((2, cells), np.int32)
        self._ends = np.zeros((_RING, 3), np.int64)
        self._clock = np.zeros(2, np.int64)

    def push(self, values: Floats, spread: Floats) -> list[Detection]:
        """Take `values` (n, channels) and `spread` (n,); return the detections now final."""
        found = np.empty(((len(values) + _RING) // 2, 4), np.int64)
        count = _advance(
            values, spread, self._means, self._weights, self._levels, self._entries,
            self._ceilings, self._exits, self._scores, self._starts, self._ends, self._clock, found,
        )  # fmt: skip
        return [Detection(*row) for row in found[:count].tolist()]

    def flush(self) -> list[Detection]:
        """Push one barrier, which makes the best path final."""
        nothing = np.zeros((1, len(self._means)), np.float32)
        return self.push(nothing, np.full(1, BARRIER, np.float32))


@vector_kernel
def _advance(
    values: Floats,
    spread: Floats,
    means: Floats,
    weights: Floats,
    levels: Floats,
    entries: Floats,
    ceilings: Floats,
    exits: Ints,
    scores: Floats,
    starts: NDArray[np.int32],
    ends: Ints,
    clock: Ints,
    found: Ints,
) -> int:
    """Scores are relative to the best path that is in no model, which therefore scores 0."""
    gains = np.empty(len(levels), np.float32)
    count = 0
    for row in range(len(values)):
        now = clock[_NOW]
        clock[_NOW] += 1
        old, new = now % 2, 1 - now % 2
        end = ends[now % _RING]
        end[_LAST_END] = ends[(now - 1) % _RING, _LAST_END]
        if spread[row] <= BARRIER:
            scores[new] = _DEAD
            count = _settle(ends, clock, now + 1, now + 1, found, count)
            continue
        _emit(values[row], np.log(spread[row]), means, weights, levels, gains)
        _step(scores[old], starts[old], gains, entries, ceilings, now, scores[new], starts[new])
        best = np.float32(0)
        for way in range(len(exits)):
            model, cell, cost = exits[way, 0], exits[way, 1], np.float32(exits[way, 2])
            if scores[new, cell] - cost > best:
                best = scores[new, cell] - cost
                end[_LAST_END], end[_MODEL], end[_START] = now + 1, model, starts[new, cell]
        if best > 0:
            for cell in range(len(gains)):
                scores[new, cell] -= best
        if now % _VERDICT_EVERY == 0 and end[_LAST_END] > clock[_SETTLED]:
            leader = np.argmax(scores[new])
            before = starts[new, leader] if scores[new, leader] > 0 else now + 1
            count = _settle(ends, clock, before, now + 1 - LAG_FRAMES, found, count)
    return count


@vector_kernel
def _emit(
    frame: Floats, background: float, means: Floats, weights: Floats, levels: Floats, gains: Floats
) -> None:
    gains[:] = 0
    for channel in range(len(frame)):
        value, mean, weight = frame[channel], means[channel], weights[channel]
        for cell in range(len(gains)):
            error = value - mean[cell]
            gains[cell] += weight[cell] * error * error
    for cell in range(len(gains)):
        gain = np.float32(background) + levels[cell] - np.sqrt(gains[cell])
        gains[cell] = max(gain, np.float32(WORST_GAIN))


@vector_kernel
def _step(
    scores: Floats,
    starts: NDArray[np.int32],
    gains: Floats,
    entries: Floats,
    ceilings: Floats,
    now: int,
    new_scores: Floats,
    new_starts: NDArray[np.int32],
) -> None:
    for behind in range(len(gains) - _PAD):
        cell = behind + _PAD
        best, start = entries[cell], np.int32(now)
        stay, step = scores[cell], scores[behind + 1]
        skip = scores[behind] - np.float32(SKIP_COST)
        stay_start, step_start, skip_start = starts[cell], starts[behind + 1], starts[behind]
        start, best = skip_start if skip > best else start, max(best, skip)
        start, best = step_start if step > best else start, max(best, step)
        start, best = stay_start if stay > best else start, max(best, stay)
        new_scores[cell] = min(best + gains[cell], ceilings[cell])
        new_starts[cell] = start


@vector_kernel
def _settle(ends: Ints, clock: Ints, before: int, latest: int, found: Ints, count: int) -> int:
    """Report, oldest first, what ends by `latest` on the best path through frame `before` - 1."""
    now, first = clock[_NOW] - 1, count
    while now - _RING // 2 < before and before > clock[_SETTLED]:
        stop = ends[(before - 1) % _RING, _LAST_END]
        if stop <= max(clock[_SETTLED], now - _RING // 2):
            break
        before = ends[(stop - 1) % _RING, _START]
        # A path can still change its mind about a boundary that is already reported.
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
