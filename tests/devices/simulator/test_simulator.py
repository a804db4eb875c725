import itertools
from collections import Counter
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from devices import simulator
from devices.errors import InputError
from devices.samples import GAP_S
from devices.simulator import Sensor

SCENES = [simulator.workout, simulator.gestures, simulator.everyday, simulator.repeated]


@pytest.mark.parametrize("scene", SCENES)
def test_a_seed_fixes_the_samples(scene):
    assert np.array_equal(scene(1).block.acc, scene(1).block.acc)
    assert scene(1).truth != scene(2).truth


@pytest.mark.parametrize("scene", [*SCENES, simulator.minnen])
def test_the_sensor_does_not_change_what_is_done(scene):
    slow = scene(start=1e9, sensor=Sensor(rate_hz=20, gyro=False))
    assert slow.truth == scene(start=1e9).truth
    assert slow.block.gyro is None
    assert slow.block.times[0] == 1e9
    assert np.median(np.diff(slow.block.times)) == pytest.approx(0.05, abs=1e-5)


def test_the_whole_repertoire_stays_within_what_a_wrist_does():
    for scene in (
        simulator.workout(exercises=8, sets=1),
        simulator.gestures(kinds=6, each=3),
        simulator.everyday(activities=6, stretch_s=20),
    ):
        magnitude_g = np.linalg.norm(scene.block.acc, axis=1)
        assert np.median(magnitude_g) == pytest.approx(1, abs=0.03)
        assert magnitude_g.max() < 6
        assert np.abs(scene.block.gyro).max() < 12


def test_the_gyroscope_agrees_with_the_turning_of_gravity():
    sensor = Sensor(noise_g=0, noise_rad_s=0)
    times = np.arange(-1, 3001) / sensor.rate_hz
    poses = np.zeros((len(times), 6))
    poses[:, :3] = 60 * np.sin(times[:, None] * (0.11, 0.17, 0.23))
    block = sensor.read(times[1:-1], poses, np.random.default_rng(0))
    turning = np.gradient(block.acc, block.times, axis=0)
    assert np.abs(turning).max() > 0.1
    np.testing.assert_allclose(turning, -np.cross(block.gyro, block.acc), atol=0.003)


def test_the_papers_experiment_has_its_counts_and_its_length():
    scene = simulator.minnen()
    assert list(Counter(span.label for span in scene.truth).values()) == [144] * 6
    assert (np.diff(scene.block.times) > GAP_S).sum() == 31
    assert len(scene.block) / 50 / 60 == pytest.approx(27.5, abs=0.5)


def test_the_endless_stream_has_no_seam_between_its_episodes():
    blocks = list(itertools.islice(simulator.endless(start=100), 3000))
    np.testing.assert_allclose(np.diff(np.concatenate([b.times for b in blocks])), 0.02)
    assert np.abs(np.concatenate([block.acc for block in blocks])).max() < 6


def test_days_follow_the_wall_clock_through_a_change_of_time():
    scene = simulator.weeks(
        days=7, first=date(2025, 3, 24), zone=ZoneInfo("Europe/Berlin"), odd_days=[2]
    )
    labels = [span.label for span in scene.truth]
    assert labels == ["workday", "workday", "odd", "workday", "workday", "weekend", "weekend"]
    assert len(scene.block) == 7 * 1440 - 60


def test_asking_for_more_exercises_than_it_knows_is_refused():
    with pytest.raises(InputError, match="1 to 8"):
        simulator.workout(exercises=9)


def test_ordinary_time_is_all_accounted_for_and_no_two_rests_are_alike():
    scene = simulator.ordinary(hours=0.75, sensor=Sensor(rate_hz=10, gyro=False))
    stretches = [span for span in scene.truth if span.label != "sip"]
    assert {span.label for span in stretches} == {"walking", "typing", "sitting", "chores"}
    assert all(a.end == b.start for a, b in itertools.pairwise(stretches))
    assert scene.end == pytest.approx(2700, abs=10)
    rest = next(span for span in stretches if span.label == "sitting")
    postures = scene.block.acc[(rest.start < scene.block.times) & (scene.block.times < rest.end)]
    assert np.ptp(np.quantile(postures, [0.15, 0.85], axis=0), axis=0).max() > 0.2
