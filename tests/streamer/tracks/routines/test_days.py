from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from devices.samples import ImuBlock, StepBlock
from streamer.tracks.routines import RoutineTrack
from streamer.tracks.track import Context

BERLIN = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2025, 3, 3, tzinfo=UTC).timestamp()
DAY = 86400


def track(zone=UTC):
    return RoutineTrack(Context({}, zone, None))


def steady(start, seconds, epoch_s=60, per_epoch=5.0):
    times = start + np.arange(0.0, seconds, epoch_s)
    return StepBlock(times, np.full(len(times), per_epoch), epoch_s)


def closed(events):
    return [event for event in events if event.type == "day.closed"]


def totals(routines):
    return [day.total for day in routines.overview().days]


def resting(start, hours, turn_every_s=None):
    """A still IMU at 2 Hz, which turns over now and then if someone sleeps with it."""
    times = start + np.arange(0, hours * 3600, 0.5)
    acc = np.random.default_rng(0).normal([0, 0, 1], 0.004, (len(times), 3))
    if turn_every_s:
        turned = (times - start) // turn_every_s % 2 == 1
        acc[turned] = acc[turned, ::-1]
    return ImuBlock(times, acc)


@pytest.mark.parametrize(
    ("zone", "first", "hours"),
    [
        (BERLIN, date(2025, 3, 29), 23),
        (BERLIN, date(2025, 10, 25), 25),
        (ZoneInfo("America/Santiago"), date(2025, 9, 6), 23),
        (ZoneInfo("Australia/Lord_Howe"), date(2025, 4, 5), 24.5),
    ],
)
def test_across_a_clock_change_a_habit_keeps_its_time_and_no_step_is_lost(zone, first, hours):
    start = datetime(first.year, first.month, first.day, tzinfo=zone).timestamp()
    block = steady(start, (48 + hours) * 3600)
    clocks = [datetime.fromtimestamp(time, zone).strftime("%H:%M") for time in block.times]
    block.values[np.array(clocks) == "07:30"] = 100
    routines = track(zone)
    events = closed(routines.count(block) + routines.finish(block.times[-1]))
    assert [event.date for event in events] == [str(first + timedelta(n)) for n in range(3)]
    assert [event.total for event in events] == [300 * h + 95 for h in (24, hours, 24)]
    for day in routines.overview().days:
        assert (day.status, np.nanargmax(day.minutes)) == ("complete", 7 * 60 + 30)
        assert np.nansum(day.minutes) == day.total


def test_hours_that_straddle_midnight_are_shared_between_the_days():
    routines = track(ZoneInfo("Asia/Kolkata"))
    routines.count(steady(MONDAY, 2 * DAY, 3600, 600))
    assert totals(routines) == [18.5 * 600, 24 * 600, 5.5 * 600]


def test_a_daily_total_stays_on_its_day_when_that_day_is_short():
    starts = [datetime(2025, 3, day, tzinfo=BERLIN).timestamp() for day in (29, 30, 31)]
    routines = track(BERLIN)
    routines.count(StepBlock(np.array(starts), np.array([7000, 8000, 9000]), DAY))
    assert totals(routines) == [7000, 8000, 9000]


def test_days_close_at_midnight_in_silence():
    routines = track()
    routines.count(steady(MONDAY, DAY - 3600))
    assert not routines.advance(MONDAY + DAY - 1)
    (monday,) = closed(routines.advance(MONDAY + DAY))
    assert (monday.date, monday.status, monday.at) == ("2025-03-03", "complete", MONDAY + DAY)
    silent = closed(routines.advance(MONDAY + 3 * DAY))
    assert [(day.date, day.status) for day in silent] == [
        ("2025-03-04", "missing"),
        ("2025-03-05", "missing"),
    ]


def test_a_late_upload_revises_its_day_once():
    routines, block = track(), steady(MONDAY, DAY)
    routines.count(block[:600])
    (early,) = closed(routines.advance(MONDAY + DAY + 60))
    events = []
    for first in range(600, 1440, 60):
        events += routines.count(block[first : first + 60])
        events += routines.advance(MONDAY + DAY + 60 + first / 60)
    (late,) = closed(events + routines.advance(MONDAY + DAY + 600))
    assert (early.status, early.total, early.revised) == ("partial", 3000, False)
    assert (late.status, late.total, late.revised) == ("complete", 7200, True)


@pytest.mark.parametrize("epoch_s", [10, 60, 900])
def test_the_same_steps_twice_double_nothing_and_close_no_day_again(epoch_s):
    routines, block = track(), steady(MONDAY, 3.5 * DAY, epoch_s)
    routines.count(block)
    before = totals(routines)
    assert not closed(routines.count(block[-1:]) + routines.count(block))
    assert totals(routines) == before


def test_batches_may_come_in_any_order():
    routines, block = track(), steady(MONDAY, 3 * DAY)
    for first in np.random.default_rng(0).permutation(np.arange(0, len(block), 500)):
        routines.count(block[first : first + 500])
    routines.finish(block.times[-1])
    assert totals(routines) == [7200] * 3


@pytest.mark.parametrize("size", [1, 9])
def test_rows_that_share_a_stamp_add_up_unless_one_is_a_copy(size):
    block = StepBlock(MONDAY + np.array([0, 60, 60, 60, 60, 120]), np.array([1, 2, 4, 4, 4, 8]), 60)
    routines = track()
    for first in range(0, len(block), size):
        routines.count(block[first : first + size])
    assert totals(routines) == [15]


@pytest.mark.parametrize("wild", [4e9, 1e18, -1e18, np.nan, 5.0, MONDAY + 20 * DAY])
def test_one_wild_stamp_costs_no_steps_and_makes_few_days(wild):
    routines, block = track(), steady(MONDAY, 3 * DAY)
    events = routines.count(block[:2000]) + routines.count(StepBlock([wild], [1.0], 60))
    events += routines.count(block[2000:]) + routines.finish(block.times[-1])
    latest = {event.date: event.total for event in closed(events)}
    assert [latest[f"2025-03-0{day}"] for day in (3, 4, 5)] == [7200] * 3
    assert len(closed(events)) < 30
    assert routines.today().date == date(2025, 3, 5)


def test_impossible_totals_are_missing_values():
    routines = track()
    routines.count(StepBlock(MONDAY + 60 * np.arange(5), [3, -7, np.inf, np.nan, 1e300], 60))
    assert totals(routines) == [3]
    assert len(routines.take_minutes()) == 1


def test_a_pedometer_that_reports_now_and_then_covers_the_time_between():
    block, routines = steady(MONDAY, DAY + 1, 900, 80), track()
    (day,) = closed(routines.count(StepBlock(block.times, block.values)))
    assert (day.status, day.total) == ("complete", 96 * 80)


def test_still_sleep_is_worn_a_table_is_not_and_an_outage_has_no_minutes():
    routines = track()
    routines.feed(resting(MONDAY, 7, turn_every_s=75 * 60))
    routines.cut(MONDAY + 9 * 3600)
    routines.feed(resting(MONDAY + 9 * 3600, 1, turn_every_s=20))
    routines.feed(resting(MONDAY + 10 * 3600, 4))
    (day,) = closed(routines.advance(MONDAY + DAY))
    minutes = routines.take_minutes()
    hours = (minutes.start - MONDAY) // 3600
    assert (day.status, day.unit) == ("partial", "mg-min")
    assert set(hours) == {*range(7), *range(9, 14)}
    assert minutes.worn[hours < 10].all()
    assert not minutes.worn[hours >= 10][1:].any()


def test_an_imu_counts_steps_only_where_there_is_no_pedometer():
    times = MONDAY + np.arange(0, 300, 0.04)
    acc = np.outer(1 + 0.3 * np.sin(2 * np.pi * 1.8 * (times - MONDAY)), [0, 0, 1])
    routines = track()
    routines.feed(ImuBlock(times, acc))
    routines.cut(times[-1])
    assert routines.today().steps == pytest.approx(5 * 108, rel=0.03)
    routines.count(steady(MONDAY, 300, per_epoch=100))
    assert routines.today().steps == 500


def test_minutes_are_handed_over_once_even_without_dates():
    routines = track(BERLIN)
    routines.count(steady(0, 600))
    assert routines.take_minutes().start.tolist() == list(range(0, 600, 60))
    routines.count(steady(600, 60))
    assert routines.take_minutes().start.tolist() == [600]
    assert not len(routines.take_minutes())
