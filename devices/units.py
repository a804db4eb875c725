"""The units of an IMU's readings: how they are spelled, and which readings are valid."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError

Floats = NDArray[np.floating]


@dataclass(frozen=True)
class Unit:
    """A reading less `zero`, times `scale`, is in g, rad/s or seconds.

    `warning` is set where it is a guess.
    """

    name: str
    scale: float
    reason: str = ""
    warning: str | None = None
    zero: tuple[float, float, float] = (0.0, 0.0, 0.0)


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
    ("acc", Unit("mm/s2", METRES_S2.scale / 1000), r"mm/s(2|/s)"),
    ("acc", Unit("cm/s2", METRES_S2.scale / 100), r"cm/s(2|/s)"),
    ("acc", Unit("ft/s2", METRES_S2.scale * 0.3048), r"ft/s(2|/s)"),
    ("gyro", RAD_S, rf"rad(ians?)?{_PER_S}"),
    ("gyro", DEG_S, rf"(d|deg(rees?)?|grad|o|â?[^\w/]+){_PER_S}(?<!^ds)(?<!^os)"),
    ("gyro", Unit("mdeg/s", DEG_S.scale / 1000), rf"m(illi)?-?(dps|(deg(rees?)?|°){_PER_S})|mdeg"),
    ("gyro", Unit("mrad/s", 1e-3), rf"m(illi)?-?rad{_PER_S}"),
    ("gyro", Unit("rpm", math.tau / 60), r"rpm|(rev|r|u)/min"),
    ("gyro", Unit("rev/s", math.tau), r"rev/s(ec)?"),
    ("time", SECONDS, r"s|secs?|seconds?"),
    ("time", CLOCK_UNITS[1], r"ms|msecs?|millis|millisec(ond)?s?"),
    ("time", CLOCK_UNITS[2], r"â?[uμ]s(ecs?)?|micros|microsec(ond)?s?"),
    ("time", CLOCK_UNITS[3], r"ns|nsecs?|nanos|nanosec(ond)?s?"),
    ("time", Unit("min", 60.0), r"mins?|minutes?"),
    ("time", Unit("h", 3600.0), r"h|hrs?|hours?"),
]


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
                f"{item.strip()!r} is not a unit; give g, m/s2 or mg, rad/s, deg/s or rpm, "
                "s, ms, us or ns, or the size of a count, as in 1/4096g"
            )
        units[found[0]] = Unit(item.strip(), found[1].scale * over / under, AS_GIVEN)
    return units


def infer_clock_unit(step: float) -> Unit:
    """Return the unit of an IMU's clock: units lie a thousand apart, and rates within 1-1000 Hz."""
    unit = next((unit for unit in CLOCK_UNITS if step * unit.scale < 0.9), CLOCK_UNITS[-1])
    return replace(unit, reason=f"which gives {1 / (step * unit.scale):.4g} Hz")


def quantiles(values: Floats, *shares: float) -> list[float]:
    """Like `numpy.quantile`, whose cost per call is several times that of this sort."""
    places = np.multiply(shares, len(values) - 1)
    found: list[float] = np.interp(places, np.arange(len(values)), np.sort(values)).tolist()
    return found


def valid_rows(vectors: Floats) -> NDArray[np.bool_]:
    """Return which of `vectors` (n, 3) a sensor can have read."""
    is_number = np.abs(vectors) < LARGEST_READING
    return is_number[:, 0] & is_number[:, 1] & is_number[:, 2]


def magnitudes(vectors: Floats) -> Floats:
    """Like `numpy.linalg.norm` along the rows, and faster."""
    sizes: Floats = np.sqrt(np.einsum("ij,ij->i", vectors, vectors, dtype=np.float64))
    return sizes


def are_whole(values: Floats) -> bool:
    """Whether the values are whole numbers, as raw counts are."""
    return np.array_equal(values, np.round(values), equal_nan=True)
