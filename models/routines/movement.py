"""Movement intensity and steps from raw acceleration, at any sampling rate.

Intensity is the mean length of the acceleration once gravity and noise are filtered out, so it
needs no calibration.
"""

from typing import NamedTuple

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import kernel
from models.routines.steps import RATE_HZ, count_steps

# Time constants of one-pole filters: what is slower is posture, and what is faster is noise.
_GRAVITY_S = 1.0
_NOISE_S = 0.03
# Well above a cheap sensor's filtered noise, and well below a turn in bed.
_MOVING_G = 0.04
_CELLS = 60 * RATE_HZ


class Movement(NamedTuple):
    """Sums over some samples: the time covered, intensity x time, the time in motion, steps."""

    covered_s: float = 0.0
    effort_g_s: float = 0.0
    moving_s: float = 0.0
    steps: float = 0.0


class MovementMeter:
    """Adds up one minute of the clock at a time. The sums do not depend on how samples are cut."""

    def __init__(self, sums: Movement | None = None) -> None:
        self._sums = np.array(sums or Movement(), np.float64)
        # Rows: gravity, and the acceleration without noise.
        self._filters = np.zeros((2, 3))
        # The acceleration's length in each cell of the minute. Rows: its sum, and the samples.
        self._cells = np.zeros((2, _CELLS))
        self._last_time: float | None = None

    @property
    def sums(self) -> Movement:
        """What has been added up since the last `take`."""
        sums = Movement(*self._sums.tolist())
        filled = np.flatnonzero(self._cells[1])
        if not len(filled):
            return sums
        means = self._cells[0, filled] / self._cells[1, filled]
        length_g = np.interp(np.arange(filled[0], filled[-1] + 1), filled, means)
        return sums._replace(steps=sums.steps + count_steps(length_g))

    def push(self, times: Doubles, acc: Floats) -> None:
        """Take `acc` (n, 3) in g at rising `times` (n,), in this minute and without a gap."""
        if self._last_time is None:
            self._filters[:], self._last_time = acc[0], float(times[0])
        _measure(times, acc, self._last_time, self._filters, self._cells, self._sums)
        self._last_time = float(times[-1])

    def take(self) -> Movement:
        """Return the sums, and start again from zero. Call it at each full minute and each gap."""
        sums = self.sums
        self._sums[:], self._cells[:] = 0.0, 0.0
        return sums

    def cut(self) -> None:
        """Start the filters afresh at the next sample."""
        self._last_time = None


@kernel
def _measure(
    times: Doubles, acc: Floats, last_time: float, filters: Doubles, cells: Doubles, sums: Doubles
) -> None:
    for row in range(len(times)):
        elapsed, last_time = times[row] - last_time, times[row]
        slow, fast = elapsed / (_GRAVITY_S + elapsed), elapsed / (_NOISE_S + elapsed)
        motion, length = 0.0, 0.0
        for axis in range(3):
            filters[0, axis] += slow * (acc[row, axis] - filters[0, axis])
            filters[1, axis] += fast * (acc[row, axis] - filters[1, axis])
            motion += (filters[1, axis] - filters[0, axis]) ** 2
            length += acc[row, axis] ** 2
        sums[0] += elapsed
        sums[1] += elapsed * np.sqrt(motion)
        sums[2] += elapsed * (motion > _MOVING_G**2)
        cell = int(np.floor(times[row] * RATE_HZ)) % _CELLS
        cells[0, cell] += np.sqrt(length)
        cells[1, cell] += 1.0
