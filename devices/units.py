"""The units of an IMU's readings: how they are spelled, and how the readings give them away.

Every verdict snaps to one of a few scales, so that a little more or less data does not change it.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.samples import GAP_S

_Array = NDArray[np.floating]


@dataclass(frozen=True)
class Unit:
    """A reading times `scale` is in g, rad/s or seconds. `warning` is set where it is a guess."""

    name: str
    scale: float
    reason: str = ""
    warning: str | None = None


G = Unit("g", 1.0)
METRES_S2 = Unit("m/s2", 1 / 9.80665)
MILLI_G = Unit("mg", 1e-3)
RAD_S = Unit("rad/s", 1.0)
DEG_S = Unit("deg/s", math.pi / 180)
SECONDS = Unit("s", 1.0)
CLOCK_UNITS = (SECONDS, Unit("ms", 1e-3), Unit("us", 1e-6), Unit("ns", 1e-9))

AS_GIVEN = "as given"
# No 32-bit count is larger, and NaN fails the test too.
LARGEST_READING = 2.0**32

_PER_S = r"(/|p|per|/?per/)?s(ec(ond)?)?(-1)?"
_SPELLINGS = [
    ("acc", G, r"g|g's|gs|g-?force"),
    ("acc", METRES_S2, r"m(/|p)?s(ec)?(-?2|/s|s|\W+2?|â2)"),
    ("acc", MILLI_G, r"mg|milli-?g"),
    ("gyro", RAD_S, rf"rad(ians?)?{_PER_S}"),
    ("gyro", DEG_S, rf"(d|deg(rees?)?|grad|o|â?[^\w/]+){_PER_S}(?<!^ds)(?<!^os)"),
    ("gyro", Unit("mdeg/s", DEG_S.scale / 1000), rf"m(dps|(deg|°){_PER_S})"),
    ("time", SECONDS, r"s|secs?|seconds?"),
    ("time", CLOCK_UNITS[1], r"ms|msecs?|millis|millisec(ond)?s?"),
    ("time", CLOCK_UNITS[2], r"â?[uμ]s(ecs?)?|micros|microsec(ond)?s?"),
    ("time", CLOCK_UNITS[3], r"ns|nsecs?|nanos|nanosec(ond)?s?"),
    ("time", Unit("min", 60.0), r"mins?|minutes?"),
    ("time", Unit("h", 3600.0), r"h|hrs?|hours?"),
]

# Gravity reads this much in g, m/s2 and milli-g even if the sensor's gain is off by half or double.
_GRAVITY_RANGES = ((G, 0.35, 3.1), (METRES_S2, 3.1, 25.0), (MILLI_G, 720.0, 1440.0))
# Gravity keeps its direction over stretches in which a limb's own acceleration averages out.
_STRETCH_SAMPLES = 512
# The mean over a stretch keeps this share of the size with gravity, and under 0.15 without.
_LEAST_STEADINESS = 0.35
# If the sensor tumbles, gravity still shows in that even the smallest tenth is near the median.
_LEAST_QUIET_SHARE = 0.7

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


def find_unit(text: str) -> tuple[str, Unit] | None:
    """Return what a unit's spelling measures ("acc", "gyro" or "time"), and the unit."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("\N{MINUS SIGN}", "-")
    plain = re.sub(r"[\s^()*·]", "", plain)
    for quantity, unit, spelling in _SPELLINGS:
        if re.fullmatch(spelling, plain):
            return quantity, unit
    return None


def parse_units(text: str) -> dict[str, Unit]:
    """Read a list such as "m/s2,deg/s,ms" or "1/4096 g" as units of "acc", "gyro" and "time"."""
    units = {}
    for item in text.split(","):
        parts = re.fullmatch(r"\s*(?:(\d*\.?\d+)(?:/(\d*\.?\d+))?)?(.*)", item, re.DOTALL)
        assert parts is not None
        over, under, found = float(parts[1] or 1), float(parts[2] or 1), find_unit(parts[3])
        if found is None or not (0 < over < 1e12 and 0 < under < 1e12):
            raise InputError(
                f"{item.strip()!r} is not a unit; give g, m/s2 or mg, rad/s or deg/s, "
                "s, ms, us or ns, or the size of a count, as in 1/4096g"
            )
        units[found[0]] = Unit(item.strip(), found[1].scale * over / under, AS_GIVEN)
    return units


def infer_acc_unit(acc: _Array) -> Unit | None:
    """Return the unit of `acc` (n, 3) by gravity's size, or None if it holds no gravity."""
    size = gravity_size(acc)
    if size is None or size < _GRAVITY_RANGES[0][1]:
        return None
    reason = f"gravity reads {size:.4g}"
    for unit, least, most in _GRAVITY_RANGES:
        if least <= size < most:
            return replace(unit, reason=reason)
    counts = 2 ** round(math.log2(size))
    warning = None
    if not (_is_whole(acc) and 0.85 < size / counts < 1.25):
        warning = f"acceleration is in no usual unit ({reason}), and is taken as {counts} to a g"
    return Unit(f"1/{counts} g", 1 / counts, reason, warning)


def gravity_size(vectors: _Array) -> float | None:
    """Return the median size of `vectors` (n, 3) if they behave as if gravity were in them."""
    sizes = _sizes(vectors)
    if not (is_used := _is_sound(vectors) & (sizes > 0)).all():
        vectors, sizes = vectors[is_used], sizes[is_used]
    if not len(vectors):
        return None
    quiet, median = _quantiles(sizes, 0.1, 0.5)
    starts = np.arange(0, max(len(sizes) - _STRETCH_SAMPLES // 2, 1), _STRETCH_SAMPLES)
    pulls = np.linalg.norm(np.add.reduceat(vectors, starts), axis=1)
    [steadiness] = _quantiles(pulls / (np.add.reduceat(sizes, starts) + 1e-30), 0.5)
    if steadiness < _LEAST_STEADINESS and quiet < _LEAST_QUIET_SHARE * median:
        return None
    return median


class GyroJudge:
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

    def watch(self, times: NDArray[np.float64], acc: _Array, gyro: _Array) -> None:
        """Take the next few seconds or more of samples; `acc` may be in any unit."""
        sound = np.isfinite(times) & _is_sound(acc) & _is_sound(gyro)
        if not sound.all():
            times, acc, gyro = times[sound], acc[sound], gyro[sound]
        if not len(times):
            return
        self._is_whole = self._is_whole and _is_whole(gyro)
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

    def stuck_readings(self) -> NDArray[np.float64]:
        """Return (3,) what each axis that has never changed reads, and zero for the others."""
        return np.where(self._lowest == self._highest, self._lowest, 0.0)

    def unit(self) -> Unit:
        """Return the best verdict so far."""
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


def _turn_scales(times: NDArray[np.float64], acc: _Array, gyro: _Array) -> list[float]:
    """Return, for each clear turn of gravity, its angle over the gyroscope's summed readings."""
    times = times - times[0]
    cells = np.floor(np.round(times, 6) / _TURN_S)
    starts = np.flatnonzero(np.concatenate(([True], cells[1:] != cells[:-1])))
    down = np.add.reduceat(acc, starts, dtype=np.float64)
    lengths = _sizes(down[:-1]) * _sizes(down[1:])
    dots = (down[:-1] * down[1:]).sum(axis=1)
    angles = np.arctan2(np.sqrt(np.maximum(lengths**2 - dots**2, 0)), dots)
    if not (angles > _LEAST_TURN_RAD).any():
        return []
    counts = np.diff(starts, append=len(times))
    speeds = np.add.reduceat(_sizes(gyro), starts) / counts
    spans_s = np.diff(np.add.reduceat(times, starts) / counts)
    sums = (speeds[:-1] + speeds[1:]) / 2 * spans_s
    is_turn = (angles > _LEAST_TURN_RAD) & (sums > 0) & (spans_s <= GAP_S)
    scales: list[float] = (angles[is_turn] / sums[is_turn]).tolist()
    return scales


def _is_too_fast_for_radians(acc: _Array, gyro: _Array) -> bool:
    speeds = _sizes(gyro)
    [gravity], [peak] = _quantiles(_sizes(acc), 0.5), _quantiles(speeds, 0.98)
    # Even a quiet accelerometer's noise, beside a gyroscope's bias, counts as this much shaking.
    shaking_g = 0.005 + float(np.linalg.norm(acc.std(axis=0))) / max(gravity, 1e-9)
    return bool(peak > _FASTEST_RAD_S or speeds.mean() > _MOST_RAD_S_PER_G * shaking_g)


def _quantiles(values: _Array, *shares: float) -> list[float]:
    """Like `numpy.quantile`, whose cost per call is several times that of this sort."""
    places = np.multiply(shares, len(values) - 1)
    found: list[float] = np.interp(places, np.arange(len(values)), np.sort(values)).tolist()
    return found


def _is_sound(vectors: _Array) -> NDArray[np.bool_]:
    is_number = np.abs(vectors) < LARGEST_READING
    return is_number[:, 0] & is_number[:, 1] & is_number[:, 2]


def _sizes(vectors: _Array) -> _Array:
    sizes: _Array = np.sqrt(np.einsum("ij,ij->i", vectors, vectors, dtype=np.float64))
    return sizes


def _is_whole(values: _Array) -> bool:
    return np.array_equal(values, np.round(values), equal_nan=True)
