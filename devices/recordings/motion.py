"""Reads a table of IMU samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.axes import Axes
from devices.recordings.cells import Rows
from devices.recordings.clock import Clock, Ticker, usual_step
from devices.recordings.columns import Columns
from devices.recordings.options import Options
from devices.recordings.part import MotionPart, describe
from devices.recordings.series import Series
from devices.recordings.sheet import Sheet
from devices.recordings.table import Kind
from devices.recordings.tally import Tally
from devices.recordings.timeline import mend
from devices.recordings.timing import head_times
from devices.samples import GAP_S
from devices.units import METRES_S2, MILLI_G, G, Unit, gravity_size, infer_acc_unit, parse_units
from devices.vocabulary import sensor_of

_Doubles = NDArray[np.float64]
_TITLES = {
    "acc": "acceleration",
    "linear": "acceleration",
    "gravity": "gravity",
    "gyro": "rotation",
}
# No 32-bit count is larger, and NaN fails the test too.
_LARGEST_READING = 2.0**32
# Gravity overrules a declared unit only if it reads this near to 1 g in another.
_PLAINLY_GRAVITY_G = 0.15
_MOST_BLANK_CHUNKS = 64
# Motifs last from 0.7 s, and cannot be seen in fewer samples than this.
_SLOWEST_USEFUL_HZ = 5.0


def open_motion(sheet: Sheet, columns: Columns, clock: Clock, options: Options) -> MotionPart:
    """Settle the units of a table whose columns and clock are known."""
    _refuse_several_devices(sheet, columns)
    mixed = _find_mixed_rows(sheet, columns)
    if mixed and columns.acc:
        has_gyro = "gyro" in mixed.sensors.values()
        columns.gyro = replace(columns.acc, sensor="gyro", unit=None) if has_gyro else None
    findings = describe(sheet, clock)
    units: list[Unit | None] = []
    sensors = [str(axes.sensor) for axes in columns.motion]
    for index, axes in enumerate(columns.motion):
        unit = _declared_unit(sheet, axes, options)
        if axes.sensor != "gyro":
            values = _head_values(sheet, columns, axes, mixed)
            unit, holds_gravity = _acc_unit(values, axes, unit, columns.gravity is not None)
            if axes is columns.acc:
                sensors[index] = "acc" if holds_gravity or columns.gravity else "linear"
            columns.warnings += [unit.warning] if unit.warning else []
        units.append(unit)
        titles = ", ".join(map(sheet.title, axes.present))
        findings[_TITLES[sensors[index]]] = titles + (
            f" in {unit.name} ({unit.reason})" if unit else ""
        )
    times = head_times(sheet, clock)
    step_s = usual_step(times) * (len(set(mixed.sensors.values())) if mixed else 1)
    if step_s > 1 / _SLOWEST_USEFUL_HZ:
        columns.warnings.append(
            f"{1 / step_s:.2g} Hz is too slow for motifs; if it is faster, give --rate or --units"
        )
    reader = _Reader(sheet, columns, clock, units, mixed)
    return MotionPart(
        source=sheet.source,
        clock=clock,
        first_time=float(np.median(times[:3])) if len(times) else 0.0,
        findings=findings,
        warnings=columns.warnings,
        sensors=tuple(name for name in sensors if not (name == "gravity" and columns.acc)),
        gyro_unit=units[-1] if columns.gyro else None,
        read=lambda tally: mend(reader.read(tally), step_s, sheet.source.name, tally),
    )


@dataclass(frozen=True)
class _MixedRows:
    """Several sensors share the axes' columns, and `column` says whose each row is."""

    column: int
    sensors: dict[str, str | None]

    def rows_of(self, rows: Rows, sensor: str) -> NDArray[np.bool_]:
        names = [name for name, kind in self.sensors.items() if kind == sensor]
        return np.isin(np.strings.strip(rows.texts[self.column]), names[:1])


def _find_mixed_rows(sheet: Sheet, columns: Columns) -> _MixedRows | None:
    texts = [at for at, kind in enumerate(sheet.kinds) if kind is Kind.TEXT]
    for column in texts[:4] if columns.acc and not columns.gyro else []:
        names = sorted(np.unique(sheet.texts(column)).tolist(), key=len)[:32]
        sensors = {name: sensor_of(name) for name in names}
        if "acc" in sensors.values() and len(set(sensors.values()) - {None}) > 1:
            return _MixedRows(column, sensors)
    return None


def _refuse_several_devices(sheet: Sheet, columns: Columns) -> None:
    for column in columns.roles.get("person", []) + columns.roles.get("sensor", []):
        ids = sheet.texts(column)
        kinds, changes = np.unique(ids).tolist(), int((ids[1:] != ids[:-1]).sum())
        if changes > 10 * len(kinds) and changes > len(ids) / 50 and not any(map(sensor_of, kinds)):
            raise InputError(
                f"{sheet.source.name}: the rows of {len(kinds)} sensors take turns (see "
                f"{sheet.title(column)}); keep one sensor's, or leave that out with --columns"
            )


def _head_values(sheet: Sheet, columns: Columns, axes: Axes, mixed: _MixedRows | None) -> _Doubles:
    """Return a triple's first readings, or gravity's if that is to be added to it.

    They come from beyond the head if a sensor that was warming up wrote only zeros there.
    """
    axes = columns.gravity or axes
    texts = [mixed.column] if mixed else []
    later = islice(sheet.rows(sheet.source.preview(), axes.present, texts), _MOST_BLANK_CHUNKS)
    for rows in chain([sheet.head(axes.present, texts)], later):
        values = rows.stack(axes.columns)[mixed.rows_of(rows, "acc") if mixed else slice(None)]
        if (np.abs(values) > 0).any():
            break
    return values


def _declared_unit(sheet: Sheet, axes: Axes, options: Options) -> Unit | None:
    quantity = "gyro" if axes.sensor == "gyro" else "acc"
    if quantity in options.units:
        return options.units[quantity]
    if axes.unit:
        return replace(axes.unit, reason="the header says so")
    usual = parse_units(sheet.vendor.units).get(quantity) if sheet.vendor.units else None
    return usual and replace(usual, reason=f"as {sheet.vendor.title} writes it")


def _acc_unit(
    values: _Doubles, axes: Axes, declared: Unit | None, is_split: bool
) -> tuple[Unit, bool]:
    """Return the unit of acceleration, and whether gravity is in it."""
    found, size = infer_acc_unit(values), gravity_size(values)
    if found is None or size is None:
        return declared or _unit_by_size(values), False
    # ROS says "linear" to tell it from angular acceleration, and leaves gravity in.
    is_plain = abs(size * (declared or found).scale - 1) < _PLAINLY_GRAVITY_G
    if axes.sensor == "linear" and not (is_split or is_plain):
        return declared or _unit_by_size(values), False
    if declared is None:
        return found, True
    if 1 / 3 < size * declared.scale < 3:
        return declared, True
    if declared.reason == "as given" or is_split:
        warning = f"in {declared.name}, gravity reads {size * declared.scale:.3g} g; check --units"
        return replace(declared, warning=None if is_split else warning), True
    if abs(size * found.scale - 1) > _PLAINLY_GRAVITY_G and size * declared.scale < 1:
        return declared, False
    warning = (
        f"acceleration should be in {declared.name}, but {found.reason}, so it is read in "
        f"{found.name}; --units says otherwise"
    )
    return replace(found, warning=warning if axes.unit else found.warning), True


def _unit_by_size(values: _Doubles) -> Unit:
    """Without gravity, go by the peaks: a wrist's are between about 0.3 and 3 g."""
    sizes = np.abs(values[np.abs(values) < _LARGEST_READING])
    peak = float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0
    unit = G if peak < 3 else METRES_S2 if peak < 100 else MILLI_G
    warning = f"nothing shows the unit of acceleration, so it is taken as {unit.name}; see --units"
    return replace(unit, reason="a guess from its peaks", warning=warning)


class _Reader:
    def __init__(
        self,
        sheet: Sheet,
        columns: Columns,
        clock: Clock,
        units: list[Unit | None],
        mixed: _MixedRows | None,
    ) -> None:
        self._sheet, self._columns, self._clock, self._mixed = sheet, columns, clock, mixed
        scales = [
            unit.scale if unit and axes is not columns.gyro else 1.0
            for axes, unit in zip(columns.motion, units, strict=True)
        ]
        self._scales = np.repeat(scales, 3)
        self._last_gyro = np.full(4, np.nan)

    def read(self, tally: Tally) -> Iterator[Series]:
        """Yield the sound rows, with their stamps as they are."""
        clock, mixed, name = self._clock, self._mixed, self._sheet.source.name
        numbers = {*clock.numbers, *(at for axes in self._columns.motion for at in axes.present)}
        texts = clock.texts + ([mixed.column] if mixed else [])
        ticker = Ticker(clock)
        for rows in self._sheet.rows(self._sheet.source, sorted(numbers), texts):
            times, values = ticker.times(clock.read(rows)), self._values(rows)
            if mixed or not (
                np.abs(values).max(initial=0) < _LARGEST_READING and np.isfinite(times).all()
            ):
                yield self._sift(Series(times, values), rows, tally, name)
            elif len(rows):
                self._last_gyro = np.append(times[-1], values[-1, -3:])
                yield Series(times, values)

    def _values(self, rows: Rows) -> _Doubles:
        columns = self._columns
        values = rows.stack([at for axes in columns.motion for at in axes.columns])
        with np.errstate(invalid="ignore", over="ignore"):
            values *= self._scales
            if not (columns.acc and columns.gravity):
                return values
            values[:, 3:6] += values[:, :3]
        return values[:, 3:]

    def _sift(self, series: Series, rows: Rows, tally: Tally, name: str) -> Series:
        """Drop the rows without acceleration, and lend those without rotation the last one."""
        is_timed = np.isfinite(series.times)
        is_number = np.abs(series.values) < _LARGEST_READING
        has_first, has_last = (
            is_timed & is_number[:, at].all(axis=1) for at in (np.s_[:3], np.s_[-3:])
        )
        is_bad = ~has_first & ~(has_last & ~is_number[:, :3].any(axis=1))
        if self._mixed:
            has_first &= self._mixed.rows_of(rows, "acc")
            has_last &= self._mixed.rows_of(rows, "gyro")
        first_bad = int(rows.lines[is_bad][0]) if is_bad.any() else None
        tally.skip(name, "with a missing or unreadable value", int(is_bad.sum()), first_bad)
        if series.values.shape[1] > 3:
            lacking = self._hold_gyro(series, has_last) & has_first
            tally.count(name, "no rotation for {count} row{s}, taken as none", int(lacking.sum()))
        return series[has_first]

    def _hold_gyro(self, series: Series, is_known: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Fill in each row's latest rotation, and return the rows for which that is too old."""
        known = np.column_stack((series.times, series.values[:, 3:]))[is_known]
        known = np.vstack((self._last_gyro, known))
        self._last_gyro, latest = known[-1], known[np.cumsum(is_known)]
        is_stale = ~(np.abs(series.times - latest[:, 0]) <= GAP_S)
        series.values[:, 3:] = np.where(is_stale[:, None], 0.0, latest[:, 1:])
        return is_stale
