"""Reads a table of steps or activity counts: long or wide, of one person or of many."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.clocks.calendar import Calendar
from devices.recordings.clocks.choice import head_times
from devices.recordings.clocks.clock import Clock, TimeConverter
from devices.recordings.columns.meaning import Columns
from devices.recordings.files import Series, StepFile, describe
from devices.recordings.log import ReadLog
from devices.recordings.options import Options
from devices.recordings.steps.totals import EpochBuilder, StepFormat
from devices.recordings.tables.cells import Rows
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import Table
from devices.samples import DAY_S, StepBlock

# No day has this many steps or counts; devices mark a fault with -1 or with the largest integer.
_LARGEST_TOTAL = 1e9
_MOST_PEOPLE = 200_000
_STEP_TYPE = re.compile(r"(?i)(?!.*(length|goal|distance|cadence)).*step")


def open_steps(table: Table, columns: Columns, clock: Clock, options: Options) -> StepFile:
    """Settle what the totals mean in a table whose columns and clock are known."""
    unit = "counts" if columns.total_role == "counts" else "steps"
    is_counter = None
    if columns.total_role == "total" or table.vendor.has_step_counter:
        is_counter = True
    elif columns.spacing_s or columns.given.issuperset(columns.totals):
        is_counter = False
    times = head_times(table, clock)
    readings = clock.read(table.head(clock.numbers, clock.texts))
    is_daily = clock.is_dated and not clock.rate_hz and not (readings % DAY_S > 0).any()
    epoch_s = columns.spacing_s or (DAY_S if is_daily else clock.rate_hz and 1 / clock.rate_hz)
    style = StepFormat(unit, is_counter, epoch_s, is_live=table.source.is_live)

    calendar, end = Calendar(table, columns, options), columns.first("end")
    end_clock = calendar.end_clock(end) if end is not None and not epoch_s else None
    reader = _Reader(
        table,
        columns,
        clock,
        end_clock,
        _person_column(table, columns),
        _type_column(table, columns),
    )
    details = describe(table, clock)
    details[unit] = table.title(columns.totals[0]) + ", a running total" * bool(is_counter)
    if columns.spacing_s:
        details[unit] += f" to {table.title(columns.totals[-1])}, {epoch_s:g} s each"
    if reader.person is not None:
        details["person"] = table.title(reader.person)
    return StepFile(
        source=table.source,
        clock=clock,
        first_time=float(times.min()) if len(times) else 0.0,
        last_time=float(times.max()) if len(times) else 0.0,
        spacing_s=epoch_s or _shortest_usual_step(times),
        details=details,
        warnings=columns.warnings,
        read=lambda log: reader.read(style, log),
    )


def _shortest_usual_step(times: NDArray[np.float64]) -> float:
    steps = np.diff(np.unique(times))
    return float(np.quantile(steps, 0.1, method="lower")) if len(steps) else np.nan


def _person_column(table: Table, columns: Columns) -> int | None:
    """An id that is new in every row of a long table numbers the rows, not the people."""
    found = columns.roles.get("person", [])
    for column in sorted(found, key=lambda at: "device" in columns.names[at].lower()):
        ids = table.texts(column)
        is_told = column in columns.given or columns.spacing_s
        if is_told or (
            "device" not in columns.names[column].lower() and len(set(ids)) < max(len(ids), 2)
        ):
            return column
    return None


def _type_column(table: Table, columns: Columns) -> int | None:
    """Return the column that tells rows of steps from those of other measures, if there is one."""
    for column in columns.roles.get("sensor", []):
        if table.kinds[column] is Kind.TEXT and _says_steps(table.texts(column)).any():
            return column
    return None


def _says_steps(cells: NDArray[np.str_]) -> NDArray[np.bool_]:
    kinds = np.unique(cells).tolist()
    return np.isin(cells, [kind for kind in kinds if _STEP_TYPE.match(kind)])


@dataclass(frozen=True)
class _Reader:
    table: Table
    columns: Columns
    clock: Clock
    end_clock: Clock | None
    person: int | None
    type_column: int | None

    def read(self, style: StepFormat, log: ReadLog) -> Iterator[tuple[str | None, StepBlock]]:
        table, name = self.table, self.table.source.name
        texts = [at for at in (self.person, self.type_column) if at is not None]
        texts += self.clock.texts + (self.end_clock.texts if self.end_clock else [])
        people: dict[str | None, tuple[TimeConverter, EpochBuilder]] = {}
        for rows in table.rows(table.source, [*self.clock.numbers, *self.columns.totals], texts):
            series = self._series(rows, log)
            for person, own in self._by_person(rows, series):
                if person not in people:
                    if len(people) == _MOST_PEOPLE:
                        raise InputError(f"{name}: over {_MOST_PEOPLE:,} ids; split the file")
                    people[person] = (
                        TimeConverter(self.clock, has_epochs=True),
                        EpochBuilder(style, name, log),
                    )
                converter, totals = people[person]
                yield from ((person, block) for block in totals.push(self._timed(own, converter)))
        for person in list(people):
            yield from ((person, block) for block in people.pop(person)[1].finish())

    def _series(self, rows: Rows, log: ReadLog) -> Series:
        """Return the clock's readings, and the totals followed by the interval's length."""
        name, readings = self.table.source.name, self.clock.read(rows)
        values = rows.stack(self.columns.totals)
        if self.table.vendor.omits_zeros:
            values[np.isnan(values)] = 0.0
        values[~((values >= 0) & (values < _LARGEST_TOTAL))] = np.nan
        untimed = rows.lines[np.isnan(readings)].tolist()
        log.skip(name, "without a readable time", len(untimed), next(iter(untimed), None))
        if self.type_column is not None:
            readings[~_says_steps(rows.texts[self.type_column])] = np.nan
        missing = np.isnan(values).any(axis=1) & np.isfinite(readings)
        template = "{count} row{s} without a total, kept as missing"
        log.count(name, template, int(missing.sum()), next(iter(rows.lines[missing]), None))
        if self.end_clock:
            values = np.column_stack((values, self.end_clock.read(rows) - readings))
        return Series(readings, values)

    def _by_person(self, rows: Rows, series: Series) -> Iterator[tuple[str | None, Series]]:
        timed = np.flatnonzero(np.isfinite(series.times))
        if self.person is None:
            yield None, series[timed]
            return
        ids = np.strings.strip(rows.texts[self.person][timed])
        names, firsts, owners, counts = np.unique(ids, True, True, True)
        groups = np.split(timed[np.argsort(owners, kind="stable")], np.cumsum(counts)[:-1])
        for index in np.argsort(firsts):
            yield str(names[index]), series[groups[index]]

    def _timed(self, rows: Series, converter: TimeConverter) -> Series:
        if spacing_s := self.columns.spacing_s:
            readings = rows.times[:, None] + spacing_s * np.arange(rows.values.shape[1])
            return Series(converter.times(readings.ravel()), rows.values.reshape(-1, 1))
        times = converter.times(rows.times)
        if self.end_clock:
            rows.values[:, 1] += times
        return Series(times, rows.values)
