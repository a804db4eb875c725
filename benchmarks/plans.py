"""Whole days of an IMU, lived by a plan: a night's sleep, and then one activity after another."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime

import numpy as np

from devices import simulator
from devices.samples import ImuBlock
from devices.simulator.script import Script
from models.arrays import Floats
from models.routines.movement import MovementMeter

MONDAY = datetime(2025, 3, 3, tzinfo=UTC).timestamp()
# Each entry is the hour at which something begins, and what: "sleep" or a simulated activity.
Plan = Sequence[tuple[float, str]]

_CLIP_S = 300
# Habits slide by about this much from day to day.
_JITTER_H = 0.2
_NOISE_G = 0.004


def workday(afternoon: str) -> Plan:
    """Return a commuter's day with two hours of some activity in the afternoon."""
    morning = [(0, "sleep"), (6.7, "cooking"), (7.5, "walking"), (8, "typing")]
    return [
        *morning,
        (14, afternoon),
        (16, "typing"),
        (17.5, "walking"),
        (18, "cooking"),
        (23, "sleep"),
    ]


def stretches(plans: Sequence[Plan], seed: int) -> list[simulator.Span]:
    """Return what is done when, on one day after another from MONDAY.

    Days slide in pairs, so two plans that alternate get the same times, and so the same steps.
    """
    starts = [(MONDAY, plans[0][0][1])]
    for day, plan in enumerate(plans):
        rng = np.random.default_rng([seed, day // 2])
        slide = rng.normal(0, _JITTER_H)
        for hour, label in plan[1:]:
            hour += slide + rng.normal(0, _JITTER_H / 4)
            starts.append((MONDAY + 86400 * day + round(3600 * hour), label))
    ends = [*(start for start, _ in starts[1:]), MONDAY + 86400 * len(plans)]
    return [simulator.Span(s, end, label) for (s, label), end in zip(starts, ends, strict=True)]


def clips(rate_hz: float, like: Mapping[str, str]) -> dict[str, Floats]:
    """Return some minutes of each activity. One that is `like` another gets its intensity."""
    made = {}
    for seed, (label, style) in enumerate(simulator.ACTIVITIES.items()):
        script = Script(np.random.default_rng(seed), 0.0)
        script.spend(label, style, _CLIP_S + 5)
        acc = script.record(simulator.Sensor(rate_hz, gyro=False)).acc
        made[label] = acc[-round(_CLIP_S * rate_hz) :]
    for label, model in like.items():
        ratio = _effort(made[model], rate_hz) / _effort(made[label], rate_hz)
        posture = made[label].mean(axis=0)
        made[label] = posture + np.float32(ratio) * (made[label] - posture)
    return made


def lived(
    spans: Sequence[simulator.Span], clips: Mapping[str, Floats], rate_hz: float
) -> Iterator[ImuBlock]:
    """Yield a block for each stretch."""
    for seed, (start, end, label) in enumerate(spans):
        times = start + np.arange(round((end - start) * rate_hz)) / rate_hz
        if label == "sleep":
            yield ImuBlock(times, sleeping(len(times), rate_hz, seed))
        else:
            yield ImuBlock(times, np.resize(clips[label], (len(times), 3)))


def sleeping(count: int, rate_hz: float, seed: int) -> Floats:
    """Return a wrist that lies still, and turns every 10 to 40 minutes."""
    rng = np.random.default_rng(seed)
    turns = np.cumsum(rng.uniform(600, 2400, int(count / rate_hz / 600) + 1)) * rate_hz
    postures = rng.normal(0, 1, (len(turns) + 1, 3))
    postures /= np.linalg.norm(postures, axis=1, keepdims=True)
    acc = postures[np.searchsorted(turns, np.arange(count))] + rng.normal(0, _NOISE_G, (count, 3))
    return np.asarray(acc, np.float32)


def _effort(acc: Floats, rate_hz: float) -> float:
    meter = MovementMeter()
    meter.push(np.arange(len(acc)) / rate_hz, acc)
    return meter.take().effort_g_s
