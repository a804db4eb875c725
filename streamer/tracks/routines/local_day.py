"""Calendar days in a wearer's zone, which last 23 or 25 hours when the clocks change."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from devices.samples import FIRST_UNIX_TIME_S
from models.arrays import Ints
from models.routines.spans import DAY_MINUTES

_LAST_UNDATED = dt.datetime.fromtimestamp(FIRST_UNIX_TIME_S, dt.UTC).date()


def is_dated(day: dt.date) -> bool:
    """Say whether this is a true date. An undated stream counts its days from 1970-01-01."""
    return day > _LAST_UNDATED


def clock_minute(time_s: float, zone: dt.tzinfo) -> int:
    """Return what the wall clock shows at a stream time, in minutes from 0 to 1439."""
    moment = dt.datetime.fromtimestamp(time_s, zone if time_s >= FIRST_UNIX_TIME_S else dt.UTC)
    return 60 * moment.hour + moment.minute


@dataclass(frozen=True)
class LocalDay:
    """A date, with the stream times at which it starts and ends."""

    date: dt.date
    zone: dt.tzinfo
    start: float
    end: float

    @classmethod
    def on(cls, day: dt.date, zone: dt.tzinfo) -> "LocalDay":
        """Return that date in `zone`, which does not apply to an undated stream."""
        zone = zone if is_dated(day) else dt.UTC
        start, end = (dt.datetime.combine(day + dt.timedelta(n), dt.time(), zone) for n in (0, 1))
        return cls(day, zone, start.timestamp(), end.timestamp())

    @classmethod
    def at(cls, time_s: float, zone: dt.tzinfo) -> "LocalDay":
        """Return the day that holds a stream time."""
        zone = zone if time_s >= FIRST_UNIX_TIME_S else dt.UTC
        return cls.on(dt.datetime.fromtimestamp(time_s // 1, zone).date(), zone)

    def __contains__(self, time_s: float) -> bool:
        return self.start <= time_s < self.end

    @property
    def minute_count(self) -> int:
        """How many minutes really pass."""
        return round((self.end - self.start) / 60)

    def wall_minutes(self) -> Ints:
        """Return what the wall clock shows in each minute that passes, from 0 to 1439."""
        if self.minute_count == DAY_MINUTES:
            return np.arange(DAY_MINUTES)
        starts = self.start + 60 * np.arange(self.minute_count)
        return np.array([clock_minute(start, self.zone) for start in starts], np.int64)
