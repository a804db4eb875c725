"""What the routine track and a study hand out."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.arrays import Bools, Doubles, Floats, concatenated
from models.routines.curves import binned
from models.routines.description import Departure, describe_day, hourly
from models.routines.profiles import TimeUse, time_use
from models.routines.rhythm import Rhythm
from models.routines.spans import DAY_MINUTES

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Sleep(NamedTuple):
    """A night's sleep or a nap, in stream time. `asleep_s` leaves out the wakings within it."""

    start: float
    end: float
    asleep_s: float


@dataclass(frozen=True, eq=False)
class Day:
    """One calendar day. `status` is "complete", "partial", "unworn", "missing" or "open".

    `minutes` (1440,) holds totals in `unit` by the wall clock, and NaN where there are no data. An
    hour that the clock repeats holds both passes. `weekday` is None where the stream has none.

    `worn`, `asleep` and `activities` (the number in an id, or 0) go by the same minutes. `bedtime`
    and `waking` bound the longest sleep that ended on this day, and `asleep_s` adds up all that
    did; it is None without an IMU. An unusual day's `note` puts `missing` and `new` into words.
    """

    date: datetime.date
    weekday: int | None
    status: str
    total: float
    unit: str
    steps: float | None
    worn_minutes: int
    minutes: Floats
    worn: Bools
    routine: str | None = None
    unusual: bool = False
    departures: tuple[Departure, ...] = ()
    wearer: str = ""
    asleep: Bools = field(default_factory=lambda: np.zeros(DAY_MINUTES, bool))
    activities: NDArray[np.int32] = field(default_factory=lambda: np.zeros(DAY_MINUTES, np.int32))
    bedtime: float | None = None
    waking: float | None = None
    asleep_s: float | None = None
    missing: tuple[str, ...] = ()
    new: tuple[str, ...] = ()
    note: str = ""

    @cached_property
    def time_use(self) -> TimeUse:
        """The share of each hour that was spent asleep, and in each activity."""
        return time_use(self.activities, self.asleep)

    @cached_property
    def curve(self) -> Doubles:
        """The mean per minute in ten-minute bins, with short outages bridged."""
        return binned(self.minutes)


@dataclass(frozen=True, eq=False)
class Routine:
    """A kind of day. `typical` is its mean per minute in equal bins, in `unit`.

    `weekdays` counts its days from Monday to Sunday. A named routine that has left the window of
    recent days has no `dates`.
    """

    id: str
    name: str | None
    description: str
    unit: str
    typical: Doubles
    weekdays: tuple[int, ...]
    median_total: float
    dates: tuple[datetime.date, ...]
    provisional: bool

    @classmethod
    def of(cls, id: str, days: Sequence[Day], provisional: bool) -> "Routine":
        """Sum up one day or more as a routine without a name."""
        typical = np.mean([day.curve for day in days], axis=0)
        return cls(
            id=id,
            name=None,
            description=describe_day(typical),
            unit=days[0].unit,
            typical=typical,
            weekdays=tuple(sum(day.weekday == n for day in days) for n in range(7)),
            median_total=round(float(np.median([day.total for day in days])), 2),
            dates=tuple(day.date for day in days),
            provisional=provisional,
        )

    def to_dict(self, span: str = "day") -> dict[str, Any]:
        """Return the routine as it stands in events and in JSON: a typical day in hourly totals."""
        typical = hourly(self.typical) if span == "day" else self.typical
        return {
            "routine": self.id,
            "id": self.id,
            "name": self.name,
            "description": self.description,
            "days": len(self.dates),
            "weekdays": {day: n for day, n in zip(WEEKDAYS, self.weekdays, strict=True) if n},
            "median_total": self.median_total,
            "unit": self.unit,
            "typical": typical.round(1).tolist(),
            "provisional": self.provisional,
        }


@dataclass(frozen=True)
class Overview:
    """Routines and the days that they were found in. `note` says in a sentence what was found.

    Where `span` is "month", whole people were grouped by their daily totals, and a routine's
    `typical` has one total per date.
    """

    routines: list[Routine]
    days: list[Day]
    silhouette: float | None
    provisional: bool
    rhythm: Rhythm | None
    note: str
    span: str = "day"


@dataclass(frozen=True)
class Today:
    """The open day: its steps so far, and the routine it resembles or else the last day's.

    The rest are as in `Day`, and None without an IMU.
    """

    date: datetime.date
    steps: float | None
    routine: str | None
    is_asleep: bool | None = None
    bedtime: float | None = None
    waking: float | None = None
    asleep_s: float | None = None


@dataclass(frozen=True, eq=False)
class Minutes:
    """Minutes that have data, each from `start` in seconds. NaN is a measure that was not taken.

    `asleep` is 1, 0 or NaN.
    """

    start: Doubles
    steps: Floats
    counts: Floats
    intensity_mg: Floats
    worn: Bools
    asleep: Floats

    def __len__(self) -> int:
        return len(self.start)

    @classmethod
    def joined(cls, pieces: Sequence["Minutes"]) -> "Minutes":
        """Put pieces end to end."""
        nothing = np.empty(0, np.float32)
        empty = cls(np.empty(0), nothing, nothing, nothing, np.empty(0, bool), nothing)
        return concatenated([empty, *pieces])
