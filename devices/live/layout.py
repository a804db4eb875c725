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
_FIRST_SLOTS = {"acc": 0, "linear": 0, "gyro": 3}
MOST_COLUMNS = 64
NESTING = "<"

_WORD = re.compile(r"[A-Z]?[^\W_A-Z]+|[A-Z]+(?![a-z])")
# Words that say nothing of the quantity, chips' names among them.
_FILLER = re.compile(r"(?i)axis|raw|scaled|values?|\b[a-z]+-?\d{3,}[a-z]*|\b(imu|data)\b")
# What boards print about a sensor when they start, which is no reading of it.
_SETTING = re.compile(r"(?i)offset|calib|range|error|sample rate|scale\b|threshold|self.?test")
_BOTH = re.compile(r"(?i)\W*a(cc\w*)?\s*/\s*g(yr\w*)?\W*")
_TIME_ROLES = ("time", "second", "millisecond")


class Layout(NamedTuple):
    """`columns[i]` is the place of the number that fills `slots[i]`."""

    columns: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()
    scales: Scales = Scales()

    @property
    def has_readings(self) -> bool:
        """Whether it holds an axis or steps."""
        return any(slot != TIME for slot in self.slots)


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
    label = _FILLER.sub(" ", label).strip(" \t,;:=|>[{\"'")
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
    role = role_of(label) or role_of(re.split(r"\s", label)[-1])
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
    found: dict[int, tuple[int, bool]] = {}
    scales: dict[str, float] = {}
    for column, (quantity, axis, unit) in enumerate(_resolve(labels)):
        if quantity in _FIRST_SLOTS and axis is not None:
            slot, kind = _FIRST_SLOTS[quantity] + axis, "gyro" if quantity == "gyro" else "acc"
        elif quantity in ("time", "steps") and parse_name(labels[column]).letters[-4:] != "date":
            slot, kind = SLOTS.index(quantity), quantity
        else:
            continue
        if slot in found and not (found[slot][1] and quantity == "acc"):
            continue
        found[slot] = column, quantity == "linear"  # which gives way to the whole acceleration
        written = find_unit(units[column]) if column < len(units) else None
        if unit := (written[1] if written and written[0] == kind else unit):
            scales[kind] = unit.scale
    columns = tuple(column for column, _ in found.values())
    return Layout(columns, tuple(found), Scales(*map(scales.get, ("acc", "gyro", "time"))))


def _resolve(labels: Sequence[str]) -> list[Meaning]:
    """Give every number its own quantity and axis."""
    if labels and _BOTH.fullmatch(labels[0]):
        labels = ["acc", *labels[1:3], "gyro", *labels[4:]][: len(labels)]
    meanings = [meaning_of(label) for label in labels]
    is_unlabelled = [meaning[:2] == (None, None) for meaning in meanings]
    resolved: list[Meaning] = []
    sensor = "acc"
    for column, (quantity, axis, unit) in enumerate(meanings):
        if is_unlabelled[column]:
            if resolved and (before := resolved[-1].axis) is not None and before < 2:
                quantity, axis = resolved[-1].quantity, before + 1
        elif quantity is None:
            quantity = sensor
        elif quantity not in ("time", "steps"):
            is_list = is_unlabelled[column + 1 : column + 3] == [True, True]
            if axis is not None or is_list or _ends_with_x(labels[column]):
                sensor, axis = quantity, axis or 0
        resolved.append(Meaning(quantity, axis, unit))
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
