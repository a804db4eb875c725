"""Steps as health apps and actigraphs export them: several devices, bouts, lists and folders."""

import json
import shutil
from datetime import datetime

import numpy as np
import pytest

from devices.errors import InputError
from devices.recordings import read_people
from devices.recordings.steps import totals
from tests.devices.recordings.made_up import load, save, stamps, table, walker

MIDNIGHT, UNIX = datetime(2024, 3, 14), 1710374400
FULL = "%Y-%m-%d %H:%M:%S"
# Twelve walks of uneven length, each of which begins and ends on a whole minute.
STARTS = 60 * (420 + np.arange(12) * 61 + np.arange(12) % 5 * 4)
LENGTHS = 60 * (2 + np.arange(12) % 4)
PACES = 70 + 3 * (np.arange(12) * 5 % 12)
WALKS = PACES * LENGTHS // 60
DAYS, DAILY = np.arange(14) * 86400, 6000 + 41 * walker(14)


def at(spelling, seconds):
    return stamps(seconds, spelling, MIDNIGHT)


def assert_walks(whole):
    assert whole.blocks[0].epoch_s == 60
    walked = whole.values > 0
    minutes = np.concatenate(
        [np.arange(s, s + n, 60) for s, n in zip(STARTS, LENGTHS, strict=True)]
    )
    np.testing.assert_array_equal(whole.times[walked], UNIX + minutes)
    np.testing.assert_allclose(whole.values[walked], np.repeat(PACES, LENGTHS // 60))
    assert (np.diff(whole.times) == 60).all()


def lists(values):
    return [f'"{[int(v)] * (n // 60)}"' for v, n in zip(values, LENGTHS, strict=True)]


BEGUN, ENDED = at(FULL, STARTS), at(FULL, STARTS + LENGTHS)
BOUTS = {
    "dates and times apart": table(
        "Start Date,Start Time,End Date,End Time,Steps",
        at("%Y-%m-%d,%H:%M", STARTS),
        at("%Y-%m-%d,%H:%M", STARTS + LENGTHS),
        WALKS,
    ),
    "one date and two times": table(
        "date,start,stop,steps", at("%d.%m.%Y,%H:%M", STARTS), at("%H:%M", STARTS + LENGTHS), WALKS
    ),
    "the end first": table("end,start,steps", ENDED, BEGUN, WALKS),
    "Unix times": table(
        "startTimeMillis,endTimeMillis,steps",
        (UNIX + STARTS) * 1000,
        (UNIX + STARTS + LENGTHS) * 1000,
        WALKS,
    ),
    "durations in seconds": table("start,duration,steps", BEGUN, LENGTHS, WALKS),
    "durations in minutes": table("start,duration,steps", BEGUN, LENGTHS // 60, WALKS),
    "written durations": table("start,duration,steps", BEGUN, at("%H:%M:%S", LENGTHS), WALKS),
    "ends and durations": table("end,duration (ms),steps", ENDED, LENGTHS * 1000, WALKS),
    "lists": table("start,duration,steps", BEGUN, lists([60] * 12), lists(PACES)),
    "unquoted lists": table("start,duration,steps", BEGUN, lists([60] * 12), lists(PACES)).replace(
        '"', ""
    ),
    "pairs in a cell of text": table(
        "device,start,end,steps", '"<name:Watch, model:6, software:10.4>"', BEGUN, ENDED, WALKS
    ),
    "a cell of text that speaks of steps": table(
        "note,start,end,steps", "goal:9000 steps:12", BEGUN, ENDED, WALKS
    ),
    "offsets in a column": table(
        "start,end,offset,steps",
        at(FULL, STARTS + 19800),
        at(FULL, STARTS + LENGTHS + 19800),
        "+05:30",
        WALKS,
    ),
    "a phone beside the watch": table("source,start,end,steps", "Watch", BEGUN, ENDED, WALKS)
    + table("", "Phone", at(FULL, STARTS - 25), at(FULL, STARTS + LENGTHS + 40), WALKS + 9),
    "a phone while the watch charges": table(
        "device,start,end,steps", "Band 7", BEGUN[:8], ENDED[:8], WALKS[:8]
    )
    + table("", "Pixel", BEGUN[3:], ENDED[3:], WALKS[3:]),
    "two devices of one name": table("device,start,end,steps", "x", BEGUN, ENDED, WALKS)
    + table("", "x", at(FULL, STARTS + 10), ENDED, WALKS - 20),
    "two devices without names": table("start,end,steps", BEGUN, ENDED, WALKS)
    + table("", at(FULL, STARTS + 10), ENDED, WALKS - 20),
}


@pytest.mark.parametrize("title", BOUTS)
def test_each_walk_lands_once_on_its_own_minutes(tmp_path, title):
    assert_walks(load(save(tmp_path, BOUTS[title])))


def test_the_device_that_was_used_is_named(tmp_path, caplog):
    load(save(tmp_path, BOUTS["a phone beside the watch"]))
    assert f"{WALKS.sum():,} of the {WALKS.sum():,} from 'Watch', 0 of" in caplog.text


def test_bouts_go_on_evenly_from_one_sorted_stretch_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(totals, "_SORTED_ROWS", 500)
    starts = UNIX + np.cumsum(130 + walker(40_000))
    whole = load(save(tmp_path, table("start,end,steps", starts, starts + 100, "50")))
    assert whole.values.sum() == pytest.approx(50 * len(starts))
    assert (np.diff(whole.times) == 60).all()


def test_a_merged_row_is_used_and_its_devices_are_not(tmp_path):
    dates = at("%Y-%m-%d", DAYS)
    text = table("date,source_type,steps", dates, "0", DAILY // 2)
    text += table("", dates, "-2", DAILY) + table("", dates, "108", DAILY - 300)
    assert load(save(tmp_path, text)).values.tolist() == DAILY.tolist()


def test_minutes_of_two_devices_count_once(tmp_path):
    times, steps = at(FULL, np.arange(600) * 60), walker(600)
    text = table("time,device,steps", times, "phone", steps // 2) + table("", times, "watch", steps)
    assert load(save(tmp_path, text)).values.tolist() == steps.tolist()


def test_a_watch_s_column_goes_before_a_phone_s(tmp_path):
    text = table("date,phone_steps,watch_steps", at("%F", DAYS), DAILY // 2, DAILY)
    assert load(save(tmp_path, text)).values.tolist() == DAILY.tolist()


def test_two_counters_in_one_file_count_once(tmp_path):
    rising = np.cumsum(WALKS)
    text = table("entity_id,state,last_changed", "sensor.watch_steps", rising, ENDED)
    text += table("", "sensor.phone_steps", 9000 + rising, at(FULL, STARTS + LENGTHS + 30))
    assert load(save(tmp_path, text)).values.sum() == pytest.approx(WALKS[1:].sum(), abs=0.01)


@pytest.mark.parametrize("is_polled", [False, True])
def test_a_counter_that_logs_only_changes_rests_at_night(tmp_path, is_polled):
    day = np.arange(8, 20) * 3600 if is_polled else STARTS
    times = np.concatenate([np.append(0, day) + start for start in DAYS[:3]])
    counts = np.tile(np.append(0, np.cumsum(WALKS)), 3)
    whole = load(save(tmp_path, table("time,step counter", at(FULL, times), counts)))
    assert (np.diff(whole.times) == 60).all()
    assert whole.values[:1440].sum() == pytest.approx(WALKS.sum(), abs=0.01)
    assert not whole.values[1440 : 1440 + 5 * 60].any()


def test_a_counter_that_is_unavailable_for_hours_is_missing_then(tmp_path):
    counts = [*np.cumsum(WALKS), "unavailable", WALKS.sum()]
    times = at(FULL, [*STARTS, 20 * 3600, 23 * 3600])
    whole = load(save(tmp_path, table("time,step counter", times, counts)))
    assert np.isnan(whole.values).sum() == 180


@pytest.mark.parametrize(
    "ends", [at(FULL, np.arange(1, 97) * 900), UNIX + np.arange(1, 97) * 900 - 1]
)
def test_totals_with_only_end_times_begin_an_epoch_earlier(tmp_path, ends):
    whole = load(save(tmp_path, table("end_time,steps", ends, walker(96))))
    np.testing.assert_array_equal(whole.times, UNIX + np.arange(96) * 900)


SAMSUNG = "com.samsung.shealth.step_daily_trend,6300001,6\ncount,deviceuuid,day_time"


@pytest.mark.parametrize(
    "text",
    [
        table(SAMSUNG, DAILY, "a1", (UNIX + DAYS) * 1000, ""),
        table(f"sep=,\n{SAMSUNG}", DAILY, "a1", at("%Y-%m-%d 00:00:00.000", DAYS), ""),
        table("day,steps", at("%Y-%m-%dT00:00:00Z", DAYS), DAILY),
    ],
)
def test_midnight_in_utc_is_the_wearer_s_own_date(tmp_path, text):
    whole = load(save(tmp_path, text), timezone="America/Lima")
    assert (whole.blocks[0].unit, whole.values.tolist()) == ("steps", DAILY.tolist())
    np.testing.assert_array_equal(whole.times, UNIX + DAYS + 5 * 3600)


def test_samsung_s_stamps_are_in_utc(tmp_path):
    header = "com.samsung.health.step_count,6100001,1\nstart_time,count,time_offset,end_time"
    text = table(header, BEGUN, WALKS, "UTC+0900", ENDED)
    assert_walks(load(save(tmp_path, text), timezone="Asia/Seoul"))


@pytest.mark.parametrize(
    "dates",
    [
        [f"2023-{month:02}-01" for month in range(1, 13)],
        [f"01/{month:02}/2023" for month in range(1, 13)],
        at("%Y-%m-%d", DAYS[:12] * 7),
        UNIX - 3600 + DAYS[:12] * 7,
    ],
)
def test_totals_of_months_or_weeks_are_refused(tmp_path, dates):
    with pytest.raises(InputError, match="weeks or months"):
        load(save(tmp_path, table("date,steps", dates, DAILY[:12] * 9)))


def test_a_list_for_each_day_is_spread_over_it(tmp_path):
    hours = walker(72).reshape(3, 24)
    days = [{"date": f"2024-03-{14 + n}", "steps": day.tolist()} for n, day in enumerate(hours)]
    whole = load(save(tmp_path, json.dumps({"user": "ada", "days": days}, indent=2)))
    np.testing.assert_array_equal(whole.times, UNIX + np.arange(72) * 3600)
    assert whole.values.tolist() == hours.ravel().tolist()


def test_json_in_a_cell_is_read_among_other_measures(tmp_path):
    times, steps = UNIX + np.arange(200) * 60, walker(200)
    cells = [f'"{{""steps"":{count},""distance"":7}}"' for count in steps]
    text = table("Uid,Key,Time,Value", "77,steps", times, cells)
    text += table("", "77,heart_rate", times, '"{""bpm"":70}"') * 2
    assert load(save(tmp_path, text)).values.tolist() == steps.tolist()


COUNTS = walker(300) * 7
AWD = "ada\n{}\n {} \n30\nV1\nF"


@pytest.mark.parametrize(
    ("text", "epoch_s"),
    [
        (table(AWD.format("14-Mar-2024\n12:00:00 AM ", 4), COUNTS, " 1.5"), 60),
        (table(AWD.format("14-Mär-2024\n00:00", "C2"), COUNTS), 10),
        (
            table(
                AWD.format("14-Mar-2024\n00:00", 2),
                [f"{n}{[' M', 'M', ',M'][n % 3]}" if n % 5 else n for n in COUNTS],
            ),
            30,
        ),
        (table("time,acc,light,sleep,MET", UNIX + np.arange(300) * 30, COUNTS, "0,1,0.9"), 30),
        *(
            (table(f"Nr,Datum,Zeit,{name},Lux", np.arange(300), times, COUNTS, "9.5"), 60)
            for name in ("Aktivität", "Activité", "Actividad", "Attività", "Activiteit", "活動量")
            for times in [at("%d.%m.%Y,%H:%M:%S", np.arange(300) * 60)]
        ),
    ],
)
def test_an_actigraph_s_counts_are_all_read(tmp_path, text, epoch_s):
    whole = load(save(tmp_path, text))
    assert (whole.blocks[0].unit, whole.values.tolist()) == ("counts", COUNTS.tolist())
    np.testing.assert_allclose(whole.times - UNIX, np.arange(300) * epoch_s, atol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        table(AWD.format("13-May-1918\n09:30", 4), COUNTS),
        table(
            "time,counts", stamps(np.arange(300) * 60, FULL, datetime(1918, 5, 13, 9, 30)), COUNTS
        ),
    ],
)
def test_a_date_before_1970_keeps_its_weekday_and_time_of_day(tmp_path, caplog, text):
    (person,) = read_people(save(tmp_path, text), timezone="Asia/Tokyo")
    (block,) = person.blocks
    assert (person.is_dated, person.has_weekdays) == (False, True)
    assert stamps(block.times[:1], "%Y %a %H:%M", datetime(1970, 1, 1)) == ["1970 Mon 09:30"]
    assert block.values.tolist() == COUNTS.tolist()
    assert "1918-05-13" in caplog.text


def export(folder):
    minutes = np.concatenate(
        [np.arange(s, s + n, 60) for s, n in zip(STARTS, LENGTHS, strict=True)]
    )
    by_minute = table("date,time,steps", at("%F,%H:%M", minutes), np.repeat(PACES, LENGTHS // 60))
    files = {
        "ACTIVITY_MINUTE/ACTIVITY_MINUTE_1716400000456.csv": by_minute,
        "ACTIVITY/ACTIVITY_1716400000123.csv": table("date,steps", at("%F", DAYS), DAILY),
        "ACTIVITY_STAGE/ACTIVITY_STAGE_1716400000789.csv": BOUTS["one date and two times"],
        "SLEEP/SLEEP_1716400000999.csv": table("date,deep,shallow", at("%F", DAYS), "80,300"),
    }
    for name, text in files.items():
        save(folder, text, f"Takeout/Health/{name}")
    save(folder, "Thank you for your request.", "README.txt")
    return folder


@pytest.mark.parametrize("is_zipped", [False, True])
def test_an_export_s_folder_is_one_person_whose_finest_file_is_used(tmp_path, is_zipped):
    path = export(tmp_path / "ada")
    path = shutil.make_archive(path, "zip", path) if is_zipped else path
    assert_walks(load(path))
    (person,) = read_people(path, timezone="UTC")
    assert (person.id, sum(block.values.sum() for block in person.blocks)) == ("ada", WALKS.sum())


def test_a_study_s_folder_of_exports_is_a_person_for_each(tmp_path):
    export(tmp_path / "ada")
    export(tmp_path / "bo")
    assert [person.id for person in read_people(tmp_path)] == ["ada", "bo"]


@pytest.mark.parametrize("names", [("ada_steps", "bo_steps"), ("steps_1", "steps_2"), ("a", "b")])
def test_a_study_s_like_files_stay_different_people(tmp_path, names):
    for name in names:
        save(tmp_path, table("date,steps", at("%F", DAYS), DAILY), f"{name}.csv")
    assert tuple(person.id for person in read_people(tmp_path)) == names
