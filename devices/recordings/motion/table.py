"""Reads a table of IMU samples."""

from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.clocks.choice import head_times
from devices.recordings.clocks.clock import Clock, usual_step
from devices.recordings.columns.axes import Axes
from devices.recordings.columns.meaning import Columns
from devices.recordings.motion.acceleration import settle_unit
from devices.recordings.motion.rows import MixedRows, RowReader, find_mixed_rows
from devices.recordings.motion.timeline import mend
from devices.recordings.options import Options
from devices.recordings.part import MotionPart, describe
from devices.recordings.tables.sheet import Sheet
from devices.units import Unit, parse_units
from devices.vocabulary import sensor_of

_TITLES = {
    "acc": "acceleration",
    "linear": "acceleration",
    "gravity": "gravity",
    "gyro": "rotation",
}
_MOST_BLANK_CHUNKS = 64
# Motifs last from 0.7 s, and cannot be seen in fewer samples than this.
_SLOWEST_USEFUL_HZ = 5.0


def open_motion(sheet: Sheet, columns: Columns, clock: Clock, options: Options) -> MotionPart:
    """Settle the units of a table whose columns and clock are known."""
    _refuse_several_devices(sheet, columns)
    mixed = find_mixed_rows(sheet, columns)
    if mixed and columns.acc and "gyro" in mixed.sensors.values():
        columns.gyro = replace(columns.acc, sensor="gyro", unit=None)
    sensors, units = _settle_sensors(sheet, columns, options, mixed)
    times = head_times(sheet, clock)
    step_s = usual_step(times)
    if step_s > 1 / _SLOWEST_USEFUL_HZ:
        columns.warnings.append(
            f"{1 / step_s:.2g} Hz is too slow for motifs; if it is faster, give --rate or --units"
        )
    findings = describe(sheet, clock)
    for axes, unit in zip(columns.motion, units, strict=True):
        how = f" in {unit.name} ({unit.reason})" if unit else ""
        findings[_TITLES[str(axes.sensor)]] = ", ".join(map(sheet.title, axes.present)) + how
    reader = RowReader(sheet, columns, clock, units, mixed)
    return MotionPart(
        source=sheet.source,
        clock=clock,
        first_time=float(np.median(times[:3])) if len(times) else 0.0,
        findings=findings,
        warnings=columns.warnings,
        sensors=sensors,
        gyro_unit=units[-1] if columns.gyro else None,
        read=lambda tally: mend(reader.read(tally), step_s, sheet.source.name, tally),
    )


def _settle_sensors(
    sheet: Sheet, columns: Columns, options: Options, mixed: MixedRows | None
) -> tuple[tuple[str, ...], list[Unit | None]]:
    """Return the part's sensors, and the unit of each of `columns.motion`."""
    units = [_declared_unit(sheet, axes, options) for axes in columns.motion]
    rotation = ("gyro",) if columns.gyro else ()
    # Where gravity has columns of its own, it shows the unit of acceleration too.
    witness = columns.gravity or columns.acc
    if witness is None:
        return rotation, units
    values, declared = _first_values(sheet, witness, mixed), units[columns.motion.index(witness)]
    unit, has_gravity = settle_unit(values, declared, witness.sensor == "linear")
    columns.warnings += [unit.warning] if unit.warning else []
    for index, axes in enumerate(columns.motion):
        if axes is not columns.gyro and units[index] in (None, declared):
            units[index] = unit
    first = "gravity" if columns.acc is None else "acc" if has_gravity else "linear"
    return (first, *rotation), units


def _refuse_several_devices(sheet: Sheet, columns: Columns) -> None:
    for column in columns.roles.get("person", []) + columns.roles.get("sensor", []):
        ids = sheet.texts(column)
        kinds, changes = np.unique(ids).tolist(), int((ids[1:] != ids[:-1]).sum())
        if changes > 10 * len(kinds) and changes > len(ids) / 50 and not any(map(sensor_of, kinds)):
            raise InputError(
                f"{sheet.source.name}: the rows of {len(kinds)} sensors take turns (see "
                f"{sheet.title(column)}); keep one sensor's, or leave that out with --columns"
            )


def _first_values(sheet: Sheet, axes: Axes, mixed: MixedRows | None) -> NDArray[np.float64]:
    """They come from beyond the head if a sensor that was warming up wrote only zeros there."""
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
