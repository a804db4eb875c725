"""Which of a line's or a message's numbers are axes, time and steps, going by their labels."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from devices.errors import InputError
from devices.live.readings import Scales
from devices.units import Unit, find_unit
from devices.vocabulary import axis_readings, parse_name, role_of, sensor_of

# What a number can be. The first six are the columns of `Motion.values`.
SLOTS = ("ax", "ay", "az", "gx", "gy", "gz", "time", "steps")
TIME, STEPS = SLOTS.index("time"), SLOTS.index("steps")
_KINDS = (*["acc"] * 3, *["gyro"] * 3, "time", "steps")
_FIRST_SLOTS = {"acc": 0, "linear": 0, "gyro": 3}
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
_NAMED_AXES = {(sensor, axis) for sensor in ("acc", "gyro") for axis in range(3)}
_TIME_ROLES = ("time", "second", "millisecond")


class Series(NamedTuple):
    """Tells apart numbers that fill the same axis. The lowest `rank` is the most useful."""

    rank: int
    label: str


class Layout(NamedTuple):
    """`columns[i]` is the place of the number that fills `slots[i]`.

    `series` pairs the slot of each labelled axis with its series.
    """

    columns: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()
    scales: Scales = Scales()
    series: tuple[tuple[int, Series], ...] = ()

    @property
    def has_readings(self) -> bool:
        """Whether it holds an axis or steps."""
        return any(slot != TIME for slot in self.slots)

    def without(self, axes: set[int]) -> "Layout":
        """Return the layout less the slots of these axes, and their units."""
        kept = {
            s: column for column, s in zip(self.columns, self.slots, strict=True) if s not in axes
        }
        if kept.keys() <= {TIME}:
            return Layout()
        scales = self.scales._replace(**{"acc" if slot < 3 else "gyro": None for slot in axes})
        return Layout(tuple(kept.values()), tuple(kept), scales)


class LineFormat(NamedTuple):
    """The layout of lines that have `width` numbers."""

    layout: Layout
    width: int


class Meaning(NamedTuple):
    """`quantity` is one of `sensor_of`'s, "time" or "steps"; None where the label names none."""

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
        sensor = sensor_of(before + after)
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
    return Meaning(sensor_of(name.letters) or "unknown", None, name.unit)


@lru_cache(maxsize=128)
def find_layout(labels: tuple[str, ...], units: tuple[str, ...] = ()) -> Layout:
    """Return the layout of numbers with these labels, and with these units written after them.

    A bare axis or an unlabelled number goes on with the sensor named before it.
    """
    found: dict[int, tuple[int, Series, Unit | None]] = {}
    for column, ((quantity, axis, unit), label) in enumerate(_resolve(labels)):
        if quantity in _FIRST_SLOTS and axis is not None:
            slot = _FIRST_SLOTS[quantity] + axis
        elif quantity in ("time", "steps") and parse_name(labels[column]).letters[-4:] != "date":
            slot = SLOTS.index(quantity)
        else:
            continue
        written = find_unit(units[column]) if column < len(units) else None
        if written and written[0] == _KINDS[slot]:
            unit, label = written[1], f"{label} {units[column]}"
        # Counts still hold gravity, so they are better than linear acceleration.
        rank = 2 if quantity == "linear" else int(slot < TIME and bool(_RAW.search(label)))
        if slot not in found or rank < found[slot][1].rank:
            found[slot] = column, Series(rank, label.replace(NESTING, " ").strip()), unit
    scales = {_KINDS[slot]: unit.scale for slot, (*_, unit) in found.items() if unit}
    return Layout(
        tuple(column for column, *_ in found.values()),
        tuple(found),
        Scales(*map(scales.get, Scales._fields)),
        tuple((slot, series) for slot, (_, series, _) in found.items() if slot < TIME),
    )


def _resolve(labels: Sequence[str]) -> list[tuple[Meaning, str]]:
    """Give every number its own quantity and axis, and the label that named its sensor."""
    if labels and _BOTH.fullmatch(labels[0]):
        labels = ["acc", *labels[1:3], "gyro", *labels[4:]][: len(labels)]
    meanings = [meaning_of(label) for label in labels]
    is_unlabelled = [meaning[:2] == (None, None) for meaning in meanings]
    resolved: list[tuple[Meaning, str]] = []
    sensor, named_by = "acc", ""
    for column, (quantity, axis, unit) in enumerate(meanings):
        if is_unlabelled[column]:
            if resolved and (before := resolved[-1][0]).axis is not None and before.axis < 2:
                quantity, axis = before.quantity, before.axis + 1
        elif quantity is None:
            quantity, named_by = sensor, labels[column] if column == 0 else named_by
        elif quantity not in ("time", "steps"):
            is_list = is_unlabelled[column + 1 : column + 3] == [True, True]
            if axis is not None or is_list or _ends_with_x(labels[column]):
                sensor, axis, named_by = quantity, axis or 0, labels[column]
        resolved.append((Meaning(quantity, axis, unit), named_by))
    return resolved


def _ends_with_x(label: str) -> bool:
    """The y and z after "Compass X" are the compass's, though we know nothing of that word."""
    return [word.lower() for word in _WORD.findall(label)[-1:]] == ["x"]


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
