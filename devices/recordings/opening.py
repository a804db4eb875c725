"""Understands each file that some paths lead to."""

import os
from collections.abc import Sequence

from devices.errors import InputError
from devices.recordings.clocks.choice import find_clock
from devices.recordings.columns.meaning import find_columns
from devices.recordings.motion.table import open_motion
from devices.recordings.motion.witmotion import open_witmotion
from devices.recordings.options import Options
from devices.recordings.part import MotionPart, StepPart
from devices.recordings.sources import Source, find_sources
from devices.recordings.steps.table import open_steps
from devices.recordings.tables.sheet import NoSamplesError, Sheet
from devices.recordings.tables.text import find_encoding
from devices.recordings.tally import Tally
from devices.serial.witmotion import frame_length

Path = str | os.PathLike[str]


def open_parts(
    paths: Sequence[Path], options: Options, tally: Tally
) -> list[MotionPart | StepPart]:
    """Return the parts. A folder or an archive may hold other files too, but not only those."""
    if not paths or list(paths).count("-") > 1:
        raise InputError("give one or more files, and standard input (-) at most once")
    parts = []
    for path in dict.fromkeys(paths):
        found, faults = [], []
        for source in find_sources(path):
            try:
                found.append(_open_part(source, options))
            except InputError as fault:
                if source.is_named:
                    raise
                faults.append(fault)
        real = [fault for fault in faults if not isinstance(fault, NoSamplesError)]
        if not found:
            raise (real or faults)[0]
        for complaint in real:
            tally.warn(f"left out {complaint}")
        parts += found
    return parts


def _open_part(source: Source, options: Options) -> MotionPart | StepPart:
    preview = source.preview()
    head = next(preview.chunks(), b"")
    if not head and preview.damage:
        raise InputError(f"{source.name}: {preview.damage} before its first row; copy it anew")
    if frame_bytes := frame_length(head):
        return open_witmotion(source, head, frame_bytes, options)
    sheet = Sheet(source, find_encoding(source.name, head))
    columns = find_columns(sheet, options)
    clock = find_clock(sheet, columns, options)
    part = (open_motion if columns.motion else open_steps)(sheet, columns, clock, options)
    sheet.cut_head(0)  # a recording may have a thousand files
    return part
