"""Understands each file that some paths lead to."""

import os
from collections.abc import Sequence

from devices.errors import InputError
from devices.recordings.clocks.choice import find_clock
from devices.recordings.columns.meaning import find_columns
from devices.recordings.files import MotionFile, StepFile
from devices.recordings.log import ReadLog
from devices.recordings.motion.table import open_motion
from devices.recordings.motion.witmotion import open_witmotion
from devices.recordings.options import Options
from devices.recordings.sources import Source, find_sources
from devices.recordings.steps.table import open_steps
from devices.recordings.tables.table import NoSamplesError, Table
from devices.recordings.tables.text import find_encoding
from devices.witmotion import frame_length

Path = str | os.PathLike[str]


def open_files(
    paths: Sequence[Path], options: Options, log: ReadLog
) -> list[MotionFile | StepFile]:
    """Understand each file. A folder or an archive may hold other files too, but not only those."""
    if not paths or list(paths).count("-") > 1:
        raise InputError("give one or more files, and standard input (-) at most once")
    files = []
    for path in dict.fromkeys(paths):
        found, faults = [], []
        for source in find_sources(path):
            try:
                found.append(_open_file(source, options))
            except InputError as fault:
                if source.is_named:
                    raise
                faults.append(fault)
        real = [fault for fault in faults if not isinstance(fault, NoSamplesError)]
        if not found:
            raise (real or faults)[0]
        for complaint in real:
            log.warn(f"left out {complaint}")
        files += found
    return files


def _open_file(source: Source, options: Options) -> MotionFile | StepFile:
    preview = source.preview()
    head = next(preview.chunks(), b"")
    if not head and preview.damage:
        raise InputError(f"{source.name}: {preview.damage} before its first row; copy it anew")
    if frame_bytes := frame_length(head):
        return open_witmotion(source, head, frame_bytes, options)
    table = Table(source, find_encoding(source.name, head))
    columns = find_columns(table, options)
    clock = find_clock(table, columns, options)
    file = (open_motion if columns.motion else open_steps)(table, columns, clock, options)
    table.cut_head(0)  # a recording may have a thousand files
    return file
