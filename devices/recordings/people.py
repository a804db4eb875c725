"""A study's files, person by person."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

from devices.errors import InputError
from devices.recordings.files import MotionFile, StepFile
from devices.recordings.log import ReadLog
from devices.recordings.opening import Path, open_files
from devices.recordings.options import check_options
from devices.recordings.recording import Recording
from devices.recordings.steps.exports import find_owners
from devices.samples import Block, StepBlock


@dataclass(frozen=True, eq=False)
class Person:
    """Without dates, times count wall-clock seconds from a midnight, as if they were in UTC.

    If the person `has_weekdays`, each such day falls on its true weekday.
    """

    id: str
    blocks: Iterable[Block]
    is_dated: bool
    has_weekdays: bool


def read_people(
    *paths: Path,
    imu: bool = False,
    columns: str | None = None,
    units: str | None = None,
    rate_hz: float | None = None,
    date_order: str | None = None,
    timezone: str | tzinfo | None = None,
    start: str | float | datetime | None = None,
) -> Iterator[Person]:
    """Yield each person of an id column, and one for each other file of totals, named like it.

    With `imu`, all files of motion are one more person, or belong to the only one; that person's
    blocks are read as they are asked for. The other options are those of `read`.
    """
    options, log = check_options(columns, units, rate_hz, date_order, timezone, start), ReadLog()
    files = open_files(paths, options, log)
    motion = [file for file in files if isinstance(file, MotionFile)]
    people = split_people([file for file in files if isinstance(file, StepFile)], log)
    if motion and not imu and (not people or any(file.source.is_named for file in motion)):
        raise InputError(f"{motion[0].source.name}: holds motion, not steps or counts; replay it")
    if motion and imu:
        name = next(iter(people)) if len(people) == 1 else motion[0].source.stem
        people.setdefault(name, []).extend(motion)
    if not people:
        raise InputError(f"{files[0].source.name}: none of its rows has a time; see --columns")
    for name, own in people.items():
        recording = Recording(own, log, options.start)
        is_dated = recording.is_dated or options.start is not None
        has_motion = any(isinstance(file, MotionFile) for file in own)
        has_weekdays = is_dated or own[0].clock.has_weekdays
        yield Person(name, recording if has_motion else list(recording), is_dated, has_weekdays)


def split_people(files: list[StepFile], log: ReadLog) -> dict[str, list[MotionFile | StepFile]]:
    """Read the files, and return for each person each file cut down to their own blocks."""
    people: dict[str, list[MotionFile | StepFile]] = {}
    for file, name in zip(files, find_owners(files, log), strict=True):
        found: dict[str, list[StepBlock]] = {}
        for person, block in file.read(log):
            found.setdefault(person or name, []).append(block)
        for person, blocks in found.items():
            people.setdefault(person, []).append(_holding(file, blocks))
    return people


def _holding(file: StepFile, blocks: list[StepBlock]) -> StepFile:
    return replace(
        file,
        first_time=float(blocks[0].times[0]),
        last_time=float(blocks[-1].times[-1]),
        read=lambda _: ((None, block) for block in blocks),
    )
