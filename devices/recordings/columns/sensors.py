"""Chooses the accelerometer, its gravity and the gyroscope among a table's triples of axes."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.acceleration import includes_gravity, infer_acc_unit, is_acceleration
from devices.recordings.columns.axes import Axes, misfit_g
from devices.recordings.tables.table import Table
from devices.units import magnitudes, valid_rows
from devices.zero_point import has_zero_point

# Gravity that was filtered out of the acceleration keeps its size within this share.
_NEARLY_CONSTANT_SIZE = 0.15
# Noise spreads a vector under twice as much as it does its size.
_TURNING_OVER_NOISE = 2.5
# A gyroscope accounts for more than this share of gravity's turning, and other sensors for less.
_LEAST_TURNING_EXPLAINED = 0.25
# The correlation above which two triples come from one accelerometer.
_SHARED_JOLTS = 0.5
# Turning is measured over so many rows, which smooths jolts away at any usual rate.
_TURN_ROWS = 10


def choose_sensors(
    table: Table, triples: list[Axes], given: set[int]
) -> tuple[Axes | None, Axes | None, Axes | None]:
    """Return acceleration, gravity if it is missing from that, and rotation."""

    def best(*sensors: str | None) -> Axes | None:
        found = [axes for axes in triples if axes.sensor in sensors and _is_filled(table, axes)]
        if len(found) > 1:
            found.sort(key=lambda axes: _rank(table, axes, given))
        return next(iter(found), None)

    acc = best("acc", "linear")
    if acc is None and (unnamed := best(None)) and holds_gravity(table, unnamed):
        acc = replace(unnamed, sensor="acc")
    judged = [_by_evidence(table, axes, acc) for axes in triples]
    acc = next((new for new in judged if new not in triples and new.sensor == "acc"), acc)
    triples = judged
    gravity, gyro = best("gravity"), best("gyro")
    if acc and gravity and _includes(table, acc, gravity):
        acc, gravity = replace(acc, sensor="acc"), None
    return acc, gravity, gyro and _without_empty_axis(table, gyro)


def find_unnamed_gyro(
    table: Table, acc: Axes, gravity: Axes | None, others: list[Axes]
) -> Axes | None:
    """Return the one of `others` whose readings account for the turning of gravity, if any."""
    down = table.numbers(*(gravity or acc).columns)
    shares = {axes: _turning_explained(down, table.numbers(*axes.columns)) for axes in others}
    best = max(shares, key=shares.__getitem__, default=None)
    return (
        replace(best, sensor="gyro") if best and shares[best] > _LEAST_TURNING_EXPLAINED else None
    )


def holds_gravity(table: Table, acc: Axes) -> bool:
    """Whether gravity is already in the acceleration."""
    return acc.sensor != "linear" and infer_acc_unit(table.numbers(*acc.columns)) is not None


def _includes(table: Table, acc: Axes, gravity: Axes) -> bool:
    scale = acc.unit.scale / gravity.unit.scale if acc.unit and gravity.unit else 1.0
    found = includes_gravity(table.numbers(*acc.columns), table.numbers(*gravity.columns), scale)
    return holds_gravity(table, acc) if found is None else found


def _rank(table: Table, axes: Axes, given: set[int]) -> tuple[bool, ...]:
    return (
        not given.issuperset(axes.present),
        axes.sensor != "gyro" and not holds_gravity(table, axes),
        axes.sensor == "linear",
        not re.search("wrist|hand|watch|arm", axes.label),
        not re.search("total|gravity|^gf$", axes.label),
        bool(re.search("uncal|raw", axes.label)),
        axes.unit is None,
        axes.sensor == "gyro" and not re.search("g[iy]r|rate|vel", axes.label),
    )


def _by_evidence(table: Table, axes: Axes, acc: Axes | None) -> Axes:
    """Some mean gravity by gx, gy and gz, and some mean acceleration in g."""
    is_doubtful = axes.sensor == "gyro" and axes.label.endswith("g") and axes.unit is None
    if not is_doubtful or None in axes.columns or (acc and axes.columns == acc.columns):
        return axes
    values, known = table.numbers(*axes.columns), table.numbers(*acc.columns) if acc else None
    if known is None or has_zero_point(known):
        is_acc = is_acceleration(values, None) and (known is not None or _turns(values))
        return replace(axes, sensor="acc") if is_acc else axes
    is_steady = misfit_g(values, 0.9) < _NEARLY_CONSTANT_SIZE
    if is_acceleration(values, known) or (is_steady and acc and _includes(table, acc, axes)):
        return replace(axes, sensor="gravity")
    return axes


def _turns(values: NDArray[np.float64]) -> bool:
    """Gravity turns and keeps its size, unlike the bias of a gyroscope at rest in a file apart."""
    values = values[valid_rows(values)]
    return bool(np.linalg.norm(values.std(axis=0)) > _TURNING_OVER_NOISE * magnitudes(values).std())


def _turning_explained(acc: NDArray[np.float64], rates: NDArray[np.float64]) -> float:
    """Return the share of the change in gravity's direction that `rates` (n, 3) account for.

    That change is the cross product of the direction and the rotation. The rotation is fitted as
    any linear map of the rates, so neither their unit nor their axes need be known.
    """
    rows = np.hstack((acc, rates))[valid_rows(acc) & valid_rows(rates)]
    count = len(rows) // _TURN_ROWS
    if count < _TURN_ROWS:
        return 0.0
    # Acceleration that gravity was filtered out of follows the turning too, but shares the jolts.
    jolts = np.diff(rows, 2, axis=0)
    shared = np.abs((jolts[:, :3] * jolts[:, 3:]).sum())
    if shared > _SHARED_JOLTS * np.linalg.norm(jolts[:, :3]) * np.linalg.norm(jolts[:, 3:]):
        return 0.0
    means = rows[: count * _TURN_ROWS].reshape(count, _TURN_ROWS, 6).mean(axis=1)
    means[:, :3] /= magnitudes(means[:, :3])[:, None] + 1e-30
    change, middle = np.diff(means[:, :3], axis=0).ravel(), (means[1:] + means[:-1]) / 2
    turns = np.cross(middle[:, None, :3], np.eye(3))
    terms = np.einsum("nik,nj->nkij", turns, middle[:, 3:]).reshape(-1, 9)
    fitted = terms @ np.linalg.lstsq(terms, change)[0]
    return float(fitted @ fitted / (change @ change + 1e-30)) - 9 / (2 * count)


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
