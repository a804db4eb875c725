"""What the user has said about a recording, where the files do not say it themselves."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

from devices.errors import InputError
from devices.samples import LAST_UNIX_TIME_S
from devices.units import Unit, parse_units
from devices.zones import find_zone

DATE_ORDERS = ("dmy", "mdy", "ymd")
_RATES_HZ = (1e-6, 1e6)


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `read`, checked."""

    columns: str | None = None
    units: dict[str, Unit] = field(default_factory=dict)
    rate_hz: float | None = None
    date_order: str | None = None
    zone: tzinfo = UTC
    start: float | None = None


def check_options(
    columns: str | None,
    units: str | None,
    rate_hz: float | None,
    date_order: str | None,
    timezone: str | tzinfo | None,
    start: str | float | datetime | None,
) -> ReadOptions:
    """Return the options, or raise an `InputError` that names the wrong one."""
    if rate_hz is not None and not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise InputError(f"--rate is {rate_hz}; give the rows per second, such as 50")
    if date_order is not None and date_order not in DATE_ORDERS:
        raise InputError(f"--date-order is {date_order!r}; give dmy, mdy or ymd")
    zone = find_zone(timezone)
    return ReadOptions(
        columns,
        parse_units(units) if units else {},
        rate_hz,
        date_order,
        zone,
        None if start is None else parse_start(start, zone),
    )


def parse_start(start: str | float | datetime, zone: tzinfo) -> float:
    """Return the Unix time of a number, a datetime or its ISO spelling, local to `zone`."""
    try:
        if isinstance(start, str):
            is_number = start.replace(".", "", 1).isdigit() and len(start) != len("YYYYMMDD")
            moment = float(start) if is_number else datetime.fromisoformat(start)
        else:
            moment = start
        if isinstance(moment, datetime):
            moment = moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        moment = math.nan
    if not 0 <= moment < LAST_UNIX_TIME_S:
        raise InputError(
            f"--start {start!r} is not a time from 1970 to 2099; "
            "write it as 2025-03-01T07:30, or in Unix seconds"
        )
    return float(moment)
