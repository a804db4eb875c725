"""Decides what a table's columns hold: which are the sensors, the totals and the person."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from devices.recordings.axes import Axes, guessed_axes, is_gravity, named_axes
from devices.recordings.dates import DAY_S, shape_of
from devices.recordings.options import Options
from devices.recordings.renaming import rename
from devices.recordings.sheet import NoSamplesError, Sheet
from devices.recordings.table import Kind
from devices.units import infer_acc_unit
from devices.vocabulary import parse_name, role_of, sensor_of

_TOTAL_ROLES = ("steps", "total", "counts")
_MINUTES_PER_HOUR = 60
_FEWEST_WIDE_COLUMNS = 24
# Acceleration that holds gravity points the same way, within about this cosine.
_ALONG_GRAVITY = 0.8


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
    warnings: list[str] = field(default_factory=list)

    @property
    def motion(self) -> list[Axes]:
        return [axes for axes in (self.acc, self.gravity, self.gyro) if axes]

    def first(self, role: str) -> int | None:
        """Return the leftmost column of a role."""
        return next(iter(self.roles.get(role, [])), None)


def find_columns(sheet: Sheet, options: Options) -> Columns:
    """Return what the columns hold, or raise `NoSamplesError` if it is neither motion nor steps."""
    flag = options.columns or (None if sheet.has_header else sheet.vendor.columns)
    given = rename(sheet, flag) if flag else {}
    names = [given.get(column, name) for column, name in enumerate(sheet.names)]
    columns = Columns(names, _find_roles(names, set(given)), {at for at in given if given[at]})
    triples = named_axes(sheet, names)
    _choose_motion(sheet, columns, triples)
    _choose_totals(sheet, columns)
    if columns.totals and columns.motion:
        _choose_between(sheet, columns)
    if not (columns.totals or columns.motion or flag or any(axes.sensor for axes in triples)):
        _guess(sheet, columns)
    if not (columns.totals or columns.motion):
        listed = ", ".join(filter(None, sheet.names[:12])) or f"{len(names)} without names"
        raise NoSamplesError(
            f"{sheet.source.name}: no accelerometer, steps or counts among its columns ({listed}); "
            "say what they hold with --columns, as in --columns time,ax,ay,az or time,steps"
        )
    return columns


def rising_columns(sheet: Sheet, columns: Columns) -> list[int]:
    """Return the columns of unknown role that rise as a clock or a row counter does."""
    taken = {at for axes in columns.motion for at in axes.present} | set(columns.totals)
    taken |= {at for role in columns.roles.values() for at in role}
    free = [at for at in _numeric(sheet)[:32] if at not in taken]
    if not free:
        return []
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(sheet.numbers(*free), axis=0)
    ups, downs = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    is_rising = (ups > 20 * downs) & (ups > len(steps) / 500)
    return [at for at, rises in zip(free, is_rising, strict=True) if rises]


def _numeric(sheet: Sheet) -> list[int]:
    return [at for at, kind in enumerate(sheet.kinds) if kind is Kind.NUMBER and sheet.example[at]]


def _find_roles(names: list[str], given: set[int]) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        if role := role_of(name):
            roles.setdefault(role, []).append(column)
    return {role: [at for at in found if at in given] or found for role, found in roles.items()}


def _choose_motion(sheet: Sheet, columns: Columns, triples: list[Axes]) -> None:
    def rank(axes: Axes) -> tuple[bool, bool, bool, bool]:
        has_gravity = axes.sensor != "linear" and infer_acc_unit(sheet.numbers(*axes.columns))
        return (
            not columns.given.issuperset(axes.present),
            axes.sensor != "gyro" and not has_gravity,
            not re.search("wrist|hand|watch|arm", axes.label),
            bool(re.search("uncal|raw", axes.label)),
        )

    def best(*sensors: str | None) -> Axes | None:
        found = [axes for axes in triples if axes.sensor in sensors and _is_filled(sheet, axes)]
        found = [axes for axes in found if axes.sensor or not rank(axes)[1]]
        return min(found, key=rank) if len(found) > 1 else next(iter(found), None)

    acc, gravity, gyro = best("acc", "linear") or best(None), best("gravity"), best("gyro")
    # "gx" is a gyroscope to some, and gravity to others.
    if (
        gyro
        and gyro.label == "g"
        and is_gravity(sheet, gyro)
        and acc
        and not _holds(sheet, acc, None)
    ):
        gravity, gyro = replace(gyro, sensor="gravity"), None
    if acc and gravity and _holds(sheet, acc, gravity):
        gravity = None
    columns.acc, columns.gravity = acc and replace(acc, sensor=acc.sensor or "acc"), gravity
    columns.gyro = gyro and _without_empty_axis(sheet, gyro)


def _is_filled(sheet: Sheet, axes: Axes) -> bool:
    """Loggers write the header of a sensor that is switched off, and leave its cells empty."""
    if all(sheet.example[at] for at in axes.present):
        return True
    filled = np.isfinite(sheet.numbers(*axes.present)).any(axis=0)
    return bool(filled.sum() >= (2 if axes.sensor == "gyro" else 3))


def _without_empty_axis(sheet: Sheet, axes: Axes) -> Axes:
    def is_empty(at: int | None) -> bool:
        return at is None or not (sheet.example[at] or np.isfinite(sheet.numbers(at)).any())

    return replace(axes, columns=tuple(None if is_empty(at) else at for at in axes.columns))


def _holds(sheet: Sheet, acc: Axes, gravity: Axes | None) -> bool:
    """Whether gravity is already in the acceleration."""
    values = sheet.numbers(*acc.columns)
    if acc.sensor == "linear" or infer_acc_unit(values) is None:
        return False
    if gravity is None:
        return True
    down = sheet.numbers(*gravity.columns)
    with np.errstate(all="ignore"):
        sizes = np.linalg.norm(values, axis=1) * np.linalg.norm(down, axis=1)
        cosines = (values * down).sum(axis=1) / sizes
    cosines = cosines[np.isfinite(cosines)]
    return not len(cosines) or abs(float(np.median(cosines))) > _ALONG_GRAVITY


def _choose_totals(sheet: Sheet, columns: Columns) -> None:
    if wide := _wide_columns(sheet):
        is_steps = "step" in (sheet.names[wide[0]] + sheet.source.stem).lower()
        columns.totals, columns.total_role = wide, "steps" if is_steps else "counts"
        columns.spacing_s = 60.0 if len(wide) == _MINUTES_PER_HOUR else DAY_S / len(wide)
        return
    found = [
        (at, role)
        for role in _TOTAL_ROLES
        for at in columns.roles.get(role, [])
        if sheet.kinds[at] is Kind.NUMBER
    ]
    if len(found) > 1:  # an actigraph that cannot count steps writes a column of zeros
        found.sort(key=lambda f: (f[0] not in columns.given, not (sheet.numbers(f[0]) > 0).any()))
    value = columns.first("value")
    if not found and value is not None and _speaks_of_steps(sheet):
        found = [(value, "steps")]
    if found:
        columns.totals, columns.total_role = [found[0][0]], found[0][1]


def _speaks_of_steps(sheet: Sheet) -> bool:
    texts = [at for at, kind in enumerate(sheet.kinds) if kind is Kind.TEXT][:8]
    cells = {cell for at in texts for cell in np.unique(sheet.texts(at)).tolist()}
    return "step" in " ".join([sheet.source.stem, *cells]).lower()


def _wide_columns(sheet: Sheet) -> list[int]:
    """Return the columns that are numbered, or named by a time of day, and fill an hour or day."""
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(sheet.names if len(sheet.names) >= _FEWEST_WIDE_COLUMNS else []):
        shape = shape_of(name)
        if shape and not shape.has_date:
            groups.setdefault(":", []).append(column)
        elif (letters := parse_name(name).letters)[-1:].isdecimal():
            groups.setdefault(letters.rstrip("0123456789"), []).append(column)
    wide = max(groups.items(), key=lambda g: ("step" in g[0], len(g[1])), default=("", []))[1]
    return wide if len(wide) in (24, 48, 60, 72, 96, 144, 288, 720, 1440, 2880) else []


def _choose_between(sheet: Sheet, columns: Columns) -> None:
    """An IMU may log steps beside its axes, and an actigraph calls its counts x, y and z."""
    acc, given = columns.acc, columns.given
    if given.issuperset(columns.totals) and not (acc and given.issuperset(acc.present)):
        is_motion = False
    elif acc:
        is_motion = bool(acc.unit or sensor_of(acc.label) or _holds(sheet, acc, None))
    else:  # beside a gyroscope's axes, "count" numbers the rows
        is_motion = columns.total_role == "counts"
    if is_motion:
        columns.totals = []
    else:
        columns.acc = columns.gravity = columns.gyro = None


def _guess(sheet: Sheet, columns: Columns) -> None:
    """With no names to go by, take what is left once the clocks are set aside."""
    clocks = {
        *rising_columns(sheet, columns),
        *(at for at in _numeric(sheet) if _has_role(columns, at)),
    }
    free = [at for at in _numeric(sheet) if at not in clocks]
    guesses = {axes.sensor: axes for axes in guessed_axes(sheet, free)}
    columns.acc = guesses.get("acc") or guesses.get("linear")
    columns.gravity, columns.gyro = guesses.get("gravity"), guesses.get("gyro")
    has_clock = clocks or Kind.STAMP in sheet.kinds
    if (
        len(free) == 1
        and has_clock
        and (not sheet.has_header or free == columns.roles.get("value"))
    ):
        values = sheet.numbers(*free)
        values = values[np.isfinite(values)]
        if len(values) and values.min() >= 0 and not (values % 1).any():
            columns.totals, columns.total_role = free, "steps"
    picks = [f"{_numbered(axes.present)} as {axes.sensor}" for axes in columns.motion]
    picks += [f"{_numbered(columns.totals)} as steps"] if columns.totals else []
    if len(free) != 3 or sheet.has_header:
        columns.warnings.append(
            f"no name says what the columns hold; taking {' and '.join(picks)}, "
            "going by their values; --columns says otherwise"
        )


def _has_role(columns: Columns, column: int) -> bool:
    return any(column in found for role, found in columns.roles.items() if role != "value")


def _numbered(columns: list[int]) -> str:
    return f"column{'s' * (len(columns) > 1)} {', '.join(str(at + 1) for at in columns)}"
