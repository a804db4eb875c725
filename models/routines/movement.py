"""A minute's intensity, restlessness and steps from raw acceleration, at any sampling rate.

Intensity is the mean length of the acceleration once gravity and noise are filtered out, so it
needs no calibration.
"""

import math
from typing import NamedTuple

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import kernel
from models.routines.steps import StepDetector

# Time constants of one-pole filters: what is slower is posture, and what is faster is noise.
_GRAVITY_S = 1.0
_NOISE_S = 0.03
# Well above a cheap sensor's filtered noise, and well below a turn in bed.
_MOVING_G = 0.04
# An epoch is restless if the wrist moved by more than a sleeper's twitch.
_EPOCH_S = 10
_STIRRING_G = 0.08
_LEAST_STIRRING_S = 0.1
# About three degrees from one minute to the next: more than a sensor drifts as it cools.
_TURN_G = 0.05


class MovementSums(NamedTuple):
    """Sums over some samples. `effort_g_s` is intensity times time; `turns` count new postures."""

    covered_s: float = 0.0
    effort_g_s: float = 0.0
    moving_s: float = 0.0
    steps: float = 0.0
    restless_s: float = 0.0
    turns: float = 0.0


class MovementMeter:
    """Adds up one minute of the clock at a time. The sums do not depend on how samples are cut."""

    def __init__(self, earlier: MovementSums | None = None) -> None:
        self._earlier = earlier or MovementSums()
        # Rows: gravity, and the acceleration without noise.
        self._filters = np.zeros((2, 3))
        # For each epoch: the seconds covered, moving and stirring, the effort, and acc x time.
        self._epochs = np.zeros((60 // _EPOCH_S, 7))
        self._steps = 0
        self._detector: StepDetector | None = None
        self._last_time = 0.0
        self._last_posture: list[float] | None = None

    @property
    def sums(self) -> MovementSums:
        """What has been added up since the last `take`."""
        return self._sums_and_posture()[0]

    def push(self, times: Doubles, acc: Floats) -> None:
        """Take `acc` (n, 3) in g at rising `times` (n,), in this minute and without a gap."""
        if self._detector is None:
            self._filters[:], self._last_time = acc[0], float(times[0])
            self._detector = StepDetector(self._last_time, acc[0])
        _measure(times, acc, self._last_time, self._filters, self._epochs)
        self._steps += self._detector.push(times, acc)
        self._last_time = float(times[-1])

    def take(self) -> MovementSums:
        """Return the sums, and start again from zero. Call it at each full minute and each gap."""
        sums, self._last_posture = self._sums_and_posture()
        self._earlier, self._steps, self._epochs[:] = MovementSums(), 0, 0.0
        return sums

    def cut(self) -> None:
        """Start the filters afresh at the next sample."""
        self._detector = None

    def _sums_and_posture(self) -> tuple[MovementSums, list[float] | None]:
        covered_s, moving_s, _, effort_g_s, *acc_g_s = self._epochs.sum(axis=0).tolist()
        if not covered_s:
            return self._earlier, self._last_posture
        restless_s = sum(row[0] for row in self._epochs.tolist() if row[2] > _LEAST_STIRRING_S)
        posture = [axis / covered_s for axis in acc_g_s]
        has_turned = math.dist(posture, self._last_posture or posture) > _TURN_G
        sums = covered_s, effort_g_s, moving_s, self._steps, restless_s, has_turned
        return MovementSums(*(a + b for a, b in zip(self._earlier, sums, strict=True))), posture


@kernel
def _measure(
    times: Doubles, acc: Floats, last_time: float, filters: Doubles, epochs: Doubles
) -> None:
    for row in range(len(times)):
        elapsed, last_time = times[row] - last_time, times[row]
        slow, fast = elapsed / (_GRAVITY_S + elapsed), elapsed / (_NOISE_S + elapsed)
        epoch, motion = int(np.floor(times[row] / _EPOCH_S)) % len(epochs), 0.0
        for axis in range(3):
            filters[0, axis] += slow * (acc[row, axis] - filters[0, axis])
            filters[1, axis] += fast * (acc[row, axis] - filters[1, axis])
            motion += (filters[1, axis] - filters[0, axis]) ** 2
            epochs[epoch, 4 + axis] += elapsed * acc[row, axis]
        epochs[epoch, 0] += elapsed
        epochs[epoch, 1] += elapsed * (motion > _MOVING_G**2)
        epochs[epoch, 2] += elapsed * (motion > _STIRRING_G**2)
        epochs[epoch, 3] += elapsed * np.sqrt(motion)
