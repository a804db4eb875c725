"""Reads a table of steps or activity counts: long or wide, of one person or of many."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.clocks.choice import head_times
from devices.recordings.clocks.clock import Clock, Term, TimeConverter
from devices.recordings.columns.meaning import Columns
from devices.recordings.files import StepFile, TimedRows, describe
from devices.recordings.log import ReadLog
from devices.recordings.options import ReadOptions
from devices.recordings.steps.lengths import check_period, find_lengths, is_end_stamped
from devices.recordings.steps.overlap import MOST_DEVICES, device_names
from devices.recordings.steps.totals import LARGEST_TOTAL, EpochBuilder, StepFormat
from devices.recordings.tables.cells import Rows
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import NoSamplesError, Table
from devices.samples import DAY_S, StepBlock
from devices.vocabulary import names_steps, parse_name

_Places = NDArray[np.intp]
# Actigraphs sum over a second or more; some clocks jitter.
_SHORTEST_EPOCH_S = 0.5
_MOST_PEOPLE = 200_000
# Columns that say which device or app counted a row, the more telling first.
_DEVICE_NAMES = (
    r"(data)?source(name|type|id)?|entityid|quelle|bron|sid",
    r".*(device|ger[äa]t|appareil|dispositivo)(name|type|id|uuid|model)?|tracker",
    r".*(origin|source|app|package|pkg|platform|provider)(name|id)?",
)


def open_steps(table: Table, columns: Columns, clock: Clock, options: ReadOptions) -> StepFile:
    """Settle what the totals mean in a table whose columns and clock are known."""
    unit = "counts" if columns.total_role == "counts" else "steps"
    is_counter = None
    if columns.total_role == "total" or table.vendor.has_step_counter:
        is_counter = True
    elif columns.spacing_s or columns.given.issuperset(columns.totals):
        is_counter = False
    readings = clock.read(table.head(clock.numbers, clock.texts))
    is_daily = clock.is_dated and not clock.rate_hz and not (readings % DAY_S > 0).any()
    if is_daily and not columns.spacing_s and (clock.zone or len(readings) > 1):
        # Midnight in UTC is how apps write a local date.
        clock = replace(clock, zone=options.zone, offset_s=None)
    times = head_times(table, clock)
    if not (is_counter or columns.spacing_s):
        check_period(table, columns, times, is_daily)
    if unit == "counts" and not columns.given and _shortest_usual_step(times) < _SHORTEST_EPOCH_S:
        raise NoSamplesError(
            f"{table.source.name}: {table.title(columns.totals[0])} comes too often for counts, "
            "and there is no accelerometer with three axes; say what it holds with --columns"
        )
    epoch_s = columns.spacing_s or (DAY_S if is_daily else clock.rate_hz and 1 / clock.rate_hz)
    lengths = None if epoch_s else find_lengths(table, columns, clock, options)
    is_end = not epoch_s and is_end_stamped(columns, clock)
    if is_end and lengths:
        starts = Term(lambda rows: -lengths.read(rows), lengths.numbers, lengths.texts)
        clock, is_end = replace(clock, terms=(*clock.terms, starts)), False
    person, kind = _person_column(table, columns), _type_column(table, columns)
    device = None if columns.spacing_s else _device_column(table, columns)
    reader = _Reader(table, columns, clock, lengths, person, kind, device)
    is_live = table.source.is_live
    style = StepFormat(
        unit, is_counter, epoch_s, is_live, bool(lengths), device is not None, is_end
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
        unit=unit,
        layout=tuple(table.names),
        stamps=len(np.unique(times)),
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


def _device_column(table: Table, columns: Columns) -> int | None:
    """Prefer a column in which the head shows several; the others' may come further down."""
    letters = [parse_name(name).letters for name in columns.names]
    found = [at for n in _DEVICE_NAMES for at, name in enumerate(letters) if re.fullmatch(n, name)]
    counts = {at: len(set(device_names(table.texts(at))[0])) for at in found[:4]}
    usable = [at for at, count in counts.items() if count <= MOST_DEVICES]
    return min(usable, key=lambda at: counts[at] < 2, default=None)


def _says_steps(cells: NDArray[np.str_]) -> NDArray[np.bool_]:
    kinds = np.unique(cells).tolist()
    return np.isin(cells, [kind for kind in kinds if names_steps(kind)])


@dataclass(frozen=True)
class _Reader:
    table: Table
    columns: Columns
    clock: Clock
    lengths: Term | None
    person: int | None
    type_column: int | None
    device: int | None

    def read(self, style: StepFormat, log: ReadLog) -> Iterator[tuple[str | None, StepBlock]]:
        table, name = self.table, self.table.source.name
        numbers = {*self.clock.numbers, *(self.lengths.numbers if self.lengths else ())}
        texts = {*self.clock.texts, *(self.lengths.texts if self.lengths else ())}
        texts |= {at for at in (self.person, self.type_column, self.device) if at is not None}
        people: dict[str | None, tuple[TimeConverter, EpochBuilder]] = {}
        for rows in table.rows(table.source, [*numbers, *self.columns.totals], sorted(texts)):
            series = self._series(rows, log)
            for person, own in self._by_person(rows, np.flatnonzero(np.isfinite(series.times))):
                if person not in people:
                    if len(people) == _MOST_PEOPLE:
                        raise InputError(f"{name}: over {_MOST_PEOPLE:,} ids; split the file")
                    converter = TimeConverter(self.clock, has_epochs=True)
                    people[person] = converter, EpochBuilder(style, name, log)
                converter, builder = people[person]
                devices = None if self.device is None else rows.texts[self.device][own]
                for block in builder.push(self._timed(series[own], converter), devices):
                    yield person, block
        for person in list(people):
            yield from ((person, block) for block in people.pop(person)[1].finish())

    def _series(self, rows: Rows, log: ReadLog) -> TimedRows:
        """Return the clock's readings, and the totals followed by the interval's length."""
        name, readings = self.table.source.name, self.clock.read(rows)
        values = rows.stack(self.columns.totals)
        if self.table.vendor.omits_zeros:
            values[np.isnan(values)] = 0.0
        values[~((values >= 0) & (values < LARGEST_TOTAL))] = np.nan
        untimed = rows.lines[np.isnan(readings)].tolist()
        log.skip(name, "without a readable time", len(untimed), next(iter(untimed), None))
        if self.type_column is not None:
            readings[~_says_steps(rows.texts[self.type_column])] = np.nan
        missing = np.isnan(values).any(axis=1) & np.isfinite(readings)
        template = "{count} row{s} without a total, kept as missing"
        log.count(name, template, int(missing.sum()), next(iter(rows.lines[missing]), None))
        if self.lengths:
            with np.errstate(all="ignore"):
                values = np.column_stack((values, self.lengths.read(rows)))
        return TimedRows(readings, values)

    def _by_person(self, rows: Rows, timed: _Places) -> Iterator[tuple[str | None, _Places]]:
        if self.person is None:
            yield None, timed
            return
        ids = np.strings.strip(rows.texts[self.person][timed])
        names, firsts, owners, counts = np.unique(ids, True, True, True)
        groups = np.split(timed[np.argsort(owners, kind="stable")], np.cumsum(counts)[:-1])
        for index in np.argsort(firsts):
            yield str(names[index]), groups[index]

    def _timed(self, rows: TimedRows, converter: TimeConverter) -> TimedRows:
        if spacing_s := self.columns.spacing_s:
            readings = rows.times[:, None] + spacing_s * np.arange(rows.values.shape[1])
            return TimedRows(converter.times(readings.ravel()), rows.values.reshape(-1, 1))
        return TimedRows(converter.times(rows.times), rows.values)
