"""Checks on the names that people give: to wearers, and to what was found."""

from devices.errors import InputError
from streamer.terminal import printable

# Well inside Home Assistant's 255 characters for a state.
LONGEST_NAME = 80


def check_name(name: str) -> str:
    """Return the name trimmed. Any printable text will do: it is only ever handled as text."""
    name = name.strip()
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"a name has 1 to {LONGEST_NAME} characters, and this has {len(name)}")
    if printable(name) != name:
        raise InputError("a name is one line of printable text; remove the control characters")
    return name


def check_wearer(name: str) -> str:
    """Return the name if a wearer may have it: one line of text, with no space around it."""
    try:
        if check_name(name) != name:
            raise InputError("remove the spaces around it")
    except InputError as error:
        raise InputError(f"{name[:90]!r} cannot be a wearer's name: {error}") from None
    return name
