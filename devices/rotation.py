"""The unit of a gyroscope, live and in files.

An estimate snaps to one of a few scales, so that a little more or less data does not change it.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.samples import GAP_S
from devices.units import DEG_S, RAD_S, Floats, Unit, are_whole, magnitudes, quantiles, valid_rows

# Turns are measured over this long: enough to smooth a jolt away, too short to turn back.
_TURN_S = 0.5
# A smaller change in the direction of acceleration may be no turn at all.
_LEAST_TURN_RAD = 0.2
_TURNS_TO_SETTLE = 40
_TURNS_TO_GUESS = 4
# Gravity does not see turning about itself, nor turning to and fro: it shows about this share.
_SHARE_SEEN_BY_GRAVITY = 0.6
# Fractions mean that someone has scaled the counts: only this far below deg/s is that doubted.
_FEWEST_OCTAVES_IF_SCALED = -3.0
# The widest range of common gyroscopes, 2000 deg/s.
_FASTEST_RAD_S = 35.0
# A wrist's rotation in rad/s stays well below this many times its shaking in g.
_MOST_RAD_S_PER_G = 25.0
_SAMPLES_TO_SIZE_UP = 1000


class GyroUnitEstimator:
    """Finds a gyroscope's unit from how far it says the sensor turned, and how far gravity did.

    Only the sizes of the turns are compared, so the two sensors' axes need not agree.
    """

    def __init__(self) -> None:
        self._scales: list[float] = []
        self._is_whole = True
        self._is_too_fast = False
        self._lowest, self._highest = np.full(3, np.inf), np.full(3, -np.inf)

    @property
    def is_sure(self) -> bool:
        """Whether enough turns have been seen. Later ones are not counted."""
        return len(self._scales) >= _TURNS_TO_SETTLE

    def update(self, times: NDArray[np.float64], acc: Floats, gyro: Floats) -> None:
        """Take the next few seconds or more of samples; `acc` may be in any unit."""
        valid = np.isfinite(times) & valid_rows(acc) & valid_rows(gyro)
        if not valid.all():
            times, acc, gyro = times[valid], acc[valid], gyro[valid]
        if not len(times):
            return
        self._is_whole = self._is_whole and are_whole(gyro)
        gyro = np.asfortranarray(gyro)  # which makes what follows several times faster
        self._lowest = np.minimum(self._lowest, gyro.min(axis=0))
        self._highest = np.maximum(self._highest, gyro.max(axis=0))
        gyro = gyro - self.stuck_readings()
        if len(self._scales) < _TURNS_TO_GUESS and not self._is_too_fast:
            some = slice(None, None, len(times) // _SAMPLES_TO_SIZE_UP + 1)
            self._is_too_fast = _is_too_fast_for_radians(acc[some], gyro[some])
        self._scales += _turn_scales(times, acc, gyro)[: _TURNS_TO_SETTLE - len(self._scales)]

    def dead_axes(self) -> str:
        """Return the axes that have never changed while another did, as in "z"."""
        is_still = self._lowest == self._highest
        return "" if is_still.all() else "".join(np.array(list("xyz"))[is_still])

    def dead_axis_warning(self) -> str | None:
        """Return what the owner is told of the dead axes, if there are any."""
        dead = " and ".join(self.dead_axes())
        return f"the gyroscope's {dead} axis is dead" if dead else None

    def stuck_readings(self) -> NDArray[np.float64]:
        """Return (3,) what each axis that has never changed reads, and zero for the others."""
        return np.where(self._lowest == self._highest, self._lowest, 0.0)

    def unit(self) -> Unit:
        """Return the best estimate so far."""
        if len(self._scales) < _TURNS_TO_GUESS:
            unit = DEG_S if self._is_too_fast else RAD_S
            return replace(unit, reason="by the size of the readings; gravity shows too few turns")
        scale = float(np.median(self._scales)) / _SHARE_SEEN_BY_GRAVITY
        reason = (
            f"by the turning of gravity, a reading of 1 is about {math.degrees(scale):.2g} deg/s"
        )
        octaves = math.log2(scale / DEG_S.scale)
        # Turns that gravity sees seldom stay under 35 deg/s, so small readings lean to rad/s.
        is_small = max(self._highest.max(), -self._lowest.min()) < _FASTEST_RAD_S
        if scale > math.sqrt(RAD_S.scale * DEG_S.scale) / (2 if is_small else 1):
            return replace(RAD_S, reason=reason)
        # The coarsest counts of common chips are 1/16 deg/s: nothing lies between them and deg/s.
        degrees = 1.0 if octaves > -2.5 else 2.0 ** round(octaves)
        if not self._is_whole and octaves > _FEWEST_OCTAVES_IF_SCALED:
            return replace(DEG_S, reason=reason)
        name = f"{degrees:.3g} deg/s"
        warning = f"the gyroscope is in unknown counts, taken as {name} each"
        return Unit(name, DEG_S.scale * degrees, reason, warning)


def _turn_scales(times: NDArray[np.float64], acc: Floats, gyro: Floats) -> list[float]:
    """Return, for each clear turn of gravity, its angle over the gyroscope's summed readings."""
    times = times - times[0]
    cells = np.floor(np.round(times, 6) / _TURN_S)
    starts = np.flatnonzero(np.concatenate(([True], cells[1:] != cells[:-1])))
    down = np.add.reduceat(acc, starts, dtype=np.float64)
    lengths = magnitudes(down[:-1]) * magnitudes(down[1:])
    dots = (down[:-1] * down[1:]).sum(axis=1)
    angles = np.arctan2(np.sqrt(np.maximum(lengths**2 - dots**2, 0)), dots)
    if not (angles > _LEAST_TURN_RAD).any():
        return []
    counts = np.diff(starts, append=len(times))
    speeds = np.add.reduceat(magnitudes(gyro), starts) / counts
    spans_s = np.diff(np.add.reduceat(times, starts) / counts)
    sums = (speeds[:-1] + speeds[1:]) / 2 * spans_s
    is_turn = (angles > _LEAST_TURN_RAD) & (sums > 0) & (spans_s <= GAP_S)
    scales: list[float] = (angles[is_turn] / sums[is_turn]).tolist()
    return scales


def _is_too_fast_for_radians(acc: Floats, gyro: Floats) -> bool:
    speeds = magnitudes(gyro)
    [gravity], [peak] = quantiles(magnitudes(acc), 0.5), quantiles(speeds, 0.98)
    # Even a quiet accelerometer's noise, beside a gyroscope's bias, counts as this much shaking.
    shaking_g = 0.005 + float(np.linalg.norm(acc.std(axis=0))) / max(gravity, 1e-9)
    return bool(peak > _FASTEST_RAD_S or speeds.mean() > _MOST_RAD_S_PER_G * shaking_g)
