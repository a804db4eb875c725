"""Chooses the accelerometer, its gravity and the gyroscope among a table's triples of axes."""

import re
from dataclasses import replace

import numpy as np

from devices.acceleration import infer_acc_unit
from devices.recordings.columns.axes import Axes, misfit_g
from devices.recordings.tables.table import Table

# Acceleration that holds gravity points the same way, within about this cosine.
_ALONG_GRAVITY = 0.8
# Gravity by itself keeps its size within this share.
_CONSTANT_SIZE = 0.01


def choose_sensors(
    table: Table, triples: list[Axes], given: set[int]
) -> tuple[Axes | None, Axes | None, Axes | None]:
    """Return acceleration, gravity if it is missing from that, and rotation."""

    def best(*sensors: str | None) -> Axes | None:
        found = [axes for axes in triples if axes.sensor in sensors and _is_filled(table, axes)]
        if len(found) > 1:
            found.sort(key=lambda axes: _rank(table, axes, given))
        return next(iter(found), None)

    acc, gravity, gyro = best("acc", "linear"), best("gravity"), best("gyro")
    if acc is None and (unnamed := best(None)) and holds_gravity(table, unnamed):
        acc = replace(unnamed, sensor="acc")
    if acc and gyro and not holds_gravity(table, acc) and _is_gravity(table, gyro):
        gravity, gyro = replace(gyro, sensor="gravity"), None
    if acc and gravity and holds_gravity(table, acc, gravity):
        gravity = None
    return acc, gravity, gyro and _without_empty_axis(table, gyro)


def holds_gravity(table: Table, acc: Axes, gravity: Axes | None = None) -> bool:
    """Whether gravity is already in the acceleration."""
    values = table.numbers(*acc.columns)
    if acc.sensor == "linear" or infer_acc_unit(values) is None:
        return False
    if gravity is None:
        return True
    down = table.numbers(*gravity.columns)
    with np.errstate(all="ignore"):
        sizes = np.linalg.norm(values, axis=1) * np.linalg.norm(down, axis=1)
        cosines = (values * down).sum(axis=1) / sizes
    cosines = cosines[np.isfinite(cosines)]
    return not len(cosines) or abs(float(np.median(cosines))) > _ALONG_GRAVITY


def _rank(table: Table, axes: Axes, given: set[int]) -> tuple[bool, ...]:
    return (
        not given.issuperset(axes.present),
        axes.sensor != "gyro" and not holds_gravity(table, axes),
        not re.search("wrist|hand|watch|arm", axes.label),
        not re.search("total|gravity|^gf$", axes.label),
        bool(re.search("uncal|raw", axes.label)),
        axes.unit is None,
    )


def _is_gravity(table: Table, axes: Axes) -> bool:
    """Some mean gravity by gx, gy and gz, and then their size is always 1 g."""
    return axes.label == "g" and misfit_g(table.numbers(*axes.columns), 0.9) < _CONSTANT_SIZE


def _is_filled(table: Table, axes: Axes) -> bool:
    """Loggers write the header of a sensor that is switched off, and leave its cells empty."""
    if all(table.example[at] for at in axes.present):
        return True
    filled = np.isfinite(table.numbers(*axes.present)).any(axis=0)
    return bool(filled.sum() >= (2 if axes.sensor == "gyro" else 3))


def _without_empty_axis(table: Table, axes: Axes) -> Axes:
    def is_empty(at: int | None) -> bool:
        return at is None or not (table.example[at] or np.isfinite(table.numbers(at)).any())

    return replace(axes, columns=tuple(None if is_empty(at) else at for at in axes.columns))
