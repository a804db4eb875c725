from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC

import numpy as np
import pytest

from benchmarks.routines import year_with_a_new_job
from devices import simulator
from devices.recordings import read
from devices.samples import StepBlock
from models.routines import dtw
from streamer.engine import Engine
from streamer.store.parts import decode, encode
from streamer.tracks.routines import RoutineTrack, learning
from streamer.tracks.routines.track import WINDOW_DAYS
from streamer.tracks.track import Context

WEEKS = simulator.weeks(0, days=49)
FOUR_WEEKS, LATER = WEEKS.block[: 28 * 1440], WEEKS.block[28 * 1440 :]


def track(executor=None):
    return RoutineTrack(Context({}, UTC, executor))


def of_type(kind, events):
    return [event for event in events if event.type == kind]


def restarted(routines):
    successor = track()
    successor.restore({name: decode(encode(part)) for name, part in routines.state(False).items()})
    return successor


@pytest.fixture
def engine():
    engine = Engine(timezone=UTC)
    engine.feed(FOUR_WEEKS)
    engine.finish()
    return engine


def test_a_routine_has_its_weekdays_its_total_and_a_description(engine):
    work, weekend = engine.routines
    assert (work.weekdays, weekend.weekdays) == ((4, 4, 4, 3, 4, 0, 0), (0, 0, 0, 0, 0, 4, 4))
    totals = FOUR_WEEKS.values.reshape(4, 7, -1).sum(axis=2)
    assert weekend.median_total == np.median(totals[:, 5:])
    assert work.description == "active 07-08, 12-13 and 17-18"
    assert not work.provisional


def test_an_unusual_day_says_when_it_departed():
    (odd,) = [day for day in of_type("day.closed", track().count(FOUR_WEEKS))[14:] if day.unusual]
    assert (odd.date, odd.routine) == ("2025-03-20", None)
    assert odd.departures[0]["change"] == "more"
    assert "02:00" < odd.departures[0]["from"] < "03:30"


def worn_briefly_at_first():
    """The first four days stop at 19:00, and cease to be compared once whole days are usual."""
    minutes = np.arange(len(FOUR_WEEKS))
    return FOUR_WEEKS[(minutes >= 4 * 1440) | (minutes % 1440 < 19 * 60)]


@pytest.mark.parametrize("block", [FOUR_WEEKS, worn_briefly_at_first()])
def test_the_events_tell_each_days_routine(block):
    routines, told = track(), {}
    for event in routines.count(block) + routines.finish(block.times[-1]):
        told |= {event.date: event.routine} if event.type == "day.closed" else event.days
    assert told == {str(day.date): day.routine for day in routines.overview().days}


@pytest.mark.parametrize("size", [97, 1440, 1441])
def test_events_are_the_same_for_any_block_size_and_beside_the_stream(size):
    block = WEEKS.block[: 16 * 1440]
    with ThreadPoolExecutor(1) as executor:
        routines = track(executor)
        events = [
            e for n in range(0, len(block), size) for e in routines.count(block[n : n + size])
        ]
    assert events == track().count(block)


@pytest.mark.parametrize("minute", [15 * 1440 + 1, 15 * 1440 + 700], ids=["in a job", "at noon"])
def test_a_restart_changes_no_event(minute):
    first = track()
    events = first.count(FOUR_WEEKS[:minute])
    events += restarted(first).count(FOUR_WEEKS[minute - 300 :])
    assert events == track().count(FOUR_WEEKS)


def test_a_minute_of_steps_changes_only_a_small_part_of_the_state():
    routines = track()
    routines.count(FOUR_WEEKS[:-700])
    before = routines.state(False)
    routines.count(FOUR_WEEKS[-700:-699])
    changed = [part for name, part in routines.state(False).items() if part is not before[name]]
    assert sum(len(encode(part)) for part in changed) < 1500


def test_a_new_day_costs_only_its_own_distances(monkeypatch):
    routines, counts, measure = track(), [], dtw.pair_distances
    routines.count(WEEKS.block[: 30 * 1440])
    monkeypatch.setattr(
        dtw, "pair_distances", lambda *given: counts.append(len(given[1])) or measure(*given)
    )
    routines.count(WEEKS.block[30 * 1440 :][:1])
    assert counts == [29]


def test_a_failed_job_keeps_the_routines(engine, monkeypatch, caplog):
    monkeypatch.setattr(learning, "regroup", lambda *_: 1 / 0)
    events = engine.feed(LATER)
    assert not of_type("routine.updated", events)
    assert {day.routine for day in of_type("day.closed", events)} == {"r1", "r2"}
    assert "re-clustering the days failed" in caplog.text


def test_today_is_likened_to_a_routine_once_enough_of_it_has_passed(engine):
    engine.feed(LATER[:180])
    assert engine.today().routine == "r2"
    engine.feed(LATER[180:720])
    assert (engine.today().routine, engine.today().steps) == ("r1", LATER.values[:720].sum())


def test_merged_routines_stay_one(engine):
    (update,) = engine.merge("r2", "r1")
    assert set(update.days.values()) == {"r1"}
    assert {day.routine for day in of_type("day.closed", engine.feed(LATER))} == {"r1"}
    assert [routine.id for routine in engine.routines] == ["r1"]


def test_a_forgotten_routine_does_not_come_straight_back(engine):
    engine.forget("r2")
    assert {day.routine for day in of_type("day.closed", engine.feed(LATER))} == {"r1", None}
    assert [routine.id for routine in engine.routines] == ["r1"]


def test_a_named_routine_outlasts_its_days_and_gets_them_back(engine):
    engine.name("r2", "lie-in")
    weeks = simulator.weeks(1, days=160, first=engine.overview().days[-1].date, odd_days=())
    days = weeks.block.values.reshape(-1, 1440)
    days[:120] = days[[day.label == "workday" for day in weeks.truth]][np.arange(120) % 100]
    engine.feed(weeks.block[1440 : 120 * 1440])
    assert [(r.name, len(r.dates)) for r in engine.routines] == [(None, WINDOW_DAYS), ("lie-in", 0)]
    last = of_type("day.closed", engine.feed(weeks.block[120 * 1440 :]))[-7:]
    assert Counter((day.routine, day.name) for day in last) == {
        ("r1", None): 5,
        ("r2", "lie-in"): 2,
    }


def test_ids_stay_put_over_a_year_with_a_change_of_job():
    block, truth = year_with_a_new_job(seed=0)
    routines = track()
    days = of_type("day.closed", routines.count(block) + routines.finish(block.times[-1]))
    told = Counter((kind, day.routine) for kind, day in zip(truth, days, strict=True))
    right = [("old job", "r1"), ("weekend", "r2"), ("new job", "r3")]
    assert sum(told[pair] for pair in right) >= 355
    assert [routine.id for routine in routines.catalogue()] == ["r2", "r3"]
    assert len(routines.overview().days) == WINDOW_DAYS


def test_a_sensor_that_is_off_every_night_still_has_routines():
    awake = FOUR_WEEKS[FOUR_WEEKS.times % 86400 >= 6 * 3600]
    routines = track()
    assert {day.status for day in of_type("day.closed", routines.count(awake))} == {"partial"}
    assert len(routines.catalogue()) == 2


def test_a_half_worn_day_is_flagged_and_left_out():
    counts = np.random.default_rng(0).gamma(1, 200, (8, 1440))
    counts[5, 720:] = 0
    block = StepBlock(WEEKS.block.times[: counts.size], counts.ravel(), 60, "counts")
    days = of_type("day.closed", track().count(block))
    assert [(day.status, day.routine) for day in days[4:]] == [
        ("complete", "r1"),
        ("partial", None),
        ("complete", "r1"),
    ]


def test_ids_stay_put_while_real_days_arrive(shared_data):
    routines = track()
    recording = read(shared_data / "routines/repdata/person.csv.gz", timezone=UTC)
    updates = of_type("routine.updated", [e for block in recording for e in routines.count(block)])
    assert len(updates) > 20
    assert all(update.routines[0]["id"] == "r1" for update in updates)
    assert len({routine["id"] for update in updates for routine in update.routines}) <= 2
    assert sum(len(update.days) for update in updates[1:]) <= 15
