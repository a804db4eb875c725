import contextlib
from dataclasses import replace

import pytest

from devices.errors import InputError
from streamer import events
from streamer.store import StateReader, Store
from streamer.store.checkpoint import Minute
from tests.streamer.commands import wristwise
from tests.streamer.states import NOON, checkpoint


def rep(motif, start, at=None):
    return events.MotifOccurrence(
        at=at or start + 3, motif=motif, start=start, end=start + 2, score=0.5, backfill=bool(at)
    )


def day(date, routine, at, total=1.0):
    rest = {"status": "complete", "unit": "steps", "steps": total, "worn_minutes": 1440}
    return events.DayClosed(at=at, date=date, routine=routine, total=total, **rest)


@pytest.fixture
def store(tmp_path):
    with contextlib.closing(Store(tmp_path)) as store:
        yield store


def test_spans_come_in_order_under_todays_ids_and_names(store, tmp_path):
    issued = [
        *(rep(motif, 10.0 * n) for n, motif in enumerate(["m1", "m2", "m3", "m4", "m5"], 1)),
        rep("m1", 0.0, at=60),
        events.MotifBout(at=61, motif="m3", start=30, end=40, count=4),
        events.ActivityEnded(at=62, activity="a2", start=0, end=60),
        events.MotifMerged(at=70, motif="m3", into="m2"),
        events.MotifMerged(at=71, motif="m2", into="m1"),
        events.MotifMerged(at=72, motif="m5", into="m4"),
        events.MotifWithdrawn(at=73, motif="m4"),
        events.ActivityMerged(at=74, activity="a2", into="a1"),
        events.MotifRetired(at=75, motif="m1"),
        events.ActivityRetired(at=75, activity="a1"),
    ]
    store.save([checkpoint(issued, {"engine/names": {"m1": "curl", "a1": "gym"}})])
    store.save([checkpoint([rep("m2", 5.0)], wearer="bob")])

    with StateReader(tmp_path) as reader:
        found = [(e.motif, e.name, e.start) for e in reader.occurrences("ada")]
        assert found == [("m1", "curl", start) for start in (0, 10, 20, 30)]
        assert [(e.motif, e.count) for e in reader.bouts("ada")] == [("m1", 4)]
        assert [(e.activity, e.name) for e in reader.stretches("ada")] == [("a1", "gym")]
        assert [e.motif for e in reader.occurrences("bob")] == ["m2"]


def test_a_span_of_time_gives_what_overlaps_it_across_days(store, tmp_path):
    starts = [NOON + 5000.0 * n for n in range(60)]
    for start in starts:
        store.save([checkpoint([rep("m1", start)])])

    with StateReader(tmp_path) as reader:
        for first in range(0, 50, 7):
            found = reader.occurrences("ada", starts[first] + 1, starts[first + 9] + 1)
            assert [event.start for event in found] == starts[first : first + 10]


def test_a_day_is_as_last_revised_and_in_its_latest_routine(store, tmp_path):
    issued = [
        day("2025-03-03", None, at=1),
        day("2025-03-04", None, at=2),
        events.RoutineUpdated(at=3, routines=[], days={"2025-03-03": "r1", "2025-03-04": "r1"}),
        day("2025-03-04", "r2", at=3, total=9),
    ]
    store.save([checkpoint(issued, {"engine/names": {"r1": "office"}})])

    with StateReader(tmp_path) as reader:
        days = [(d.date, d.routine, d.name, d.total) for d in reader.days("ada")]

    assert days == [("2025-03-03", "r1", "office", 1), ("2025-03-04", "r2", None, 9)]


def test_a_minute_that_comes_again_replaces_the_first(store, tmp_path):
    later = Minute(60, 7.0, None, 2.5, False)
    store.save([checkpoint(minutes=[Minute(60, 3.0, None, None, True)])])
    store.save([checkpoint(minutes=[later])])

    with StateReader(tmp_path) as reader:
        assert list(reader.minutes("ada")) == [later]
        assert list(reader.minutes("ada", since=61)) == []


def test_a_reader_sees_one_moment_and_does_not_hold_up_the_writer(store, tmp_path):
    store.save([checkpoint([rep("m1", 1.0)])])

    with StateReader(tmp_path) as reader:
        store.save([checkpoint([rep("m1", 9.0)])])
        assert len(list(reader.occurrences("ada"))) == 1
    with StateReader(tmp_path) as reader:
        assert len(list(reader.occurrences("ada"))) == 2
        assert str(reader.zone("ada")) == "Europe/Berlin"


def test_each_sensor_has_its_last_status(store, tmp_path):
    changes = [("imu", "connected"), ("steps", "connected"), ("imu", "lost")]
    issued = [events.SensorStatus(at=1, sensor=s, status=now, dropped={}) for s, now in changes]
    store.save([checkpoint(issued)])

    with StateReader(tmp_path) as reader:
        assert {e.sensor: e.status for e in reader.sensors("ada")} == dict(changes)


def test_rare_events_are_found_without_reading_the_others(store):
    store.save([checkpoint([rep("m1", 3.0 * n) for n in range(2000)])])
    steps = []
    store._database.set_progress_handler(lambda: steps.append(1), 1)

    assert list(store.events("ada", events.MotifMerged)) == []
    assert len(steps) < 200


def test_reading_where_there_is_no_state_makes_none(tmp_path):
    with pytest.raises(InputError, match="holds no state"):
        StateReader(tmp_path / "absent")

    assert not (tmp_path / "absent").exists()


def test_a_rejected_occurrence_is_left_out(store, tmp_path):
    rejection = events.MotifRejected(at=30, motif="m1", start=10, end=12)
    store.save([checkpoint([rep("m1", 0), rep("m1", 10), rep("m1", 20), rejection])])

    with StateReader(tmp_path) as reader:
        assert [event.start for event in reader.occurrences("ada")] == [0, 20]


def test_sleep_is_exported_as_last_judged(store, tmp_path):
    for verdicts in ([True, None, None], [False, True, None]):
        minutes = [Minute(60 * n, 0, None, None, True, asleep) for n, asleep in enumerate(verdicts)]
        store.save([checkpoint(minutes=minutes)])
    night = replace(day("2025-03-03", None, NOON), bedtime=NOON - 3600, waking=NOON, asleep_s=3000)
    store.save([checkpoint([night])])

    minutes, days = (
        wristwise("export", name, "--state", tmp_path).out for name in ("minutes", "days")
    )

    assert [line.split(",")[-1] for line in minutes.splitlines()] == ["asleep", "0", "1", ""]
    assert days.endswith(",2025-03-03T12:00:00+01:00,2025-03-03T13:00:00+01:00,3000\n")


def test_a_missing_day_is_exported_without_a_total(store, tmp_path):
    missing = replace(day("2025-03-03", None, NOON), status="missing", total=0, steps=None)
    store.save([checkpoint([missing])])

    rows = wristwise("export", "days", "--state", tmp_path).out.splitlines()

    assert rows[1].startswith("ada,2025-03-03,missing,,,,,,")
