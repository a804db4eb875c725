"""Clocks that are written as dates and times of day, in one column or in two."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import partial

import numpy as np
from numpy.typing import NDArray

from devices.recordings.clocks.clock import Clock, Term, TimeConverter, round_clock
from devices.recordings.clocks.date_order import find_date_order
from devices.recordings.clocks.fields import DateFields
from devices.recordings.columns.meaning import Columns
from devices.recordings.options import ReadOptions
from devices.recordings.tables.dates import StampShape, parse_stamps, shape_of
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import Table
from devices.samples import DAY_S

_COMPACT = re.compile(r"(19|20)\d{6}(\d{4}|\d{6}(\.?\d{3})?)?")
_UTC = re.compile("(?i)utc|gmt")
_DATE_IN_NAME = re.compile(r"(?<!\d)20\d\d-[01]\d-[0-3]\d(?!\d)")
# As in "Time (UTC-5)", "time (+0100)" and MetaWear's "time (01:00)".
_OFFSET_IN_NAME = re.compile(
    r"(?i)(?:(?:utc|gmt) ?(?=[+-])|\((?=[+-]\d\d:?\d\d\)|(?!00)\d\d:\d\d\)))"
    r"([+-]?)(1[0-4]|0?\d)(?::?([0-5]\d))?(?![\d:])"
)
_OFFSET_IN_CELL = re.compile(
    r"(?i)(?:(?:utc|gmt) ?|(?=.\d\d:?\d\d))([+-])(1[0-4]|0?\d):?([0-5]\d)?"
)


class Calendar:
    """Reads a table's dates, in the order and the zone that it or the options give.

    `stamps` are the columns that hold dates or times of day.
    """

    def __init__(self, table: Table, columns: Columns, options: ReadOptions) -> None:
        self._table, self._columns, self._options = table, columns, options
        self._shapes = {
            column: shape
            for column in range(len(table.kinds))
            if column not in columns.totals and (shape := self._shape(column))
        }
        self.stamps = set(self._shapes)
        ends = columns.roles.get("end", [])
        others = {at: shape for at, shape in self._shapes.items() if at not in ends}
        if any(shape.has_time for shape in others.values()):
            self._shapes = others

    def clock(self) -> Clock | None:
        """Return the best clock that the calendar columns make."""
        clock = self._best_clock()
        return clock and self._with_offset_column(clock)

    def _best_clock(self) -> Clock | None:
        # A column that is called a time goes before one that only looks like it.
        named = self._columns.roles.get("time", [])
        is_told = bool(self._columns.given.intersection(named))
        stamps = [at for at in named if at in self._shapes]
        stamps += [] if is_told else [at for at in self._shapes if at not in named]
        stamps.sort(key=lambda at: (at not in named, not self._shapes[at].has_offset))
        dates = [at for at in stamps if self._shapes[at].has_date]
        for column in dates:
            if self._tells_time(column):
                return self._stamp_clock(column)
        times = [at for at in stamps if not self._shapes[at].has_date]
        fields = DateFields(self._table, self._columns, self.stamps, self._zone(""))
        day = self._stamp_clock(dates[0]) if dates else fields.day()
        time = self._stamp_clock(times[0]) if times else fields.time_of_day(day is not None)
        if day and time and not self._has_a_row_a_day(day):
            description = f"{day.description}, and {time.description}"
            zone = day.zone and time.zone
            return replace(day, description=description, terms=day.terms + time.terms, zone=zone)
        return day or (time and self._on_declared_day(time))

    def _with_offset_column(self, clock: Clock) -> Clock:
        """Local stamps may have their offset from UTC in a column of its own."""
        table = self._table
        names = " ".join(table.names[at] for at in clock.texts)
        is_local = clock.zone and table.preamble.offset_s is None and not _UTC.search(names)
        has_time = any(self._shapes[at].has_time for at in clock.texts if at in self._shapes)
        named = (at for at, name in enumerate(table.names) if re.search("(?i)offset|zone", name))
        column = next((at for at in named if np.isfinite(_offsets_s(table.texts(at))).all()), None)
        if column is None or not (is_local and has_time):
            return clock
        term = Term(lambda rows: -_offsets_s(rows.texts[column]), (), (column,))
        description = f"{clock.description}, at the offset in {table.title(column)}"
        return replace(clock, description=description, terms=(*clock.terms, term), zone=None)

    def declared_start(self) -> float | None:
        """Return the Unix time at which the preamble says that the recording starts."""
        text = self._table.preamble.start or ""
        if re.fullmatch(r"\d{10}(\d{3})?([.,]\d*)?", text):
            start = float(text.replace(",", "."))
            return start / 1000 if start > 1e11 else start
        shape = shape_of(text)
        if shape is None:
            return None
        wall = self._parse_alone(text, shape)
        zone = None if shape.has_offset or wall[0] < 0 else self._zone("")
        start = float(TimeConverter(Clock("", zone=zone)).times(wall)[0])
        return None if np.isnan(start) else start

    def _stamp_clock(self, column: int) -> Clock:
        """Return the clock of one column of stamps."""
        shape, title = self._shapes[column], self._table.title(column)
        order = self._order(shape, column) if shape.has_date else None
        parse = partial(parse_stamps, order=order, is_dated=shape.has_date)
        if self._columns.motion and _has_unpadded_ms(self._table.texts(column)[:2000], parse):
            term = Term(lambda rows: parse(_as_ms(rows.texts[column])), (), (column,))
        else:
            term = Term(lambda rows: parse(rows.texts[column]), (), (column,))
        zone = None if shape.has_offset else self._zone(self._table.names[column])
        if not shape.has_date:
            wrap_s = DAY_S if "hour" in shape.spans else 3600.0
            return replace(round_clock(f"{title} as a time of day", [term], wrap_s), zone=zone)
        offset_s = self._table.preamble.offset_s
        if shape.has_offset:
            offset_s = _offset_s(self._table.example[column], shape)
        description = f"{title} as a date ({order}){' and time' * shape.has_time}"
        return Clock(description, (term,), True, zone, offset_s=offset_s)

    def _shape(self, column: int) -> StampShape | None:
        cell, kind = self._table.example[column], self._table.kinds[column]
        if column in self._columns.roles.get("time", []) and _COMPACT.fullmatch(cell):
            seconds = parse_stamps(self._table.texts(column), None, is_dated=True)
            return shape_of(cell) if np.isfinite(seconds).mean() > 0.95 else None
        return shape_of(cell) if kind is Kind.STAMP else None

    def _tells_time(self, column: int) -> bool:
        """A date that a spreadsheet wrote with a time, always midnight, does not."""
        if not (self._shapes[column].has_time or len(self._shapes) == 1):
            return False
        cells, orders = self._table.texts(column)[:2000], self._shapes[column].orders
        seconds = np.concatenate([parse_stamps(cells, order, True) for order in orders])
        # Programs put a time of day on a day around 1900, which is no date if there is another.
        has_other_date = sum(shape.has_date for shape in self._shapes.values()) > 1
        return bool(((seconds % DAY_S > 0) & ((seconds > 0) | (not has_other_date))).any())

    def _has_a_row_a_day(self, day: Clock) -> bool:
        """Beside daily totals, "minutes" or "1:25" is how long the wearer was active."""
        days = day.read(self._table.head(day.numbers, day.texts))
        days = days[np.isfinite(days)]
        return bool(self._columns.totals) and 2 < len(days) == len(np.unique(days))

    def _order(self, shape: StampShape, column: int) -> str:
        orders = shape.orders
        if (told := self._told_order(shape)) or len(orders) == 1:
            return told or orders[0]
        preview = self._table.source.preview()
        batches = (rows.texts[column] for rows in self._table.rows(preview, [], [column]))
        order, warning = find_date_order(self._table.source.name, batches, orders)
        self._columns.warnings += [warning] if warning else []
        return order

    def _told_order(self, shape: StampShape) -> str | None:
        is_open = shape.words["a"] != "0000" and (shape.words["a"] + shape.words["b"]).isdigit()
        return (self._options.date_order or self._table.preamble.date_order) if is_open else None

    def _parse_alone(self, text: str, shape: StampShape) -> NDArray[np.float64]:
        cells, order = np.array([text]), self._told_order(shape)
        if order is None:
            order, _ = find_date_order(self._table.source.name, [cells], shape.orders)
        return parse_stamps(cells, order, True)

    def _zone(self, name: str) -> tzinfo:
        if offset := _OFFSET_IN_NAME.search(name):
            east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-east if offset[1] == "-" else east)
        if _UTC.search(name):
            return UTC
        offset_s = self._table.preamble.offset_s
        return self._options.zone if offset_s is None else timezone(timedelta(seconds=offset_s))

    def _on_declared_day(self, time: Clock) -> Clock:
        """Date a time of day by the preamble, or by the file's name."""
        in_name = _DATE_IN_NAME.search(self._table.source.stem)
        text = self._table.preamble.start or (in_name[0] if in_name else "")
        shape = shape_of(text)
        day = self._parse_alone(text, shape)[0] // DAY_S if shape and shape.has_date else np.nan
        if np.isnan(day) or time.wrap_s != DAY_S:
            return replace(time, zone=None)
        description = f"{time.description}, on the date {text!r}"
        return replace(time, description=description, is_dated=True, origin_s=day * DAY_S)


def _offsets_s(cells: NDArray[np.str_]) -> NDArray[np.float64]:
    """Return the seconds east of UTC in cells such as "+02:00" and "UTC-0500", or NaN."""
    kinds, kind_of = np.unique(np.strings.strip(cells), return_inverse=True)
    offsets_s = [
        float(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
        if found
        else np.nan
        for found in map(_OFFSET_IN_CELL.fullmatch, kinds.tolist())
    ]
    return np.array(offsets_s, np.float64)[kind_of]


def _has_unpadded_ms(
    cells: NDArray[np.str_], parse: Callable[[NDArray[np.str_]], NDArray[np.float64]]
) -> bool:
    """Some programs write 53.20 for 53 s and 20 ms, and then the clock seems to fall back."""
    falls = (np.diff(parse(cells)) < 0).sum()
    return bool(falls > 1 and (~(np.diff(parse(_as_ms(cells))) >= 0)).sum() < falls / 4)


def _as_ms(cells: NDArray[np.str_]) -> NDArray[np.str_]:
    return np.strings.replace(cells, ".", ":") if len(cells) else cells


def _offset_s(cell: str, shape: StampShape) -> float:
    hours, minutes = (
        cell[slice(*shape.spans.get(f, (0, 0)))] for f in ("zone_hour", "zone_minute")
    )
    offset_s = min(int(hours or 0), 14) * 3600.0 + int(minutes or 0) * 60
    return -offset_s if shape.words.get("sign") == "-" else offset_s
