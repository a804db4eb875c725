import functools
import itertools
from collections import Counter
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from devices import simulator
from devices.errors import InputError
from devices.samples import ImuBlock
from models.activities import catalogue
from streamer.store.parts import decode, encode
from streamer.tracks.activities import EMBEDDINGS, ActivitySettings, ActivityTrack
from streamer.tracks.activities.usage import Usage
from streamer.tracks.runs import Runs
from streamer.tracks.track import Context

NOON = 1_741_003_200.0  # 2025-03-03T12:00Z
DAY_S = 86_400
EVERY_SETTING = [*map(ActivitySettings, EMBEDDINGS), ActivitySettings(clusterer="dbstream")]


@functools.cache
def scene(seed=0, start=NOON, **sensor):
    """Walking, typing, running and sitting, twice each, in eight minutes."""
    return simulator.everyday(seed, stretch_s=60, start=start, sensor=simulator.Sensor(**sensor))


class Wearer:
    """Drives a track as the engine does, and holds what a subscriber would."""

    def __init__(self, chosen=None):
        self.names, self.events, self.runs = {}, [], Runs()
        self.track = ActivityTrack(Context(self.names, UTC, None), chosen)

    def feed(self, block, size=4096):
        for first in range(0, len(block), size):
            for run, is_cut in self.runs.split(block[first : first + size]):
                self.events += self.track.cut(float(run.times[0])) if is_cut else []
                self.events += self.track.feed(run)
        return self

    def finish(self):
        self.events += self.track.finish(self.runs.last_time)
        return self

    def restarted(self, bulky, chosen=None):
        other = Wearer(chosen)
        other.names.update(self.names)
        other.events, other.runs.last_time = list(self.events), self.runs.last_time
        other.track.restore({k: decode(encode(v)) for k, v in self.track.state(bulky).items()})
        return other.finish()

    def stretches(self):
        """Apply the events, insisting on every promise about their order."""
        known, done, opened, last_at = set(), [], None, -np.inf
        for event in self.events:
            item, kind = event.activity, event.type.removeprefix("activity.")
            assert (item in known) != (kind == "discovered")
            assert event.to_json()
            assert event.at >= last_at
            last_at = event.at
            known.add(item)
            if kind == "started":
                assert opened is None
                assert not done or done[-1][2] <= event.start
                opened = [item, event.start]
            elif kind == "ended":
                assert opened == [item, event.start]
                assert event.start <= event.end <= event.at + 1e-6
                done, opened = [*done, [item, event.start, event.end]], None
            elif kind == "retired":
                assert opened is None or opened[0] != item
                known.remove(item)
            elif kind in ("merged", "withdrawn"):
                known.remove(item)
                for stretch in [s for s in [*done, opened] if s and s[0] == item]:
                    stretch[0] = getattr(event, "into", None)
        assert opened is None
        assert known == {activity.id for activity in self.track.catalogue()}
        return [stretch for stretch in done if stretch[0]]

    def ids(self, *scenes):
        """Return each label's ids: the one that covers most of each of its visits."""
        ids, stretches = {}, self.stretches()
        for span in (span for each in scenes for span in each.truth):
            shares = Counter({None: (span.end - span.start) / 2})
            for item, start, end in stretches:
                shares[item] += max(0, min(end, span.end) - max(start, span.start))
            ids.setdefault(span.label, set()).add(shares.most_common(1)[0][0])
        return ids


@functools.cache
def ordinary(seed, day, hours=1.0):
    sensor = simulator.Sensor(rate_hz=16, gyro=False)
    return simulator.ordinary(seed, hours=hours, start=NOON + day * DAY_S, sensor=sensor)


@functools.cache
def first_hour():
    return Wearer().feed(ordinary(0, -1).block).finish()


def after_an_ordinary_hour():
    return first_hour().restarted(bulky=True)


def mirrored(block, axis):
    """Return the samples of the other wrist."""
    signs = np.float32([-1 if each == axis else 1 for each in range(3)])
    return ImuBlock(
        block.times, block.acc * signs, None if block.gyro is None else block.gyro * -signs
    )


def one_id_each(ids):
    found = [item for items in ids.values() for item in items]
    return None not in found and len(found) == len(set(found)) == len(ids)


@pytest.mark.parametrize(
    "sensor", [{}, {"gyro": False}, {"rate_hz": 12.5}, {"rate_hz": 200}], ids=str
)
def test_each_activity_gets_one_id_and_is_recognised_when_it_returns(sensor):
    wearer = Wearer().feed(scene(**sensor).block).finish()
    assert one_id_each(wearer.ids(scene(**sensor)))
    assert len(wearer.track.catalogue()) <= 6
    assert max(e.at - e.start for e in wearer.events if e.type == "activity.started") < 15


@pytest.mark.parametrize("chosen", EVERY_SETTING, ids=str)
def test_events_are_the_same_for_any_blocks_and_up_to_any_cut(chosen):
    block = scene().block
    whole = Wearer(chosen).feed(block, len(block)).finish()
    short = Wearer(chosen).feed(block[:20_000], 37)
    assert short.events == [event for event in whole.events if event.at <= block.times[19_999]]
    assert short.feed(block[20_000:], 1000).finish().events == whole.events
    ids = whole.ids(scene())
    assert ids["running"].isdisjoint(ids["sitting"] | {None})


def test_ordinary_hours_fall_into_a_few_activities_that_last_through_a_crash():
    wearer = first_hour().restarted(bulky=False)
    known, first = {activity.id for activity in wearer.track.catalogue()}, len(wearer.events)
    later = wearer.feed(mirrored(ordinary(1, 0).block, 0)).finish().events[first:]
    assert 3 <= len(known) <= 8
    assert len({event.activity for event in later} - known) <= 2
    assert 4 <= sum(event.type == "activity.started" for event in later) <= 40
    assert max(e.at - e.start for e in later if e.type == "activity.started") < 60


def test_ordinary_hours_give_the_same_events_for_any_blocks():
    block = ordinary(0, -1).block
    assert Wearer().feed(block, 97).finish().events == first_hour().events


def test_something_unlike_ordinary_movement_earns_an_id_at_once():
    wearer = after_an_ordinary_hour()
    known = {activity.id for activity in wearer.track.catalogue()}
    day = scene(rate_hz=16, gyro=False)
    (running,) = wearer.feed(day.block).finish().ids(day)["running"]
    assert running not in known
    starts = [e for e in wearer.events if e.type == "activity.started" and e.activity == running]
    assert max(event.at - event.start for event in starts) < 16


@pytest.mark.parametrize(("amplitudes_g", "is_own"), [([0.04], False), ([1.2, 0.4, 0.04], True)])
def test_a_quiet_activity_earns_an_id_only_in_a_session_of_new_ones(amplitudes_g, is_own):
    times = np.arange(0, 90 * len(amplitudes_g), 1 / 16)
    acc = np.random.default_rng(0).normal([0, 0, 1], 0.004, (len(times), 3))
    for number, (part, amplitude_g) in enumerate(
        zip(np.split(acc, len(amplitudes_g)), amplitudes_g, strict=True)
    ):
        part[:, number % 2] += amplitude_g * np.sin(2 * np.pi * (1 + number) * times[: len(part)])
    wearer = after_an_ordinary_hour().feed(ordinary(1, 0).block)
    wearer.feed(ImuBlock(NOON + DAY_S + times, acc)).finish()
    (last,) = (each for each in wearer.track.catalogue() if each.id == wearer.stretches()[-1][0])
    assert (last.kind, "sensor" in last.description) == ("quiet hands", is_own)


def test_setting_off_on_a_walk_and_stopping_are_known_promptly():
    wearer, day = after_an_ordinary_hour(), scene(rate_hz=16, gyro=False)
    first = len(wearer.events)
    starts = [e for e in wearer.feed(day.block).events[first:] if e.type == "activity.started"]
    around = [e for last, e in itertools.pairwise(starts) if "walking" in (last.kind, e.kind)]
    assert len(around) >= 2
    assert max(event.at - event.start for event in around) < 18


def test_stillness_in_any_posture_is_one_activity():
    rng, times = np.random.default_rng(0), np.arange(0, 8 * 300, 1 / 16)
    postures = Rotation.random(8, rng).apply([0, 0, 1]).repeat(300 * 16, axis=0)
    wearer = Wearer().feed(ImuBlock(times, rng.normal(postures, 0.004))).finish()
    assert len(wearer.stretches()) == 1
    assert wearer.track.catalogue()[0].description == "resting"


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("make_wearer", [Wearer, after_an_ordinary_hour])
def test_walking_and_running_keep_their_ids_tomorrow_on_the_other_wrist(make_wearer, axis):
    today, tomorrow = scene(), scene(1, NOON + DAY_S)
    wearer = make_wearer().feed(today.block).feed(mirrored(tomorrow.block, axis)).finish()
    ids = wearer.ids(today, tomorrow)
    assert one_id_each({label: ids[label] for label in ("walking", "running", "sitting")})


def test_a_name_given_to_the_first_walk_goes_to_all_later_ones():
    wearer, later = Wearer().feed(scene().block).finish(), ordinary(1, 1)
    (walking,) = wearer.ids(scene())["walking"]
    wearer.names[walking] = "my walk"
    wearer.feed(later.block).finish()
    assert [each.id for each in wearer.track.catalogue() if each.kind == "walking"] == [walking]


def test_the_first_releases_named_activities_go_on_and_its_clutter_fades():
    wearer = Wearer().feed(scene().block).finish()
    (running,) = wearer.ids(scene())["running"]
    state = wearer.track.state(bulky=True)
    del state["background"]
    old_fields = "activity", "last_seen", "centre", "weight", "scatter"
    state = {
        key: {name: part[name] for name in old_fields} if key.startswith("cluster/") else part
        for key, part in state.items()
    }
    state["progress"] = {"keys_given": 900, "keys_at_forgetting": 0, "open": None}
    wearer.names[running] = "jog"
    wearer.track = ActivityTrack(Context(wearer.names, UTC, None))
    wearer.track.restore(state)
    later = scene(1, NOON + 2 * DAY_S)
    wearer.feed(ordinary(1, 1).block).feed(later.block).finish()
    assert wearer.ids(later)["running"] == {running}
    assert [each.kind for each in wearer.track.catalogue()].count("resting") == 1


def test_the_catalogue_measures_what_was_done():
    days = [scene(day, NOON + day * DAY_S) for day in range(2)]
    wearer = Wearer().feed(days[0].block).feed(days[1].block).finish()
    by_id = {activity.id: activity for activity in wearer.track.catalogue()}
    done = {label: by_id[item] for label, (item,) in wearer.ids(*days).items()}
    walked_s = sum(s.end - s.start for day in days for s in day.truth if s.label == "walking")
    assert done["walking"].total_s == pytest.approx(walked_s, rel=0.1)
    assert done["walking"].usual_hours == (12, 13)
    assert done["walking"].cadence_per_min == pytest.approx(120 / 1.1, rel=0.06)
    assert done["sitting"].description.startswith("resting, sensor z up")
    assert (done["walking"].kind, done["running"].kind) == ("walking", "brisk movement")
    assert {e.kind for e in wearer.events if e.type == "activity.started"} == {
        each.kind for each in done.values()
    }
    assert done["sitting"].points.shape == (48, 2)


@pytest.mark.parametrize("bulky", [True, False])
@pytest.mark.parametrize("then", [None, ActivitySettings("slow", "dbstream")], ids=str)
def test_ids_outlast_a_restart_even_after_a_crash_or_into_other_methods(bulky, then):
    first, second = scene(), scene(1, NOON + 3600)
    wearer = Wearer()
    for block in first.blocks(500):
        wearer.feed(block).track.state(bulky=False)
    ids = wearer.restarted(bulky, then).feed(second.block).finish().ids(first, second)
    assert one_id_each(ids if then is None else {k: ids[k] for k in ("running", "sitting")})


def test_a_state_that_is_only_looked_at_keeps_its_own_embedding():
    wearer = Wearer(ActivitySettings("slow")).feed(scene().block).finish()
    saved = {key: encode(part) for key, part in wearer.track.state(bulky=True).items()}
    looked_at = wearer.restarted(bulky=True).track.state(bulky=True)
    assert {key: encode(part) for key, part in looked_at.items()} == saved


def test_a_window_changes_only_a_few_hundred_bytes_of_the_state():
    wearer, saved, written = Wearer().feed(scene().block), {}, []
    for block in scene(1, scene().end + 0.02).blocks(64):
        parts = {key: encode(part) for key, part in wearer.feed(block).track.state(False).items()}
        written.append(sum(len(part) for key, part in parts.items() if saved.get(key) != part))
        saved = parts
    assert np.percentile(written, 90) < 300


def test_merged_activities_stay_one_however_unlike():
    later = scene(1, NOON + 3600)
    wearer = Wearer().feed(scene().block).finish()
    (running,), (typing,) = (wearer.ids(scene())[label] for label in ("running", "typing"))
    wearer.events += wearer.track.merge(running, typing, scene().end)
    ids = wearer.restarted(bulky=False).feed(later.block).finish().ids(scene(), later)
    assert ids["running"] == ids["typing"] == {typing}


def test_a_forgotten_activity_ends_at_once_and_does_not_come_back():
    later = scene(1, NOON + 3600)
    wearer = Wearer().feed(scene().block[:2000])
    wearer.events += wearer.track.forget("a1", wearer.runs.last_time)
    assert [event.type for event in wearer.events[-2:]] == ["activity.ended", "activity.withdrawn"]
    wearer.feed(scene().block[2000:])
    ids = wearer.restarted(bulky=True).feed(later.block).finish().ids(scene(), later)
    assert ids.pop("walking") == {None}
    assert one_id_each(ids)


@pytest.mark.parametrize("named", [["a1"], ["a1", "a2"]])
def test_the_catalogue_is_bounded_and_keeps_what_is_named(monkeypatch, named):
    monkeypatch.setattr(catalogue, "MOST_CLUSTERS", 2)
    wearer = Wearer()
    wearer.names.update(dict.fromkeys(named, "kept"))
    assert wearer.feed(scene().block).finish().stretches()
    assert len(wearer.track._learner.catalogue.specific) == 2
    assert all(item in wearer.track for item in named)


def test_activities_are_still_told_apart_when_the_gyroscope_goes():
    later = scene(1, NOON + 3600, gyro=False)
    assert one_id_each(Wearer().feed(scene().block).feed(later.block).finish().ids(later))


@pytest.mark.parametrize("chosen", EVERY_SETTING, ids=str)
@pytest.mark.parametrize("rate_hz", [1.05, 25])
def test_a_frozen_sensor_is_one_still_activity_however_slow(chosen, rate_hz):
    times = np.arange(0, 400, 1 / rate_hz)
    wearer = Wearer(chosen).feed(ImuBlock(times, np.tile([0, 0, 1], (len(times), 1)))).finish()
    assert len(wearer.stretches()) == 1
    assert wearer.track.catalogue()[0].description == "resting"


@settings(max_examples=15)
@given(
    st.booleans(),
    st.lists(st.tuples(st.integers(1, 3000), st.integers(0, 5)), min_size=5, max_size=20),
)
def test_events_keep_their_promises_through_gaps_restarts_and_corrections(is_warm, steps):
    wearer, block, gaps = after_an_ordinary_hour() if is_warm else Wearer(), scene().block, []
    for count, deed in steps:
        wearer.feed(block[:count])
        block, now = block[count:], wearer.runs.last_time
        items = [activity.id for activity in wearer.track.catalogue()]
        if deed < 2 and len(block):
            block = block[100:]
            gaps.append(now + 1)
        elif deed == 2:
            wearer = wearer.restarted(bulky=count % 2)
        elif deed == 3 and items:
            wearer.events += wearer.track.forget(items[count % len(items)], now)
        elif deed == 4 and len(items) > 1:
            wearer.events += wearer.track.merge(items[-1], items[0], now)
    stretches = wearer.finish().stretches()
    assert not any(start < gap < end for _, start, end in stretches for gap in gaps)


def test_usage_is_counted_in_the_wearers_own_hours():
    usage = Usage.of(NOON, NOON + 3600, ZoneInfo("Asia/Kathmandu"))
    assert (usage.by_hour[17], usage.by_hour[18], usage.habit) == (900, 2700, None)
    assert not any(Usage.of(0, 3600, UTC).by_hour)


def test_an_unknown_method_is_refused_with_the_choices():
    with pytest.raises(
        InputError, match="unknown clusterer 'kmeans'; give one of sticky, dbstream"
    ):
        ActivitySettings(clusterer="kmeans")
