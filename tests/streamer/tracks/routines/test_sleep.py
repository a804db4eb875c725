import json
import tarfile
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from benchmarks.plans import MONDAY, sleeping
from devices.errors import InputError
from devices.recordings import read
from devices.samples import ImuBlock
from streamer.store import StateReader
from streamer.store.parts import decode, encode
from streamer.thresholds import Thresholds
from streamer.tracks.routines import RoutineTrack
from streamer.tracks.track import Context
from tests.released import freeze
from tests.streamer.commands import wristwise

HOUR = 3600
BERLIN = ZoneInfo("Europe/Berlin")
EVENING = MONDAY + 21 * HOUR
NIGHT = (("up", 1.5), ("asleep", 8), ("up", 1.5))


def wrist(start, *parts, rate_hz=2):
    rng, pieces = np.random.default_rng(0), []
    for seed, (what, hours) in enumerate(parts):
        count = round(hours * HOUR * rate_hz)
        acc = rng.normal([0, 0, 1], 0.2 if what == "up" else 0.004, (count, 3))
        if what == "asleep":
            acc = sleeping(count, rate_hz, seed)
        elif what == "knocked":
            acc[:: 600 * rate_hz] += 0.3
        elif what == "reading":
            acc[np.arange(count) // (60 * rate_hz) % 2 == 1] += (0.3, 0, 0)
        pieces.append(acc)
    acc = np.vstack(pieces)
    return ImuBlock(start + np.arange(len(acc)) / rate_hz, acc)


def track(zone=UTC, thresholds=None):
    return RoutineTrack(Context({}, zone, None), thresholds)


def restarted(routines):
    successor = track()
    successor.restore({name: decode(encode(part)) for name, part in routines.state(False).items()})
    return successor


def sleeps(events):
    return [event for event in events if event.type.startswith("sleep.")]


def exported(routines, rows=None):
    minutes = routines.take_minutes()
    return (rows or {}) | dict(zip(minutes.start.tolist(), minutes.asleep.tolist(), strict=True))


@pytest.mark.parametrize("rate_hz", [2, 25])
def test_a_night_is_announced_as_it_happens_and_belongs_to_the_day_on_which_it_ends(rate_hz):
    routines = track()
    events = routines.feed(wrist(EVENING, *NIGHT, rate_hz=rate_hz))
    events += routines.advance(MONDAY + 48 * HOUR)
    started, ended = sleeps(events)
    assert started.start == ended.start == pytest.approx(EVENING + 1.75 * HOUR, abs=300)
    assert ended.end == pytest.approx(EVENING + 9.5 * HOUR, abs=300)
    assert started.at - started.start < HOUR
    assert ended.at - ended.end <= HOUR / 2
    monday, tuesday = (event for event in events if event.type == "day.closed")
    assert (monday.bedtime, monday.waking, monday.asleep_s) == (None, None, 0)
    assert (tuesday.bedtime, tuesday.waking) == (ended.start, ended.end)
    assert tuesday.asleep_s == ended.asleep_s == 60 * sum(exported(routines).values())
    assert ended.asleep_s > 7.5 * HOUR


def test_sleep_that_is_known_only_after_midnight_reaches_the_minutes_of_the_closed_day():
    routines, block, rows = track(), wrist(EVENING, ("up", 2.6), ("asleep", 3)), {}
    events = []
    for first in range(0, len(block), 997):
        events += routines.feed(block[first : first + 997])
        rows = exported(routines, rows)
    closed, started = (event for event in events if event.type != "routine.updated")
    assert started.start < closed.at < started.at
    assert rows[MONDAY + 24 * HOUR - 60] == 1
    assert routines.overview().days[0].asleep[-1]
    assert routines.today().is_asleep
    assert events == track().feed(block)


@pytest.mark.parametrize("what", ["table", "knocked", "reading"])
@pytest.mark.parametrize("hours", [1, 8])
def test_neither_a_watch_on_a_table_nor_a_quiet_reader_is_asleep(what, hours):
    routines, block = track(), wrist(EVENING, ("up", 1), (what, hours), ("up", 1))
    assert not sleeps(routines.feed(block) + routines.finish(block.times[-1]))
    assert 1 not in exported(routines).values()


def test_a_restless_sleeper_is_not_asleep_before_lying_still_for_five_minutes():
    block = wrist(EVENING, ("up", 1), ("table", 1), ("asleep", 3))
    block.acc[(block.times < EVENING + 2 * HOUR) & (block.times % 300 < 0.5)] += 0.3
    (started,) = sleeps(track().feed(block))
    assert started.start == pytest.approx(EVENING + 2 * HOUR, abs=300)


def test_a_watch_that_is_taken_off_in_the_night_ends_it_and_then_cannot_tell():
    routines = track()
    events = routines.feed(wrist(EVENING, ("up", 3), ("asleep", 3), ("table", 6)))
    routines.advance(MONDAY + 48 * HOUR)
    assert sleeps(events)[1].end == pytest.approx(EVENING + 6 * HOUR, abs=120)
    assert np.isnan(exported(routines)[EVENING + 9 * HOUR])


def test_a_visit_to_the_bathroom_does_not_end_the_night_and_a_nap_is_not_its_bedtime():
    parts = ("up", 1), ("asleep", 4), ("up", 0.15), ("asleep", 4), ("up", 6), ("asleep", 1.5)
    routines = track()
    _, night, _, nap = sleeps(routines.feed(wrist(EVENING, *parts, ("up", 1))))
    assert 0.15 * HOUR < night.end - night.start - night.asleep_s < 0.6 * HOUR
    today = routines.today()
    assert (today.bedtime, today.waking, today.is_asleep) == (night.start, night.end, False)
    assert today.asleep_s == night.asleep_s + nap.asleep_s


@pytest.mark.parametrize("day", [datetime(2025, 3, 29, 21), datetime(2025, 10, 25, 21)])
def test_a_change_of_the_clocks_changes_no_night(day):
    block = wrist(day.replace(tzinfo=BERLIN).timestamp(), *NIGHT)
    routines = track(BERLIN)
    events = sleeps(routines.feed(block))
    assert events == sleeps(track().feed(block))
    assert routines.today().asleep_s == events[1].asleep_s


@pytest.mark.parametrize("hour", [1.8, 2.9, 6])
def test_a_night_survives_a_restart_with_a_short_gap(hour):
    first, block = track(), wrist(EVENING, *NIGHT)
    events = first.feed(block[block.times < EVENING + hour * HOUR])
    events += restarted(first).feed(block[block.times > EVENING + (hour + 0.25) * HOUR])
    started, ended = sleeps(events)
    assert ended.end - started.start > 7.25 * HOUR


def test_a_night_that_is_split_between_two_recordings_is_counted_once():
    first, block = track(), wrist(EVENING - HOUR, *NIGHT)
    before, after = (
        block[block.times < MONDAY + 24 * HOUR],
        block[block.times >= MONDAY + 24 * HOUR],
    )
    events = first.feed(before) + first.finish(before.times[-1])
    second = restarted(first)
    events += second.feed(after) + second.advance(MONDAY + 48 * HOUR)
    whole = sleeps(track().feed(block))[1]
    assert [event.start for event in sleeps(events)] == [whole.start] * 4
    assert sleeps(events)[-1] == whole
    days = {event.date: event.asleep_s for event in events if event.type == "day.closed"}
    assert days == {"2025-03-03": 0, "2025-03-04": whole.asleep_s}


@pytest.mark.parametrize("days", [0.1, 400])
def test_a_sleep_ends_where_the_samples_did_if_they_stay_away(days):
    block, later = wrist(EVENING, ("up", 1), ("asleep", 4)), EVENING + (5 + 24 * days) * HOUR
    by_clock, by_sample = track(), track()
    for events in (
        by_clock.feed(block) + by_clock.advance(later) + by_clock.advance(later + 1),
        by_sample.feed(block) + by_sample.cut(later) + by_sample.feed(wrist(later, ("up", 1))),
    ):
        assert [event.end for event in sleeps(events)[1:]] == [EVENING + 5 * HOUR]


def test_thresholds_decide_what_is_sleep_and_wear_and_stay_with_the_state():
    block = wrist(MONDAY, ("up", 1), ("asleep", 1.5), ("up", 1), ("table", 1.5), ("up", 1))
    strict = Thresholds(shortest_sleep_minutes=120, imu_nonwear_minutes=60)
    for thresholds, count, worn_minutes in ((None, 2, 360), (strict, 0, 271)):
        routines = track(thresholds=thresholds)
        assert len(sleeps(routines.feed(block) + routines.finish(block.times[-1]))) == count
        assert restarted(routines).overview().days[0].worn_minutes == worn_minutes


@pytest.mark.parametrize(
    "given",
    [
        {"nap": 3},
        {"imu_nonwear_minutes": 0},
        {"complete_day_minutes": 9.5},
        {"sleep_restlessness": np.nan},
    ],
)
def test_a_bad_threshold_is_refused_by_name(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Thresholds.of(given)


def test_a_real_night_is_one_night(shared_data):
    routines, events = track(), []
    for block in read(shared_data / "living/embrace_nights/med1.csv.gz"):
        events += routines.feed(block)
    _, ended = sleeps(events + routines.finish(block.times[-1]))
    assert ended.end - ended.start > 6 * HOUR
    assert ended.asleep_s > 4 * HOUR


def test_a_released_state_keeps_its_days_and_routines_and_goes_on_to_know_sleep(tmp_path):
    with tarfile.open(Path(freeze.__file__).with_name("state.tar.xz")) as archive:
        (tmp_path / "wristwise.db").write_bytes(archive.extractfile("wristwise.db").read())
    with StateReader(tmp_path) as reader:
        released, parts = reader.days("ada"), reader.parts("ada", "routines/*")
    routines = RoutineTrack(Context(freeze.NAMES, UTC, None))
    routines.restore({name.removeprefix("routines/"): part for name, part in parts.items()})
    days = routines.overview().days[: len(released)]
    assert [(str(day.date), day.total, day.routine, day.asleep_s) for day in days] == [
        (day.date, day.total, day.routine, None) for day in released
    ]
    events = routines.feed(wrist(freeze.EVENING + 3 * HOUR, *NIGHT))
    assert routines.today().asleep_s == sleeps(events)[1].asleep_s
    assert [routine.name for routine in routines.catalogue()] == ["office", None]


def test_the_commands_take_thresholds_and_tell_of_sleep(tmp_path):
    block = wrist(MONDAY, ("up", 0.5), ("asleep", 1.5), ("up", 0.6), rate_hz=10)
    path, table = tmp_path / "nap.csv", np.column_stack((block.times, block.acc))
    np.savetxt(path, table, "%.3f", ",", header="time,ax,ay,az", comments="")
    flags = "routines", path, "--timezone", "UTC", "--json", "--threshold"
    naps = [
        json.loads(wristwise(*flags, f"shortest_sleep_minutes={minutes}")[1])["days"][0]["asleep_s"]
        for minutes in (30, 120)
    ]
    assert naps[1] == 0 < 0.9 * HOUR < naps[0] < 1.5 * HOUR
    status, _, err = wristwise(*flags, "shortest_sleep_minutes")
    assert (status, "write it as" in err) == (2, True)
