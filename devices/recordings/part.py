"""One understood file of a recording."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from devices.recordings.clocks.clock import Clock
from devices.recordings.series import Series
from devices.recordings.sources import Source
from devices.recordings.tables.sheet import Sheet
from devices.recordings.tally import Tally
from devices.samples import StepBlock
from devices.units import Unit


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    """`findings` say how the file is understood and why, by topic. `first_time` is on its clock."""

    source: Source
    clock: Clock
    first_time: float
    findings: dict[str, str]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class MotionPart(Part):
    """`read` yields three channels for each of `sensors`, at rising times.

    Acceleration ("acc", "linear", "gravity") is in g. Rotation ("gyro") is as the file has it, in
    `gyro_unit` if that is known.
    """

    sensors: tuple[str, ...]
    gyro_unit: Unit | None
    read: Callable[[Tally], Iterator[Series]]


@dataclass(frozen=True, eq=False, kw_only=True)
class StepPart(Part):
    """`read` yields blocks, each person's in order of time, with the id column's text if any.

    The rows that have been seen run up to `last_time`, and lie at least about `spacing_s` apart.
    """

    last_time: float
    spacing_s: float
    read: Callable[[Tally], Iterator[tuple[str | None, StepBlock]]]


def describe(sheet: Sheet, clock: Clock) -> dict[str, str]:
    """Return the findings that all tables have."""
    marks = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}
    traits = [
        sheet.vendor.title,
        sheet.encoding,
        "labelled values" if sheet.labels else f"parted by {marks[sheet.dialect.delimiter]}",
        "decimal commas" * sheet.dialect.has_decimal_comma,
        "no header" * (not sheet.has_header),
        f"rows from line {sheet.lines_before + 1}",
    ]
    zone = f", local to {clock.zone}" if clock.zone else ""
    return {"format": ", ".join(filter(None, traits)), "time": clock.description + zone}
