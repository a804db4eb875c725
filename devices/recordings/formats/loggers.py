"""What the binary files of research loggers share: a wall clock without a zone, and damage."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from devices.errors import InputError
from devices.recordings.clocks.clock import Clock, usual_step
from devices.recordings.files import MotionFile, TimedRows
from devices.recordings.log import ReadLog
from devices.recordings.motion.timeline import repair
from devices.recordings.options import ReadOptions
from devices.recordings.sources import ByteSource
from devices.samples import LAST_UNIX_TIME_S
from devices.units import RAD_S

# Yields acceleration in g and then any rotation in rad/s, at seconds since 1970 on the wall clock.
Decode = Callable[[ByteSource], Iterator[TimedRows]]
_HEAD_ROWS = 3000


def open_logger(
    source: ByteSource,
    title: str,
    decode: Decode,
    options: ReadOptions,
    offset_s: float | None = None,
) -> MotionFile:
    """Understand a logger's file. `offset_s` is that from UTC of its clock, if it says.

    The clock was set to local time, and knows nothing of summer time: the offset that the wearer's
    zone has at the first sample holds to the end.
    """
    head = next(filter(len, decode(source.preview())), None)
    if head is None:
        raise InputError(f"{source.name}: this {title} file holds no whole samples; copy it anew")
    head = head[:_HEAD_ROWS]
    wall = datetime.fromtimestamp(min(max(head.times[0], 0), LAST_UNIX_TIME_S), UTC)
    east_s = (wall.replace(tzinfo=options.zone).utcoffset() or timedelta()).total_seconds()
    warnings = []
    if offset_s is not None and offset_s != east_s:
        warnings.append(
            f"its clock was set {offset_s / 3600:+g} h from UTC, and is read as local time in "
            f"{options.zone}; give the wearer's --timezone"
        )
    if options.rate_hz or options.units or options.columns:
        warnings.append(f"--rate, --units and --columns are not used for a {title} file")
    step_s, has_gyro = usual_step(head.times), head.values.shape[1] > 3

    def read(log: ReadLog) -> Iterator[TimedRows]:
        pieces = (TimedRows(piece.times - east_s, piece.values) for piece in decode(source))
        return repair(pieces, step_s, source.name, log)

    details = {
        "format": title,
        "time": f"the device's clock, local to {options.zone}",
        "acceleration": "in g, as the device scales it",
    }
    return MotionFile(
        source=source,
        clock=Clock(details["time"], is_dated=True),
        first_time=float(np.median(head.times[:3])) - east_s,
        details=details | ({"rotation": "in rad/s, as the device scales it"} if has_gyro else {}),
        warnings=warnings,
        sensors=("acc", "gyro") if has_gyro else ("acc",),
        gyro_unit=RAD_S,
        read=read,
    )


def note_damage(source: ByteSource, damaged: int, is_cut: bool) -> None:
    """Have the user warned that `damaged` blocks were left out, or that the last is not whole."""
    faults = [f"has {damaged} damaged block{'s' * (damaged > 1)}"] * bool(damaged)
    source.damage = source.damage or " and ".join(faults + ["is cut short"] * is_cut) or None
