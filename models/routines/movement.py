"""Movement intensity and steps from raw acceleration, at any sampling rate.

Intensity is the mean length of the acceleration once gravity and noise are filtered out, so it
needs no calibration. A step is a bounce of the acceleration's length in a steady run of bounces.
"""

from typing import NamedTuple

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import kernel

# Time constants of one-pole filters: what is slower is posture, and what is faster is noise.
_GRAVITY_S = 1.0
_NOISE_S = 0.03
# Well above a cheap sensor's filtered noise, and well below a turn in bed.
_MOVING_G = 0.04
# Together these pass the one to three bounces a second of walking and running.
_BOUNCE_BASE_S = 0.3
_BOUNCE_SMOOTH_S = 0.06
_BOUNCE_G = 0.025
_FASTEST_STEP_S = 0.25
_SLOWEST_STEP_S = 1.2
# One arm's swing makes left and right steps uneven, so each is compared with the one before last.
_STEADY_RATIO = 1.3
# Gestures bounce too, but seldom this many times in rhythm.
_LEAST_STEPS = 8

# Places in the kernel's memory; the first two hold three axes each.
_GRAVITY, _SMOOTH, _TIME, _BASE, _HALF, _BOUNCE = 0, 3, 6, 7, 8, 9
_IS_HIGH, _STEP_TIME, _INTERVAL, _EARLIER_INTERVAL, _STREAK, _MEMORY = 10, 11, 12, 13, 14, 15


class Movement(NamedTuple):
    """Sums over some samples: the time covered, intensity x time, the time in motion, steps."""

    covered_s: float = 0.0
    effort_g_s: float = 0.0
    moving_s: float = 0.0
    steps: float = 0.0


class MovementMeter:
    """Adds up movement until it is taken. The sums do not depend on how samples are cut."""

    def __init__(self, sums: Movement | None = None) -> None:
        self._sums = np.array(sums or Movement(), np.float64)
        self._memory: Doubles | None = None

    @property
    def sums(self) -> Movement:
        """What has been added up since the last `take`."""
        return Movement(*self._sums.tolist())

    def push(self, times: Doubles, acc: Floats) -> None:
        """Take `acc` (n, 3) in g at rising `times` (n,) that follow on the last without a gap."""
        if self._memory is None:
            self._memory = np.zeros(_MEMORY)
            self._memory[:_TIME] = np.tile(acc[0], 2)
            self._memory[[_TIME, _BASE]] = times[0], np.linalg.norm(acc[0])
            self._memory[_STEP_TIME] = times[0] - 2 * _SLOWEST_STEP_S
        _measure(times, acc, self._memory, self._sums)

    def cut(self) -> None:
        """Start the filters afresh at the next sample."""
        self._memory = None

    def take(self) -> Movement:
        """Return the sums, and start again from zero."""
        sums = self.sums
        self._sums[:] = 0.0
        return sums


@kernel
def _measure(times: Doubles, acc: Floats, memory: Doubles, sums: Doubles) -> None:
    for row in range(len(times)):
        elapsed = times[row] - memory[_TIME]
        memory[_TIME] = times[row]
        slow, fast = elapsed / (_GRAVITY_S + elapsed), elapsed / (_NOISE_S + elapsed)
        motion, length = 0.0, 0.0
        for axis in range(3):
            memory[_GRAVITY + axis] += slow * (acc[row, axis] - memory[_GRAVITY + axis])
            memory[_SMOOTH + axis] += fast * (acc[row, axis] - memory[_SMOOTH + axis])
            motion += (memory[_SMOOTH + axis] - memory[_GRAVITY + axis]) ** 2
            length += acc[row, axis] ** 2
        sums[0] += elapsed
        sums[1] += elapsed * motion**0.5
        sums[2] += elapsed * (motion > _MOVING_G**2)
        if _bounces(length**0.5, elapsed, memory):
            sums[3] += _steps_confirmed(times[row], memory)


@kernel
def _bounces(length_g: float, elapsed_s: float, memory: Doubles) -> bool:
    """Say whether the band-passed length has just risen from below its mean to well above."""
    smooth = elapsed_s / (_BOUNCE_SMOOTH_S + elapsed_s)
    memory[_BASE] += elapsed_s / (_BOUNCE_BASE_S + elapsed_s) * (length_g - memory[_BASE])
    memory[_HALF] += smooth * (length_g - memory[_BASE] - memory[_HALF])
    memory[_BOUNCE] += smooth * (memory[_HALF] - memory[_BOUNCE])
    if memory[_BOUNCE] < 0:
        memory[_IS_HIGH] = 0.0
    if memory[_IS_HIGH] or memory[_BOUNCE] < _BOUNCE_G:
        return False
    memory[_IS_HIGH] = 1.0
    return True


@kernel
def _steps_confirmed(time: float, memory: Doubles) -> int:
    """Return the steps that this bounce adds: a whole streak, when it becomes long enough."""
    interval, earlier = time - memory[_STEP_TIME], memory[_EARLIER_INTERVAL]
    is_steady = memory[_STREAK] < 3 or earlier / _STEADY_RATIO < interval < earlier * _STEADY_RATIO
    is_step = _FASTEST_STEP_S <= interval <= _SLOWEST_STEP_S and is_steady
    memory[_STREAK] = memory[_STREAK] + 1 if is_step else 1
    memory[_STEP_TIME] = time
    memory[_EARLIER_INTERVAL], memory[_INTERVAL] = memory[_INTERVAL], interval
    if memory[_STREAK] == _LEAST_STEPS:
        return _LEAST_STEPS
    return 1 if memory[_STREAK] > _LEAST_STEPS else 0
