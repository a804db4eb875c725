"""Turns 12.5 Hz frames into what motifs are matched on.

A frame has nine channels: the smoothed acceleration, the smoothed rotation, and per axis the
envelope of the acceleration that smoothing took away. Strokes too fast to be motifs themselves
(chopping, stirring) so become a level, and their number and phase stop mattering.
"""

from dataclasses import dataclass

import numpy as np

from models import simd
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
        return Features(
            self.times[rows],
            self.values[rows],
            self.background[rows],
            self.motion[rows],
            self.known_at[rows],
        )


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
        _filter(window, values)
        _measure_background(values, background)
        _measure_motion(values, motion)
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
def _filter(window: Floats, values: Floats) -> None:
    reach, further = len(_SMOOTHING) // 2, len(_ENVELOPE_WINDOW) // 2
    for row in range(reach, len(window) - reach):
        for channel in range(6):
            total = 0.0
            for tap in range(len(_SMOOTHING)):
                total += _SMOOTHING[tap] * window[row + tap - reach, channel]
            values[row, channel] = total if channel < 3 else total * GYRO_WEIGHT
    for row in range(_FILTER_REACH, len(window) - _FILTER_REACH):
        for axis in range(3):
            power = 0.0
            for tap in range(len(_ENVELOPE_WINDOW)):
                near = row + tap - further
                power += _ENVELOPE_WINDOW[tap] * (window[near, axis] - values[near, axis]) ** 2
            values[row, 6 + axis] = _ENVELOPE_WEIGHT * np.sqrt(power)


@kernel
def _measure_background(values: Floats, background: Floats) -> None:
    width = _FRAMES_BACK + 1 + _FRAMES_AHEAD
    for frame in range(len(background)):
        first = _FILTER_REACH + frame
        background[frame] = np.sqrt(NOISE_G**2 + variance_of(values, first, first + width))


@kernel
def variance_of(values: Floats, first: int, stop: int) -> float:
    """Return the mean squared distance of those rows from their centre.

    A row is a vector and one channel more. Taking the first row off spares the precision.
    """
    origin, last_origin = simd.load_at(values, first * CHANNELS), values[first, simd.LANES]
    total = squares = simd.broadcast(np.float32(0))
    last_total = last_squares = np.float32(0)
    for row in range(first + 1, stop):
        offset = simd.subtract(simd.load_at(values, row * CHANNELS), origin)
        total, squares = simd.add(total, offset), simd.add_product(squares, offset, offset)
        last = values[np.uint64(row), simd.LANES] - last_origin
        last_total, last_squares = last_total + last, last_squares + last * last
    steady = (simd.total(simd.multiply(total, total)) + last_total**2) / (stop - first)
    return max(0.0, float(simd.total(squares) + last_squares - steady) / (stop - first))


@kernel
def _measure_motion(values: Floats, motion: Floats) -> None:
    """Rotation, the envelope and the acceleration's curvature, smoothed once more."""
    speeds = np.zeros(len(motion) + len(_SMOOTHING) - 1 if len(motion) else 0)
    for place in range(len(speeds)):
        row = _BEFORE + place - len(_SMOOTHING) // 2
        for axis in range(3):
            bend = values[row - 2, axis] - 2 * values[row, axis] + values[row + 2, axis]
            speeds[place] += bend**2
        for channel in range(3, CHANNELS):
            speeds[place] += values[row, channel] ** 2
        speeds[place] = np.sqrt(speeds[place])
    for frame in range(len(motion)):
        total = 2 * NOISE_G
        for tap in range(len(_SMOOTHING)):
            total += _SMOOTHING[tap] * speeds[frame + tap]
        motion[frame] = total
