"""`read`, and the `Recording` that it returns: one wearer's files as one stream of blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import TypeVar

from devices.errors import InputError
from devices.recordings.files import MotionFile, OpenedFile, StepFile
from devices.recordings.joining import chain, interleave
from devices.recordings.log import ReadLog
from devices.recordings.motion.imu import assemble
from devices.recordings.opening import Path, open_files
from devices.recordings.options import check_options
from devices.recordings.steps.exports import choose_files
from devices.samples import DAY_S, LAST_UNIX_TIME_S, Block, ImuBlock, StepBlock

_Block = TypeVar("_Block", ImuBlock, StepBlock)
_WEEK_S = 7 * DAY_S


class Recording:
    """Iterate over it, once, for its blocks in order of time.

    One that `is_dated` is in Unix time. Any other begins at `start`, which may be set before
    iterating; without one, an IMU begins at 0 and totals keep their time of day. `files` are those
    that are used: dated ones in order of time, others as they came.
    """

    def __init__(
        self, files: Sequence[MotionFile | StepFile], log: ReadLog, start: float | None
    ) -> None:
        self.log, self.start = log, start
        self._blocks: Iterator[Block] | None = None
        files = sorted(files, key=lambda file: file.first_time if file.clock.is_dated else 0.0)
        motion = [file for file in files if isinstance(file, MotionFile)]
        self._imu = assemble(motion, log) if motion else None
        self._motion = self._imu.files if self._imu else []
        self._steps = choose_files([file for file in files if isinstance(file, StepFile)], log)
        self.files: list[OpenedFile] = [*self._motion, *self._steps]
        self.is_dated = any(file.clock.is_dated for file in self.files)
        for file in self.files:
            for warning in file.warnings:
                log.warn(f"{file.source.name}: {warning}")

    def __iter__(self) -> Iterator[Block]:
        self._blocks = self._blocks or self._read(self.start)
        return self._blocks

    @property
    def skipped_rows(self) -> int:
        """How many rows so far could not be used."""
        return self.log.skipped_rows

    @property
    def bytes_read(self) -> int:
        """How much of `total_bytes` has been read."""
        return sum(file.source.bytes_read for file in self.files)

    @property
    def total_bytes(self) -> int | None:
        """The size of the files, or None if one is a pipe."""
        sizes = [file.source.size for file in self.files]
        return None if None in sizes else sum(filter(None, sizes))

    def _read(self, start: float | None) -> Iterator[Block]:
        motion = self._imu.blocks(self.log) if self._imu else iter(())
        steps = chain(((file, self._own_steps(file)) for file in self._steps), self.log)
        if self._is_undated(self._motion, start):
            motion = _moved(motion, start or 0.0)
        if self._is_undated(self._steps, start):
            steps = _in_first_week(steps) if start is None else _moved(steps, start)
        if start is not None and all(file.clock.is_dated for file in self.files):
            self.log.warn("--start is not used, since the recording has dates of its own")
        is_empty = True
        for block in interleave(motion, steps):
            is_empty = False
            yield block
        if is_empty:
            raise InputError(
                f"{self.files[0].source.name}: none of its rows could be read "
                f"({self.log.skipped_rows} skipped); say what they hold with --columns"
            )
        self.log.report()

    def _is_undated(self, files: Sequence[OpenedFile], start: float | None) -> bool:
        names = [file.source.name for file in files if not file.clock.is_dated]
        if names and self.is_dated and (start is None or len(names) < len(files)):
            cure = "read it alone" if len(names) < len(files) else "say when it began with --start"
            raise InputError(f"{names[0]}: has no date, as the other files have; {cure}")
        return bool(names)

    def _own_steps(self, file: StepFile) -> Iterator[StepBlock]:
        """Each block waits for the next, so that a cohort is refused before any of it is used."""
        people: set[str | None] = set()
        held: list[StepBlock] = []
        for person, block in file.read(self.log):
            people.add(person)
            if len(people) > 1:
                raise InputError(
                    f"{file.source.name}: holds several people, such as "
                    f"{' and '.join(sorted(map(str, people)))}; give it to `wristwise routines`, "
                    "or keep one person's rows"
                )
            held.append(block)
            if len(held) > 1 or file.source.is_live:
                yield held.pop(0)
        yield from held


def read(
    *paths: Path,
    columns: str | None = None,
    units: str | None = None,
    rate_hz: float | None = None,
    date_order: str | None = None,
    timezone: str | tzinfo | None = None,
    start: str | float | datetime | None = None,
) -> Recording:
    """Open one wearer's files, folders or zip archives ("-" is standard input) as one stream.

    The options are spelled like the command line's flags, and are needed only where a file is
    ambiguous. What cannot be read raises `InputError`; what is skipped or guessed is logged.
    """
    options, log = check_options(columns, units, rate_hz, date_order, timezone, start), ReadLog()
    return Recording(open_files(paths, options, log), log, options.start)


def _in_first_week(blocks: Iterator[StepBlock]) -> Iterator[StepBlock]:
    """Move totals whose dates could not be used by whole weeks, to begin just after time 0."""
    shift_s = None
    for block in blocks:
        if shift_s is None:
            first = float(block.times[0])
            shift_s = 0.0 if 0 <= first < LAST_UNIX_TIME_S else -(first // _WEEK_S) * _WEEK_S
        yield replace(block, times=block.times + shift_s) if shift_s else block


def _moved(blocks: Iterator[_Block], start: float) -> Iterator[_Block]:
    first = None
    for block in blocks:
        first = float(block.times[0]) if first is None else first
        yield block if first == start else replace(block, times=block.times - first + start)
