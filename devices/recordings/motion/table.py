"""Reads a table of IMU samples."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from devices.acceleration import choose_acc_unit, with_zero_point
from devices.errors import InputError
from devices.recordings.clocks.choice import head_times
from devices.recordings.clocks.clock import Clock, usual_step
from devices.recordings.columns.axes import Axes
from devices.recordings.columns.meaning import Columns
from devices.recordings.files import MotionFile, describe
from devices.recordings.motion.rows import MixedRows, RowReader, find_mixed_rows
from devices.recordings.motion.timeline import repair
from devices.recordings.options import ReadOptions
from devices.recordings.tables.table import NoSamplesError, Table
from devices.samples import SLOWEST_RATE_HZ
from devices.units import Unit, parse_units
from devices.vocabulary import sensor_of
from devices.zero_point import ZeroPointEstimator

_TITLES = {
    "acc": "acceleration",
    "linear": "acceleration",
    "gravity": "gravity",
    "gyro": "rotation",
}
_PLACE = re.compile(r"(?i)(source|placement|side|hand|wrist|node|mac)[ _]?(name|id)?")
_MOST_CHUNKS_AHEAD = 64
# Rows this far apart sum an epoch up, and are no samples of motion.
_SHORTEST_EPOCH_S = 5.0


def open_motion(table: Table, columns: Columns, clock: Clock, options: ReadOptions) -> MotionFile:
    """Settle the units of a table whose columns and clock are known."""
    _refuse_several_devices(table, columns)
    mixed = find_mixed_rows(table, columns)
    if mixed and columns.acc and "gyro" in mixed.sensors.values():
        columns.gyro = replace(columns.acc, sensor="gyro", unit=None)
    sensors, units = _settle_sensors(table, columns, options, mixed)
    times = head_times(table, clock)
    step_s = usual_step(times)
    if columns.is_guessed and table.has_header and step_s >= _SHORTEST_EPOCH_S:
        raise NoSamplesError(
            f"{table.source.name}: has a row every {step_s:g} s, and no accelerometer, steps or "
            "counts among its columns; name one with --columns, as in --columns counts=2"
        )
    if step_s > 1 / SLOWEST_RATE_HZ:
        columns.warnings.append(
            f"{1 / step_s:.2g} Hz is too slow for motifs; if it is faster, give --rate or --units"
        )
    details = describe(table, clock)
    for axes, unit in zip(columns.motion, units, strict=True):
        how = f" in {unit.name} ({unit.reason})" if unit else ""
        details[_TITLES[str(axes.sensor)]] = ", ".join(map(table.title, axes.present)) + how
    reader = RowReader(table, columns, clock, units, mixed)
    return MotionFile(
        source=table.source,
        clock=clock,
        first_time=float(np.median(times[:3])) if len(times) else 0.0,
        details=details,
        warnings=columns.warnings,
        sensors=sensors,
        gyro_unit=units[-1] if columns.gyro else None,
        read=lambda log: repair(reader.read(log), step_s, table.source.name, log),
    )


def _settle_sensors(
    table: Table, columns: Columns, options: ReadOptions, mixed: MixedRows | None
) -> tuple[tuple[str, ...], list[Unit | None]]:
    """Return the file's sensors, and the unit of each of `columns.motion`."""
    units = [_declared_unit(table, axes, options) for axes in columns.motion]
    rotation = ("gyro",) if columns.gyro else ()
    # Where gravity has columns of its own, it shows the unit of acceleration too.
    reference = columns.gravity or columns.acc
    if reference is None:
        return rotation, units
    declared, is_linear = units[columns.motion.index(reference)], reference.sensor == "linear"
    unit, has_gravity = _find_acc_unit(_values(table, reference, mixed), declared, is_linear)
    columns.warnings += [f"{unit.warning}; --units says otherwise"] if unit.warning else []
    for index, axes in enumerate(columns.motion):
        if axes is not columns.gyro and units[index] in (None, declared):
            units[index] = unit
    first = "gravity" if columns.acc is None else "acc" if has_gravity else "linear"
    return (first, *rotation), units


def _refuse_several_devices(table: Table, columns: Columns) -> None:
    places = [at for at, name in enumerate(columns.names) if _PLACE.fullmatch(name)]
    for column in columns.roles.get("person", []) + columns.roles.get("sensor", []) + places[:4]:
        ids = table.texts(column)
        kinds, changes = np.unique(ids).tolist(), int((ids[1:] != ids[:-1]).sum())
        if changes > 10 * len(kinds) and changes > len(ids) / 50 and not any(map(sensor_of, kinds)):
            raise InputError(
                f"{table.source.name}: the rows of {len(kinds)} sensors take turns (see "
                f"{table.title(column)}); keep one sensor's, or leave that out with --columns"
            )


def _find_acc_unit(
    chunks: Iterator[NDArray[np.float64]], declared: Unit | None, is_linear: bool
) -> tuple[Unit, bool]:
    """Look beyond the head if a sensor wrote only zeros there, or may have a zero point."""
    first = next((values for values in chunks if (np.abs(values) > 0).any()), np.zeros((1, 3)))
    zero_point = ZeroPointEstimator()
    for values in chain([first], chunks):
        zero_point.update(values)
        if zero_point.is_sure:
            break
    unit, has_gravity = choose_acc_unit(first, declared, is_linear)
    return with_zero_point(zero_point.unit, unit, declared), has_gravity


def _values(table: Table, axes: Axes, mixed: MixedRows | None) -> Iterator[NDArray[np.float64]]:
    """Yield the readings of the head, and then those of the file's first chunks."""
    texts = [mixed.column] if mixed else []
    later = islice(table.rows(table.source.preview(), axes.present, texts), _MOST_CHUNKS_AHEAD)
    for rows in chain([table.head(axes.present, texts)], later):
        yield rows.stack(axes.columns)[mixed.rows_of(rows, "acc") if mixed else slice(None)]


def _declared_unit(table: Table, axes: Axes, options: ReadOptions) -> Unit | None:
    quantity = "gyro" if axes.sensor == "gyro" else "acc"
    if quantity in options.units:
        return options.units[quantity]
    if axes.unit:
        return replace(axes.unit, reason="the header says so")
    usual = parse_units(table.vendor.units).get(quantity) if table.vendor.units else None
    return usual and replace(usual, reason=f"as {table.vendor.title} writes it")
