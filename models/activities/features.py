"""What is measured in a window: the rich set, and the seven statistics of Sheng and Huber (2020).

Windows are (n, 6, WINDOW_FRAMES): `ax` to `gz` at `RATE_HZ`, with zeros for a missing gyroscope.
"""

import numpy as np

from models.activities.windows import RATE_HZ, WINDOW_FRAMES
from models.arrays import Floats, Ints
from models.kernel import kernel, vector_kernel

# Eight signals: acceleration along x, y, z and gravity, then rotation about the same four.
_SIGNALS = 8
# Below these, in g and rad/s, a signal is the sensor's own noise and its shape means nothing.
_NOISE = (0.002,) * 4 + (0.005,) * 4
# In bins of 0.39 Hz, so the bands are about an octave wide and reach 9.4 Hz.
_BAND_EDGES = (1, 2, 4, 6, 9, 15, 25)
_BINS = _BAND_EDGES[-1]
_BANDS = len(_BAND_EDGES) - 1
_LOG_LINES = np.log(np.maximum(np.arange(_BINS), 1))

# The columns of the rich set. The first ones also describe an activity to people.
UP = slice(0, 3)
LOG_INTENSITY = 3
# Each beat is a log frequency, followed by its share of the power. The vertical one is the steps.
VERTICAL_BEAT = 4
BEAT = 6
_LOG_TURNING = 8
_SHAPES = 9
_PER_SIGNAL = 4 + _BANDS
_CORRELATIONS = _SHAPES + _SIGNALS * _PER_SIGNAL
RICH_COUNT = _CORRELATIONS + _SIGNALS * (_SIGNALS - 1) // 2
STATISTICS_COUNT = 6 * 7
# Where the two sets stand in `all_features`.
RICH = slice(0, RICH_COUNT)
STATISTICS = slice(RICH_COUNT, RICH_COUNT + STATISTICS_COUNT)
FEATURE_COUNT = STATISTICS.stop


def _fourier_basis() -> Floats:
    """Return tapered cosines and sines as (2, _BINS, WINDOW_FRAMES)."""
    phase = (np.arange(WINDOW_FRAMES) + 0.5) / WINDOW_FRAMES
    angles = 2 * np.pi * np.outer(np.arange(_BINS), phase)
    taper = np.sin(np.pi * phase) * 2 / WINDOW_FRAMES
    return np.asarray(np.stack((np.cos(angles), np.sin(angles))) * taper, np.float32)


def _mounting(x: int, y: int) -> tuple[Ints, Floats]:
    """Return the columns and signs that give the features of a sensor with these signs of axes."""
    # A mirror reverses rotations about the axes that it leaves alone.
    signals = np.array([x, y, 1, 1, y, x, x * y, x * y])
    columns, signs = np.arange(FEATURE_COUNT), np.ones(FEATURE_COUNT, np.float32)
    signs[UP] = signals[:3]
    signs[_SHAPES + 1 : _CORRELATIONS : _PER_SIGNAL] = signals
    signs[_CORRELATIONS:RICH_COUNT] = np.outer(signals, signals)[np.tril_indices(_SIGNALS, -1)]
    for channel in np.flatnonzero(signals[[0, 1, 2, 4, 5, 6]] < 0):
        mean, _, _, median, most, least, _ = RICH_COUNT + 7 * channel + np.arange(7)
        signs[[mean, median, most, least]] = -1
        columns[[most, least]] = least, most
    return columns, signs


_BASIS = _fourier_basis()
_MOUNTINGS = [_mounting(x, y) for x in (1, -1) for y in (1, -1)]


def all_features(windows: Floats) -> Floats:
    """Return (n, FEATURE_COUNT): both sets, so that what is kept serves any embedding."""
    return np.hstack((rich_features(windows), seven_statistics(windows)))


def rich_features(windows: Floats) -> Floats:
    """Return (n, RICH_COUNT): posture, intensity, beat, each signal's shape, and correlations."""
    features = np.empty((len(_checked(windows)), RICH_COUNT), np.float32)
    signals = np.empty((_SIGNALS, WINDOW_FRAMES), np.float32)
    _measure(windows, _BASIS, signals, np.empty((_SIGNALS, _BINS), np.float32), features)
    return features


def seven_statistics(windows: Floats) -> Floats:
    """Return (n, 42): each channel's mean, variance, deviation, median, max, min and IQR."""
    features = np.empty((len(_checked(windows)), 6, 7), np.float32)
    _summarise(np.sort(windows).reshape(-1, WINDOW_FRAMES), features.reshape(-1, 7))
    return features.reshape(-1, STATISTICS_COUNT)


def in_every_mounting(features: Floats) -> Floats:
    """Return (4, ..., FEATURE_COUNT): as given, and as on the other wrist, turned round or both.

    The sensor's z axis is taken to point out of the wrist, as a watch's does.
    """
    return np.stack([features[..., columns] * signs for columns, signs in _MOUNTINGS])


def band_powers(features: Floats) -> Floats:
    """Return (n, 4, 6): the power of the acceleration along x, y, z and gravity in each band."""
    shapes = features[:, _SHAPES : _SHAPES + 4 * _PER_SIGNAL].reshape(-1, 4, _PER_SIGNAL)
    powers: Floats = np.exp(2 * (shapes[..., 4:] + shapes[..., :1]))
    return powers


def _checked(windows: Floats) -> Floats:
    if windows.shape[1:] != (6, WINDOW_FRAMES) or windows.dtype != np.float32:
        raise ValueError(f"windows must be float32 of shape (n, 6, {WINDOW_FRAMES})")
    return windows


@kernel
def _measure(
    windows: Floats, basis: Floats, signals: Floats, power: Floats, features: Floats
) -> None:
    for index in range(len(windows)):
        row = features[index]
        _split_off_gravity(windows[index], signals, row)
        _take_spectra(signals, basis, power)
        _find_beat(power[3:4], row[VERTICAL_BEAT:])
        _find_beat(power[:3], row[BEAT:])
        _measure_shapes(signals, power, row)
        _correlate(signals, row)


@vector_kernel
def _split_off_gravity(window: Floats, signals: Floats, row: Floats) -> None:
    """Fill `signals`, each about its mean, and note where up is and how fast the wearer turns."""
    gravity, turning, energy = 1e-6, 0.0, 0.0
    for channel in range(6):
        mean = np.float32(0)
        for frame in range(WINDOW_FRAMES):
            mean += window[channel, frame] / np.float32(WINDOW_FRAMES)
        for frame in range(WINDOW_FRAMES):
            signals[channel + channel // 3, frame] = window[channel, frame] - mean
        if channel < 3:
            row[channel] = mean
            gravity += float(mean * mean)
        else:
            turning += mean * row[channel - 3]
    signals[3] = signals[7] = 0
    for axis in range(3):
        row[axis] /= np.sqrt(gravity)
        for frame in range(WINDOW_FRAMES):
            signals[3, frame] += row[axis] * signals[axis, frame]
            signals[7, frame] += row[axis] * signals[4 + axis, frame]
            energy += signals[axis, frame] ** 2
    row[LOG_INTENSITY] = 0.5 * np.log(energy / WINDOW_FRAMES + _NOISE[0] ** 2)
    # The floor is well above a cheap gyroscope's bias.
    row[_LOG_TURNING] = np.log(abs(turning) / np.sqrt(gravity) + 0.1)


@vector_kernel
def _take_spectra(signals: Floats, basis: Floats, power: Floats) -> None:
    for signal in range(_SIGNALS):
        for line in range(_BINS):
            real = imaginary = np.float32(0)
            for frame in range(WINDOW_FRAMES):
                real += signals[signal, frame] * basis[0, line, frame]
                imaginary += signals[signal, frame] * basis[1, line, frame]
            power[signal, line] = real * real + imaginary * imaginary


@kernel
def _find_beat(power: Floats, beat: Floats) -> None:
    """Note the signals' strongest frequency: the centre of their three strongest bins in a row."""
    total = strongest = moment = _NOISE[0] ** 2
    for centre in range(1, _BINS - 1):
        mass = weighted = 0.0
        for signal in range(len(power)):
            total += power[signal, centre]
            for line in range(max(1, centre - 1), centre + 2):
                mass += power[signal, line]
                weighted += power[signal, line] * line
        if mass > strongest:
            strongest, moment = mass, weighted
    beat[0] = np.log(moment / strongest * RATE_HZ / WINDOW_FRAMES)
    beat[1] = strongest / total


@vector_kernel
def _measure_shapes(signals: Floats, power: Floats, row: Floats) -> None:
    """Note each signal's log deviation, skew, flatness, pitch and bands; then scale it to one."""
    for signal in range(_SIGNALS):
        noise, column = _NOISE[signal], _SHAPES + signal * _PER_SIGNAL
        absolute = square = cube = np.float32(0)
        for frame in range(WINDOW_FRAMES):
            value = signals[signal, frame]
            absolute += abs(value)
            square += value * value
            cube += value * value * value
        deviation = np.sqrt(square / WINDOW_FRAMES + noise**2)
        row[column] = np.log(deviation)
        row[column + 1] = cube / WINDOW_FRAMES / deviation**3
        row[column + 2] = np.hypot(absolute / WINDOW_FRAMES, 0.8 * noise) / deviation
        total, pitch = noise**2, 2 * noise**2
        for band in range(_BANDS):
            mass = 0.0
            for line in range(_BAND_EDGES[band], _BAND_EDGES[band + 1]):
                mass += power[signal, line]
                pitch += power[signal, line] * _LOG_LINES[line]
            total += mass
            row[column + 4 + band] = 0.5 * np.log(mass + noise**2 / 4) - row[column]
        row[column + 3] = pitch / total
        for frame in range(WINDOW_FRAMES):
            signals[signal, frame] /= deviation


@vector_kernel
def _correlate(signals: Floats, row: Floats) -> None:
    column = _CORRELATIONS
    for one in range(_SIGNALS):
        for other in range(one):
            product = np.float32(0)
            for frame in range(WINDOW_FRAMES):
                product += signals[one, frame] * signals[other, frame]
            row[column] = product / WINDOW_FRAMES
            column += 1


@vector_kernel
def _summarise(ordered: Floats, statistics: Floats) -> None:
    """`ordered` is (n, WINDOW_FRAMES) with each row sorted. Quantiles are interpolated."""
    quarter = WINDOW_FRAMES // 4
    for index in range(len(ordered)):
        values, row = ordered[index], statistics[index]
        mean = variance = 0.0
        for frame in range(WINDOW_FRAMES):
            mean += values[frame] / WINDOW_FRAMES
        for frame in range(WINDOW_FRAMES):
            variance += (values[frame] - mean) ** 2 / WINDOW_FRAMES
        lower = 0.25 * values[quarter - 1] + 0.75 * values[quarter]
        upper = 0.75 * values[3 * quarter - 1] + 0.25 * values[3 * quarter]
        row[0], row[1], row[2] = mean, variance, np.sqrt(variance)
        row[3] = 0.5 * (values[2 * quarter - 1] + values[2 * quarter])
        row[4], row[5], row[6] = values[-1], values[0], upper - lower
