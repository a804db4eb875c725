"""Causal, anti-aliased resampling of unevenly stamped samples onto an even grid.

The samples are joined by straight lines, averaged exactly over cells of a quarter frame, and the
cells are low-pass filtered. The first step makes jitter and the input's rate irrelevant.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models import simd
from models.arrays import Doubles, Floats, Ints
from models.kernel import kernel

_CELLS_PER_FRAME = 4
# Four frames wide: two frames of delay, and 30 dB down from 0.8 of the frame rate on.
_TAP_COUNT = 4 * _CELLS_PER_FRAME
_CUTOFF_CYCLES_PER_FRAME = 0.4
# The rows of a resampler's vectors: the latest cells, the last sample, and the open cell's mean.
_LAST, _MEAN, _ROWS = range(_TAP_COUNT, _TAP_COUNT + 3)


def _low_pass() -> Doubles:
    frames = (np.arange(_TAP_COUNT) - (_TAP_COUNT - 1) / 2) / _CELLS_PER_FRAME
    taps: Doubles = np.sinc(2 * _CUTOFF_CYCLES_PER_FRAME * frames) * np.hamming(_TAP_COUNT)
    return taps / float(taps.sum())


_TAPS = _low_pass().astype(np.float32)


@dataclass(frozen=True, eq=False)
class Frames:
    """Evenly spaced `values` (n, channels) at `times` (n,).

    `known_at` (n,) is the time of the sample that completed each frame.
    """

    times: Doubles
    values: Floats
    known_at: Doubles

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> "Frames":
        return Frames(self.times[rows], self.values[rows], self.known_at[rows])


class Resampler:
    """Resamples one unbroken run, whose first sample anchors the grid. Make a new one per run.

    The frames are the same, bit for bit, however the run is cut into pushes.
    """

    def __init__(self, rate_hz: float, first_time: float, first_values: Floats) -> None:
        if len(first_values) > simd.LANES:
            raise ValueError(f"at most {simd.LANES} channels can be resampled together")
        self._rate_hz, self._origin, self._channels = rate_hz, first_time, len(first_values)
        self._place = 0.0
        self._vectors = np.zeros((_ROWS, simd.LANES), np.float32)
        self._vectors[:, : self._channels] = first_values
        self._frames_done = 0

    def push(self, times: Doubles, values: Floats) -> Frames:
        """Take finite `values` (n, channels) at rising `times` (n,); return the frames they end."""
        # Rounding to microseconds gives the same frames whatever the clock's origin is.
        places = np.round(times - self._origin, 6) * (self._rate_hz * _CELLS_PER_FRAME)
        room = int(places[-1]) // _CELLS_PER_FRAME + 1 - self._frames_done if len(times) else 0
        frames, sources = np.empty((room, simd.LANES), np.float32), np.empty(room, np.int64)
        samples = np.zeros((len(times), simd.LANES), np.float32)
        _copy_columns(values, samples, self._channels)
        count, self._place = _resample(places, samples, self._place, self._vectors, frames, sources)
        numbers = np.arange(self._frames_done, self._frames_done + count)
        self._frames_done += count
        found = np.empty((count, self._channels), np.float32)
        _copy_columns(frames[:count], found, self._channels)
        return Frames(self._origin + numbers / self._rate_hz, found, times[sources[:count]])


def _copy_columns(source: Floats, target: Floats, count: int) -> None:
    """numpy is slow along rows of three."""
    for column in range(count):
        target[:, column] = source[:, column]


@kernel
def _resample(
    places: Doubles, samples: Floats, place: float, vectors: Floats, frames: Floats, sources: Ints
) -> tuple[int, float]:
    """Go on from `place`, a time counted in cells; return the number of frames and the new place.

    Only differences are scaled and summed, so that a steady signal comes through exactly.
    """
    count, last, mean = 0, simd.load(vectors, _LAST), simd.load(vectors, _MEAN)
    cell = int(place)
    for row in range(len(places)):
        sample, start, end = simd.load(samples, row), place, places[row]
        if end <= start:
            continue
        rise, per_cell = simd.subtract(sample, last), 1 / (end - start)
        while cell + 1 <= end:
            middle = ((place + cell + 1) / 2 - start) * per_cell
            mean = _blend(mean, last, rise, middle, cell + 1 - place)
            simd.store(vectors, cell % _TAP_COUNT, mean)
            cell, place = cell + 1, cell + 1.0
            if cell >= _TAP_COUNT // 2 and cell % _CELLS_PER_FRAME == 0:
                total = simd.broadcast(np.float32(0))
                for tap in range(_TAP_COUNT):
                    other = simd.subtract(simd.load(vectors, (cell + tap) % _TAP_COUNT), mean)
                    total = simd.add_product(total, other, simd.broadcast(_TAPS[tap]))
                simd.store(frames, count, simd.add(mean, total))
                sources[count], count = row, count + 1
        if place < end:
            middle = ((place + end) / 2 - start) * per_cell
            mean = _blend(mean, last, rise, middle, (end - place) / (end - cell))
        place, last = end, sample
    simd.store(vectors, _LAST, last)
    simd.store(vectors, _MEAN, mean)
    return count, place


@kernel
def _blend(mean: Any, last: Any, rise: Any, middle: float, share: float) -> Any:
    """Move a cell's mean so far towards a piece's, by the piece's share of it."""
    level = simd.add_product(last, rise, simd.broadcast(np.float32(middle)))
    return simd.add_product(mean, simd.subtract(level, mean), simd.broadcast(np.float32(share)))
