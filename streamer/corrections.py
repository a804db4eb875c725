"""The commands that correct and teach, the same for the command line, MQTT and the live page."""

import json
from typing import TYPE_CHECKING, Any

from devices.errors import InputError
from devices.samples import ImuBlock
from streamer.events import Event

if TYPE_CHECKING:
    from streamer.engine import Engine

Result = dict[str, Any]

# Room for the longest name with every letter escaped, several times over.
LARGEST_COMMAND_BYTES = 4096
_ARGUMENTS = {
    "name": ("id", "name"),
    "merge": ("id", "into"),
    "forget": ("id",),
    "reject": ("id",),
    "teach": ("name",),
}
# `request` means nothing to us: it lets a sender pair a result with its command.
_ECHOED = ("command", "id", "name", "into", "request")
_EXAMPLE = '{"command": "name", "id": "m1", "name": "curl"}'


def parse(payload: bytes) -> Any:
    """Return the JSON of a command that has come from outside."""
    if len(payload) > LARGEST_COMMAND_BYTES:
        raise InputError(f"a command has at most {LARGEST_COMMAND_BYTES} bytes")
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise InputError(f"a command is JSON, such as {_EXAMPLE}") from None


def apply(engine: "Engine", command: Any) -> list[Event]:
    """Carry out a command, or raise InputError and change nothing."""
    verb = command.get("command") if isinstance(command, dict) else None
    if not isinstance(verb, str) or verb not in _ARGUMENTS:
        raise InputError(f'"command" must be one of {", ".join(_ARGUMENTS)}, as in {_EXAMPLE}')
    for key in _ARGUMENTS[verb]:
        if not isinstance(command.get(key), str):
            raise InputError(f'{verb} needs "{key}", as text')
    match verb:
        case "name":
            return engine.name(command["id"], command["name"])
        case "merge":
            return engine.merge(command["id"], command["into"])
        case "reject":
            return engine.reject(command["id"], _start_of(command))
        case "teach":
            return engine.teach(command["name"], blocks_of(command))
    return engine.forget(command["id"])


def blocks_of(command: Any) -> list[ImuBlock] | None:
    """Return the samples that came with a command. Only the command line can add any: not JSON."""
    blocks = command.get("blocks") if isinstance(command, dict) else None
    return (
        blocks if isinstance(blocks, list) and blocks and isinstance(blocks[0], ImuBlock) else None
    )


def result(command: Any, error: str | None = None) -> Result:
    """Return the answer to a command: whether it was done, its own fields, and why not."""
    given = command if isinstance(command, dict) else {}
    echo = {key: given[key] for key in _ECHOED if isinstance(given.get(key), str | int)}
    return {"ok": True, **echo} if error is None else {"ok": False, **echo, "error": error}


def _start_of(command: dict[str, Any]) -> float | None:
    start = command.get("start")
    if start is None:
        return None
    if isinstance(start, bool) or not isinstance(start, int | float) or not abs(start) < 1e12:
        raise InputError('"start" is the number of that name in the occurrence\'s event')
    return float(start)
