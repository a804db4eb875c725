"""Whole days of a simulated wearer: an IMU around the clock, and a pedometer beside it."""

import itertools
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from devices import simulator
from devices.samples import Block, ImuBlock
from devices.simulator.script import Script

ZONE = ZoneInfo("Europe/Berlin")
# A Monday. The clocks go forward on the sixth night after it.
FIRST_DAY = date(2025, 3, 24)

_SENSOR = simulator.Sensor()
_SCENE_S = 600.0


def day(number: int, block_s: float) -> Iterator[Block]:
    """Yield a local day, counted from 0. The IMU is on its charger from 21:00 to 22:00."""
    today = FIRST_DAY + timedelta(number)
    start, end = (datetime.combine(today + timedelta(n), time(), ZONE).timestamp() for n in (0, 1))
    steps = simulator.weeks(number, days=1, first=today, zone=ZONE, odd_days=()).block
    samples, counted = round(block_s * _SENSOR.rate_hz), 0
    for seed in itertools.count(1000 * number):
        hour = datetime.fromtimestamp(start, ZONE).hour
        if hour == 21:
            start += 3600
        scene = _scene(hour, seed, start)
        scene = scene[scene.times < end]
        for first in range(0, len(scene), samples):
            yield (block := scene[first : first + samples])
            due = int(np.searchsorted(steps.times + steps.epoch_s, block.times[-1] + 1))
            if due > counted:
                yield steps[counted:due]
                counted = due
        start = float(scene.times[-1]) + 1 / _SENSOR.rate_hz
        if start > end - 1:
            return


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
