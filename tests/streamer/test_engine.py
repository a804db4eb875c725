import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices import simulator
from streamer import Engine, ImuBlock, InputError

SENSOR = simulator.Sensor(rate_hz=25)
START = 1_750_000_000.0


@cache
def recording():
    """Two exercises and some single gestures, with a gap, jitter, a repeated stamp and a NaN."""
    first = simulator.workout(0, exercises=2, sets=1, start=START, sensor=SENSOR)
    second = simulator.gestures(0, kinds=1, each=6, start=first.end + 9, sensor=SENSOR)
    times, acc, gyro = (
        np.concatenate([getattr(scene.block, field) for scene in (first, second)])
        for field in ("times", "acc", "gyro")
    )
    times += np.random.default_rng(0).uniform(0, 0.01, len(times))
    times[700], acc[900] = times[699], np.nan
    return ImuBlock(times, acc, gyro)


def events_of(block, cuts=(), finish=True, **options):
    engine, edges = Engine(timezone="UTC", **options), [0, *sorted(cuts), len(block)]
    events = [e for a, b in pairwise(edges) for e in engine.feed(block[a:b])]
    return events + (engine.finish() if finish else [])


@cache
def reference():
    return events_of(recording())


@settings(max_examples=12)
@given(st.lists(st.integers(0, 4000), max_size=60))
def test_the_events_are_the_same_however_the_samples_are_cut_into_blocks(cuts):
    assert events_of(recording(), cuts) == reference()


def test_the_events_are_the_same_sample_by_sample():
    assert events_of(recording(), range(len(recording()))) == reference()


@settings(max_examples=12)
@given(st.integers(1, 4000))
def test_a_recording_cut_short_gives_the_same_events_up_to_the_cut(count):
    short = recording()[:count]
    expected = [event for event in reference() if event.at < short.times[-1] - 1e-3]
    assert events_of(short, finish=False)[: len(expected)] == expected


def test_the_events_are_the_same_when_jobs_run_in_threads():
    with ThreadPoolExecutor(2) as executor:
        assert events_of(recording(), range(0, 4000, 50), executor=executor) == reference()


def test_events_are_in_order_with_unique_ids_and_a_time_for_people():
    lines = [json.loads(event.to_json()) for event in reference()]
    assert {"motif.discovered", "motif.bout", "activity.ended"} <= {line["type"] for line in lines}
    assert len({line["id"] for line in lines}) == len(lines)
    assert [line["at"] for line in lines] == sorted(line["at"] for line in lines)
    assert all(line["time"].startswith("2025-06-15T") and line["wearer"] == "me" for line in lines)


def test_nothing_spans_a_gap():
    gap = recording().times[np.diff(recording().times).argmax()] + 4
    assert not any(e.start < gap < e.end for e in reference() if hasattr(e, "end"))


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.sampled_from([0.001, 0.08, 0.9, 1.5, 1e5]))
def test_wild_samples_give_sound_events_and_no_failed_job(seed, step_s):
    random = np.random.default_rng(seed)
    values = random.normal(size=(300, 6)) * random.choice(
        [0, 1, 100, 1e30], (300, 1), p=[0.2, 0.6, 0.1, 0.1]
    )
    values[random.random(300) < 0.05] = random.choice([np.nan, np.inf])
    times = random.uniform(-0.1, 1, 300).cumsum() * step_s
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("streamer.jobs._log.exception", pytest.fail)
        events = events_of(ImuBlock(times, values[:, :3], values[:, 3:]), [100])
    assert all(json.loads(event.to_json())["at"] <= times.max() + 1 for event in events)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Engine(timezone="Mars/Olympus"), "time zone"),
        (lambda: Engine().name("m9", "curl"), "no motif, activity or routine with the id 'm9'"),
        (lambda: ImuBlock(np.arange(4), np.zeros((3, 4))), r"acc has shape \(3, 4\)"),
    ],
)
def test_a_mistake_in_a_call_is_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_the_manuals_example_runs(tmp_path):
    manual = Path(__file__).parents[2] / "docs" / "python.md"
    example = re.search(r"```python\n(.*?)```", manual.read_text(), re.DOTALL)[1]
    simulator.workout(0, exercises=1, sets=1).write_csv(tmp_path / "workout.csv")
    done = subprocess.run(
        [sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert re.match(r"m1: (9|10|11) repetitions\n", done.stdout)
