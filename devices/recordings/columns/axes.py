"""Finds the triples of columns that are a sensor's axes, by their names or by their values."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.acceleration import MOST_MISFIT_G, SAME_DIRECTION, cosine, infer_acc_unit
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import MOST_CANDIDATES, Table
from devices.units import G, Unit, magnitudes, valid_rows
from devices.vocabulary import Name, axis_readings, parse_name, sensor_in_file_name, sensor_of
from devices.zero_point import has_zero_point

_BARE = re.compile(r"(axis|values?|raw|data|val|sensor|col)*")
# What pandas adds to a name that comes again.
_COPY_MARK = re.compile(r"(?<=\D)\.\d$")
# The bias of a gyroscope at rest stays under this, in deg/s.
_STILL_GYRO = 5.0


@dataclass(frozen=True)
class Axes:
    """The columns of x, y and z, None for one that is missing, and the unit that they declare.

    `sensor` is as from `sensor_of`, or None where neither the names nor the file's name say.
    """

    columns: tuple[int | None, ...]
    sensor: str | None
    unit: Unit | None = None
    label: str = ""

    @property
    def present(self) -> list[int]:
        return [column for column in self.columns if column is not None]


def named_axes(table: Table, names: list[str]) -> list[Axes]:
    """Return the sets of columns whose names differ only in their axis, from left to right."""
    groups: dict[tuple[str, str, str | None, Unit | None, int], dict[int, int]] = {}
    uses: Counter[Name] = Counter()
    for column, text in enumerate(names):
        name = parse_name(_COPY_MARK.sub("", text))
        if table.kinds[column] is Kind.NUMBER:
            for before, after, axis in axis_readings(name) + _angle_readings(name):
                key = (before, after, name.quantity, name.unit, uses[name])
                groups.setdefault(key, {}).setdefault(axis, column)
            uses[name] += 1
    found = []
    for (before, after, quantity, unit, earlier), columns in groups.items():
        first = min(columns) if after == "#" else 0
        label = before + after.strip("#@")
        sensor = _sensor(table, label, quantity, unit)
        # Roll, pitch and yaw may be angles, and a second x, y and z may be anything.
        if (after.endswith("@") or earlier) and quantity != "gyro":
            sensor = sensor_of(label) if sensor_of(label) in ("gyro", "other") else None
        if len(columns) == 3 or (len(columns) == 2 and sensor == "gyro"):
            triple = tuple(columns.get(first + axis) for axis in range(3))
            found.append(Axes(triple, sensor, unit if quantity != "time" else None, label))
    return found[:MOST_CANDIDATES]


def _angle_readings(name: Name) -> list[tuple[str, str, int]]:
    """Like `axis_readings`, for roll, pitch and yaw. What stands after them ends in "@"."""
    parts = (name.letters.partition(angle) for angle in ("roll", "pitch", "yaw"))
    return [
        (before, f"{after}@", axis) for axis, (before, is_in, after) in enumerate(parts) if is_in
    ]


def guessed_axes(table: Table, free: list[int]) -> list[Axes]:
    """Return the accelerometer and gyroscope among the `free` columns, known by gravity alone."""
    free = free[:MOST_CANDIDATES]
    if len(free) < 3:
        return []
    values = table.numbers(*free)
    if len(free) > 3:  # ids, flags and counters are no axes
        earlier, later = values[:-1], values[1:]
        is_axis = (later > earlier).any(axis=0) & (later < earlier).any(axis=0)
        if is_axis.sum() >= 3 and len(free) != 6:
            free, values = np.array(free)[is_axis].tolist(), values[:, is_axis]
    if len(free) == 3 and (sensor := sensor_in_file_name(table.source.stem)):
        return [Axes(tuple(free), sensor)]
    fits = {start: misfit_g(values[:, start : start + 3]) for start in range(len(free) - 2)}
    # Triples are counted off from the left; another alignment must fit clearly better.
    acc = min(fits, key=lambda start: fits[start] + (start % 3 > 0) * MOST_MISFIT_G / 2)
    if fits[acc] > MOST_MISFIT_G and not (len(free) == 3 and has_zero_point(values)):
        return []
    found = [Axes(tuple(free[acc : acc + 3]), "acc")]
    for start in (acc + 3, acc - 3):
        if start not in fits or not could_be_rotation(other := values[:, start : start + 3]):
            continue
        if cosine(other, values[:, acc : acc + 3]) < SAME_DIRECTION:  # else it is printed twice
            return [*found, Axes(tuple(free[start : start + 3]), "gyro")]
    return found


def misfit_g(values: NDArray[np.float64], share: float = 0.5) -> float:
    """Return how far `share` of a triple's sizes stray from 1 g, in the usual unit that fits."""
    unit = infer_acc_unit(values)
    if unit is None or unit.warning:
        return np.inf
    return float(
        np.quantile(np.abs(magnitudes(values[valid_rows(values)]) * unit.scale - 1), share)
    )


def _sensor(table: Table, label: str, quantity: str | None, unit: Unit | None) -> str | None:
    sensor = sensor_of(label)
    if sensor is None:
        sensor = sensor_in_file_name(table.source.stem)
        if table.vendor.is_linear:
            return "linear"
    if sensor == "other" and unit == G:  # a magnetometer's G is the gauss
        return sensor
    if quantity == "gyro":
        return "gyro"
    if quantity == "acc" and (sensor in (None, "gyro") or _BARE.fullmatch(label)):
        return sensor if sensor in ("linear", "gravity") else "acc"
    return "acc" if sensor is None and _BARE.fullmatch(label) else sensor


def could_be_rotation(values: NDArray[np.float64]) -> bool:
    """A gyroscope reads little at times, whereas a magnetometer's readings keep their size."""
    sizes = magnitudes(values[valid_rows(values)])
    if not len(sizes):
        return False
    low, high = np.quantile(sizes, (0.02, 0.98))
    return bool(low < 0.3 * high or high < _STILL_GYRO)
