"""Turns 12.5 Hz frames into what motifs are matched on.

A frame has nine channels: the smoothed acceleration, the smoothed rotation, and per axis the
envelope of the acceleration that smoothing took away. Strokes too fast to be motifs themselves
(chopping, stirring) so become a level, and their number and phase stop mattering.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Doubles, Floats, concatenated
from models.kernel import kernel
from models.resampling import Frames

RATE_HZ = 12.5
CHANNELS = 9
ACC, GYRO = slice(0, 3), slice(3, 6)
# In g per rad/s: at this weight the two sensors vary about equally in arm movements.
GYRO_WEIGHT = 0.3
# Movement smaller than this, in g, is sensor noise and tremor.
NOISE_G = 0.01

_SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16  # halves 2.3 Hz, and passes the fastest motif
_ENVELOPE_WINDOW = np.array([1, 2, 3, 3, 3, 2, 1]) / 15
_ENVELOPE_WEIGHT = 2.0
# The background model looks this far back and ahead. Looking ahead delays every event.
_FRAMES_BACK, _FRAMES_AHEAD = 14, 2
_FILTER_REACH = len(_SMOOTHING) // 2 + len(_ENVELOPE_WINDOW) // 2
_BEFORE, _AFTER = _FILTER_REACH + _FRAMES_BACK, _FILTER_REACH + _FRAMES_AHEAD


def frames_in(seconds: float) -> int:
    """Return the whole number of frames nearest to a duration."""
    return round(seconds * RATE_HZ)


def in_sensor_units(values: Floats) -> Floats:
    """Return the acceleration in g and the rotation in rad/s, (n, 6), of (n, CHANNELS) values."""
    return np.hstack((values[:, ACC], values[:, GYRO] / GYRO_WEIGHT))


@dataclass(eq=False)
class Features:
    """`values` is (n, CHANNELS), the others are (n,).

    `background` is the RMS distance of the nearby frames from their mean, with a floor: the model
    that a motif has to beat. `motion` is how much the arm moves, in g; a slow drift of posture
    adds nothing to it.
    """

    times: Doubles
    values: Floats
    background: Floats
    motion: Floats
    known_at: Doubles

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> "Features":
        return Features(*(column[rows] for column in vars(self).values()))


class FeatureStream:
    """Features of one unbroken run of frames of six channels: acceleration and rotation."""

    def __init__(self) -> None:
        self._times = np.empty(0)
        self._tail = np.empty((0, 6), np.float32)

    def push(self, frames: Frames) -> Features:
        """Return the features of those frames that now have enough frames after them."""
        if not len(self._tail):
            self._tail = np.repeat(frames.values[:1], _BEFORE, axis=0)
        window = np.concatenate((self._tail, frames.values))
        times = np.concatenate((self._times, frames.times))
        count = max(0, len(times) - _AFTER)
        values = np.zeros((len(window), CHANNELS), np.float32)
        background, motion = np.empty((2, count), np.float32)
        _filter(window, _SMOOTHING, _ENVELOPE_WINDOW, values)
        _measure_background(values, background)
        _measure_motion(values, _SMOOTHING, motion)
        self._tail, self._times = window[count:], times[count:]
        known_at = frames.known_at[len(frames) - count :]
        return Features(times[:count], values[_BEFORE:][:count], background, motion, known_at)

    def flush(self, at: float) -> Features:
        """End the run, as if its last frame were held, and return the remaining features."""
        held = np.repeat(self._tail[-1:], _AFTER, axis=0)
        return self.push(Frames(np.zeros(len(held)), held, np.full(len(held), at)))


def of_whole_run(frames: Frames) -> Features:
    """Return the features of all the frames of an unbroken run, which is not empty."""
    stream = FeatureStream()
    return concatenated([stream.push(frames), stream.flush(float(frames.known_at[-1]))])


@kernel
def _filter(window: Floats, smoothing: Doubles, averaging: Doubles, values: Floats) -> None:
    reach, further = len(smoothing) // 2, len(averaging) // 2
    for row in range(reach, len(window) - reach):
        for channel in range(6):
            total = 0.0
            for tap in range(len(smoothing)):
                total += smoothing[tap] * window[row + tap - reach, channel]
            values[row, channel] = total if channel < 3 else total * GYRO_WEIGHT
    for row in range(_FILTER_REACH, len(window) - _FILTER_REACH):
        for axis in range(3):
            power = 0.0
            for tap in range(len(averaging)):
                near = row + tap - further
                power += averaging[tap] * (window[near, axis] - values[near, axis]) ** 2
            values[row, 6 + axis] = _ENVELOPE_WEIGHT * np.sqrt(power)


@kernel
def _measure_background(values: Floats, background: Floats) -> None:
    width = _FRAMES_BACK + 1 + _FRAMES_AHEAD
    for frame in range(len(background)):
        variance = NOISE_G**2
        for channel in range(CHANNELS):
            total = squares = 0.0
            for row in range(_FILTER_REACH + frame, _FILTER_REACH + frame + width):
                value = float(values[row, channel])
                total += value
                squares += value * value
            variance += max(0.0, squares / width - (total / width) ** 2)
        background[frame] = np.sqrt(variance)


@kernel
def _measure_motion(values: Floats, smoothing: Doubles, motion: Floats) -> None:
    """Rotation, the envelope and the acceleration's curvature, smoothed once more."""
    for frame in range(len(motion)):
        total = 2 * NOISE_G
        for tap in range(len(smoothing)):
            row, squares = _BEFORE + frame + tap - len(smoothing) // 2, 0.0
            for axis in range(3):
                bend = values[row - 2, axis] - 2 * values[row, axis] + values[row + 2, axis]
                squares += bend**2
            for channel in range(3, CHANNELS):
                squares += values[row, channel] ** 2
            total += smoothing[tap] * np.sqrt(squares)
        motion[frame] = total
