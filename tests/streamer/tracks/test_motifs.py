from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from benchmarks.motifs.ablation import variants
from benchmarks.motifs.disturbances import at_tempo, unsteady, without_pauses
from benchmarks.motifs.playing import people, scores, streamed, studied, takes
from benchmarks.shared import scorer
from devices import simulator
from devices.samples import ImuBlock
from models.motifs import learner
from models.motifs.identity import catalogue
from models.motifs.offline import with_hindsight
from streamer import Engine
from streamer.events import MotifBout, MotifDiscovered, MotifOccurrence, MotifRetired


def standing(events):
    """The occurrences that a subscriber holds in the end, in order of time."""
    held = []
    for event in events:
        if event["type"] == "motif.occurrence":
            held.append(dict(event))
        elif event["type"] in ("motif.merged", "motif.withdrawn"):
            for one in held:
                one["motif"] = event.get("into") if one["motif"] == event["motif"] else one["motif"]
    return sorted((one for one in held if one["motif"]), key=lambda one: one["start"])


def f1(found, truth):
    pairs = Counter(
        (span.label, one["motif"])
        for span in truth
        for one in found
        if 2 * (min(one["end"], span.end) - max(one["start"], span.start))
        >= max(one["end"], span.end) - min(one["start"], span.start)
    )
    best = {label: (motif, n) for (label, motif), n in reversed(pairs.most_common())}
    return 2 * sum(dict(best.values()).values()) / (len(found) + len(truth))


def replay(engine, blocks):
    return [event for block in blocks for event in engine.feed(block)] + engine.finish()


def of_type(events, kind):
    return [event for event in events if isinstance(event, kind)]


@cache
def workout_events():
    return streamed(simulator.workout(0).blocks())


def test_the_papers_experiment_gives_six_motifs_and_nearly_every_repetition():
    experiment = simulator.minnen(0)
    found = standing(streamed(experiment.blocks()))
    assert len({one["motif"] for one in found}) == 6
    assert f1(found, experiment.truth) >= 0.9


def test_a_workout_gives_a_bout_for_each_set_with_its_count():
    bouts = [event for event in workout_events() if event["type"] == "motif.bout"]
    assert [bout["count"] for bout in bouts] == pytest.approx([10] * 9, abs=1)
    assert sorted(Counter(bout["motif"] for bout in bouts).values()) == [3, 3, 3]


def test_a_motif_is_announced_during_its_first_set_and_its_start_is_backfilled():
    first_set, (announced, *others) = simulator.workout(0).truth[:10], workout_events()
    assert announced["type"] == "motif.discovered"
    assert announced["at"] < first_set[-1].end
    assert others[0]["backfill"]
    assert others[0]["start"] == pytest.approx(first_set[0].start, abs=1.5)
    assert len(announced["shape"]["gz"]) == round(announced["duration_s"] * 12.5)


def test_occurrences_never_overlap_and_live_ones_are_prompt():
    found = standing(workout_events())
    assert all(one["end"] <= other["start"] + 1e-3 for one, other in pairwise(found))
    assert all(0 <= one["at"] - one["end"] <= 4 for one in found if not one["backfill"])
    assert 0.3 < np.median([one["score"] for one in found]) < 0.7


@pytest.mark.parametrize("gyro", [True, False])
def test_single_gestures_are_found_among_free_movement(gyro):
    scenes = [
        simulator.gestures(n, sensor=simulator.Sensor(rate_hz=25, gyro=gyro)) for n in range(3)
    ]
    assert np.mean([f1(standing(streamed(one.blocks())), one.truth) for one in scenes]) >= 0.9


def idle(noise, hours=2):
    times = np.arange(round(hours * 3600 * 25)) / 25
    values = np.random.default_rng(0).normal(0, noise, (len(times), 6))
    return ImuBlock(times, values[:, :3] + [0, 0, 1], values[:, 3:])


@pytest.mark.parametrize("noise", [0, 0.02, 0.5])
def test_hours_of_a_frozen_or_noisy_sensor_give_no_motif_and_no_warning(noise, caplog, recwarn):
    assert streamed([idle(noise)]) == []
    assert not caplog.records
    assert not recwarn


@pytest.mark.parametrize("smoothing_s", [0.15, 0.3])
def test_smooth_random_movement_gives_under_two_motifs_an_hour(smoothing_s):
    block = idle(1)
    drift = gaussian_filter1d(block.gyro, smoothing_s * 25, axis=0)
    events = streamed([ImuBlock(block.times, np.add(0.15 * drift / drift.std(), [0, 0, 1]))])
    assert sum(event["type"] == "motif.discovered" for event in events) < 4


@pytest.mark.parametrize("noise", [0, 0.08])
def test_a_gesture_planted_every_ten_minutes_in_such_hours_is_found(noise):
    block, starts = idle(noise), np.arange(300, 7200, 600)
    turn = np.linspace(0, np.pi, 75)
    for start in starts:
        block.acc[start * 25 :][:75, :2] += np.column_stack((np.sin(turn), np.sin(2 * turn) / 2))
    found = standing(streamed([block]))
    assert [(one["start"] + one["end"]) / 2 for one in found] == pytest.approx(
        starts + 1.5, abs=0.6
    )
    assert len({one["motif"] for one in found}) == 1


def lifting(lifts, repetition_s=5, pause_s=0):
    """One set between rests; a lift is how far the forearm pitches and rolls, in degrees."""
    rise = (1 - np.cos(np.linspace(0, 2 * np.pi, repetition_s * 25, endpoint=False))) / 2
    rise, rest = np.pad(rise, (0, pause_s * 25)), np.zeros((40 * 25, 2))
    angles = np.radians(np.vstack([rest, *(np.outer(rise, lift) for lift in lifts), rest]))
    (sin_pitch, sin_roll), (cos_pitch, cos_roll) = np.sin(angles.T), np.cos(angles.T)
    acc = np.column_stack((sin_pitch, cos_pitch * sin_roll, cos_pitch * cos_roll))
    acc += np.random.default_rng(0).normal(0, 0.02, acc.shape)
    gyro = np.gradient(angles, 1 / 25, axis=0) @ [[0, 1, 0], [1, 0, 0]]
    return ImuBlock(np.arange(len(acc)) / 25, acc, gyro)


@pytest.mark.parametrize(
    ("ending", "bouts"),
    [
        ([(70, 30)] * 2, [("m1", 12)]),
        ([(70, 20)] * 3, [("m1", 13)]),
        ([(10, 70)] * 8, [("m1", 10), ("m2", 8)]),
    ],
    ids=["two poor repetitions", "a change of form", "another exercise"],
)
def test_a_tired_ending_belongs_to_its_set_but_the_next_exercise_does_not(ending, bouts):
    events = streamed([lifting([(80, 0)] * 10 + ending)])
    assert [(e["motif"], e["count"]) for e in events if e["type"] == "motif.bout"] == bouts


@pytest.mark.parametrize("pause_s", [3, 4, 5])
def test_repetitions_are_reported_without_the_pauses_between_them(pause_s):
    events = streamed([lifting([(80, 0)] * 12, 2, pause_s)])
    assert np.median([one["end"] - one["start"] for one in standing(events)]) < 3
    assert [e["count"] for e in events if e["type"] == "motif.bout"] == [12]


def test_lunges_on_alternate_legs_count_each_side():
    times = np.arange(30 * 25) / 25
    lunging = np.column_stack(
        (0.25 * np.sin(np.pi * times / 2.5), 0 * times, 1 + 0.3 * np.sin(2 * np.pi * times / 2.5))
    )
    still = np.tile([0, 0, 1], (20 * 25, 1))
    acc = np.vstack((still, lunging, still)) + np.random.default_rng(0).normal(0, 0.02, (1750, 3))
    events = streamed([ImuBlock(np.arange(len(acc)) / 25, acc)])
    assert [e["count"] for e in events if e["type"] == "motif.bout"] == pytest.approx([12], abs=1)
    whole = studied(with_hindsight)([ImuBlock(np.arange(len(acc)) / 25, acc)])
    assert [e["count"] for e in whole if e["type"] == "motif.bout"] == pytest.approx([12], abs=1)


def walk(start, minutes):
    times = np.arange(minutes * 60 * 50) / 50
    swing = np.column_stack([np.sin(2 * np.pi * times * n + n) * 0.4 / n for n in (1, 2, 1)])
    return ImuBlock(start + times, np.add(swing, [0, -1, 0]), swing[:, ::-1] * 3)


def test_a_quick_cycle_that_goes_on_is_told_in_bouts_until_it_is_named():
    engine = Engine(timezone="UTC")
    first = replay(engine, [walk(0, 10)])
    assert len(of_type(first, MotifOccurrence)) <= 40
    assert [bout.count for bout in of_type(first, MotifBout)] == pytest.approx([600], abs=2)
    assert of_type(replay(engine, [walk(1000, 1)]), MotifOccurrence) == []
    engine.name("m1", "stride")
    assert len(of_type(replay(engine, [walk(2000, 1)]), MotifOccurrence)) == pytest.approx(
        60, abs=2
    )


def test_short_walks_are_one_silent_motif_however_the_arm_is_held():
    engine, times = Engine(timezone="UTC"), np.arange(25 * 50) / 50
    jolts = 1 + 0.25 * np.sin(2 * np.pi * 2 * times)
    sway = 0.08 * np.sin(2 * np.pi * times)[:, None]
    walks = [
        ImuBlock(100 * n + times, np.outer(jolts, down) + sway * np.roll(down, 1))
        for n, down in enumerate(np.eye(3))
    ]
    events = replay(engine, walks)
    assert [(motif.id, motif.continuous) for motif in engine.motifs] == [("m1", True)]
    assert of_type(events, MotifOccurrence) == []
    assert len(of_type(events, MotifBout)) == 3


def test_an_unnamed_motif_retires_after_days_of_wear_without_it_but_not_of_none(monkeypatch):
    monkeypatch.setattr(catalogue, "_GRACE_PER_DOUBLING_S", 1000)
    engine, still = Engine(timezone="UTC"), idle(0.002, hours=1)
    replay(engine, simulator.workout(0).blocks())
    engine.name("m2", "raise")
    assert of_type(replay(engine, [ImuBlock(still.times + 1e7, still.acc)]), MotifRetired) == []
    later = replay(engine, [ImuBlock(still.times + 2e7, still.acc)])
    assert [event.motif for event in of_type(later, MotifRetired)] == ["m1", "m3"]
    assert [motif.id for motif in engine.motifs] == ["m2"]


@pytest.fixture
def shift(shared_data):
    """Four hours of a nurse's work."""
    table = np.loadtxt(
        shared_data / "living/nurses/nF5.csv.gz", delimiter=",", skiprows=1, max_rows=4 * 57_600
    )
    return ImuBlock(table[:, 0], table[:, 1:])


def test_a_nurses_work_gives_few_motifs_and_few_occurrences(shift):
    told = Counter(event["type"] for event in streamed([shift]))
    assert told["motif.discovered"] <= 6
    assert told["motif.occurrence"] <= 4 * 40


def test_what_is_known_of_ordinary_movement_outlasts_a_restart(shift):
    engine, again = Engine(timezone="UTC"), Engine(timezone="UTC")
    replay(engine, [shift[:57_600]])
    again.restore(engine.state(bulky=True))
    before, after = (one.state(bulky=True)["motifs/bulk/pool"] for one in (engine, again))
    assert len(before["descriptors"]) > 200
    assert all(np.array_equal(before[key], after[key]) for key in before)


def test_a_restored_engine_knows_its_motifs_by_id_and_name():
    engine, again = Engine(timezone="UTC"), Engine(timezone="UTC")
    replay(engine, simulator.workout(0).blocks())
    engine.name("m2", "raise")
    again.restore(engine.state(bulky=True))
    events = replay(again, simulator.workout(1, start=86_400).blocks())
    assert of_type(events, MotifDiscovered) == []
    counts = Counter((one.motif, one.name) for one in of_type(events, MotifOccurrence))
    assert counts == pytest.approx({("m1", None): 30, ("m2", "raise"): 30, ("m3", None): 30}, abs=3)


def test_a_forgotten_motif_does_not_come_back_and_a_merged_one_counts_for_the_other():
    engine = Engine(timezone="UTC")
    replay(engine, simulator.workout(0).blocks())
    assert [event.type for event in engine.forget("m1")] == ["motif.withdrawn"]
    assert [(event.motif, event.into) for event in engine.merge("m3", "m2")] == [("m3", "m2")]
    events = replay(engine, simulator.workout(1, start=86_400).blocks())
    counts = Counter(one.motif for one in of_type(events, MotifOccurrence))
    assert counts == pytest.approx({"m2": 60}, abs=5)
    assert [motif.id for motif in engine.motifs] == ["m2"]


def test_a_failed_round_is_logged_and_detection_goes_on(monkeypatch, caplog):
    engine = Engine(timezone="UTC")
    replay(engine, simulator.workout(0).blocks())
    monkeypatch.setattr(learner.CycleFinder, "find", lambda *_: 1 / 0)
    events = replay(engine, simulator.workout(0, sets=1, start=5000).blocks())
    assert "motif discovery failed" in caplog.text
    assert len(of_type(events, MotifOccurrence)) >= 20


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("workout", 0.89),
        ("bites", 0.9),
        ("shapes_spliced", 0.89),
        ("actions_spliced", 0.7),
        ("gestures", 0.9),
        ("shoulder", 0.9),
        ("gym", 0.7),
    ],
)
def test_real_recordings_keep_their_scores(shared_data, name, least):
    found = scores(people(name, set_aside=False))
    assert found["main"] >= least
    assert 0.7 <= found["ids_per_label"] <= 1.35
    assert found["withdrawn_share"] <= 0.15
    assert found["delay_p95_s"] <= 2.5


def test_the_strokes_of_leafing_through_a_book_give_way_to_the_whole_gesture(shared_data):
    (take,) = takes("gestures").values()
    slow = at_tempo(take, 0.7)
    found = standing(streamed([slow.block()]))
    books = [label for label in slow.labels if label.name == "book"]
    inside = [sum(x.start < (f["start"] + f["end"]) / 2 < x.end for f in found) for x in books]
    assert inside.count(1) >= 0.85 * len(books)


def test_gestures_are_found_as_well_after_hours_of_work_as_on_a_new_device(shift):
    fresh, worn = [], []
    for take in people("actions_spliced", set_aside=False)[:2]:
        start = float(shift.times[-1]) + 60
        labels = [x._replace(start=x.start + start, end=x.end + start) for x in take.labels]
        later = [e for e in streamed([shift[:115_200], take.block(start)]) if e["at"] > start]
        worn.append(scorer().score_motifs(later, labels)["f1"])
        fresh.append(scores([take])["main"])
    assert np.mean(worn) >= np.mean(fresh) - 0.1


def test_a_meal_that_is_discovered_late_gets_its_first_bites(shared_data):
    meal = takes("bites")["person18_spoon"]
    events = streamed([meal.block()])
    assert events[0]["at"] > 75
    assert sum(one["end"] < meal.labels[0].end for one in standing(events)) >= 8


def test_a_repetition_that_a_like_exercise_fits_better_leaves_no_hole_in_its_set(shared_data):
    take = at_tempo(takes("shoulder")["person03_left"], 1.4)
    (raises,) = (label for label in take.labels if label.name == "ABD")
    found = standing(streamed([take.block()]))
    inside = [one for one in found if raises.start < one["start"] < one["end"] < raises.end]
    assert len(inside) >= 17
    assert all(later["start"] - one["end"] < 0.5 for one, later in pairwise(inside))


def test_slow_sets_are_counted_about_as_well(shared_data):
    assert scores([at_tempo(day, 0.7) for day in takes("gym").values()])["main"] >= 0.7


def test_gestures_back_to_back_are_found_though_one_of_them_passes_for_a_set(shared_data):
    busy = [without_pauses(take) for take in people("shapes_spliced", set_aside=False)]
    assert scores(busy)["main"] >= 0.76


def test_every_variant_of_the_ablation_patches_something_that_exists():
    _, *changed = variants()
    for title, patches in changed:
        assert patches, title
        for one in patches:
            with one:
                pass


def test_of_an_unsteady_wearer_who_never_pauses_most_is_found(shared_data):
    (take,) = takes("gestures").values()
    assert scores([unsteady(without_pauses(take), seed) for seed in range(4)])["main"] >= 0.72
