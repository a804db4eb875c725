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
# A gyroscope that lies still may read this much in deg/s: twice the MPU-6050's tolerance.
_LARGEST_BIAS_DEG_S = 40.0
_SAMPLES_TO_SIZE_UP = 1000
# Chips' ranges are mostly set together: 2 g with 250 deg/s, and so on up to 16 g with 2000.
_DEG_S_PER_G_OF_RANGE = 128
_COUNTS_PER_G = (2048, 4096, 8192, 16384)
# A wrist's rotation varies by about this many rad/s for each g that its acceleration varies by.
# That is measured over a few seconds, in which the acceleration varies by more than noise does.
_RAD_S_PER_G, _SHAKING_S, _LEAST_SHAKING_G = 2.6, 2.0, 0.05
# It overrules the usual pairing of ranges if they differ by more octaves than wrists do.
_SHAKING_OCTAVES = 1.5
_MILLI = 1e-3


class GyroUnitEstimator:
    """Finds a gyroscope's unit from how far it says the sensor turned, and how far gravity did.

    Only the sizes of the turns are compared, so the two sensors' axes need not agree.
    """

    def __init__(self) -> None:
        self._scales: list[float] = []
        self._is_whole = True
        self._by_size = RAD_S
        self._paired_deg_s: float | None = None
        self._squared_shaking = np.zeros(2)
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
        if len(self._scales) < _TURNS_TO_GUESS:
            some = slice(None, None, len(times) // _SAMPLES_TO_SIZE_UP + 1)
            by_size = _unit_by_size(acc[some], gyro[some])
            self._by_size = min(self._by_size, by_size, key=lambda unit: unit.scale)
            if self._is_whole and gyro.any():
                self._paired_deg_s = self._paired_deg_s or _paired_deg_s(acc[some])
        if self._paired_deg_s and self._is_whole:
            self._squared_shaking += _squared_shaking(times, acc, gyro)
            self._by_size = _counts_by_shaking(self._paired_deg_s, *self._squared_shaking)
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
            reason = "by the size of the readings; gravity shows too few turns"
            return replace(self._by_size, reason=reason)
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
        # Turns measure within about an octave, which is no reason to give up a likely unit.
        if self._by_size.warning and abs(math.log2(scale / self._by_size.scale)) < 1:
            return replace(self._by_size, reason=reason)
        return replace(_counts(degrees), reason=reason)


def _counts(deg_s: float) -> Unit:
    name = f"{deg_s:.3g} deg/s"
    warning = f"the gyroscope is in unknown counts, taken as {name} each"
    return Unit(name, DEG_S.scale * deg_s, warning=warning)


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


def _paired_deg_s(acc: Floats) -> float | None:
    """Return the count that usually goes with this accelerometer's, if that is in counts."""
    [gravity] = quantiles(magnitudes(acc), 0.5)
    counts = 2 ** round(math.log2(max(gravity, 1)))
    return _DEG_S_PER_G_OF_RANGE / counts if counts in _COUNTS_PER_G and are_whole(acc) else None


def _squared_shaking(times: NDArray[np.float64], acc: Floats, gyro: Floats) -> NDArray[np.float64]:
    """Return the summed squares by which acceleration in g, and rotation, vary while it moves."""
    values = np.column_stack((acc / max(quantiles(magnitudes(acc), 0.5)[0], 1), gyro))
    starts = np.flatnonzero(np.diff((times - times[0]) // _SHAKING_S, prepend=-1))
    counts = np.diff(starts, append=len(times))[:, None]
    squares = np.add.reduceat(values**2, starts) - np.add.reduceat(values, starts) ** 2 / counts
    squares = squares.reshape(-1, 2, 3).sum(axis=2)
    return np.asarray(squares[squares[:, 0] > _LEAST_SHAKING_G**2 * counts[:, 0]].sum(axis=0))


def _counts_by_shaking(paired_deg_s: float, squared_g: float, squared_counts: float) -> Unit:
    """Return the usual count, unless the wrist shakes far too much or too little for that."""
    if squared_g > 0 and squared_counts > 0:
        deg_s = math.degrees(_RAD_S_PER_G * math.sqrt(squared_g / squared_counts))
        if abs(math.log2(deg_s / paired_deg_s)) > _SHAKING_OCTAVES:
            sizes = (_DEG_S_PER_G_OF_RANGE / counts for counts in _COUNTS_PER_G)
            return _counts(min(sizes, key=lambda size: abs(math.log2(deg_s / size))))
    return _counts(paired_deg_s)


def _unit_by_size(acc: Floats, gyro: Floats) -> Unit:
    """Return the largest usual unit in which a wrist can have turned like this."""
    speeds = magnitudes(gyro)
    [gravity], [peak] = quantiles(magnitudes(acc), 0.5), quantiles(speeds, 0.98)
    # Even a quiet accelerometer's noise, beside a gyroscope's bias, counts as this much shaking.
    shaking_g = 0.005 + float(np.linalg.norm(acc.std(axis=0))) / max(gravity, 1e-9)
    most_rad_s = _MOST_RAD_S_PER_G * shaking_g
    if peak <= _FASTEST_RAD_S and speeds.mean() <= most_rad_s:
        return RAD_S
    # A steady turn about the vertical shakes little, so deg/s is given up only far beyond that.
    most_deg_s = _LARGEST_BIAS_DEG_S + 8 * math.degrees(most_rad_s)
    if peak <= 2 * math.degrees(_FASTEST_RAD_S) and speeds.mean() <= most_deg_s:
        return DEG_S
    return _counts(_MILLI)
