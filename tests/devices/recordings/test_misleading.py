"""Files that invite a wrong reading: they give the right one, or a warning."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from devices.recordings import read_people, sources
from tests.devices.recordings.made_up import UNIX, load, save, stamps, table, walker, wrist

T, ACC, GYRO = wrist()
MIDNIGHT = datetime(2024, 3, 14)
FIRST = MIDNIGHT.replace(tzinfo=UTC).timestamp()
QUARTERS, DAYS = np.arange(96) * 900, np.arange(20) * 86400


def at(spelling, seconds):
    return stamps(seconds, spelling, MIDNIGHT)


def ahead(hours):
    return stamps(T + hours * 3600, "%Y-%m-%dT%H:%M:%S.%3")


@pytest.mark.parametrize(
    ("name", "clock", "unit", "first"),
    [
        ("epoch (ms)", T + UNIX, "s", UNIX),
        ("time (s)", (T + UNIX) * 1000, "ms", UNIX),
        ("time_ms", (T + UNIX) * 1e6, "us", UNIX),
        ("time (ms)", T, "s", 0),
    ],
)
def test_a_clock_that_cannot_be_in_its_headers_unit_is_read_in_its_own(
    tmp_path, caplog, name, clock, unit, first
):
    whole = load(save(tmp_path, table(f"{name},x,y,z", clock, ACC)))
    np.testing.assert_allclose(whole.times - first, T, atol=1e-4)
    assert f"so it is read in {unit};" in caplog.text


def test_steps_in_unix_seconds_under_a_header_of_milliseconds_keep_their_dates(tmp_path):
    whole = load(save(tmp_path, table("time (ms),steps", FIRST + QUARTERS, walker(96))))
    np.testing.assert_array_equal(whole.times, FIRST + QUARTERS)


def test_milliseconds_since_boot_are_not_taken_for_unix_seconds(tmp_path, caplog):
    whole = load(save(tmp_path, table("time (ms),x,y,z", T * 1000 + UNIX, ACC)))
    np.testing.assert_allclose(whole.times, T, atol=1e-6)
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "epoch"),
    [
        ("time (01:00)", T + UNIX),
        ("time (01:00)", "1.71041E+12"),
        ("time", (T // 1 + UNIX) * 1000),
    ],
    ids=["in seconds", "rounded by a spreadsheet", "in whole seconds"],
)
def test_local_stamps_beside_a_spoilt_unix_time_give_the_right_hour(tmp_path, name, epoch):
    text = table(f"epoch (ms),{name},elapsed (s),x,y,z", epoch, ahead(1), T, ACC)
    whole = load(save(tmp_path, text), timezone="America/Chicago")
    np.testing.assert_allclose(whole.times - UNIX, T, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("time (01:00)", 1),
        ("timestamp (-0700)", -7),
        ("Time (UTC-5)", -5),
        ('"Date Time, GMT+05:30"', 5.5),
        ("time (UTC)", 0),
        ("time (00:00)", 9),
    ],
)
def test_an_offset_in_a_columns_name_goes_before_the_zone(tmp_path, name, hours):
    whole = load(save(tmp_path, table(f"{name},x,y,z", ahead(hours), ACC)), timezone="Asia/Tokyo")
    np.testing.assert_allclose(whole.times - UNIX, T, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("epoch,elapsed,x,y,z", "1.71041E+12", T, ACC), "the start is wrong"),
        (table("time,x,y,z", T + UNIX - 978307200, ACC), "before 2001"),
        (
            table("t,ax,ay,az,gx (rad/s),gy (rad/s),gz (rad/s)", T, ACC, np.degrees(GYRO)),
            "faster than a gyroscope",
        ),
    ],
    ids=["rounded start", "another epoch", "degrees under radians"],
)
def test_what_cannot_be_repaired_is_warned_of(tmp_path, caplog, text, warning):
    load(save(tmp_path, text))
    assert warning in caplog.text


@pytest.mark.parametrize("order", [1, -1])
def test_another_sensors_rows_beyond_the_head_are_not_acceleration(tmp_path, monkeypatch, order):
    monkeypatch.setattr(sources, "CHUNK_BYTES", 1 << 13)
    blocks = [table("", T, "Accelerometer", ACC), table("", T, "Magnetometer", ACC[::-1] * 48)]
    whole = load(save(tmp_path, "time,sensor,x,y,z\n" + "".join(blocks[::order])))
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-6)


def test_a_magnetometers_file_in_gauss_is_not_acceleration(tmp_path):
    save(tmp_path, table("time,X [mg],Y [mg],Z [mg]", T + UNIX, ACC * 1000), "Polar_ACC.txt")
    save(tmp_path, table("time,X [G],Y [G],Z [G]", T + UNIX - 1, ACC / 2), "Polar_MAGN.txt")
    np.testing.assert_allclose(load(tmp_path).acc, ACC, atol=1e-6)


def test_a_json_array_is_read_across_chunks_and_its_cut_end_is_warned_of(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(sources, "CHUNK_BYTES", 1 << 13)
    records = [{"t": t, "acc": acc} for t, acc in zip(T.tolist(), ACC.tolist(), strict=True)]
    text = json.dumps({"samples": records})
    np.testing.assert_allclose(load(save(tmp_path, text)).acc, ACC, atol=1e-6)
    assert not caplog.text
    np.testing.assert_allclose(load(save(tmp_path, text[:-9])).acc, ACC[:-1], atol=1e-6)
    assert "cut short" in caplog.text


def test_active_minutes_beside_daily_steps_are_no_time_of_day(tmp_path):
    text = table("Date,Steps,Minutes", at("%Y-%m-%d", DAYS), 4000 + walker(20), walker(20, 1))
    np.testing.assert_array_equal(load(save(tmp_path, text)).times, FIRST + DAYS)


def test_hours_on_a_twelve_hour_clock_are_a_time_of_day(tmp_path):
    text = table("Date,Hour,Steps", at("%Y-%m-%d,%I %p", QUARTERS[::4]), walker(24))
    np.testing.assert_array_equal(load(save(tmp_path, text)).times, FIRST + QUARTERS[::4])


def test_an_app_that_writes_only_the_minutes_with_steps_has_zeros_between(tmp_path):
    steps = np.concatenate(([5], walker(600), [7]))
    seconds = np.arange(len(steps)) * 60
    rows = table("date,time,steps", at("%Y-%m-%d,%H:%M", seconds[steps > 0]), steps[steps > 0])
    whole = load(save(tmp_path, rows + "2024-03-20,09:00,12\n"))
    np.testing.assert_array_equal(whole.values, [*steps, 12])
    np.testing.assert_array_equal(whole.times[:-1], FIRST + seconds)


def test_google_fits_folder_is_one_person_whose_steps_count_once(tmp_path):
    steps = walker(3 * 96).reshape(3, 96)
    folder = tmp_path / "Daily activity metrics"
    for day, counts in enumerate(steps):
        text = table(
            "Start time,End time,Move Minutes count,Step count",
            at("%H:%M:%S.000+01:00", QUARTERS),
            at("%H:%M:%S.000+01:00", QUARTERS + 900),
            "3",
            [count or "" for count in counts],
        )
        save(folder, text, f"2024-03-{14 + day}.csv")
    summary = table("Date,Step count", at("%Y-%m-%d", DAYS[:3]), steps.sum(axis=1))
    save(folder, summary, "Daily activity metrics.csv")
    [person] = read_people(folder, timezone="UTC")
    values = np.concatenate([block.values for block in person.blocks])
    np.testing.assert_array_equal(values, steps.ravel())
    np.testing.assert_array_equal(load(folder).values, steps.ravel())


def test_daily_totals_of_other_days_are_kept_beside_finer_ones(tmp_path):
    daily = save(tmp_path, table("date,steps", at("%Y-%m-%d", DAYS), "5000"), "before.csv")
    later = table("time,steps", FIRST + 30 * 86400 + QUARTERS, walker(96))
    assert len(load(daily, save(tmp_path, later)).times) == len(DAYS) + 96


@pytest.mark.parametrize(
    ("names", "people"),
    [
        (["steps_2024-03-01", "steps_2024-04-01"], ["steps"]),
        (["ann_20240301", "ann_20240401", "bob_20240301"], ["ann", "bob_20240301"]),
        (["ann/2024-03", "ann/2024-04", "bob/2024-03", "bob/2024-04"], ["ann", "bob"]),
        (["P20240301", "P20240401"], ["P20240301", "P20240401"]),
    ],
)
def test_files_whose_names_differ_in_a_date_alone_are_one_persons(tmp_path, names, people):
    for day, name in enumerate(names):
        text = table("time,steps", FIRST + day * 86400 + QUARTERS, walker(96))
        save(tmp_path, text, f"{name}.csv")
    assert [person.id for person in read_people(tmp_path)] == people
