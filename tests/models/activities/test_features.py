import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from models.activities import features
from models.activities.features import (
    all_features,
    in_every_mounting,
    rich_features,
    seven_statistics,
)
from models.activities.kinds import KINDS, WALKING, kind_of
from models.activities.traits import measure
from models.activities.windows import HOP_S, Windower, windows_of

LINES = np.arange(1, 25)


def random_windows(seed, scale=0.3):
    rng = np.random.default_rng(seed)
    return (rng.normal(0, scale, (5, 6, 64)) + rng.normal(0, 0.6, (5, 6, 1))).astype(np.float32)


def swinging(rate_hz, beat_hz=1.8, reach_g=0.4, seconds=30):
    times = np.arange(0, seconds, 1 / rate_hz)
    values = np.zeros((len(times), 6), np.float32)
    values[:, 1] = -1 + reach_g * np.sin(2 * np.pi * beat_hz * times)
    return times, values


def plain_beat(spectrum):
    masses = np.convolve(spectrum, np.ones(3), "same")[:-1]
    moments = np.convolve(spectrum * LINES, np.ones(3), "same")[:-1]
    line = moments[masses.argmax()] / masses.max()
    return np.log(line * 25 / 64), masses.max() / (spectrum[:-1].sum() + 4e-6)


def plain_rich_features(window):
    means = window.mean(axis=1)
    up = means[:3] / np.sqrt(means[:3] @ means[:3] + 1e-6)
    acc, gyro = np.split(window - means[:, None], 2)
    signals = np.vstack((acc, up @ acc, gyro, up @ gyro))
    taper = np.sin(np.pi * (np.arange(64) + 0.5) / 64) / 32
    power = np.abs(np.fft.rfft(signals * taper))[:, 1:25] ** 2
    row = [
        *up,
        0.5 * np.log(acc.var(axis=1).sum() + 4e-6),
        *plain_beat(power[3]),
        *plain_beat(power[:3].sum(axis=0)),
        np.log(abs(up @ means[3:]) + 0.1),
    ]
    noises = np.repeat([0.002, 0.005], 4)
    deviations = np.hypot(signals.std(axis=1), noises)
    for signal, own, noise, deviation in zip(signals, power, noises, deviations, strict=True):
        bands = np.add.reduceat(own, [0, 1, 3, 5, 8, 14])
        row += [
            np.log(deviation),
            np.mean(signal**3) / deviation**3,
            np.hypot(np.abs(signal).mean(), 0.8 * noise) / deviation,
            (own @ np.log(LINES) + 2 * noise**2) / (own.sum() + noise**2),
            *np.log(np.sqrt(bands + noise**2 / 4) / deviation),
        ]
    scaled = signals / deviations[:, None]
    return [*row, *(scaled @ scaled.T / 64)[np.tril_indices(8, -1)]]


@given(st.integers(0, 1000), st.sampled_from([0.03, 0.3, 4.0]))
def test_the_rich_features_are_those_of_plain_numpy(seed, scale):
    windows = random_windows(seed, scale)
    plain = [plain_rich_features(window.astype(float)) for window in windows]
    np.testing.assert_allclose(rich_features(windows), plain, rtol=1e-3, atol=1e-3)


@given(st.integers(0, 1000))
def test_the_seven_statistics_are_those_of_plain_numpy(seed):
    windows = random_windows(seed)
    least, lower, median, upper, most = np.percentile(windows, (0, 25, 50, 75, 100), axis=2)
    plain = windows.mean(2), windows.var(2), windows.std(2), median, most, least, upper - lower
    np.testing.assert_allclose(
        seven_statistics(windows), np.stack(plain, axis=2).reshape(5, 42), atol=1e-5
    )


@pytest.mark.parametrize("value", [0.0, 1.0, 499.0])
def test_a_frozen_sensor_has_finite_features(value):
    assert np.isfinite(all_features(np.full((1, 6, 64), value, np.float32))).all()


def test_windows_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match="shape"):
        rich_features(np.zeros((1, 3, 64), np.float32))


@pytest.mark.parametrize("rate_hz", [12.5, 20, 52, 200])
def test_a_movement_measures_the_same_at_any_rate(rate_hz):
    traits = measure(rich_features(windows_of(*swinging(rate_hz)).values), WALKING, False)
    assert traits.cadence_per_min == pytest.approx(108, rel=0.02)
    assert traits.intensity_g == pytest.approx(0.4 / 2**0.5, rel=0.1)
    assert traits.posture == "y down"


@pytest.mark.parametrize(
    ("kind", "is_everyday", "beat_hz", "words"),
    [
        ("walking", True, 2, "walking, 120 steps a minute, 0.30 g"),
        ("walking", True, 1, "walking, 120 steps a minute, 0.30 g"),
        ("busy hands", True, 0.4, "busy hands, 0.30 g"),
        (
            "busy hands",
            False,
            1,
            "busy hands in a steady pattern, 60 beats a minute, 0.30 g, sensor z up",
        ),
    ],
)
def test_a_description_starts_with_a_wearers_words(kind, is_everyday, beat_hz, words):
    measured = np.zeros((3, features.RICH_COUNT), np.float32)
    measured[:, features.UP] = 0, 0, 1
    measured[:, features.LOG_INTENSITY], measured[:, features.VERTICAL_BEAT] = np.log(
        (0.3, beat_hz)
    )
    measured[:, features.BEAT] = np.log(beat_hz)
    by_hour = np.zeros(24)
    by_hour[[23, 0, 12]] = 500, 500, 100
    traits = measure(measured, KINDS.index(kind), is_everyday, by_hour, by_hour + 500)
    assert traits.description == f"{words}, usually 23:00 to 01:00"
    only_when_worn = measure(measured, KINDS.index(kind), is_everyday, by_hour, 3 * by_hour)
    assert (only_when_worn.description, only_when_worn.usual_hours) == (words, (23, 1))


@pytest.mark.parametrize(
    ("beat_hz", "reach_g", "kind"),
    [
        (1.8, 0.0, "resting"),
        (1.8, 0.04, "quiet hands"),
        (0.5, 0.15, "light movement"),
        (0.5, 0.5, "busy hands"),
        (5.0, 0.5, "busy hands"),
        (1.5, 0.15, "walking"),
        (2.1, 0.6, "walking"),
        (2.8, 1.3, "brisk movement"),
    ],
)
def test_a_movement_is_of_the_same_kind_in_any_posture(beat_hz, reach_g, kind):
    times, values = swinging(50, beat_hz, reach_g)
    for turn in Rotation.random(3, 0):
        turned = np.hstack((turn.apply(values[:, :3]), values[:, 3:])).astype(np.float32)
        assert KINDS[kind_of(all_features(windows_of(times, turned).values))] == kind


def test_the_features_in_another_mounting_are_those_that_it_would_measure():
    windows = random_windows(0)
    for found, (x, y) in zip(
        in_every_mounting(all_features(windows)), [(1, 1), (1, -1), (-1, 1), (-1, -1)], strict=True
    ):
        axes = np.float32([x, y, 1])
        signs = np.concatenate((axes, axes * x * y))
        np.testing.assert_allclose(found, all_features(windows * signs[:, None]), atol=1e-4)


def test_noise_has_no_cadence_and_no_posture_and_all_day_is_no_habit():
    windows = np.concatenate([random_windows(seed) for seed in range(10)])
    traits = measure(rich_features(windows), 3, False, np.ones(24))
    assert (traits.cadence_per_min, traits.posture, traits.usual_hours) == (None, None, None)


@given(st.integers(1, 400))
def test_windows_do_not_depend_on_how_the_samples_are_cut(size):
    times, values = swinging(50, seconds=10)
    whole, windower = windows_of(times, values), Windower(0.0, values[0])
    cuts = range(0, len(times), size)
    parts = [windower.push(times[i : i + size], values[i : i + size]) for i in cuts]
    for field in ("values", "middles", "known_at"):
        joined = np.concatenate([getattr(part, field) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, field))
    np.testing.assert_allclose(whole.known_at - whole.middles, HOP_S, atol=0.1)
