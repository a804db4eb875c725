"""Whole days of a simulated wearer: a pedometer around the clock, and an IMU beside it."""

import itertools
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from devices import simulator
from devices.samples import Block, ImuBlock
from devices.simulator.script import Script

ZONE = ZoneInfo("Europe/Berlin")
_FIRST_DAY = date(2025, 3, 24)
# From and to which local hours the IMU is worn: all day, but for its charging.
_WORN_H = ((0, 21), (22, 24))
_SENSOR = simulator.Sensor()
_SCENE_S = 600.0


def day(number: int, block_s: float) -> Iterator[Block]:
    """Yield a local day, counted from 0. Steps made without the IMU come when it is next put on."""
    today = _FIRST_DAY + timedelta(number)
    midnight = datetime.combine(today, time(), ZONE)
    steps = simulator.weeks(number, days=1, first=today, zone=ZONE, odd_days=()).block
    seeds, counted = itertools.count(1000 * number), 0
    for hours in _WORN_H:
        start, end = ((midnight + timedelta(hours=hour)).timestamp() for hour in hours)
        for block in _worn(start, end, seeds, round(block_s * _SENSOR.rate_hz)):
            due = int(np.searchsorted(steps.times + steps.epoch_s, block.times[0], "right"))
            if due > counted:
                yield steps[counted:due]
                counted = due
            yield block
    yield steps[counted:]


def _worn(start: float, end: float, seeds: Iterator[int], samples: int) -> Iterator[ImuBlock]:
    while start < end - 1:
        scene = _scene(datetime.fromtimestamp(start, ZONE).hour, next(seeds), start)
        scene = scene[scene.times < end]
        yield from (scene[first : first + samples] for first in range(0, len(scene), samples))
        start = float(scene.times[-1]) + 1 / _SENSOR.rate_hz


def _scene(hour: int, seed: int, start: float) -> ImuBlock:
    """Sleep, three meals of gestures, an hour at the gym, and activities in between."""
    if hour == 18:
        return simulator.workout(seed, exercises=8, sets=1, rest_s=40, start=start).block
    if hour in (7, 12, 19):
        return simulator.gestures(seed, kinds=6, each=4, pause_s=20, start=start).block
    if 7 < hour < 23 and seed % 2:
        return simulator.everyday(seed, activities=6, visits=1, stretch_s=100, start=start).block
    script = Script(np.random.default_rng(seed), start)
    script.roam(60 if 7 < hour < 23 else 3)
    script.rest(_SCENE_S)
    return script.record(_SENSOR)
