"""Counts steps from the cadence of the acceleration's length.

Counting peaks fails at the wrist, where the arm's swing hides every other step. The spectrum still
shows the cadence, so steps are cadence times time, wherever a cadence holds for long enough.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.arrays import Doubles
from models.routines.spans import spans

RATE_HZ = 20
_WINDOW_S = 4
# Scaled so that a sine's peak in the spectrum is its amplitude.
_TAPER = np.hanning(_WINDOW_S * RATE_HZ) * 4 / (_WINDOW_S * RATE_HZ - 1)
# Padding makes the spectrum fine enough to read the cadence to 5 steps a minute.
_PADDED = 256
_FREQUENCIES_HZ = np.fft.rfftfreq(_PADDED, 1 / RATE_HZ)
# Places in the spectrum, from a stroll of 78 steps a minute to a run of 200.
_SLOWEST, _FASTEST = np.searchsorted(_FREQUENCIES_HZ, [78 / 60, 200 / 60]).tolist()
_CADENCES_HZ = _FREQUENCIES_HZ[_SLOWEST:_FASTEST]
# The gentlest walk that was measured, on a treadmill, bounces by little more than this.
_LEAST_BOUNCE_G = 0.035
# A slow rhythm that is harder than this is a runner's arm, which swings once in two steps.
_HARDEST_STROLL_G = 0.5
_MAY_BE_STRIDE = np.less(2 * _CADENCES_HZ, _CADENCES_HZ[-1])
# The arm's swing, at half the cadence, may be this many times as strong as the steps.
_MOST_SWING_RATIO = 3.0
# Gestures have a rhythm too, but seldom this steady for this many windows, a second apart.
_STEADY_HZ = 0.16
_LEAST_WINDOWS = 6


def count_steps(length_g: Doubles) -> float:
    """Return the steps in an unbroken stretch of the acceleration's length, sampled at RATE_HZ."""
    if len(length_g) < (_WINDOW_S + _LEAST_WINDOWS) * RATE_HZ or np.ptp(length_g) < _LEAST_BOUNCE_G:
        return 0.0
    cadences_hz = _cadences(sliding_window_view(length_g, len(_TAPER))[::RATE_HZ])
    # Each window stands for the second at its middle, and the outer two for the ends as well.
    seconds = np.ones(len(cadences_hz))
    seconds[[0, -1]] += (len(length_g) / RATE_HZ - len(seconds)) / 2
    steps = cadences_hz * seconds
    steady = spans(np.abs(np.diff(cadences_hz)) <= _STEADY_HZ)
    walks = [
        steps[first : last + 1] for first, last in steady if last + 1 - first >= _LEAST_WINDOWS
    ]
    return float(round(sum(walk.sum() for walk in walks)))


def _cadences(windows: Doubles) -> Doubles:
    """Return each window's steps a second, or NaN where it shows no walking.

    Shaking that is faster than a run and stronger than the steps is brushing or scrubbing.
    """
    centred = windows - windows.mean(axis=1, keepdims=True)
    amplitudes = np.abs(np.fft.rfft((centred * _TAPER).astype(np.float32), _PADDED))
    band = amplitudes[:, _SLOWEST:_FASTEST]
    sides = np.maximum(
        amplitudes[:, _SLOWEST - 1 : _FASTEST - 1], amplitudes[:, _SLOWEST + 1 : _FASTEST + 1]
    )
    is_stride = _MAY_BE_STRIDE & (band > _HARDEST_STROLL_G)
    peaks = band * ((band >= sides) & ~is_stride)
    bounce = peaks.max(axis=1)
    is_walking = (
        (bounce >= _LEAST_BOUNCE_G)
        & (amplitudes[:, :_SLOWEST].max(axis=1) <= _MOST_SWING_RATIO * bounce)
        & (amplitudes[:, _FASTEST:].max(axis=1) <= bounce)
    )
    return np.where(is_walking, _CADENCES_HZ[peaks.argmax(axis=1)], np.nan)
