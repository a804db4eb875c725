"""Checks on the names that people give: to what was found, and to their time zone."""

import unicodedata
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import tzlocal

from devices.errors import InputError

# Well inside Home Assistant's 255 characters for a state.
LONGEST_NAME = 80


def check_name(name: str) -> str:
    """Return the name trimmed. Any printable text will do: it is only ever handled as text."""
    name = name.strip()
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"a name has 1 to {LONGEST_NAME} characters, and this has {len(name)}")
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise InputError("a name is one line of printable text; remove the control characters")
    return name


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
