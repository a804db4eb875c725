"""Weeks of the simulated wearer's steps, minute by minute."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices.samples import StepBlock
from devices.simulator.script import Span
from devices.simulator.sensor import Floats


class _Habit(NamedTuple):
    """Hours on the wall clock, and each walk as its hour, its minutes and its steps a minute."""

    wakes: float
    sleeps: float
    walks: tuple[tuple[float, float, float], ...]


_HABITS = {
    "workday": _Habit(6.6, 22.6, ((7.6, 28, 108), (12.3, 18, 90), (17.4, 32, 104))),
    "weekend": _Habit(9.3, 23.6, ((10.8, 45, 60), (14.4, 105, 98), (20.2, 15, 70))),
    "odd": _Habit(2.4, 19.5, ((3.0, 70, 110), (5.0, 130, 115), (8.6, 80, 100))),
}
# The whole day runs early or late, and each walk a little more.
_DAY_SPREAD_H = 0.2
_WALK_SPREAD_H = 0.1
# The share of waking minutes with a few steps about the house or the office.
_MOVING_SHARE = 0.3


@dataclass(frozen=True)
class StepSimulation:
    """All the minutes, and a span for each day: "workday", "weekend" or "odd"."""

    block: StepBlock
    truth: list[Span]

    def blocks(self, minutes: int = 1440) -> Iterator[StepBlock]:
        """Yield the minutes in blocks of that size."""
        for first in range(0, len(self.block), minutes):
            yield self.block[first : first + minutes]

    def write_csv(self, path: Path) -> Path:
        """Write `time,steps` in Unix time, and return the path."""
        table = np.column_stack([self.block.times, self.block.values])
        np.savetxt(path, table, fmt="%d", delimiter=",", header="time,steps", comments="")
        return path


def weeks(
    seed: int = 0,
    *,
    days: int = 28,
    first: date = date(2025, 3, 3),
    zone: tzinfo = UTC,
    odd_days: Collection[int] = (17,),
) -> StepSimulation:
    """Workdays and weekends from `first` (by default a Monday); `odd_days` count from 0."""
    rng = np.random.default_rng(seed)
    times, steps, truth = [], [], []
    for index in range(days):
        day = first + timedelta(index)
        label = "odd" if index in odd_days else "workday" if day.weekday() < 5 else "weekend"
        start, end = (
            datetime.combine(day + timedelta(n), time(), zone).timestamp() for n in (0, 1)
        )
        times.append(np.arange(start, end, 60.0))
        clock = [datetime.fromtimestamp(minute, zone) for minute in times[-1]]
        steps.append(_day(_HABITS[label], np.array([c.hour + c.minute / 60 for c in clock]), rng))
        truth.append(Span(start, end, label))
    return StepSimulation(StepBlock(np.concatenate(times), np.concatenate(steps), 60.0), truth)


def _day(habit: _Habit, hours: Floats, rng: np.random.Generator) -> Floats:
    hours = hours + rng.normal(0, _DAY_SPREAD_H)
    awake = (habit.wakes < hours) & (hours < habit.sleeps)
    # A sleeper stirs now and then; without that the night would look like a watch taken off.
    moving = rng.random(len(hours)) < np.where(awake, _MOVING_SHARE, 0.02)
    cadence = moving * rng.exponential(np.where(awake, 14.0, 4.0))
    for hour, minutes, pace in habit.walks:
        begins = rng.normal(hour, _WALK_SPREAD_H)
        cadence[(begins < hours) & (hours < begins + minutes / 60 * rng.lognormal(0, 0.15))] = pace
    return np.asarray(rng.poisson(cadence), float)
