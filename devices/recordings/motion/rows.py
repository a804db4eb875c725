"""An IMU table's rows as readings: scaled, with gravity added, and without the bad ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.recordings.clocks.clock import Clock, TimeConverter
from devices.recordings.columns.meaning import Columns
from devices.recordings.files import TimedRows
from devices.recordings.log import ReadLog
from devices.recordings.tables.cells import Rows
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import Table
from devices.samples import GAP_S
from devices.units import LARGEST_READING, Unit
from devices.vocabulary import sensor_of

_Doubles = NDArray[np.float64]


@dataclass(frozen=True)
class MixedRows:
    """Several sensors share the axes' columns, and `column` says whose each row is."""

    column: int
    sensors: dict[str, str | None]

    def rows_of(self, rows: Rows, sensor: str) -> NDArray[np.bool_]:
        """Return which rows are those of the first sensor of that kind."""
        names = [name for name, kind in self.sensors.items() if kind == sensor]
        return np.isin(np.strings.strip(rows.texts[self.column]), names[:1])


def find_mixed_rows(table: Table, columns: Columns) -> MixedRows | None:
    """Return the column that names a sensor in each row, if there are or may be several."""
    texts = [at for at, kind in enumerate(table.kinds) if kind is Kind.TEXT]
    for column in texts[:4] if columns.acc and not columns.gyro else []:
        sensors = _sensors_in(table.texts(column))
        # Where a column is called so, another sensor's rows may follow beyond the head.
        if is_named := column == columns.first("sensor") and any(sensors.values()):
            later = table.rows(table.source.preview(), [], [column])
            while "acc" not in sensors.values() and (rows := next(later, None)) is not None:
                sensors |= _sensors_in(np.strings.strip(rows.texts[column]))
        if "acc" in sensors.values() and (is_named or len(set(sensors.values()) - {None}) > 1):
            return MixedRows(column, sensors)
    return None


def _sensors_in(cells: NDArray[np.str_]) -> dict[str, str | None]:
    return {name: sensor_of(name) for name in sorted(np.unique(cells).tolist(), key=len)[:32]}


class RowReader:
    """`units` are those of `columns.motion`. Rotation is left in its own."""

    def __init__(
        self,
        table: Table,
        columns: Columns,
        clock: Clock,
        units: list[Unit | None],
        mixed: MixedRows | None,
    ) -> None:
        self._table, self._columns, self._clock, self._mixed = table, columns, clock, mixed
        scales = [
            unit.scale if unit and axes is not columns.gyro else 1.0
            for axes, unit in zip(columns.motion, units, strict=True)
        ]
        self._scales = np.repeat(scales, 3)
        self._zero = units[0].zero if units[0] else None
        self._last_gyro = np.full(4, np.nan)

    def read(self, log: ReadLog) -> Iterator[TimedRows]:
        """Yield the valid rows, with their stamps as they are."""
        clock, mixed, name = self._clock, self._mixed, self._table.source.name
        numbers = {*clock.numbers, *(at for axes in self._columns.motion for at in axes.present)}
        texts = clock.texts + ([mixed.column] if mixed else [])
        converter = TimeConverter(clock)
        for rows in self._table.rows(self._table.source, sorted(numbers), texts):
            times, values = converter.times(clock.read(rows)), self._values(rows)
            is_clean = np.abs(values).max(initial=0) < LARGEST_READING and np.isfinite(times).all()
            if mixed or not is_clean:
                yield self._filter(TimedRows(times, values), rows, log, name)
            elif len(rows):
                self._last_gyro = np.append(times[-1], values[-1, -3:])
                yield TimedRows(times, values)

    def _values(self, rows: Rows) -> _Doubles:
        columns = self._columns
        values = rows.stack([at for axes in columns.motion for at in axes.columns])
        with np.errstate(invalid="ignore", over="ignore"):
            if self._zero and any(self._zero):
                values[:, :3] -= self._zero
            values *= self._scales
            if not (columns.acc and columns.gravity):
                return values
            values[:, 3:6] += values[:, :3]
        return values[:, 3:]

    def _filter(self, series: TimedRows, rows: Rows, log: ReadLog, name: str) -> TimedRows:
        """Drop the rows without acceleration, and give those without rotation the last one."""
        is_timed = np.isfinite(series.times)
        is_number = np.abs(series.values) < LARGEST_READING
        has_first = is_timed & is_number[:, :3].all(axis=1)
        has_last = is_timed & is_number[:, -3:].all(axis=1)
        is_rotation_alone = has_last & ~is_number[:, :3].any(axis=1)
        is_bad = ~(has_first | is_rotation_alone)
        if self._mixed:
            has_first &= self._mixed.rows_of(rows, "acc")
            has_last &= self._mixed.rows_of(rows, "gyro")
        first_bad = int(rows.lines[is_bad][0]) if is_bad.any() else None
        log.skip(name, "with a missing or unreadable value", int(is_bad.sum()), first_bad)
        if series.values.shape[1] > 3:
            lacking = self._hold_gyro(series, has_last) & has_first
            log.count(name, "no rotation for {count} row{s}, taken as none", int(lacking.sum()))
        return series[has_first]

    def _hold_gyro(self, series: TimedRows, is_known: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Fill in each row's latest rotation, and return the rows for which that is too old."""
        known = np.column_stack((series.times, series.values[:, 3:]))[is_known]
        known = np.vstack((self._last_gyro, known))
        self._last_gyro, latest = known[-1], known[np.cumsum(is_known)]
        is_stale = ~(np.abs(series.times - latest[:, 0]) <= GAP_S)
        series.values[:, 3:] = np.where(is_stale[:, None], 0.0, latest[:, 1:])
        return is_stale
