import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.routines import NOISES, one_habit
from devices import simulator
from models.routines.comparison import Comparison
from models.routines.curves import BAND_BINS, binned, scaled
from models.routines.description import departures, describe_day, describe_month
from models.routines.grouping import UNUSUAL, group_days
from models.routines.habits import usual_minute
from models.routines.profiles import time_use, time_use_profiles
from models.routines.rhythm import rhythm

HOURS = np.arange(1440) / 60


def compared(days):
    return Comparison.of(scaled(np.array([binned(day) for day in days])), BAND_BINS)


def active(*stretches):
    return 1.0 + 80 * sum((start <= HOURS) & (end > HOURS) for start, end in stretches)


def noisy(*kinds, days):
    return np.random.default_rng(0).poisson([kinds[n % len(kinds)] for n in range(days)]) * 1.0


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("days", [14, 40])
def test_one_habit_with_noise_is_one_routine(noise, days):
    assert group_days(compared(one_habit(noise, days, seed=0))).max() == 0


def test_workdays_weekends_and_an_odd_day_come_apart():
    weeks = simulator.weeks(0)
    labels = group_days(compared(weeks.block.values.reshape(-1, 1440)))
    numbers = {"workday": 0, "weekend": 1, "odd": UNUSUAL}
    assert labels.tolist() == [numbers[day.label] for day in weeks.truth]


@pytest.mark.parametrize(
    "kinds",
    [
        [active((7, 9)), active((7, 9), (18, 19))],
        [active((7, 9)), 3 * active((7, 9))],
        [active((7, 9)), active((12, 14)), active((19, 21))],
        [active((7, 9)), active((7, 9), (18, 19)), active((0, 6), (12, 17))],
    ],
    ids=["an added hour", "another level", "three times of day", "two near and one far"],
)
def test_habits_with_a_clear_gap_between_them_are_routines(kinds):
    labels = group_days(compared(noisy(*kinds, days=18)))
    assert adjusted_rand_score(np.arange(18) % len(kinds), labels) == 1


def test_early_days_and_late_ones_come_apart_whatever_else_happens_on_them():
    rng, is_late = np.random.default_rng(0), np.arange(14) % 2
    events = np.repeat(rng.gamma(0.3, 1000, (14, 8)), 180, axis=1) + 60
    days = [day * np.roll(HOURS > 7, 180 * late) for day, late in zip(events, is_late, strict=True)]
    labels = group_days(compared(days))
    assert adjusted_rand_score(is_late[labels != UNUSUAL], labels[labels != UNUSUAL]) == 1


def test_days_from_before_there_was_an_imu_are_no_routine_of_their_own():
    days = compared(noisy(active((7, 9)), days=30))
    at_desk = time_use(np.int32((HOURS > 9) & (HOURS < 17)), HOURS < 7)
    few, many = ([{}] * (30 - count) + [at_desk] * count for count in (5, 15))
    assert time_use_profiles(few, days.curves, days.distances) is None
    profiles = time_use_profiles(many, days.curves, days.distances)
    assert not group_days(Comparison.of(days.curves, BAND_BINS, profiles)).any()


def test_a_habit_that_slides_within_the_band_stays_one_routine():
    days = noisy(active((7, 9)), active((7.6, 9.6)), days=20)
    assert not group_days(compared(days)).any()


def test_the_last_days_of_a_fading_routine_do_not_become_unusual():
    days = [*noisy(active((19, 21)), days=2), *noisy(active((7, 9)), days=20)]
    before = np.array([1, 1] + [0] * 20)
    assert group_days(compared(days))[:2].tolist() == [UNUSUAL, UNUSUAL]
    assert group_days(compared(days), before=before).tolist() == before.tolist()


@pytest.mark.parametrize(
    ("day", "words"),
    [
        (active((7, 9), (17, 19)), "active 07-09 and 17-19"),
        (active((0, 2), (22, 24)), "active 22-02"),
        (active((20, 24)), "active 20-24"),
        (np.ones(1440), "no hours stand out"),
    ],
)
def test_a_typical_day_is_described_in_plain_words(day, words):
    assert describe_day(binned(day)) == words


def test_the_usual_time_of_day_is_found_across_midnight():
    assert usual_minute([23 * 60 + 30, 10, 23 * 60 + 52, 90, 22 * 60]) == 23 * 60 + 50


def test_a_month_is_described_by_its_trend():
    falling = np.repeat([8040.0, 5000, 1210], 10)
    assert describe_month(falling, "steps") == "falling from about 8,000 to 1,200 steps a day"


def test_departures_say_when_and_which_way():
    days = compared([*noisy(active((7, 9)), days=20), *noisy(active((14, 17)), days=1)])
    less, more = departures(days.curves[-1], days.curves[:-1])
    assert (less.more, more.more) == (False, True)
    edges = [less.start_minute, less.end_minute, more.start_minute, more.end_minute]
    np.testing.assert_allclose(edges, np.array([7, 9, 14, 17]) * 60, atol=30)


def test_a_short_outage_takes_the_level_around_it():
    day = np.full(1440, 50.0)
    day[600:690] = np.nan
    np.testing.assert_allclose(binned(day), 50)


def test_identical_days_have_a_perfectly_stable_rhythm():
    day = active((8, 18)) - 1 + 5 * ((HOURS >= 4) & (HOURS < 23))
    found = rhythm([day] * 5, np.arange(5))
    assert found.interdaily_stability == pytest.approx(1)
    assert (found.m10, found.m10_start_minute) == (85, 8 * 60)
    assert (found.l5, found.l5_start_minute) == (0, 23 * 60)
    assert found.relative_amplitude == 1


def test_noise_has_no_stability_and_a_variability_of_two():
    found = rhythm(list(np.random.default_rng(0).random((100, 1440))), np.arange(100))
    assert found.interdaily_stability == pytest.approx(0.01, abs=0.01)
    assert found.intradaily_variability == pytest.approx(2, abs=0.1)
