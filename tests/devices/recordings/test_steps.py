"""Steps and counts: their exports, their clocks, and their people."""

import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from devices.errors import InputError
from devices.recordings import read_people
from devices.recordings.steps import totals
from tests.devices.recordings.made_up import load, save, stamps, table, walker, wrist

MIDNIGHT = datetime(2024, 3, 14)
UNIX = MIDNIGHT.replace(tzinfo=UTC).timestamp()
BERLIN = ZoneInfo("Europe/Berlin")
T = np.arange(2 * 96) * 900
STEPS = walker(len(T))
HOURS, MINUTES = T // 3600 % 24, T // 60 % 60


def at(spelling, seconds=T):
    return stamps(seconds, spelling, MIDNIGHT)


ISO, DATES = at("%Y-%m-%d %H:%M:%S"), at("%Y-%m-%d")
# Each is (unit, text).
EXPORTS = {
    "Unix milliseconds": ("steps", table("timestamp,step_count", (T + UNIX) * 1000, STEPS)),
    "no header": ("steps", table("", ISO, STEPS)),
    "serial dates": ("steps", table("Date,Steps", (T + UNIX) / 86400 + 25569, STEPS)),
    "compact dates": ("steps", table("datetime,steps", at("%Y%m%d%H%M%S"), STEPS)),
    "date and time apart": (
        "steps",
        table("Steps,Time,Date", STEPS, at("%I:%M %p"), at("%d.%m.%y")),
    ),
    "a date that a spreadsheet gave a time": (
        "steps",
        table("Date,Time,Steps", at("%Y-%m-%d 00:00:00"), at("%H:%M"), STEPS),
    ),
    "every part apart": (
        "steps",
        table("year,month,day,hour,minute,steps", "2024,3", 14 + T // 86400, HOURS, MINUTES, STEPS),
    ),
    "intervals written as 905": (
        "steps",
        table('"steps","date","interval"', STEPS, DATES, HOURS * 100 + MINUTES),
    ),
    "serial dates and intervals": (
        "steps",
        table("steps,date,interval", STEPS, 45365 + T // 86400, HOURS * 100 + MINUTES),
    ),
    "serial dates and times": (
        "steps",
        table("Date,Time,Steps", 45365 + T // 86400, T % 86400 / 86400, STEPS),
    ),
    "units in the cells": ("steps", table("time,steps", ISO, [f"{n} steps" for n in STEPS])),
    "minutes of the day": ("steps", table("date,minute,steps", DATES, T // 60 % 1440, STEPS)),
    "newest first": ("steps", table("time,steps", ISO[::-1], STEPS[::-1])),
    "numbered rows": ("steps", table("id,time,steps", np.arange(len(T)), ISO, STEPS)),
    "a row for each day": (
        "counts",
        table(",".join(["date", *at("%H:%M")[:96]]), DATES[::96], STEPS.reshape(2, 96)),
    ),
    "a row for each day, numbered": (
        "counts",
        table(",".join(["date", *map(str, range(96))]), DATES[::96], STEPS.reshape(2, 96)),
    ),
    "a counter": ("steps", table("time,steps", ISO, 5000 + np.cumsum(STEPS))),
    "a counter that is reset at midnight": (
        "steps",
        table("time,steps", ISO, STEPS.reshape(2, 96).cumsum(axis=1).ravel()),
    ),
    "ActiGraph without a header": (
        "counts",
        table(
            "--- Data File Created By ActiGraph GT1M ActiLife date format M/d/yyyy ---\n"
            "Start Time 00:00:00\nStart Date 3/14/2024\nEpoch Period (hh:mm:ss) 00:15:00\n"
            "Current Memory Address: 0\n-----",
            STEPS,
            STEPS // 3,
        ),
    ),
    "ActiGraph without steps": (
        "counts",
        table(
            "Date, Time, Axis1,Axis2,Axis3,Steps,Vector Magnitude",
            at("%m/%d/%Y,%H:%M:%S"),
            STEPS,
            STEPS // 2,
            STEPS // 3,
            "0",
            STEPS * 1.2,
        ),
    ),
    "Actiware": (
        "counts",
        table(
            '"Actiware Export File  (Version 05.00 )"\n"Epoch Length:","900","seconds"\n\n'
            '"Interval Type","Interval#","Start Date","Duration"\n"REST","1","14/03/2024",'
            '"480.00"\n\n"Line","Date","Time","Off-Wrist Status","Activity","Marker",'
            '"White Light","Interval Status",\n',
            T // 900 + 1,
            at('"%d/%m/%Y","%H:%M:%S"'),
            '"0"',
            STEPS,
            '"0","12.5","ACTIVE",',
        ),
    ),
    "Actiwatch AWD": ("counts", table("A17\n14-Mar-2024\n00:00\n60\n34\nV912345\nM", STEPS)),
    "Apple Health": (
        "steps",
        table(
            "type,sourceName,unit,creationDate,startDate,endDate,value",
            "HKQuantityTypeIdentifierStepCount,Watch 6,count",
            at("%Y-%m-%d %H:%M:%S +0100", T + 9000),
            at("%Y-%m-%d %H:%M:%S +0100", T + 3600),
            at("%Y-%m-%d %H:%M:%S +0100", T + 4500),
            STEPS,
        ),
    ),
    "Fitbit": (
        "steps",
        table("Id,ActivityMinute,Steps", "1001", at("%-m/%-d/%Y %-I:%M:%S %p"), STEPS),
    ),
    "Fitbit's archive": (
        "steps",
        json.dumps(
            [
                {"dateTime": stamp, "steps": str(count)}
                for stamp, count in zip(at("%m/%d/%y %H:%M:%S"), STEPS, strict=True)
            ]
        ),
    ),
    "ranges of times of day": (
        "steps",
        table(
            "Date,Time,Steps",
            DATES,
            list(map("-".join, zip(at("%H:%M"), at("%H:%M", T + 900), strict=True))),
            STEPS,
        ),
    ),
    "ranges of stamps": (
        "steps",
        table("Date,Step count(count)", [f"{stamp} - {stamp[:-2]}59" for stamp in ISO], STEPS),
    ),
    "other measures among the rows": (
        "steps",
        table("time,metric,value", ISO, "steps", STEPS)
        + table("", ISO, "heart_rate", "70")
        + table("", ISO, "step_goal", "9000"),
    ),
    "a table among others": (
        "steps",
        table("Body\nDate,Weight,BMI", ISO, "70,22.1")
        + table("\nActivities\nDate,Steps,Floors", ISO, STEPS, "3")
        + table("\nSleep\nStart Time,Asleep,Awake", ISO, "400,30"),
    ),
    "the time of the last sync beside the stamp": (
        "steps",
        table("date,lastSyncTime,steps", ISO, UNIX + T + 4000, STEPS),
    ),
    "counts called x, y and z": (
        "steps",
        table("time,x,y,z,steps", ISO, STEPS * 30, STEPS * 20, STEPS * 10, STEPS),
    ),
    "ActiGraph with stamps and no header": (
        "counts",
        table(
            "--- Data File Created By ActiGraph GT3X date format M/d/yyyy ---\n-----",
            at("%m/%d/%Y,%H:%M:%S"),
            STEPS,
            STEPS // 3,
        ),
    ),
    "GENEActiv epochs": (
        "counts",
        table(
            "Device Type,GENEActiv\nMeasurement Frequency,50.0 Hz\n",
            at("%Y-%m-%d %H:%M:%S:000"),
            "0.1,-0.2,0.97,12,0,30.1",
            STEPS,
            "0.1,0.1,0.1,30",
        ),
    ),
    "Garmin's report": ("steps", table(",Actual,Goal", ISO, STEPS, "7500")),
    "Garmin": (
        "steps",
        table(
            "startGMT,endGMT,steps,primaryActivityLevel",
            at("%Y-%m-%dT%H:%M:%S.0"),
            at("%Y-%m-%dT%H:%M:%S.0", T + 900),
            STEPS,
            "sedentary",
        ),
    ),
    "Home Assistant": (
        "steps",
        table(
            "entity_id,state,last_changed",
            "sensor.phone_steps_sensor",
            900 + np.cumsum(STEPS),
            at("%Y-%m-%dT%H:%M:%S.000Z"),
        ),
    ),
    "QS Access": (
        "steps",
        table(
            "Start,Finish,Steps (count)",
            at("%d-%b-%Y %H:%M"),
            at("%d-%b-%Y %H:%M", T + 900),
            STEPS * 1.0,
        ),
    ),
    "Samsung Health": (
        "steps",
        table(
            "com.samsung.shealth.tracker.pedometer_step_count,6313005,4\nduration,run_step,"
            "walk_step,"
            + ",".join(
                f"com.samsung.health.step_count.{name}"
                for name in ["update_time", "start_time", "count", "time_offset", "end_time"]
            ),
            "5000,0",
            STEPS // 2,
            at("%Y-%m-%d %H:%M:%S.000", T + 999),
            at("%Y-%m-%d %H:%M:%S.000"),
            STEPS,
            "UTC+0000",
            at("%Y-%m-%d %H:%M:%S.000", T + 900),
            "",
        ),
    ),
}


@pytest.mark.parametrize("title", EXPORTS)
def test_an_export_gives_the_totals_that_were_written(tmp_path, title):
    unit, text = EXPORTS[title]
    whole = load(save(tmp_path, text))
    assert (whole.blocks[0].unit, whole.blocks[0].epoch_s) == (unit, 900)
    np.testing.assert_array_equal(whole.times, T + UNIX)
    np.testing.assert_array_equal(whole.values[1:], STEPS[1:])


def test_a_time_of_day_takes_its_date_from_the_file_s_name(tmp_path):
    text = table(
        "Start time,End time,Step count",
        at("%H:%M:%S.000+01:00"),
        at("%H:%M:%S.000+01:00", T + 900),
        STEPS,
    )
    whole = load(save(tmp_path, text, "2024-03-14.csv"))
    np.testing.assert_array_equal(whole.times, T + UNIX - 3600)


def test_an_empty_or_negative_total_is_missing_and_not_zero(tmp_path):
    whole = load(save(tmp_path, table("time,steps", ISO[:5], ["NA", "", "7", "-1", "0"])))
    np.testing.assert_array_equal(whole.values, [np.nan, np.nan, 7, np.nan, 0])


@pytest.mark.parametrize("per_s", [1, 1000])
def test_an_undated_clock_s_unit_is_the_one_that_gives_a_usual_epoch(tmp_path, per_s):
    whole = load(save(tmp_path, table("time,steps", T * per_s, STEPS)))
    np.testing.assert_array_equal(whole.times, T)


def test_minutes_that_pass_for_seconds_are_warned_of(tmp_path, caplog):
    path = save(tmp_path, table("time,steps", np.arange(len(T)), STEPS))
    load(path)
    assert "--units min" in caplog.text
    assert load(path, units="min").blocks[0].epoch_s == 60


def test_a_totals_row_is_no_steps(tmp_path):
    whole = load(save(tmp_path, table("time,steps", ISO, STEPS) + f"Total,{STEPS.sum()}\n"))
    assert (whole.values.sum(), whole.recording.skipped_rows) == (STEPS.sum(), 1)


def test_bouts_of_any_length_are_shared_out_by_the_minute(tmp_path):
    starts, ends = np.array([30, 400, 1013, 2000]), np.array([150, 420, 1020, 2047])
    spelling = "%Y-%m-%d %H:%M:%S"
    text = table("start,end,steps", at(spelling, starts), at(spelling, ends), [200, 30, 9, 47])
    whole = load(save(tmp_path, text))
    assert whole.blocks[0].epoch_s == 60
    assert whole.values[:7].tolist() == [50, 100, 50, 0, 0, 0, 30]
    assert whole.values.sum() == pytest.approx(286)


def test_rows_that_were_pasted_twice_count_once(tmp_path):
    text = table("time,steps", ISO, STEPS) + table("", ISO[50:90], STEPS[50:90])
    whole = load(save(tmp_path, text))
    assert whole.values.tolist() == STEPS.tolist()
    assert whole.recording.skipped_rows == 40


def test_a_wrong_date_costs_only_its_row(tmp_path):
    whole = load(
        save(tmp_path, table("time,steps", [*ISO[:9], "2094-03-14 02:15:00", *ISO[10:]], STEPS))
    )
    np.testing.assert_array_equal(whole.times, np.delete(T, 9) + UNIX)


def test_a_long_file_comes_in_bounded_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(totals, "_SORTED_ROWS", 5000)
    steps = walker(90_000)
    whole = load(save(tmp_path, table("time,steps", UNIX + np.arange(90_000), steps.cumsum())))
    assert max(map(len, whole.blocks)) < 45_000
    np.testing.assert_array_equal(whole.values[1:], steps[1:])


@pytest.mark.parametrize("epoch_s", [60, 1800, 3600])
@pytest.mark.parametrize("day", [datetime(2024, 3, 30), datetime(2024, 10, 26)])
def test_local_times_are_right_across_a_clock_change(tmp_path, day, epoch_s):
    times = day.replace(tzinfo=BERLIN).timestamp() + np.arange(0, 3 * 86400, epoch_s)
    local = [datetime.fromtimestamp(time, BERLIN).strftime("%Y-%m-%d %H:%M") for time in times]
    path = save(tmp_path, table("time,steps", local, "10"))
    np.testing.assert_array_equal(load(path, timezone=BERLIN).times, times)
    assert load(path, timezone="America/Denver").values.sum() == 10 * len(times)


@pytest.mark.parametrize("day", [datetime(2024, 3, 30), datetime(2024, 10, 26)])
def test_a_clock_that_ignores_summer_time_loses_no_steps(tmp_path, day):
    local = stamps(np.arange(0, 3 * 86400, 60), "%Y-%m-%d %H:%M", day)
    whole = load(save(tmp_path, table("time,steps", local, "10")), timezone=BERLIN)
    assert whole.values.sum() == 10 * len(local)
    assert (np.diff(whole.times) > 0).all()


def test_an_id_column_parts_people_whose_rows_take_turns(tmp_path):
    ids = np.tile(["ann", "007"], len(T))
    path = save(
        tmp_path, table("Participant,time,steps", ids, np.repeat(ISO, 2), np.repeat(STEPS, 2))
    )
    people = list(read_people(path, timezone="UTC"))
    assert [person.id for person in people] == ["ann", "007"]
    assert all(person.blocks[0].values.tolist() == STEPS.tolist() for person in people)
    with pytest.raises(InputError, match="several people"):
        load(path)


def test_files_are_people_unless_an_id_joins_them(tmp_path):
    text = table("time,steps", ISO, STEPS)
    paths = [save(tmp_path, text, name) for name in ("cy.csv", "ann/steps.csv", "bob/steps.csv")]
    paths.append(save(tmp_path, table("id,time,steps", "di", ISO[96:], STEPS[96:]), "later.csv"))
    paths.append(save(tmp_path, table("id,time,steps", "di", ISO[:96], STEPS[:96]), "first.csv"))
    people = {
        person.id: np.concatenate([b.values for b in person.blocks])
        for person in read_people(*paths)
    }
    assert list(people) == ["cy", "ann", "bob", "di"]
    assert all(values.tolist() == STEPS.tolist() for values in people.values())


def test_undated_days_keep_their_weekday_and_time_of_day(tmp_path):
    header = ",".join(["id,weekday", *(f"m{minute:04}" for minute in range(1440))])
    days = walker(3 * 1440).reshape(3, 1440)
    path = save(tmp_path, table(header, [1, 2, 2], ["Mon", "Wed", "Thu"], days))
    first, second = read_people(path, timezone="Asia/Tokyo")
    assert (first.is_dated, first.has_weekdays) == (False, True)
    moments = [datetime.fromtimestamp(time, UTC) for time in second.blocks[0].times[450::1440]]
    assert [moment.strftime("%a %H:%M") for moment in moments] == ["Wed 07:30", "Thu 07:30"]
    assert second.blocks[0].values.tolist() == days[1:].ravel().tolist()


def test_daily_totals_start_at_local_midnight(tmp_path):
    text = table("id,date,steps", "1", at("%Y-%m-%d", np.arange(30) * 86400), 8000 + np.arange(30))
    (block,) = next(read_people(save(tmp_path, text), timezone=BERLIN)).blocks
    assert (block.epoch_s, block.values[0]) == (86400, 8000)
    assert {datetime.fromtimestamp(time, BERLIN).hour for time in block.times} == {0}


def test_motion_is_a_person_only_when_asked_for(tmp_path):
    path = save(tmp_path, table("time,ax,ay,az", *wrist()[:2]))
    assert sum(map(len, next(read_people(path, imu=True)).blocks)) == 1000
    with pytest.raises(InputError, match="holds motion"):
        next(read_people(path))
