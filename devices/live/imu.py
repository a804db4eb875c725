"""One IMU's way from raw readings to blocks: choose a clock, time them, check them, scale them."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from devices.live.calibration import Calibration
from devices.live.clocks import LiveClock, choose_clock
from devices.live.readings import FASTEST_RATE_HZ, Diagnostics, Doubles, Moment, Motion, Scales
from devices.samples import SLOWEST_RATE_HZ, ImuBlock
from devices.units import LARGEST_READING

# The first readings wait this long, which is enough to measure a rate and to see gravity.
_WARM_UP_S = 2.0
_FEWEST_ROWS, _MOST_ROWS = 3, 20_000
_STEPS_TO_CHECK_RATE = 5
# Between the 10 Hz at which WitMotion ships and the 12.5 Hz at which motifs are matched.
_LEAST_GOOD_RATE_HZ = 11.0
# So many samples may share a moment, as when a phone stamps them on delivery.
_BUNCH_ROWS = 100


class LiveImu:
    """`last` is the time that the wearer's stream has reached. A `wire` keeps readings in order."""

    def __init__(self, diagnostics: Diagnostics, last: float, wire: bool) -> None:
        self.last = last
        self._diagnostics = diagnostics
        self._is_wire = wire
        self._clock: LiveClock | None = None
        self._scales = Scales()
        self._calibration = Calibration(self._scales, diagnostics)
        self._waiting: deque[tuple[Motion, Moment]] = deque()
        self._waiting_rows = 0
        self._slow_steps = 0
        self._blocks: list[ImuBlock] = []

    def take(self, motion: Motion, arrival: Moment) -> None:
        """Take readings. Those of another kind take over only if the old kind has stopped."""
        if self._clock and self._fits(self._clock, motion):
            if self._waiting:
                self._drop_strays(self._waiting_rows)
                self._waiting, self._waiting_rows = deque(), 0
            self._clock.take(motion, arrival)
            return
        self._waiting.append((motion, arrival))
        self._waiting_rows += len(motion)
        if self._waiting_rows > _MOST_ROWS:
            self._begin()

    def release(self, now: float) -> list[ImuBlock]:
        """Return the samples that are settled at the steady time `now`; at infinity, all."""
        if self._waiting and now - self._waiting[0][1].steady >= _WARM_UP_S:
            is_stray = self._clock is not None and len(self._waiting) < _FEWEST_ROWS
            if not is_stray and self._waiting_rows >= _FEWEST_ROWS:
                self._begin()
        self._collect(now)
        blocks, self._blocks = self._blocks, []
        return blocks

    def _fits(self, clock: LiveClock, motion: Motion) -> bool:
        return motion.scales.acc == self._scales.acc and clock.fits(motion)

    def _begin(self) -> None:
        self._collect(math.inf)
        arrivals, self._waiting, self._waiting_rows = list(self._waiting), deque(), 0
        self._clock = choose_clock(arrivals, self._diagnostics, self.last, self._is_wire)
        self._scales = arrivals[len(arrivals) // 2][0].scales
        self._calibration = Calibration(self._scales, self._diagnostics)
        for motion, arrival in arrivals:
            if self._fits(self._clock, motion):
                self._clock.take(motion, arrival)
            else:
                self._drop_strays(len(motion))

    def _collect(self, now: float) -> None:
        for times, values in self._clock.release(now) if self._clock else ():
            steps_s = times - np.maximum.accumulate(np.concatenate(([self.last], times[:-1])))
            if self._is_too_fast(steps_s):
                continue
            self._watch_for_slowness(steps_s)
            keep = self._find_valid(values, steps_s)
            if keep.any():
                self._blocks.append(self._calibration.scale(times[keep], values[keep]))
                self.last = float(self._blocks[-1].times[-1])

    def _is_too_fast(self, steps_s: Doubles) -> bool:
        excess = len(steps_s) - _BUNCH_ROWS
        if excess <= 0 or excess <= FASTEST_RATE_HZ * np.abs(steps_s[1:]).sum():
            return False
        advice = f"over {FASTEST_RATE_HZ:.0f} samples a second; state the rate, or send stamps"
        self._diagnostics.drop("too_fast", len(steps_s), advice)
        return True

    def _watch_for_slowness(self, steps_s: Doubles) -> None:
        is_slow = (steps_s > 1 / _LEAST_GOOD_RATE_HZ).all()
        self._slow_steps = self._slow_steps + len(steps_s) if is_slow else 0
        if self._slow_steps >= _STEPS_TO_CHECK_RATE:
            step_s = steps_s[-1]
            effect = "is too slow for" if step_s > 1 / SLOWEST_RATE_HZ else "may confuse similar"
            advice = f"a sample every {step_s:.3g} s {effect} motifs; send 20 a second"
            self._diagnostics.advise("slow", advice)

    def _find_valid(self, values: Doubles, steps_s: Doubles) -> NDArray[np.bool_]:
        """Return which samples to keep, and account for the others."""
        is_bad = ~(np.abs(values) < LARGEST_READING)
        is_bad[:, 3:] &= ~np.isnan(values[:, 3:])  # there need be no gyroscope
        is_valid = ~is_bad.any(axis=1)
        keep: NDArray[np.bool_] = is_valid & (steps_s > 0)
        valid = int(np.count_nonzero(is_valid))
        self._diagnostics.drop("unreadable", len(values) - valid)
        self._diagnostics.drop("repeated", valid - int(np.count_nonzero(keep)))
        return keep

    def _drop_strays(self, rows: int) -> None:
        advice = "readings that are not stamped or scaled like the rest were dropped"
        self._diagnostics.drop("stray", rows, advice)
