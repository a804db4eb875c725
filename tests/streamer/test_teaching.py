import functools

import numpy as np
import pytest

from devices import simulator
from devices.errors import InputError
from devices.samples import ImuBlock, StepBlock
from streamer import Engine, corrections
from streamer.teaching import Demonstration, unbroken_runs

SENSOR = simulator.Sensor(rate_hz=25)


@functools.cache
def shown(seed=0, **options):
    return simulator.repeated(seed, sensor=SENSOR, **options)


def still(start, seconds):
    times = start + np.arange(1, 25 * seconds) / 25
    return ImuBlock(times, np.tile([0, 0, 1], (len(times), 1)), np.zeros((len(times), 3)))


def kept_still(scene, seconds):
    rest = still(scene.end, seconds)
    return [scene.block, ImuBlock(rest.times, 0 * rest.acc + scene.block.acc[-1], rest.gyro)]


def of_type(events, kind):
    return [event for event in events if event.type == kind]


def end_of(blocks):
    demonstration = Demonstration("wave")
    return next(rest.times[0] for block in blocks if len(rest := demonstration.take(block)))


def test_a_gesture_shown_three_times_is_named_and_then_found():
    engine = Engine()
    assert engine.teach(" lights ")[-1].name == "lights"
    events = engine.feed(shown().block)

    [learned] = of_type(events, "teaching.learned")
    assert (learned.name, learned.examples) == ("lights", 3)
    assert [(motif.id, motif.name) for motif in engine.motifs] == [(learned.motif, "lights")]
    assert not of_type(events, "motif.occurrence")
    found = of_type(engine.feed(shown(1, count=2, start=60).block), "motif.occurrence")
    assert [(event.name, event.backfill) for event in found] == [("lights", False)] * 2


def test_showing_a_known_gesture_again_adds_to_it_and_fires_nothing():
    engine = Engine()
    first = engine.teach("lights", shown().block)[-1]
    events = engine.teach("lights") + engine.feed(shown(1).block) + engine.finish()

    assert [event.motif for event in of_type(events, "teaching.learned")] == [first.motif]
    assert not of_type(events, "motif.occurrence")


def test_the_outcome_does_not_depend_on_how_the_samples_are_cut():
    def events(samples):
        engine = Engine()
        engine.teach("lights")
        return [event for block in shown().blocks(samples) for event in engine.feed(block)]

    assert events(1) == events(37) == events(10_000)


def test_samples_that_teach_are_not_the_wearers_time():
    engine = Engine()
    engine.teach("lights", shown(start=1.7e9).blocks(100))

    assert (engine.now, engine.today(), engine.activities) == (0, None, [])


def test_if_nothing_moves_it_says_so_and_keeps_nothing():
    engine = Engine()
    with pytest.raises(InputError):
        engine.teach("lights", still(0, 10))
    engine.teach("lights")

    [failed] = of_type(engine.feed(still(0, 30)), "teaching.failed")
    assert (failed.name, failed.at) == ("lights", pytest.approx(15, abs=0.1))
    assert engine.motifs == []


@pytest.mark.parametrize(
    "wait",
    [
        lambda engine, now: engine.advance(now),
        lambda engine, now: engine.feed(StepBlock(np.array([now]), np.array([5.0]))),
    ],
)
def test_teaching_does_not_lie_in_wait_for_a_sensor_that_is_off(wait):
    engine = Engine()
    engine.teach("lights")

    assert not of_type(wait(engine, 1000.0), "teaching.failed")
    assert "no samples" in of_type(wait(engine, 1060.0), "teaching.failed")[0].error


def test_a_sensor_that_stops_after_the_third_repetition_has_taught_it():
    engine, scene = Engine(), shown()
    engine.teach("lights")
    engine.feed(scene.block[scene.block.times < scene.truth[-1].end + 1.5])

    assert of_type(engine.pause(), "teaching.learned")[0].examples == 3


def test_a_second_request_ends_the_first():
    engine = Engine()
    engine.teach("lihgts")

    assert [(event.type, event.name) for event in engine.teach("lights")] == [
        ("teaching.failed", "lihgts"),
        ("teaching.started", "lights"),
    ]


@pytest.mark.parametrize(("count", "pause_s", "still_s"), [(3, 1, 4), (3, 5, 4), (2, 1, 8)])
def test_a_demonstration_outlasts_its_pauses_and_ends_in_stillness(count, pause_s, still_s):
    scene = shown(count=count, pause_s=pause_s)

    assert end_of(kept_still(scene, 9)) == pytest.approx(scene.truth[-1].end + still_s, abs=0.7)


def test_a_wearer_who_never_keeps_still_is_given_a_minute():
    walk = simulator.everyday(activities=1, visits=1, stretch_s=90, sensor=SENSOR)

    assert end_of([walk.block]) == pytest.approx(60, abs=0.1)


def test_the_hand_coming_back_from_the_button_is_no_example():
    scene, demonstration = shown(), Demonstration("wave")
    demonstration.take(scene.block[scene.block.times > scene.truth[0].end - 0.9])

    assert demonstration.blocks[0].times[0] > scene.truth[0].end - 0.2


def test_recordings_with_clocks_of_their_own_are_runs_of_their_own():
    runs = unbroken_runs([*shown().blocks(50), *shown(1).blocks(50)])

    assert list(map(len, runs)) == [len(shown().block), len(shown(1).block)]


def test_a_long_recording_is_refused_before_it_is_all_read():
    with pytest.raises(InputError, match="at most 10 minutes"):
        unbroken_runs(simulator.endless(sensor=SENSOR, block_s=60))


def test_a_rejected_occurrence_is_announced_and_only_a_motif_has_any():
    engine = Engine()
    motif = engine.teach("lights", shown().block)[-1].motif
    first, _ = of_type(engine.feed(shown(1, count=2).block), "motif.occurrence")

    [rejected] = of_type(engine.reject(motif, first.start), "motif.rejected")
    assert (rejected.name, rejected.start, rejected.end) == ("lights", first.start, first.end)
    with pytest.raises(InputError, match="no motif"):
        engine.reject("a1")


@pytest.mark.parametrize(
    "command",
    [
        {"command": "teach"},
        {"command": "teach", "name": " "},
        {"command": "reject", "id": "m1", "start": "soon"},
        {"command": "reject", "id": "m1", "start": float("nan")},
        {"command": "reject", "id": "m1", "start": 10**400},
    ],
)
def test_a_malformed_command_is_refused(command):
    with pytest.raises(InputError, match=r"name|start"):
        corrections.apply(Engine(), command)
