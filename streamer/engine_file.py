"""The file of `Engine.save`: a line that names the format, then the packed parts of the state."""

import os
import re
import tempfile
import zlib
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import NamedTuple

from devices.errors import InputError
from devices.zones import find_zone
from streamer.store import parts
from streamer.tracks.track import State

_FORMAT, _VERSION = b"wristwise engine ", b"1\n"
_IDENTITY = "file/identity"


class SavedEngine(NamedTuple):
    """What the file holds."""

    wearer: str
    zone: tzinfo
    state: State


def write(path: Path, saved: SavedEngine) -> None:
    """Write the file under another name first, so that a failure leaves the old one whole."""
    is_fixed = isinstance(saved.zone, timezone)
    offset = saved.zone.utcoffset(None) if is_fixed else None
    zone = str(saved.zone) if offset is None else offset.total_seconds()
    state = saved.state | {_IDENTITY: {"wearer": saved.wearer, "zone": zone}}
    packed = parts.pack({key: parts.encode(part) for key, part in state.items()})
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        with (draft := Path(folder, "engine")).open("wb") as file:
            file.write(_FORMAT + _VERSION + packed)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def read(path: Path, zone: str | tzinfo | None) -> SavedEngine:
    """Read the file. A `zone` replaces the saved one."""
    packed = _read_body(path)
    try:
        state = {key: parts.decode(data) for key, data in parts.unpack(packed).items()}
        identity = state.pop(_IDENTITY)
        wearer, saved_zone = identity["wearer"], identity["zone"]
        if not isinstance(saved_zone, str):
            saved_zone = timezone(timedelta(seconds=saved_zone))
    except zlib.error:
        raise damaged(path, "it fails its checksum") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise damaged(path, repr(error)) from None
    return SavedEngine(wearer, find_zone(saved_zone if zone is None else zone), state)


def damaged(path: Path, cause: str) -> InputError:
    """Return the refusal of a damaged file."""
    return InputError(f"{path} is damaged ({cause}); restore a backup")


def _read_body(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if file.read(len(_FORMAT)) != _FORMAT:
                raise InputError(f"{path} is not a file that Engine.save wrote")
            if (version := file.readline(8)) == _VERSION:
                return file.read()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if re.fullmatch(rb"\d+\n", version):
        raise InputError(f"{path} was saved by a newer Wristwise; upgrade to load it")
    raise damaged(path, "its first line is cut or changed")
