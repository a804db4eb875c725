"""Which of a line's or a message's numbers are axes, time and steps, going by their labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from devices.errors import InputError
from devices.live.readings import Scales
from devices.units import G, Unit, find_unit
from devices.vocabulary import axis_readings, parse_name, role_of, sensor_of

# What a number can be. The first six are the columns of `Motion.values`.
SLOTS = ("ax", "ay", "az", "gx", "gy", "gz", "time", "steps")
TIME, STEPS = SLOTS.index("time"), SLOTS.index("steps")
# What the units of each sensor measure. "g" is a gyroscope, or else acceleration in g.
_MEASURES = {"acc": "acc", "linear": "acc", "gravity": "acc", "gyro": "gyro"}
_SENSORS = (*_MEASURES, "g", "unknown")
MOST_COLUMNS = 64
NESTING = "<"

_WORD = re.compile(r"[A-Z]?[^\W_A-Z]+|[A-Z]+(?![a-z])")
# Words that say nothing of the quantity, chips' names among them.
_FILLER = re.compile(r"(?i)axis|raw|scaled|values?|\b[a-z]+-?\d{3,}[a-z]*|\b(imu|data)\b")
# What boards print about a sensor when they start, which is no reading of it.
_SETTING = re.compile(
    r"(?i)offset|(?<!un)calib|range|error|sample rate|scale\b|threshold|self.?test"
)
_BOTH = re.compile(r"(?i)\W*a(cc\w*)?\s*/\s*g(yr\w*)?\W*")
_RAW = re.compile(r"(?i)raw|uncal|adc|lsb")
# The number of the sensor, as in X1.
_INDEX = re.compile(r"(?i)(?<=[xyz])_?\d$")
_AXIS_OR_MARK = re.compile(r"[\W_xyz]")
_AXIS_BESIDE_WORD = re.compile(r"(?<![A-Za-z])[xyzXYZ]$|(?<=[a-z])[XYZ]$|^[xyzXYZ](?=.)")
_NAMED_AXES = {(sensor, axis) for sensor in ("acc", "gyro", "g") for axis in range(3)}
_TIME_ROLES = ("time", "second", "millisecond")


class Series(NamedTuple):
    """One sensor's axes, in one unit. `name` tells it from others, and `scale` is its unit's.

    Where a label names no sensor, it is not `is_named`.
    """

    sensor: str
    name: str
    scale: float | None
    is_raw: bool
    is_named: bool


class Axis(NamedTuple):
    """The number at `column` is x, y or z of a series, as `xyz` is 0, 1 or 2."""

    column: int
    xyz: int
    series: Series
    label: str

    @property
    def key(self) -> tuple[Series, int]:
        """What the same axis has in common from line to line."""
        return self.series, self.xyz


class Layout(NamedTuple):
    """`columns[i]` is the place of the number that fills `slots[i]`.

    Labelled `axes` have no slots yet, since another line may hold a better series. `stamp` is
    the place of the time at which a terminal or a log took the line down.
    """

    columns: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()
    scales: Scales = Scales()
    axes: tuple[Axis, ...] = ()
    stamp: int | None = None

    @property
    def has_readings(self) -> bool:
        """Whether it holds an axis or steps."""
        return bool(self.axes) or any(slot != TIME for slot in self.slots)

    def column(self, slot: int) -> int | None:
        """Return the place of the number that fills a slot."""
        return self.columns[self.slots.index(slot)] if slot in self.slots else None

    def without(self, *slots: int) -> "Layout":
        """Return the layout less these slots."""
        kept = {s: at for at, s in zip(self.columns, self.slots, strict=True) if s not in slots}
        return self._replace(columns=tuple(kept.values()), slots=tuple(kept))


Line = tuple[Layout, Sequence[float]]


class LineFormat(NamedTuple):
    """The layout of lines that have `width` numbers."""

    layout: Layout
    width: int


class Meaning(NamedTuple):
    """`quantity` is one of `sensor_of`'s, "g", "time", "steps", "unknown", or None if unnamed."""

    quantity: str | None
    axis: int | None = None
    unit: Unit | None = None


@lru_cache(maxsize=512)
def meaning_of(label: str) -> Meaning:
    """Read a label such as "AccelX", "Rotation X", "y", "Time (ms)" or "Steps".

    In a nested key, "parent<key", the parent counts only where the key does not say enough.
    """
    parent, _, key = label.rpartition(NESTING)
    meaning = _read(key)
    if parent and meaning.quantity is None:
        around = _read(parent)
        is_telling = around.quantity not in (None, "unknown") and around.quantity != "time"
        if is_telling and (meaning.axis is None or around.quantity != "steps"):
            axis = around.axis if meaning.axis is None else meaning.axis
            return Meaning(around.quantity, axis, meaning.unit or around.unit)
    return meaning


def _read(label: str) -> Meaning:
    if _SETTING.search(label):
        return Meaning("other")
    label = _INDEX.sub("", _FILLER.sub(" ", label).strip(" \t,;:=|>[{\"'"))
    name = parse_name(label)
    if not name.letters:
        return Meaning(None, None, name.unit)
    words = {word.lower() for word in _WORD.findall(label)}
    readings = sorted(axis_readings(name), key=lambda r: ("xyz"[r[2] % 3] not in words, len(r[1])))
    for before, after, axis in readings:
        sensor = _sensor(before + after)
        is_axis = after != "#" and not (before.endswith("it") and axis == 1)  # as in gravity
        if is_axis and (sensor or not before + after):
            return Meaning(sensor, axis, name.unit)
    *others, last = re.split(r"\s", label)
    # Words may come before a name, as in "imu,board=left ax".
    if others and not sensor_of(" ".join(others)) and (ending := _read(last))[:2] in _NAMED_AXES:
        return ending
    role = role_of(label) or role_of(last)
    if role in ("steps", "total"):
        return Meaning("steps")
    if role in _TIME_ROLES:
        found = find_unit(name.letters) if role != "time" or len(name.letters) > 1 else None
        return Meaning("time", None, name.unit or (found and found[1]))
    return Meaning(_sensor(name.letters) or "unknown", None, name.unit)


def _sensor(letters: str) -> str | None:
    sensor = sensor_of(letters)
    return "g" if sensor == "gyro" and letters.endswith("g") else sensor


@lru_cache(maxsize=128)
def find_layout(labels: tuple[str, ...], units: tuple[str, ...] = ()) -> Layout:
    """Return the layout of numbers with these labels, and with these units written after them.

    A bare axis or an unlabelled number goes on with the sensor named before it.
    """
    found: dict[int, int] = {}
    time_unit = None
    triples: list[_Triple] = []
    for column, ((quantity, xyz, unit), label) in enumerate(_resolve(labels)):
        written = find_unit(units[column]) if column < len(units) else None
        unit = written[1] if written else unit
        if quantity in _SENSORS and xyz is not None:
            triple = _triple_for(triples, str(quantity), label, xyz)
            triple.columns[xyz], triple.unit = column, unit or triple.unit
        elif quantity in ("time", "steps") and parse_name(labels[column]).letters[-4:] != "date":
            is_first = found.setdefault(SLOTS.index(quantity), column) == column
            if is_first and quantity == "time" and unit and _measure(unit) == "time":
                time_unit = unit.scale
    axes = [axis for number, triple in enumerate(triples) for axis in triple.axes(number)]
    return Layout(tuple(found.values()), tuple(found), Scales(time=time_unit), tuple(axes))


@dataclass
class _Triple:
    """The axes of one series within a line. A unit after one of them is that of all."""

    sensor: str
    label: str
    unit: Unit | None = None
    columns: dict[int, int] = field(default_factory=dict)

    def axes(self, number: int) -> list[Axis]:
        sensor, measure = self.sensor, self.unit and _measure(self.unit)
        # A compass's G is the gauss, so that unit does not make an unknown sensor an accelerometer.
        if measure in ("acc", "gyro") and sensor in ("g", "unknown"):
            sensor = sensor if (sensor, self.unit) == ("unknown", G) else str(measure)
        if sensor == "unknown" and len(self.columns) < 3:
            return []
        scale = self.unit.scale if self.unit and measure == _MEASURES.get(sensor, "acc") else None
        # Axes that come on lines or topics of their own are known by the rest of their labels.
        name = _AXIS_OR_MARK.sub("", self.label.lower()) + f" {number}" * (len(self.columns) > 1)
        is_named = meaning_of(self.label).quantity not in (None, "unknown")
        series = Series(sensor, name, scale, bool(_RAW.search(self.label)), is_named)
        label = self.label.replace(NESTING, " ").strip()
        label += f" in {self.unit.name}" if self.unit and scale else ""
        return [Axis(column, xyz, series, label) for xyz, column in self.columns.items()]


def _triple_for(triples: list[_Triple], sensor: str, label: str, xyz: int) -> _Triple:
    for triple in triples:
        is_alike = bool(_RAW.search(triple.label)) == bool(_RAW.search(label))
        if triple.sensor == sensor and is_alike and xyz not in triple.columns:
            return triple
    triples.append(_Triple(sensor, label))
    return triples[-1]


def _measure(unit: Unit) -> str | None:
    found = find_unit(unit.name)
    return found and found[0]


def _resolve(labels: Sequence[str]) -> list[tuple[Meaning, str]]:
    """Give every number its own quantity and axis, and the label that named its sensor."""
    if labels and _BOTH.fullmatch(labels[0]):
        labels = ["acc", *labels[1:3], "gyro", *labels[4:]][: len(labels)]
    meanings = [meaning_of(label) for label in labels]
    is_unlabelled = [meaning[:2] == (None, None) for meaning in meanings]
    resolved: list[tuple[Meaning, str]] = []
    sensor, named_by, count = "acc", "", 0
    for column, (quantity, axis, unit) in enumerate(meanings):
        if is_unlabelled[column]:
            if resolved and (before := resolved[-1][0]).axis is not None and before.axis < 2:
                quantity, axis = before.quantity, before.axis + 1
        elif quantity is None:
            if count >= 3 or not named_by:
                sensor, named_by, count = "acc", labels[column], 0
            quantity = sensor
        elif quantity not in ("time", "steps"):
            is_list = is_unlabelled[column + 1 : column + 3] == [True, True]
            if quantity == "unknown":
                axis = None if is_list else _unknown_axis(labels[column])
            elif is_list:
                axis = axis or 0
            if axis is not None:
                count *= quantity == sensor and count < 3
                sensor, named_by = quantity, labels[column]
        count += axis is not None
        resolved.append((Meaning(quantity, axis, unit), named_by))
    return resolved


def _unknown_axis(label: str) -> int | None:
    """Return the axis in a label such as "Tilt X" or "Xnorm", whose other word we do not know."""
    found = _AXIS_BESIDE_WORD.search(label.rpartition(NESTING)[2])
    return "xyz".index(found[0].lower()) if found else None


def parse_columns(text: str) -> LineFormat:
    """Read a user's list such as "time,ax,ay,az,-,steps", where "-" is a number to pass over."""
    names = [name.strip().lower() for name in text.split(",")]
    used = {SLOTS.index(name): column for column, name in enumerate(names) if name in SLOTS}
    has_triples = all(len(used.keys() & {at, at + 1, at + 2}) in (0, 3) for at in (0, 3))
    is_whole = has_triples and (0 in used or STEPS in used) and len(names) <= MOST_COLUMNS
    if not is_whole or len(used) != len(names) - names.count("-"):
        raise InputError(
            f"{text!r} is not a list of columns; name each number of a line once, from "
            f"{', '.join(SLOTS)} or -, with whole sets of axes"
        )
    return LineFormat(Layout(tuple(used.values()), tuple(used)), len(names))
