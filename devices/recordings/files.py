"""One understood file of a recording, and the timed readings that it gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from devices.recordings.clocks.clock import Clock
from devices.recordings.log import ReadLog
from devices.recordings.sources import ByteSource
from devices.recordings.tables.table import Table
from devices.samples import StepBlock
from devices.units import Unit


@dataclass(frozen=True, eq=False)
class TimedRows:
    """`values` (n, channels) at `times` (n,)."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "TimedRows":
        return TimedRows(self.times[rows], self.values[rows])


def concatenate(*pieces: TimedRows | None) -> TimedRows:
    """Return the pieces as one. At least one of them is a series."""
    present = [piece for piece in pieces if piece is not None]
    filled = [piece for piece in present if len(piece)] or present
    if len(filled) == 1:
        return filled[0]
    return TimedRows(
        np.concatenate([piece.times for piece in filled]),
        np.concatenate([piece.values for piece in filled]),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenedFile:
    """`details` say how the file is understood and why, by topic. `first_time` is on its clock."""

    source: ByteSource
    clock: Clock
    first_time: float
    details: dict[str, str]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class MotionFile(OpenedFile):
    """`read` yields three channels for each of `sensors`, at rising times.

    Acceleration ("acc", "linear", "gravity") is in g. Rotation ("gyro") is as the file has it, in
    `gyro_unit` if that is known.
    """

    sensors: tuple[str, ...]
    gyro_unit: Unit | None
    read: Callable[[ReadLog], Iterator[TimedRows]]


@dataclass(frozen=True, eq=False, kw_only=True)
class StepFile(OpenedFile):
    """`read` yields blocks, each person's in order of time, with the id column's text if any.

    The rows that have been seen have `stamps` different times, run up to `last_time`, and lie at
    least about `spacing_s` apart. Files of one `layout` have the same columns.
    """

    unit: str
    layout: tuple[str, ...]
    stamps: int
    last_time: float
    spacing_s: float
    read: Callable[[ReadLog], Iterator[tuple[str | None, StepBlock]]]


def describe(table: Table, clock: Clock) -> dict[str, str]:
    """Return the details that all tables have."""
    marks = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}
    traits = [
        table.vendor.title,
        table.encoding,
        "labelled values" if table.labelled else f"parted by {marks[table.dialect.delimiter]}",
        "decimal commas" * table.dialect.has_decimal_comma,
        "no header" * (not table.has_header),
        f"rows from line {table.lines_before + 1}",
    ]
    zone = f", local to {clock.zone}" if clock.zone else ""
    return {"format": ", ".join(filter(None, traits)), "time": clock.description + zone}
