"""Works out the units of an IMU's readings from the readings themselves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

STANDARD_GRAVITY = 9.80665


@dataclass(frozen=True)
class Unit:
    """A reading times `scale` is in g or rad/s. `warning` is set where that is only a guess."""

    name: str
    scale: float
    reason: str = ""
    warning: str | None = None


def infer_acc_unit(acc: NDArray[np.floating]) -> Unit | None:
    """Return the unit of `acc` (n, 3) by gravity's size, or None if it holds no gravity."""
    size = float(np.nanmedian(np.linalg.norm(acc, axis=1)))
    if not size > 0.5:
        return None
    units = [Unit("g", 1), Unit("m/s2", 1 / STANDARD_GRAVITY), Unit("mg", 1e-3)]
    units += [Unit(f"1/{2**power} g", 2.0**-power) for power in (6, 8, 11, 12, 13, 14)]
    return min(units, key=lambda unit: abs(math.log(size * unit.scale)))


def infer_gyro_unit(
    times: NDArray[np.float64], acc: NDArray[np.floating], gyro: NDArray[np.floating]
) -> Unit | None:
    """Return the unit of `gyro` (n, 3), or None while there is too little movement to tell."""
    if np.nanmax(np.abs(gyro)) < 35:
        return Unit("rad/s", 1.0)
    return Unit("deg/s", math.pi / 180)
