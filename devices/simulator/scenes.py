"""Whole recordings of the simulated wearer's IMU."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from devices.errors import InputError
from devices.samples import ImuBlock
from devices.simulator.repertoire import ACTIVITIES, EXERCISES, GESTURES, ON_LAP
from devices.simulator.script import Script, Span
from devices.simulator.sensor import Sensor

_T = TypeVar("_T")
_SENSOR = Sensor()
# What fills an ordinary hour, and the median length of a stretch of each.
_ORDINARY_ORDER = ("walking", "typing", "sitting", "chores", "walking", "typing", "sitting")
_ORDINARY_S = {"walking": 200.0, "typing": 480.0, "sitting": 360.0, "chores": 420.0}


@dataclass(frozen=True)
class Simulation:
    """All the samples, and a span for each repetition, gesture or stretch of an activity."""

    block: ImuBlock
    truth: list[Span]

    @property
    def end(self) -> float:
        """The time of the last sample."""
        return float(self.block.times[-1])

    def blocks(self, samples: int = 4096) -> Iterator[ImuBlock]:
        """Yield the samples in blocks of that size."""
        for first in range(0, len(self.block), samples):
            yield self.block[first : first + samples]

    def write_csv(self, path: Path) -> Path:
        """Write `time,ax,ay,az[,gx,gy,gz]`, gzipped if the name ends in .gz; return the path."""
        block = self.block
        table = np.column_stack([c for c in (block.times, block.acc, block.gyro) if c is not None])
        header = ",".join(["time", "ax", "ay", "az", "gx", "gy", "gz"][: table.shape[1]])
        np.savetxt(path, table, fmt="%.4f", delimiter=",", header=header, comments="")
        return path


def workout(
    seed: int = 0,
    *,
    exercises: int = 3,
    sets: int = 3,
    repetitions: int = 10,
    rest_s: float = 20.0,
    start: float = 0.0,
    sensor: Sensor = _SENSOR,
) -> Simulation:
    """A circuit of exercises, `sets` times over, with rest and free movement between the sets."""
    script = Script(np.random.default_rng(seed), start)
    for label, movement in _first(exercises, EXERCISES) * sets:
        _take_a_break(script, rest_s)
        script.perform(label, movement, repetitions)
    _take_a_break(script, rest_s)
    return Simulation(script.record(sensor), script.truth)


def minnen(seed: int = 0, *, start: float = 0.0, sensor: Sensor = _SENSOR) -> Simulation:
    """The experiment of Minnen et al. (2006): six exercises, 144 times each, in 27.5 minutes.

    Gaps of five seconds part its 32 sequences. The paper does not say what one holds; here it is
    three or six brisk repetitions of every exercise, in a random order.
    """
    rng = np.random.default_rng(seed)
    exercises = _first(6, EXERCISES)
    counts = rng.permuted(np.tile([3, 6], (len(exercises), 16)), axis=1)
    blocks, truth = [], []
    for sequence in counts.T:
        script = Script(rng, start)
        script.rest(1.0)
        for index in rng.permutation(len(exercises)):
            label, movement = exercises[index]
            script.perform(label, movement, sequence[index], pace=1.43)
        script.rest(1.0)
        blocks.append(script.record(sensor))
        truth += script.truth
        start += script.elapsed_s + 5.0
    return Simulation(_join(blocks), truth)


def gestures(
    seed: int = 0,
    *,
    kinds: int = 3,
    each: int = 15,
    pause_s: float = 8.0,
    start: float = 0.0,
    sensor: Sensor = _SENSOR,
) -> Simulation:
    """Single gestures in a random order, about `pause_s` of rest and free movement apart."""
    script = Script(np.random.default_rng(seed), start)
    plan = _first(kinds, GESTURES) * each
    for index in script.rng.permutation(len(plan)):
        _take_a_break(script, pause_s)
        script.perform(*plan[index])
        script.rest(pause_s / 10)
    _take_a_break(script, pause_s)
    return Simulation(script.record(sensor), script.truth)


def everyday(
    seed: int = 0,
    *,
    activities: int = 4,
    visits: int = 2,
    stretch_s: float = 120.0,
    start: float = 0.0,
    sensor: Sensor = _SENSOR,
) -> Simulation:
    """Everyday activities, each taken up `visits` times for about `stretch_s`."""
    script = Script(np.random.default_rng(seed), start)
    plan = _first(activities, ACTIVITIES)
    for _ in range(visits):
        for label, style in plan:
            script.spend(label, style, stretch_s * script.rng.uniform(0.8, 1.2))
        # The last stays last, so that no activity follows itself.
        plan[:-1] = [plan[index] for index in script.rng.permutation(len(plan) - 1)]
    return Simulation(script.record(sensor), script.truth)


def ordinary(
    seed: int = 0, *, hours: float = 1.0, start: float = 0.0, sensor: Sensor = _SENSOR
) -> Simulation:
    """Untidy time: desk work, rests, chores and walks of any length, and never quite the same.

    The truth has a span for each of those, and within them one for each sip from a cup.
    """
    rng = np.random.default_rng(seed)
    script, truth = Script(rng, start), []
    for label in itertools.cycle(_ORDINARY_ORDER):
        began = script.elapsed_s
        end = min(began + _ORDINARY_S[label] * rng.lognormal(0, 0.5), 3600 * hours)
        if began >= end:
            break
        while script.elapsed_s < end:
            _go_on_with(script, label, end - script.elapsed_s)
        truth.append(Span(start + began, start + script.elapsed_s, label))
    sips = [span for span in script.truth if span.label == "sip"]
    return Simulation(script.record(sensor), sorted(truth + sips))


def repeated(
    seed: int = 0,
    *,
    gesture: str = "wave",
    count: int = 3,
    pause_s: float = 1.0,
    start: float = 0.0,
    sensor: Sensor = _SENSOR,
) -> Simulation:
    """One gesture a few times over, and then stillness, as someone does who teaches it."""
    if gesture not in GESTURES:
        raise InputError(f"the simulator knows the gestures {', '.join(GESTURES)}")
    script = Script(np.random.default_rng(seed), start)
    for _ in range(count):
        script.rest(pause_s)
        script.perform(gesture, GESTURES[gesture])
    script.rest(6.0)
    return Simulation(script.record(sensor), script.truth)


def endless(
    seed: int = 0, *, start: float = 0.0, sensor: Sensor = _SENSOR, block_s: float = 0.2
) -> Iterator[ImuBlock]:
    """Yield blocks for ever, unpaced: sets of three exercises, and then an everyday activity."""
    rng = np.random.default_rng(seed)
    samples, sent = max(1, round(block_s * sensor.rate_hz)), 0
    for label, style in itertools.cycle(_first(4, ACTIVITIES)):
        script = Script(rng, start + sent / sensor.rate_hz)
        for exercise, movement in _first(3, EXERCISES):
            script.perform(exercise, movement, count=int(rng.integers(10, 15)))
            _take_a_break(script, 8.0)
        script.spend(label, style, 60.0)
        script.reach(ON_LAP)
        episode = Simulation(script.record(sensor), script.truth)
        yield from episode.blocks(samples)
        sent += len(episode.block)


def _go_on_with(script: Script, label: str, most_s: float) -> None:
    """Add a little of an activity, in a posture of its own, and then an interruption."""
    rng = script.rng
    seconds = min(rng.uniform(20, 90), most_s)
    if label == "chores":
        script.roam(seconds / 2)
        script.rest(rng.uniform(0.5, 3))
        return
    style = ACTIVITIES[label]
    shift = rng.normal(0, (35, 20, 20, 0, 0, 0) if label == "sitting" else (6, 4, 6, 0, 0, 0))
    script.spend(label, replace(style, posture=tuple(style.posture + shift)), seconds)
    if label != "walking" and rng.random() < 0.4:
        script.perform("sip", GESTURES["sip"])
        script.rest(1.0)
    else:
        script.roam(rng.uniform(1, 3))


def _take_a_break(script: Script, seconds: float) -> None:
    seconds *= script.rng.uniform(0.7, 1.3)
    moving = script.rng.uniform(0.2, 0.6)
    script.roam(seconds * moving)
    script.rest(seconds * (1 - moving))


def _first(count: int, known: Mapping[str, _T]) -> list[tuple[str, _T]]:
    if not 1 <= count <= len(known):
        raise InputError(f"the simulator knows {', '.join(known)}: ask for 1 to {len(known)}")
    return list(known.items())[:count]


def _join(blocks: list[ImuBlock]) -> ImuBlock:
    gyros = [block.gyro for block in blocks if block.gyro is not None]
    return ImuBlock(
        np.concatenate([block.times for block in blocks]),
        np.concatenate([block.acc for block in blocks]),
        np.concatenate(gyros) if gyros else None,
    )
