"""A study's files, person by person."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from pathlib import PurePath

from devices.errors import InputError
from devices.recordings.opening import Path, open_parts
from devices.recordings.options import check_options
from devices.recordings.part import MotionPart, StepPart
from devices.recordings.tally import Tally
from devices.recordings.wearer import Wearer
from devices.samples import Block, StepBlock

_DATE = re.compile(r"[ _.-]*(?<![^\W_])20\d\d(?:[_.-][01]\d(?:[_.-][0-3]\d)?|[01]\d[0-3]\d)(?!\d)")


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
    options, tally = check_options(columns, units, rate_hz, date_order, timezone, start), Tally()
    parts = open_parts(paths, options, tally)
    motion = [part for part in parts if isinstance(part, MotionPart)]
    people = split_people([part for part in parts if isinstance(part, StepPart)], tally)
    if motion and not imu and (not people or any(part.source.is_named for part in motion)):
        raise InputError(f"{motion[0].source.name}: holds motion, not steps or counts; replay it")
    if motion and imu:
        name = next(iter(people)) if len(people) == 1 else motion[0].source.stem
        people.setdefault(name, []).extend(motion)
    if not people:
        raise InputError(f"{parts[0].source.name}: none of its rows has a time; see --columns")
    for name, own in people.items():
        wearer = Wearer(own, tally)
        is_dated = wearer.is_dated or options.start is not None
        blocks = wearer.blocks(options.start)
        has_motion = any(isinstance(part, MotionPart) for part in own)
        has_weekdays = is_dated or own[0].clock.has_weekdays
        yield Person(name, blocks if has_motion else list(blocks), is_dated, has_weekdays)


def split_people(parts: list[StepPart], tally: Tally) -> dict[str, list[MotionPart | StepPart]]:
    """Read the files, and return for each person a part of each, which holds only their blocks."""
    people: dict[str, list[MotionPart | StepPart]] = {}
    for part, name in zip(parts, _owners(parts), strict=True):
        found: dict[str, list[StepBlock]] = {}
        for person, block in part.read(tally):
            found.setdefault(person or name, []).append(block)
        for person, blocks in found.items():
            people.setdefault(person, []).append(_holding(part, blocks))
    return people


def _owners(parts: list[StepPart]) -> list[str]:
    """Name each file's person. Files of one folder whose names differ in a date alone share one."""
    folders = [PurePath(part.source.name).parent.name for part in parts]
    stems = [part.source.stem for part in parts]
    series = [(at, _DATE.sub("", stem)) for at, stem in zip(folders, stems, strict=True)]
    lengths = Counter(series)
    keys = [
        key if lengths[key] > 1 else (key[0], stem) for key, stem in zip(series, stems, strict=True)
    ]
    # Studies keep ann/steps.csv beside bob/steps.csv.
    uses = Counter(stem for _, stem in set(keys))
    return [(stem if uses[stem] == 1 else "") or folder or stem or "steps" for folder, stem in keys]


def _holding(part: StepPart, blocks: list[StepBlock]) -> StepPart:
    return replace(
        part,
        first_time=float(blocks[0].times[0]),
        last_time=float(blocks[-1].times[-1]),
        read=lambda _: ((None, block) for block in blocks),
    )
