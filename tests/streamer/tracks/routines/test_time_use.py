"""Days whose movement is the same, and whose activities are told to the track as events."""

from datetime import UTC

import numpy as np
import pytest

from benchmarks import plans
from devices import simulator
from streamer import Engine, events
from streamer.store.parts import decode, encode
from streamer.tracks.routines import RoutineTrack
from streamer.tracks.track import Context

RATE_HZ = 1.25
IDS = {"cooking": "a1", "walking": "a2", "typing": "a3", "piano": "a4", "chess": "a5", "knit": "a6"}
NAMES = {"a1": "kitchen", "a2": "walk", "a3": "desk", "a4": "piano"}
KIND = "busy hands"
AFTERNOONS = [*["piano", "chess"] * 4, "knit"]


def track(names):
    return RoutineTrack(Context(names, UTC, None))


@pytest.fixture(scope="module")
def lived():
    noise = np.random.default_rng(0).normal([0, 0, 1], 0.1, (997, 3)).astype(np.float32)
    spans = plans.stretches([plans.workday(label) for label in AFTERNOONS], seed=0)
    routines, issued = track(NAMES), []
    for (start, end, label), block in zip(
        spans, plans.lived(spans, dict.fromkeys(IDS, noise), RATE_HZ), strict=True
    ):
        if item := IDS.get(label):
            routines.follow(
                [
                    events.ActivityStarted(at=start + 90, activity=item, start=start, kind=KIND),
                    events.ActivityEnded(at=end, activity=item, start=start, end=end),
                ]
            )
        issued += routines.feed(block)
    issued += routines.finish(block.times[-1])
    return issued, {name: encode(part) for name, part in routines.state(False).items()}


def restored(lived, names=NAMES):
    routines = track(names)
    routines.restore({name: decode(data) for name, data in lived[1].items()})
    return routines


def test_days_come_apart_by_what_was_done_and_their_descriptions_say_what(lived):
    piano, chess = sorted(restored(lived).catalogue(), key=lambda routine: routine.dates)
    assert [day.day for day in piano.dates] == [3, 5, 7, 9]
    assert piano.median_total == pytest.approx(chess.median_total, rel=0.02)
    assert piano.description == (
        "up at 06:30, kitchen 06:40 and 18-23, walk 07:30 and 17:30, desk 08-14 and 16:00, "
        "piano 14-16, asleep by 23:10"
    )
    assert "busy hands (a5) 14" in chess.description
    assert "piano" not in chess.description


def test_an_unusual_day_says_what_was_missing_and_what_was_new(lived):
    last = [event for event in lived[0] if event.type == "day.closed"][-1]
    assert (last.unusual, last.missing, last.new) == (True, ["a5"], ["a6"])
    assert last.note == "no busy hands (a5), extra busy hands (a6)"
    assert restored(lived, {"a5": "chess"}).overview().days[-1].note.startswith("no chess, extra")


def test_naming_or_merging_an_activity_reaches_the_descriptions(lived):
    names = dict(NAMES)
    routines = restored(lived, names)
    names["a5"] = "chess"
    (update,) = routines.follow_correction([events.ActivityNamed(at=0, activity="a5")], 0)
    assert sum("chess 14" in routine["description"] for routine in update.routines) == 1
    merged = events.ActivityMerged(at=0, activity="a5", into="a4")
    (update,) = routines.follow_correction([merged], 0)
    assert all("piano 14" in routine["description"] for routine in update.routines)
    assert not routines.follow_correction([events.ActivityNamed(at=0, activity="a9")], 0)


def test_today_is_likened_to_a_routine_by_its_activities(lived):
    noise = np.random.default_rng(1).normal([0, 0, 1], 0.1, (997, 3)).astype(np.float32)
    found = []
    for item in ("a4", "a5"):
        routines, start = restored(lived), plans.MONDAY + 86400 * len(AFTERNOONS) + 14 * 3600
        routines.follow([events.ActivityStarted(at=start, activity=item, start=start)])
        routines.feed(*plans.lived([(start, start + 7300, "it")], {"it": noise}, RATE_HZ))
        found += [r.dates[0].day for r in routines.catalogue() if r.id == routines.today().routine]
    assert found == [3, 4]


def test_the_engine_marks_each_minute_with_its_activity_however_the_samples_are_cut():
    block = simulator.everyday(0, activities=3, visits=2, stretch_s=150, start=plans.MONDAY).block
    marked = []
    for size in (len(block), 1009):
        engine = Engine(timezone=UTC)
        issued = [e for n in range(0, len(block), size) for e in engine.feed(block[n : n + size])]
        issued += engine.finish()
        marked.append(engine.overview().days[0].activities)
    merged = {e.activity: e.into for e in issued if e.type == "activity.merged"}
    expected, middles = np.zeros(1440, int), plans.MONDAY + 60 * np.arange(1440) + 30
    for ended in (e for e in issued if e.type == "activity.ended"):
        item = merged.get(ended.activity, ended.activity)
        expected[(middles >= ended.start) & (middles < ended.end)] = int(item[1:])
    assert len(set(expected)) == 4
    np.testing.assert_array_equal(marked, [expected, expected])
    engine.forget(item)
    assert int(item[1:]) not in engine.overview().days[0].activities
