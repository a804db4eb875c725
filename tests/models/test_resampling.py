import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.resampling import _TAPS, Resampler

RATE_HZ = 12.5


def resample(times, values, cuts=()):
    values = np.asarray(values, np.float32).reshape(len(times), -1)
    resampler = Resampler(RATE_HZ, times[0], values[0])
    parts = [
        resampler.push(*part)
        for part in zip(*(np.split(a, cuts) for a in (times, values)), strict=True)
    ]
    return [np.concatenate([getattr(p, f) for p in parts]) for f in ("times", "values", "known_at")]


def uneven(seed, count=400):
    random = np.random.default_rng(seed)
    return random.uniform(0.002, 0.06, count).cumsum().round(6), random.normal(size=count)


@given(st.integers(0, 1000))
def test_the_kernel_agrees_with_plain_interpolation_and_convolution(seed):
    times, values = uneven(seed)
    frames = resample(times, values)[1][:, 0]
    cell_s, fine = 1 / RATE_HZ / 4, 200
    places = times[0] + (np.arange(-6 * fine, (4 * len(frames) + 6) * fine) + 0.5) * cell_s / fine
    cells = np.interp(places - 2 * cell_s, times, values).reshape(-1, fine).mean(axis=1)
    assert frames == pytest.approx(np.convolve(cells, _TAPS, "valid")[::4][: len(frames)], abs=1e-3)


@given(st.integers(0, 1000), st.lists(st.integers(1, 399), max_size=20))
def test_frames_are_the_same_however_the_run_is_cut(seed, cuts):
    for whole, cut in zip(
        resample(*uneven(seed)), resample(*uneven(seed), sorted(cuts)), strict=True
    ):
        assert np.array_equal(whole, cut)


def test_a_frame_depends_on_nothing_after_it_is_known():
    times, values = uneven(0)
    _, frames, known_at = resample(times, values)
    _, changed, _ = resample(times, np.where(times > times[200], 9.0, values))
    before = known_at <= times[200]
    assert np.array_equal(frames[before], changed[before])
    assert not np.array_equal(frames, changed)


@pytest.mark.parametrize("rate_hz", [25, 50, 100, 400])
def test_slow_movement_passes_without_delay(rate_hz):
    times = np.arange(10 * rate_hz) / rate_hz
    at, frames, _ = resample(times, np.sin(2 * np.pi * times))
    assert frames[4:, 0] == pytest.approx(np.sin(2 * np.pi * at[4:]), abs=0.04)


@pytest.mark.parametrize("hum_hz", [10, 11.5, 13.5, 24, 49])
def test_a_hum_does_not_fold_down_into_slow_movement(hum_hz):
    times = np.arange(4000) / 400
    assert np.abs(resample(times, np.sin(2 * np.pi * hum_hz * times))[1][4:]).max() < 0.032


def test_a_steady_signal_comes_through_exactly_also_after_movement():
    times, values = uneven(2)
    values[100:] = 0.987
    assert set(resample(times, values)[1][-50:, 0]) == {np.float32(0.987)}


def test_the_clocks_origin_does_not_matter():
    times, values = uneven(1)
    assert np.array_equal(resample(times, values)[1], resample(times + 1.7e9, values)[1])
