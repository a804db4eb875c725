"""What the decoders give: readings as a sensor sent them, and an account of what was unusable."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]

# Ten times what wrist sensors send. Anything denser is a wrong unit of time, or a flood.
FASTEST_RATE_HZ = 2000.0


class Moment(NamedTuple):
    """A moment on this machine: `steady` never steps, and `wall` is Unix time, which may."""

    steady: float
    wall: float


class Scales(NamedTuple):
    """What turns readings into g, rad/s and seconds. None is a unit that nobody has stated."""

    acc: float | None = None
    gyro: float | None = None
    time: float | None = None

    def over(self, other: "Scales") -> "Scales":
        """Return these scales, with `other`'s where these have none."""
        return Scales(self.acc or other.acc, self.gyro or other.gyro, self.time or other.time)


@dataclass(frozen=True, eq=False)
class Motion:
    """IMU readings. `values` is (n, 6): acceleration, then rotation or NaN. `stamps` is (n,)."""

    values: Doubles
    stamps: Doubles | None = None
    scales: Scales = field(default_factory=Scales)
    rate_hz: float | None = None

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Steps:
    """A pedometer's report: its running total, or else the steps since its last report.

    Without a `unix_time`, it is of the moment `age_s` before its arrival.
    """

    count: float
    is_total: bool
    unix_time: float | None = None
    age_s: float = 0.0


Reading = Motion | Steps


@dataclass
class Diagnostics:
    """What one sensor lost, by cause, and what its owner has yet to be told, by subject."""

    dropped: Counter[str] = field(default_factory=Counter)
    advice: dict[str, str] = field(default_factory=dict)
    _subjects: set[str] = field(default_factory=set)

    def drop(self, cause: str, count: int = 1, advice: str | None = None) -> None:
        """Count lost data, and explain the first loss of its kind."""
        if count:
            self.dropped[cause] += count
            if advice:
                self.advise(cause, advice)

    def advise(self, subject: str, advice: str) -> None:
        """Say something once."""
        if subject not in self._subjects:
            self._subjects.add(subject)
            self.advice[subject] = advice


def join_axes(acc: Doubles, gyro: Doubles | None) -> Doubles:
    """Return the `values` of a `Motion`, from (n, 3) each."""
    return np.hstack((acc, np.full_like(acc, np.nan) if gyro is None else gyro))
