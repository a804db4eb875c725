import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, lfilter, sosfilt

from models.routines import steps, wear
from models.routines.movement import MovementMeter
from models.routines.totals import add_to_minutes
from streamer.thresholds import Thresholds

HOURS = np.arange(1440) / 60


def minute_of(bounce_hz, rate_hz=50, bounce_g=0.25, swing_g=0.0):
    times = np.arange(60 * rate_hz) / rate_hz
    acc = np.random.default_rng(0).normal([0, 0, 1], 0.005, (len(times), 3))
    acc[:, 2] += bounce_g * np.sin(2 * np.pi * bounce_hz * times)
    acc[:, 2] += swing_g * np.sin(np.pi * bounce_hz * times)
    return times, acc.astype(np.float32)


def measured(times, acc, pieces=1):
    meter = MovementMeter()
    for rows in np.array_split(np.arange(len(times)), pieces):
        meter.push(times[rows], acc[rows])
    return meter.take()


@pytest.mark.parametrize("rate_hz", [10, 25, 100])
@pytest.mark.parametrize(
    ("count", "bounce_g", "swing_g"),
    [(66, 0.15, 0.1), (90, 0.1, 0.15), (112, 0.25, 0.4), (170, 0.6, 0.9)],
)
def test_steps_are_counted_at_any_rate_under_a_swinging_arm(rate_hz, count, bounce_g, swing_g):
    movement = measured(*minute_of(count / 60, rate_hz, bounce_g, swing_g))
    assert movement.steps == pytest.approx(count, rel=0.04)


@pytest.mark.parametrize(("count", "counted"), [(2, 0), (5, 5), (12, 12)])
def test_a_short_walk_counts_from_its_first_step_and_a_shuffle_does_not(count, counted):
    times, acc = minute_of(2)
    acc[(times < 10) | (times >= 10 + count / 2)] = (0, 0, 1)
    assert measured(times, acc).steps == pytest.approx(counted, abs=1)


@pytest.mark.parametrize("bounce_hz", [0.4, 4.5], ids=["curls", "brushing"])
def test_other_rhythms_are_not_steps(bounce_hz):
    assert measured(*minute_of(bounce_hz)).steps == 0


@pytest.mark.parametrize("rate_hz", [25, 100])
def test_clapping_at_the_pace_of_a_walk_is_not_steps(rate_hz):
    times, acc = minute_of(2, rate_hz, bounce_g=0.1)
    acc[:, 0] += 1.5 * (times % 0.5 < 0.04) - 0.12
    assert measured(times, acc).steps == 0


def test_a_steady_walks_steps_are_the_cycles_of_a_plain_band_pass():
    sections = butter(2, [1.3, 3.0], "bandpass", fs=20, output="sos")
    times = np.arange(1200) / 20
    length = 0.3 * np.sin(2 * np.pi * (1.5 * times + 0.005 * times**2)) + 0.3 * np.sin(times)
    cycles = (np.diff(np.sign(sosfilt(sections, length))) > 0).sum()
    acc = np.outer(1 + length, [0.6, 0, 0.8]).astype(np.float32)
    np.testing.assert_allclose(steps._BAND_PASS, sections, atol=1e-8)
    assert measured(times, acc).steps == pytest.approx(cycles, abs=2)


@pytest.mark.parametrize("rate_hz", [12.5, 100])
def test_a_turn_makes_its_ten_seconds_restless_and_a_new_posture_at_any_rate(rate_hz):
    meter, (times, acc) = MovementMeter(), minute_of(2, rate_hz, bounce_g=0)
    meter.push(times, acc)
    still = meter.take()
    acc[times > 22] += np.float32([0.3, 0, 0])
    meter.push(times + 60, acc)
    turned = meter.take()
    assert (still.restless_s, still.turns) == (0, 0)
    assert (turned.restless_s, turned.turns) == (pytest.approx(10, abs=0.1), 1)


def test_a_sensor_at_rest_shows_no_movement():
    movement = measured(*minute_of(2, bounce_g=0))
    assert (movement.moving_s, movement.steps) == (0, 0)


def test_intensity_agrees_with_plain_filters_however_the_samples_are_cut():
    times, acc = minute_of(2)
    gravity, smooth = (
        lfilter([share], [1, share - 1], acc - acc[0], axis=0) for share in (0.02 / 1.02, 0.4)
    )
    expected = 0.02 * np.linalg.norm(smooth - gravity, axis=1).sum()
    assert measured(times, acc).effort_g_s == pytest.approx(expected, rel=1e-4)
    assert measured(times, acc, pieces=77) == measured(times, acc)


@given(st.sampled_from([1, 7, 15, 60, 90, 300, 3600]), st.integers(0, 59))
def test_totals_of_any_epoch_are_spread_as_they_would_be_second_by_second(epoch_s, first_s):
    values = np.random.default_rng(0).integers(0, 99, 20).astype(float)
    seconds = np.zeros(86400)
    seconds[first_s:][: 20 * epoch_s] = np.repeat(values / epoch_s, epoch_s)
    totals, latest_s = np.full((2, 1440), np.nan)
    offsets_s = first_s + epoch_s * np.arange(20.0)
    for _ in range(2):
        add_to_minutes(
            offsets_s, values, np.zeros(20, bool), float(epoch_s), totals, latest_s, False
        )
    np.testing.assert_allclose(np.nan_to_num(totals), seconds.reshape(-1, 60).sum(axis=1))


def worn(values, unit):
    return wear.worn_by_totals(values, unit, Thresholds().nonwear_minutes(unit))


def status(values, unit):
    return wear.day_status(values, unit, worn(values, unit), 600)


@pytest.mark.parametrize("asleep", [(HOURS < 9) | (HOURS > 22), (HOURS > 8) & (HOURS < 17)])
def test_a_pedometer_that_counts_nothing_during_sleep_is_worn(asleep):
    assert worn(np.where(asleep, 0.0, 9.0), "steps").all()


def test_an_actigraph_that_idles_above_zero_is_not_worn():
    assert status(np.random.default_rng(0).choice([3.0, 5.0], 1440), "counts") == "unworn"


def test_hours_of_one_count_among_varying_ones_are_not_worn():
    counts = np.where(HOURS < 9, 347.0, np.random.default_rng(0).poisson(300, 1440))
    np.testing.assert_array_equal(worn(counts, "counts")[1:], HOURS[1:] >= 9)


@pytest.mark.parametrize("epoch_minutes", [60, 240, 1440])
def test_counts_that_were_spread_from_long_epochs_are_worn(epoch_minutes):
    counts = np.repeat(100.0 + np.arange(1440 // epoch_minutes), epoch_minutes)
    assert worn(counts, "counts").all()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.full(1440, 8.0), "complete"),
        (np.where(HOURS < 1, np.nan, 8.0), "complete"),
        (np.where(HOURS < 10, np.nan, 8.0), "partial"),
        (np.where(HOURS < 20, 0.0, 8.0), "partial"),
        (np.zeros(1440), "unworn"),
        (np.full(1440, np.nan), "missing"),
    ],
)
def test_a_day_is_flagged_by_its_outages_and_its_wear(values, expected):
    assert status(values, "steps") == expected
