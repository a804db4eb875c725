"""Ties a sensor's clock to Unix time, in such a way that the stream never goes back."""

import math

import numpy as np

from devices.live.readings import Doubles, Moment
from devices.samples import GAP_S

# What parts two runs whose true distance is unknown: enough to cut the stream.
_BREAK_S = 1.5 * GAP_S
# The least delay in this long is the clocks' difference; the rest is the transport's.
_WINDOW_S = 10.0
# More than a ceramic resonator drifts, and too little to change the look of a movement.
_MOST_SLEW = 0.01
_CLOSE_ENOUGH_S = 0.25
# A stream so far behind has slept, or this machine's clock has stepped: it jumps.
_JUMP_S = 10.0


class ClockSync:
    """Adds an offset to a sensor's times. `last` is the latest time in the stream.

    A dated clock aims at its own stamps, and any other at this machine's time of arrival. A stream
    that is behind its aim jumps or slews. One that is ahead, as after a clock was set back, cannot
    jump: it runs slightly slow, and gives up time in every gap.
    """

    def __init__(self, last: float, is_dated: bool) -> None:
        self.last = last
        self._is_dated = is_dated
        self._offset: float | None = 0.0 if is_dated else None
        self._arrived = self._window_began = -math.inf
        self._first_lag_s = self._least_lag_s = self._slew_left_s = 0.0

    def restart(self) -> None:
        """The next times do not follow on the last."""
        self._offset = None

    def place(self, times: Doubles, arrival: Moment) -> Doubles:
        """Return stream times for rising `times` (n,), the last of which came at `arrival`."""
        aim = 0.0 if self._is_dated else arrival.wall - times[-1]
        passed_s, self._arrived = max(arrival.steady - self._arrived, 0), arrival.steady
        if self._offset is None:
            self._offset = max(aim, self.last + _BREAK_S - times[0])
            self._window_began, self._slew_left_s = -math.inf, 0.0
        # A gap in a recording that is played fast took no time here, and keeps its length.
        spare_s = times[0] + self._offset - self.last - _BREAK_S
        spare_s = spare_s if self._is_dated else min(spare_s, passed_s)
        if (given_s := min(self._offset - aim, spare_s)) > 0:
            self._offset -= given_s
            self._window_began, self._slew_left_s = -math.inf, 0.0
        self._offset += self._jump_s(aim - self._offset, arrival.steady)

        placed: Doubles = times + self._offset
        if self._slew_left_s:
            progress_s = np.maximum(placed - self.last, 0)
            most_s = _MOST_SLEW * min(passed_s, progress_s[-1])
            slew_s = min(max(self._slew_left_s, -most_s), most_s)
            placed += slew_s * progress_s / (progress_s[-1] or 1)
            self._offset += slew_s
            self._slew_left_s -= slew_s
        self.last = max(self.last, float(placed[-1]))
        return placed

    def _jump_s(self, lag_s: float, now: float) -> float:
        """Watch the lag, and after each window decide whether to jump or how far to slew."""
        self._least_lag_s = min(self._least_lag_s, lag_s)
        if now - self._window_began < _WINDOW_S:
            return 0.0
        # A sensor that empties its buffer is catching up by itself.
        is_steady = self._first_lag_s - lag_s < 0.2 * _WINDOW_S and self._window_began > -math.inf
        error_s = self._least_lag_s if is_steady else 0.0
        jump_s = error_s if error_s > _JUMP_S else 0.0
        self._slew_left_s = error_s if abs(error_s) > _CLOSE_ENOUGH_S and not jump_s else 0.0
        self._window_began = now
        self._first_lag_s = self._least_lag_s = lag_s - jump_s
        return jump_s
