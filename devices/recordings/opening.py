"""Understands each file that some paths lead to."""

import os
import re
from collections.abc import Sequence

from devices.errors import InputError
from devices.recordings.clocks.choice import find_clock
from devices.recordings.columns.meaning import find_columns
from devices.recordings.files import MotionFile, StepFile
from devices.recordings.formats import (
    actigraph,
    apple_health,
    axivity,
    geneactiv,
    witmotion,
    workbook,
)
from devices.recordings.log import ReadLog
from devices.recordings.motion.table import open_motion
from devices.recordings.options import ReadOptions
from devices.recordings.sources import ZIP_MARK, ByteSource, find_sources, open_zip
from devices.recordings.steps.table import open_steps
from devices.recordings.tables.capture import find_capture, find_tagged_capture
from devices.recordings.tables.records import split_by_sensor
from devices.recordings.tables.table import NoSamplesError, Table
from devices.recordings.tables.text import decode, find_encoding
from devices.witmotion import frame_length

Path = str | os.PathLike[str]
_XML = re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|HealthData)")


def open_files(
    paths: Sequence[Path], options: ReadOptions, log: ReadLog
) -> list[MotionFile | StepFile]:
    """Understand each file. A folder or an archive may hold other files too, but not only those."""
    if not paths or list(paths).count("-") > 1:
        raise InputError("give one or more files, and standard input (-) at most once")
    files = []
    for path in dict.fromkeys(paths):
        files += _open_path(path, options, log)
    return files


def _open_path(path: Path, options: ReadOptions, log: ReadLog) -> list[MotionFile | StepFile]:
    found: list[MotionFile | StepFile] = []
    faults: list[InputError] = []

    def open_each(sources: list[ByteSource]) -> None:
        for source in sources:
            try:
                opened = _open_file(source, options)
            except InputError as fault:
                if source.is_named:
                    raise
                faults.append(fault)
                continue
            if isinstance(opened, list):
                open_each(opened)
            else:
                found.append(opened)

    for sources in find_sources(path):
        open_each(sources)
        if found:
            break
    real = [fault for fault in faults if not isinstance(fault, NoSamplesError)]
    if not found:
        nothing = InputError(f"{path}: holds no .csv, .txt or like file; name the file to read")
        raise [*real, *faults, nothing][0]
    for complaint in real:
        log.warn(f"left out {complaint}")
    return found


def _open_file(
    source: ByteSource, options: ReadOptions
) -> MotionFile | StepFile | list[ByteSource]:
    """Understand a file by its first bytes, or return the sheets or the sensors that it holds."""
    preview = source.preview()
    head = next(preview.chunks(), b"")
    if not head and preview.damage:
        raise InputError(f"{source.name}: {preview.damage} before its first row; copy it anew")
    if head.startswith(ZIP_MARK):
        return _open_zipped(source, options)
    if head.startswith(workbook.MARK):
        return workbook.sheets_of(source, set())
    if head.startswith(axivity.MARK):
        return axivity.open_axivity(source, options)
    if head.startswith(geneactiv.MARK):
        return geneactiv.open_geneactiv(source, head, options)
    if _XML.match(head):
        if apple_health.MARK not in head:
            raise NoSamplesError(f"{source.name}: XML, but not Apple Health's; export it as CSV")
        return apple_health.open_apple_health(source)
    if frame_bytes := frame_length(head):
        return witmotion.open_witmotion(source, head, frame_bytes, options)
    encoding = find_encoding(source.name, head)
    parts = split_by_sensor(decode(source.preview(), encoding), source) if b"{" in head[:64] else []
    return parts or _open_table(source, encoding, options)


def _open_zipped(source: ByteSource, options: ReadOptions) -> MotionFile | list[ByteSource]:
    with open_zip(source) as archive:
        members = set(archive.namelist())
    if workbook.MEMBER in members:
        return workbook.sheets_of(source, members)
    if "info.txt" in members and members & {"log.bin", "activity.bin"}:
        return actigraph.open_actigraph(source, members, options)
    raise InputError(f"{source.name}: neither .xlsx nor .gt3x; unzip it, or save it as CSV")


def _open_table(source: ByteSource, encoding: str, options: ReadOptions) -> MotionFile | StepFile:
    # Columns that the user names are those of the lines as they stand.
    table = Table(source, encoding, None if options.columns else find_capture)
    try:
        columns = find_columns(table, options)
    except NoSamplesError:
        if options.columns or table.has_header:
            raise
        table = Table(source, encoding, find_tagged_capture)
        columns = find_columns(table, options)
    clock = find_clock(table, columns, options)
    file = (open_motion if columns.motion else open_steps)(table, columns, clock, options)
    table.cut_head(0)  # a recording may have a thousand files
    return file
