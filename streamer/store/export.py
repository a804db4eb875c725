"""A state's contents as tidy tables: one row an observation, one column a variable."""

import csv
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, tzinfo
from typing import NamedTuple, TextIO

from devices.samples import FIRST_UNIX_TIME_S
from streamer.store.reader import StateReader

Cell = str | float | bool | None
Row = tuple[Cell, ...]

# A spreadsheet runs a cell that begins with one of these, or with its full-width twin.
_FORMULA_STARTS = tuple("=+-@\t\r\uff1d\uff0b\uff0d\uff20")
_SPAN = "time start end duration_s"


class ExportTable(NamedTuple):
    """The columns that follow `wearer`, and the function that yields a wearer's rows."""

    columns: str
    rows: Callable[[StateReader, str], Iterator[Row]]


def _occurrences(reader: StateReader, wearer: str) -> Iterator[Row]:
    zone = reader.zone(wearer)
    for e in reader.occurrences(wearer):
        yield e.motif, e.name, *_span(e.start, e.end, zone), e.score, e.backfill


def _bouts(reader: StateReader, wearer: str) -> Iterator[Row]:
    zone = reader.zone(wearer)
    for e in reader.bouts(wearer):
        yield e.motif, e.name, *_span(e.start, e.end, zone), e.count


def _activities(reader: StateReader, wearer: str) -> Iterator[Row]:
    zone = reader.zone(wearer)
    for e in reader.stretches(wearer):
        yield e.activity, e.name, *_span(e.start, e.end, zone)


def _minutes(reader: StateReader, wearer: str) -> Iterator[Row]:
    zone = reader.zone(wearer)
    for minute in reader.minutes(wearer):
        asleep = None if minute.asleep is None else int(minute.asleep)
        yield _local(minute.start, zone, "seconds"), *minute[:-1], asleep


def _days(reader: StateReader, wearer: str) -> Iterator[Row]:
    zone = reader.zone(wearer)
    for e in reader.days(wearer):
        total = (None, None) if e.status == "missing" else (e.total, e.unit)
        day = e.date, e.status, e.routine, e.name, *total, e.steps, e.worn_minutes
        yield *day, *(_local(time, zone, "seconds") for time in (e.bedtime, e.waking)), e.asleep_s


TABLES = {
    "occurrences": ExportTable(f"motif name {_SPAN} score backfill", _occurrences),
    "bouts": ExportTable(f"motif name {_SPAN} count", _bouts),
    "activities": ExportTable(f"activity name {_SPAN}", _activities),
    "minutes": ExportTable("time start steps counts intensity_mg worn asleep", _minutes),
    "days": ExportTable(
        "date status routine name total unit steps worn_minutes bedtime waking asleep_s", _days
    ),
}


def write_csv(file: TextIO, table: ExportTable, reader: StateReader, wearers: Iterable[str]) -> int:
    """Write a table, and return its number of rows."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["wearer", *table.columns.split()])
    count = 0
    for wearer in wearers:
        for row in table.rows(reader, wearer):
            writer.writerow(map(_cell, (wearer, *row)))
            count += 1
    return count


def _span(start: float, end: float, zone: tzinfo) -> Row:
    return _local(start, zone, "milliseconds"), start, end, round(end - start, 3)


def _local(time: float | None, zone: tzinfo, precision: str) -> str | None:
    if time is None or time < FIRST_UNIX_TIME_S:
        return None
    return datetime.fromtimestamp(time, zone).isoformat(timespec=precision)


def _cell(value: Cell) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
