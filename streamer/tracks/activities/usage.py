"""How long an activity has been done, and at which hours."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from devices.samples import FIRST_UNIX_TIME_S
from models.arrays import Doubles

# One day does not make a habit: the first and the last stretch must be at least this far apart.
_HABIT_S = 18 * 3600.0
# Every zone's hours begin on a quarter of an hour of Unix time.
_QUARTER_S = 900.0


@dataclass(frozen=True)
class Usage:
    """`by_hour` is whole seconds by local hour; undated stretches are not in it."""

    first_seen: float
    last_seen: float
    total_s: float = 0.0
    by_hour: tuple[int, ...] = (0,) * 24

    @classmethod
    def of(cls, start: float, end: float, zone: tzinfo) -> "Usage":
        """Return the usage of one stretch."""
        by_hour, time = [0] * 24, start
        while FIRST_UNIX_TIME_S <= time < end:
            until = min(end, (time // _QUARTER_S + 1) * _QUARTER_S)
            by_hour[datetime.fromtimestamp(time, zone).hour] += round(until - time)
            time = until
        return cls(start, end, end - start, tuple(by_hour))

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            min(self.first_seen, other.first_seen),
            max(self.last_seen, other.last_seen),
            round(self.total_s + other.total_s, 3),
            tuple(map(sum, zip(self.by_hour, other.by_hour, strict=True))),
        )

    @property
    def habit(self) -> Doubles | None:
        """The seconds by hour, once they cover more than one day."""
        is_habit = self.last_seen - self.first_seen >= _HABIT_S
        return np.array(self.by_hour, float) if is_habit else None
