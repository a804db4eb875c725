"""Time zones by name."""

from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import tzlocal

from devices.errors import InputError


def find_zone(zone: str | tzinfo | None) -> tzinfo:
    """Return the zone of that IANA name, or this machine's if none is given."""
    if isinstance(zone, tzinfo):
        return zone
    try:
        return tzlocal.get_localzone() if zone is None else ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        if zone is None:
            return UTC
        raise InputError(f"unknown time zone {zone!r}; give a name like Europe/Berlin") from None
