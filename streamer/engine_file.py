"""The file of `Engine.save`: a line that names the format, then the packed parts of the state."""

import os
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
    try:
        with path.open("rb") as file:
            if file.read(len(_FORMAT)) != _FORMAT:
                raise InputError(f"{path} is not a file that Engine.save wrote")
            if file.readline(8) != _VERSION:
                raise InputError(f"{path} was saved by a newer Wristwise; upgrade to load it")
            state = {key: parts.decode(data) for key, data in parts.unpack(file.read()).items()}
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except zlib.error:
        raise InputError(f"{path} is damaged (it fails its checksum); restore a backup") from None
    identity = state.pop(_IDENTITY)
    if zone is None and not isinstance(zone := identity["zone"], str):
        zone = timezone(timedelta(seconds=identity["zone"]))
    return SavedEngine(identity["wearer"], find_zone(zone), state)
