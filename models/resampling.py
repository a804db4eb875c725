"""Causal, anti-aliased resampling of unevenly stamped samples onto an even grid.

The samples are joined by straight lines, averaged exactly over cells of a quarter frame, and the
cells are low-pass filtered. The first step makes jitter and the input's rate irrelevant.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Doubles, Floats, Ints
from models.kernel import kernel

_CELLS_PER_FRAME = 4
# Four frames wide: two frames of delay, and 30 dB down from 0.8 of the frame rate on.
_TAP_COUNT = 4 * _CELLS_PER_FRAME
_CUTOFF_CYCLES_PER_FRAME = 0.4


def _low_pass() -> Doubles:
    frames = (np.arange(_TAP_COUNT) - (_TAP_COUNT - 1) / 2) / _CELLS_PER_FRAME
    taps: Doubles = np.sinc(2 * _CUTOFF_CYCLES_PER_FRAME * frames) * np.hamming(_TAP_COUNT)
    return taps / float(taps.sum())


_TAPS = _low_pass()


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
        self._rate_hz = rate_hz
        self._origin = first_time
        self._cells_done = np.zeros(1, np.int64)
        self._previous = np.concatenate(([0.0], first_values))
        self._area = np.zeros(len(first_values))
        self._cells = np.tile(self._previous[1:], (_TAP_COUNT, 1))
        self._frames_done = 0

    def push(self, times: Doubles, values: Floats) -> Frames:
        """Take finite `values` (n, channels) at rising `times` (n,); return the frames they end."""
        # Rounding to microseconds gives the same frames whatever the clock's origin is.
        places = np.round(times - self._origin, 6) * (self._rate_hz * _CELLS_PER_FRAME)
        room = int(places[-1]) // _CELLS_PER_FRAME + 1 - self._frames_done if len(times) else 0
        frames = np.empty((room, len(self._area)), np.float32)
        sources = np.empty(room, np.int64)
        count = _resample(
            places, values, _TAPS, self._previous, self._area, self._cells, self._cells_done,
            frames, sources,
        )  # fmt: skip
        numbers = np.arange(self._frames_done, self._frames_done + count)
        self._frames_done += count
        return Frames(
            self._origin + numbers / self._rate_hz, frames[:count], times[sources[:count]]
        )


@kernel
def _resample(
    places: Doubles,
    values: Floats,
    taps: Doubles,
    previous: Doubles,
    area: Doubles,
    cells: Doubles,
    cells_done: Ints,
    frames: Floats,
    sources: Ints,
) -> int:
    """`places` are times counted in cells; `previous` is the last place and its values."""
    count = 0
    for row in range(len(places)):
        while previous[0] < places[row]:
            edge = cells_done[0] + 1.0
            reach = min(edge, places[row])
            share = (reach - previous[0]) / (places[row] - previous[0])
            for channel in range(len(area)):
                before = previous[1 + channel]
                after = before + share * (values[row, channel] - before)
                area[channel] += 0.5 * (before + after) * (reach - previous[0])
                previous[1 + channel] = after
            previous[0] = reach
            if reach < edge:
                break
            for channel in range(len(area)):
                cells[cells_done[0] % _TAP_COUNT, channel] = area[channel]
                area[channel] = 0.0
            cells_done[0] += 1
            if cells_done[0] >= _TAP_COUNT // 2 and cells_done[0] % _CELLS_PER_FRAME == 0:
                for channel in range(len(area)):
                    total = 0.0
                    for tap in range(_TAP_COUNT):
                        total += taps[tap] * cells[(cells_done[0] + tap) % _TAP_COUNT, channel]
                    frames[count, channel] = total
                sources[count] = row
                count += 1
    return count
