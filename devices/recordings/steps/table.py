"""Reads a table of steps or activity counts: long or wide, of one person or of many."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.clocks.calendar import Calendar
from devices.recordings.clocks.choice import head_times
from devices.recordings.clocks.clock import Clock, Ticker
from devices.recordings.columns.meaning import Columns
from devices.recordings.options import Options
from devices.recordings.part import StepPart, describe
from devices.recordings.series import Series
from devices.recordings.steps.totals import Style, Totals
from devices.recordings.tables.cells import Rows
from devices.recordings.tables.dates import DAY_S
from devices.recordings.tables.sheet import Sheet
from devices.recordings.tables.table import Kind
from devices.recordings.tally import Tally
from devices.samples import StepBlock

# No day has this many steps or counts; devices mark a fault with -1 or with the largest integer.
_LARGEST_TOTAL = 1e9
_MOST_PEOPLE = 200_000
_STEP_TYPE = re.compile(r"(?i)(?!.*(length|goal|distance|cadence)).*step")


def open_steps(sheet: Sheet, columns: Columns, clock: Clock, options: Options) -> StepPart:
    """Settle what the totals mean in a table whose columns and clock are known."""
    unit = "counts" if columns.total_role == "counts" else "steps"
    is_counter = None
    if columns.total_role == "total" or sheet.vendor.has_step_counter:
        is_counter = True
    elif columns.spacing_s or columns.given.issuperset(columns.totals):
        is_counter = False
    times = head_times(sheet, clock)
    readings = clock.read(sheet.head(clock.numbers, clock.texts))
    is_daily = clock.is_dated and not clock.rate_hz and not (readings % DAY_S > 0).any()
    epoch_s = columns.spacing_s or (DAY_S if is_daily else clock.rate_hz and 1 / clock.rate_hz)
    style = Style(unit, is_counter, epoch_s, is_live=sheet.source.is_live)

    calendar, end = Calendar(sheet, columns, options), columns.first("end")
    end_clock = calendar.end_clock(end) if end is not None and not epoch_s else None
    reader = _Reader(
        sheet,
        columns,
        clock,
        end_clock,
        _person_column(sheet, columns),
        _type_column(sheet, columns),
    )
    findings = describe(sheet, clock)
    findings[unit] = sheet.title(columns.totals[0]) + ", a running total" * bool(is_counter)
    if columns.spacing_s:
        findings[unit] += f" to {sheet.title(columns.totals[-1])}, {epoch_s:g} s each"
    if reader.person is not None:
        findings["person"] = sheet.title(reader.person)
    return StepPart(
        source=sheet.source,
        clock=clock,
        first_time=float(times.min()) if len(times) else 0.0,
        last_time=float(times.max()) if len(times) else 0.0,
        spacing_s=epoch_s or _shortest_usual_step(times),
        findings=findings,
        warnings=columns.warnings,
        read=lambda tally: reader.read(style, tally),
    )


def _shortest_usual_step(times: NDArray[np.float64]) -> float:
    steps = np.diff(np.unique(times))
    return float(np.quantile(steps, 0.1, method="lower")) if len(steps) else np.nan


def _person_column(sheet: Sheet, columns: Columns) -> int | None:
    """An id that is new in every row of a long table numbers the rows, not the people."""
    found = columns.roles.get("person", [])
    for column in sorted(found, key=lambda at: "device" in columns.names[at].lower()):
        ids = sheet.texts(column)
        is_told = column in columns.given or columns.spacing_s
        if is_told or (
            "device" not in columns.names[column].lower() and len(set(ids)) < max(len(ids), 2)
        ):
            return column
    return None


def _type_column(sheet: Sheet, columns: Columns) -> int | None:
    """Return the column that tells rows of steps from those of other measures, if there is one."""
    for column in columns.roles.get("sensor", []):
        if sheet.kinds[column] is Kind.TEXT and _says_steps(sheet.texts(column)).any():
            return column
    return None


def _says_steps(cells: NDArray[np.str_]) -> NDArray[np.bool_]:
    kinds = np.unique(cells).tolist()
    return np.isin(cells, [kind for kind in kinds if _STEP_TYPE.match(kind)])


@dataclass(frozen=True)
class _Reader:
    sheet: Sheet
    columns: Columns
    clock: Clock
    end_clock: Clock | None
    person: int | None
    type_column: int | None

    def read(self, style: Style, tally: Tally) -> Iterator[tuple[str | None, StepBlock]]:
        sheet, name = self.sheet, self.sheet.source.name
        texts = [at for at in (self.person, self.type_column) if at is not None]
        texts += self.clock.texts + (self.end_clock.texts if self.end_clock else [])
        people: dict[str | None, tuple[Ticker, Totals]] = {}
        for rows in sheet.rows(sheet.source, [*self.clock.numbers, *self.columns.totals], texts):
            series = self._series(rows, tally)
            for person, own in self._by_person(rows, series):
                if person not in people:
                    if len(people) == _MOST_PEOPLE:
                        raise InputError(f"{name}: over {_MOST_PEOPLE:,} ids; split the file")
                    people[person] = Ticker(self.clock, has_epochs=True), Totals(style, name, tally)
                ticker, totals = people[person]
                yield from ((person, block) for block in totals.push(self._timed(own, ticker)))
        for person in list(people):
            yield from ((person, block) for block in people.pop(person)[1].finish())

    def _series(self, rows: Rows, tally: Tally) -> Series:
        """Return the clock's readings, and the totals followed by the interval's length."""
        name, readings = self.sheet.source.name, self.clock.read(rows)
        values = rows.stack(self.columns.totals)
        if self.sheet.vendor.omits_zeros:
            values[np.isnan(values)] = 0.0
        values[~((values >= 0) & (values < _LARGEST_TOTAL))] = np.nan
        untimed = rows.lines[np.isnan(readings)].tolist()
        tally.skip(name, "without a readable time", len(untimed), next(iter(untimed), None))
        if self.type_column is not None:
            readings[~_says_steps(rows.texts[self.type_column])] = np.nan
        missing = np.isnan(values).any(axis=1) & np.isfinite(readings)
        template = "{count} row{s} without a total, kept as missing"
        tally.count(name, template, int(missing.sum()), next(iter(rows.lines[missing]), None))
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

    def _timed(self, rows: Series, ticker: Ticker) -> Series:
        if spacing_s := self.columns.spacing_s:
            readings = rows.times[:, None] + spacing_s * np.arange(rows.values.shape[1])
            return Series(ticker.times(readings.ravel()), rows.values.reshape(-1, 1))
        times = ticker.times(rows.times)
        if self.end_clock:
            rows.values[:, 1] += times
        return Series(times, rows.values)
