"""Decides what a table's columns hold: which are the sensors, the totals and the person."""

from dataclasses import dataclass, field

import numpy as np

from devices.recordings.columns.axes import (
    Axes,
    could_be_rotation,
    guessed_axes,
    misfit_g,
    named_axes,
)
from devices.recordings.columns.renaming import rename
from devices.recordings.columns.sensors import choose_sensors, find_unnamed_gyro, holds_gravity
from devices.recordings.columns.totals import choose_totals
from devices.recordings.options import ReadOptions
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import MOST_CANDIDATES, NoSamplesError, Table
from devices.vocabulary import role_of, sensor_of

# Counts have fewer negative values than this, which mark faults.
_LEAST_NEGATIVE_SHARE = 0.05
_STEADY_G = 0.15
# A minute at 50 Hz shows an IMU's units and rate; more would only slow the reading of short files.
_MOTION_HEAD_ROWS = 3000


@dataclass
class Columns:
    """Either motion is set, in `acc`, `gravity` (to be added to it) and `gyro`, or `totals` is.

    `roles` lists the other columns by `role_of`. A wide table has many `totals`, `spacing_s` apart.
    """

    names: list[str]
    roles: dict[str, list[int]]
    given: set[int]
    acc: Axes | None = None
    gravity: Axes | None = None
    gyro: Axes | None = None
    totals: list[int] = field(default_factory=list)
    total_role: str = ""
    spacing_s: float = 0.0
    is_guessed: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def motion(self) -> list[Axes]:
        return [axes for axes in (self.acc, self.gravity, self.gyro) if axes]

    def first(self, role: str) -> int | None:
        """Return the leftmost column of a role."""
        return next(iter(self.roles.get(role, [])), None)


def find_columns(table: Table, options: ReadOptions) -> Columns:
    """Return what the columns hold, or raise `NoSamplesError` if it is neither motion nor steps."""
    flag = options.columns or (None if table.has_header else table.vendor.columns)
    given = rename(table, flag) if flag else {}
    names = [given.get(column, name) for column, name in enumerate(table.names)]
    columns = Columns(names, _find_roles(names, set(given)), {at for at in given if given[at]})
    columns.warnings += table.warnings
    triples = named_axes(table, names)
    has_totals = bool(columns.roles.keys() & {"steps", "total", "counts"})
    if triples and not has_totals and Kind.STAMP not in table.kinds:  # stamps may tick by minutes
        table.cut_head(_MOTION_HEAD_ROWS)
    columns.acc, columns.gravity, columns.gyro = choose_sensors(table, triples, columns.given)
    totals = choose_totals(table, columns.roles, columns.given)
    columns.totals, columns.total_role, columns.spacing_s = totals
    if columns.totals and columns.motion:
        _choose_between(table, columns)
    if columns.acc and not columns.gyro and not flag:
        _look_for_gyro(table, columns, triples)
    # Among a folder's many files, one with other names is more likely to hold something else.
    is_other_data = any(axes.sensor for axes in triples) or (
        table.has_header and not table.source.is_named
    )
    if not (columns.totals or columns.motion or flag or is_other_data):
        _guess(table, columns)
    if not (columns.totals or columns.motion):
        listed = ", ".join(filter(None, table.names[:12])) or f"{len(names)} without names"
        raise NoSamplesError(
            f"{table.source.name}: no accelerometer, steps or counts among its columns ({listed}); "
            "say what they hold with --columns, as in --columns time,ax,ay,az or time,steps"
        )
    return columns


def rising_columns(table: Table, columns: Columns) -> list[int]:
    """Return the columns of unknown role that rise as a clock or a row counter does."""
    taken = {at for axes in columns.motion for at in axes.present} | set(columns.totals)
    taken |= {at for role in columns.roles.values() for at in role}
    free = [at for at in table.numeric()[:MOST_CANDIDATES] if at not in taken]
    if not free:
        return []
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(table.numbers(*free), axis=0)
    ups, downs = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    is_rising = (ups > 20 * downs) & (ups > len(steps) / 500)
    return [at for at, rises in zip(free, is_rising, strict=True) if rises]


def _find_roles(names: list[str], given: set[int]) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        if role := role_of(name):
            roles.setdefault(role, []).append(column)
    return {role: [at for at in found if at in given] or found for role, found in roles.items()}


def _choose_between(table: Table, columns: Columns) -> None:
    """An IMU may log steps beside its axes, and an actigraph calls its counts x, y and z."""
    acc, given = columns.acc, columns.given
    if given.issuperset(columns.totals) and not (acc and given.issuperset(acc.present)):
        is_motion = False
    elif acc:
        is_motion = bool(acc.unit or sensor_of(acc.label)) or _is_like_gravity(table, acc)
    else:  # beside a gyroscope's axes, "count" numbers the rows
        is_motion = columns.total_role == "counts"
    if is_motion:
        columns.totals = []
    else:
        columns.acc = columns.gravity = columns.gyro = None


def _is_like_gravity(table: Table, acc: Axes) -> bool:
    """Counts keep one direction too, but they are never negative, and their size is unsteady."""
    values = table.numbers(*acc.columns)
    is_signed = (values < 0).mean() > _LEAST_NEGATIVE_SHARE
    return holds_gravity(table, acc) and bool(is_signed or misfit_g(values) < _STEADY_G)


def _look_for_gyro(table: Table, columns: Columns, triples: list[Axes]) -> None:
    """Try the triples whose names do not say what they hold, and three columns that are left."""
    assert columns.acc
    used = {at for axes in columns.motion for at in axes.present}
    others = [axes for axes in triples if axes.sensor is None and used.isdisjoint(axes.present)]
    named = {at for axes in triples for at in axes.present}.union(*columns.roles.values())
    after = tuple(range(max(used) + 1, max(used) + 4))
    left = [Axes(after, None)] if set(table.numeric()) - named >= set(after) else []
    columns.gyro = find_unnamed_gyro(table, columns.acc, columns.gravity, others + left)
    if columns.gyro:
        columns.warnings.append(
            f"taking {_numbered(columns.gyro.present)} as the gyroscope, since they follow the "
            "turning of gravity; --columns says otherwise"
        )
    elif unused := [a for a in others if could_be_rotation(table.numbers(*a.columns))]:
        columns.warnings.append(
            f"{_numbered(unused[0].present)} are not used; if they are the gyroscope, say so "
            "with --columns gx=...,gy=...,gz=..."
        )


def _guess(table: Table, columns: Columns) -> None:
    """With no names to go by, take what is left once the clocks and the ids are set aside."""
    named = {at for role, found in columns.roles.items() if role != "value" for at in found}
    taken = named.union(rising_columns(table, columns))
    free = [at for at in table.numeric() if at not in taken]
    columns.is_guessed = True
    guesses = {axes.sensor: axes for axes in guessed_axes(table, free)}
    columns.acc = guesses.get("acc") or guesses.get("linear")
    columns.gravity, columns.gyro = guesses.get("gravity"), guesses.get("gyro")
    picks = [f"{_numbered(axes.present)} as {axes.sensor}" for axes in columns.motion]
    if (taken or Kind.STAMP in table.kinds) and _could_be_steps(table, columns, free):
        columns.totals, columns.total_role = free, "steps"
        picks = [f"{_numbered(free)} as steps"]
    if len(free) != 3 or table.has_header:
        columns.warnings.append(
            f"no name says what the columns hold; taking {' and '.join(picks)}, "
            "going by their values; --columns says otherwise"
        )


def _could_be_steps(table: Table, columns: Columns, free: list[int]) -> bool:
    if len(free) != 1 or (table.has_header and free != columns.roles.get("value")):
        return False
    values = table.numbers(*free)
    values = values[np.isfinite(values)]
    return len(values) > 0 and values.min() >= 0 and not (values % 1).any()


def _numbered(columns: list[int]) -> str:
    return f"column{'s' * (len(columns) > 1)} {', '.join(str(at + 1) for at in columns)}"
