"""Blocks of timed samples, in the engine's units: g, rad/s and seconds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError

# A longer silence cuts the stream: nothing that is found spans it, and it never counts as rest.
GAP_S = 1.0
DAY_S = 86400.0
# A repetition takes a second or two, and has no shape with fewer samples than this.
SLOWEST_RATE_HZ = 5.0
# Faster than a sprinter.
FASTEST_STEPS_PER_S = 6.0
# No recording is eight years long, so a time from here on is Unix time (SenML draws the same line).
FIRST_UNIX_TIME_S = 2.0**28
# The year 2100. A later stamp is a wrong unit or a broken clock.
LAST_UNIX_TIME_S = 4_102_444_800.0


@dataclass(frozen=True, eq=False)
class ImuBlock:
    """Consecutive IMU samples.

    `times` is (n,) in seconds, `acc` is (n, 3) in g with gravity included, and `gyro` is (n, 3)
    in rad/s or None.
    """

    times: NDArray[np.float64]
    acc: NDArray[np.float32]
    gyro: NDArray[np.float32] | None = None

    def __post_init__(self) -> None:
        _coerce(self, "times", np.float64, (np.size(self.times),))
        _coerce(self, "acc", np.float32, (len(self), 3))
        if self.gyro is not None:
            _coerce(self, "gyro", np.float32, (len(self), 3))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "ImuBlock":
        gyro = None if self.gyro is None else self.gyro[rows]
        return ImuBlock(self.times[rows], self.acc[rows], gyro)


@dataclass(frozen=True, eq=False)
class StepBlock:
    """Consecutive totals from a pedometer or an actigraph.

    `values[i]` was counted in the `epoch_s` seconds from `times[i]` on, or at that instant if
    `epoch_s` is 0. Both are (n,), and NaN is a missing value. `unit` is "steps" or "counts".
    """

    times: NDArray[np.float64]
    values: NDArray[np.float64]
    epoch_s: float = 0.0
    unit: str = "steps"

    def __post_init__(self) -> None:
        _coerce(self, "times", np.float64, (np.size(self.times),))
        _coerce(self, "values", np.float64, (len(self),))
        if self.unit not in ("steps", "counts"):
            raise InputError(f'unit is {self.unit!r}; give "steps" or "counts"')

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "StepBlock":
        return StepBlock(self.times[rows], self.values[rows], self.epoch_s, self.unit)


Block = ImuBlock | StepBlock


def _coerce(block: Block, field: str, dtype: type[np.generic], shape: tuple[int, ...]) -> None:
    """Give a field the one type and layout that the kernels are compiled for."""
    with np.errstate(over="ignore"):
        array = np.require(getattr(block, field), dtype, ("C", "W"))
    if array.shape != shape:
        raise InputError(f"{field} has shape {array.shape}; it must be {shape}")
    object.__setattr__(block, field, array)
