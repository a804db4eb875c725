"""Works out what bare columns of numbers hold, from how the numbers behave."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from devices.acceleration import cosine
from devices.live.layout import SLOTS, STEPS, TIME, Layout, Line, LineFormat
from devices.live.readings import Diagnostics, Doubles
from devices.units import are_whole
from devices.vocabulary import sensor_of
from devices.zero_point import has_zero_point

# Rows wait until there are enough to tell a clock from an axis that is rising. A pedometer's come
# slowly, and fewer will do.
_ROWS_TO_GUESS, _ROWS_TO_GUESS_STEPS = 32, 3
# Gravity in g, m/s2 and milli-g, and in the counts of common chips.
_GRAVITIES = np.array([1, 9.81, 256, 1000, 2048, 4096, 8192, 16384])
# The first three columns are the acceleration, unless they are this unlike gravity and the next
# three this like it. Each is a sum of shares of the size: its spread, and its error.
_UNLIKE_GRAVITY, _LIKE_GRAVITY = 0.4, 0.2
# A second triple that is this well along the acceleration is that again, in another unit.
_COPY_COSINE = 0.999


class Shape(NamedTuple):
    """What rows without labels have in common: a tag before them, if any, and their width."""

    tag: str
    width: int


class BareRows:
    """Holds rows back until a header, or their behaviour, tells what their columns are."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._header: LineFormat | None = None
        self._known: dict[Shape, Layout] = {}
        self._unknown: list[tuple[Shape, list[float]]] = []
        # Rows that the board sends beside the known ones, and which are no loss.
        self._beside: set[Shape] = set()

    def expect(self, header: LineFormat) -> None:
        """Take a header."""
        self._header, self._known = header, {}

    def add(self, shape: Shape, numbers: list[float]) -> list[Line]:
        """Return the rows that are understood with this one."""
        if not self._known and self._header and shape == ("", self._header.width):
            self._known = {shape: self._header.layout}
        if shape in self._known:
            self.give_up()
            return [(self._known[shape], numbers)]
        self._unknown.append((shape, numbers))
        is_pedometer = not self._known and all(s.width < 3 for s, _ in self._unknown)
        is_enough = len(self._unknown) >= (_ROWS_TO_GUESS_STEPS if is_pedometer else _ROWS_TO_GUESS)
        return self._guess() if is_enough else []

    def give_up(self, count: int | None = None) -> None:
        """Drop the oldest rows that are held, or all."""
        lost = sum(shape not in self._beside for shape, _ in self._unknown[:count])
        self._diagnostics.drop("skipped_lines", lost)
        del self._unknown[:count]

    def _guess(self) -> list[Line]:
        counts = Counter(shape for shape, _ in self._unknown)
        # Numbers in a banner can look like a pedometer, but they have words before them.
        tables = {
            shape: np.array([numbers for other, numbers in self._unknown if other == shape])
            for shape, count in counts.items()
            if count >= max(len(self._unknown) / (5 if shape.width >= 3 else 1.9), 3)
            and (shape.width >= 3 or not shape.tag)
        }
        layouts = {shape: found for shape in tables if (found := _guess_layout(tables[shape]))}
        rotation = {shape: _as_rotation(layouts.pop(shape)) for shape in _gyroscopes(layouts)}
        if not layouts:
            self.give_up(max(len(self._unknown) // 2, 1))
            return []
        shape = min(layouts, key=lambda shape: _preference(tables[shape], layouts[shape]))
        layout = layouts[shape]
        self._known, self._beside = {shape: layout, **rotation}, set(tables)
        lines: list[Line] = [(self._known[s], row) for s, row in self._unknown if s in self._known]
        self.give_up()
        names = dict(zip(layout.columns, (SLOTS[slot] for slot in layout.slots), strict=True))
        guess = ",".join(names.get(column, "-") for column in range(shape.width))
        rows = f"its {shape.tag!r} lines" if len(tables) > 1 and shape.tag else "its columns"
        self._diagnostics.advise("columns", f"{rows} have no names, and are taken as {guess}")
        return lines


def _gyroscopes(shapes: Iterable[Shape]) -> list[Shape]:
    return [shape for shape in shapes if sensor_of(shape.tag) == "gyro"][:1]


def _as_rotation(layout: Layout) -> Layout:
    return Layout(layout.columns[:3], (3, 4, 5))


def _preference(table: Doubles, layout: Layout) -> tuple[bool, int, bool]:
    """Of rows that take turns, the best hold gravity, have rotation too, and are not counts."""
    acc = np.nan_to_num(table[:, layout.columns[:3]]).clip(-(2.0**64), 2.0**64)
    return _doubt(acc) > _UNLIKE_GRAVITY, -len(layout.slots), are_whole(acc)


def _guess_layout(table: Doubles) -> Layout | None:
    """Return the layout of these rows (n, columns), or None if they are no IMU's or pedometer's."""
    columns = np.flatnonzero(np.isfinite(table).mean(axis=0) > 0.5).tolist()
    table = table[(np.abs(table[:, columns]) < 2.0**64).all(axis=1)]
    if len(table) < 3 or not columns:
        return None
    if len(columns) < 3:
        return Layout((columns[-1],), (STEPS,)) if _is_counter(table, columns) else None

    clocks = []
    for end in (0, 0, -1):
        if len(columns) > 3 and _is_clock(table[:, columns[end]], len(columns) % 3 == 0):
            clocks.append(columns.pop(end))
    # A column that goes up by one only numbers the rows.
    clocks.sort(key=lambda column: bool(np.median(np.diff(table[:, column])) == 1))
    axes = _find_axes(table, columns)
    return Layout((*axes, *clocks[:1]), (*range(len(axes)), *[TIME] * len(clocks[:1])))


def _is_counter(table: Doubles, columns: list[int]) -> bool:
    totals = table[:, columns]
    counts = totals[:, -1]
    return bool((np.diff(totals, axis=0) >= 0).all() and (counts == np.abs(counts).round()).all())


def _is_clock(column: Doubles, is_doubtful: bool) -> bool:
    """Where the columns would make whole sets of axes without it, a clock must tick evenly."""
    steps = np.diff(column)
    if is_doubtful:
        usual = np.median(steps)
        return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.15 * usual) > 0.8)
    # Whole seconds stand still for many rows.
    is_coarse = column[0] > 2**28 or ((column == column.round()).all() and 0 < steps.sum() < 5)
    return bool(np.mean(steps > 0) > 0.75 or (is_coarse and (steps >= 0).all()))


def _find_axes(table: Doubles, columns: list[int]) -> list[int]:
    """Return the columns of acceleration, and then those of rotation if there are any."""
    if len(columns) % 3:
        first = table[:, columns[0]]
        is_id = np.ptp(first) == 0 and np.ptp(table[:, columns[1:]], axis=0).all()
        if is_id:
            columns = columns[1:]
        elif len(columns) == 7 and _is_temperature(table[:, columns[3]], table[:, columns[6]]):
            columns = columns[:3] + columns[4:]  # the order of an MPU-6050's registers
    flags = int((np.ptp(table[:, columns], axis=0) == 0).argmin())
    if len(columns) >= flags + 3 and _is_better(table, columns[flags : flags + 3], columns[:3]):
        columns = columns[flags:]
    if len(columns) < 6:
        return columns[:3]
    acc, gyro = columns[:3], columns[3:6]
    if _doubt(table[:, gyro]) < _LIKE_GRAVITY and has_zero_point(table[:, acc]):
        return gyro
    if _is_better(table, gyro, acc):
        return gyro + acc
    is_copy = cosine(table[:, acc], table[:, gyro]) > _COPY_COSINE
    return acc if is_copy and _doubt(table[:, gyro]) < _LIKE_GRAVITY else acc + gyro


def _is_better(table: Doubles, columns: list[int], usual: list[int]) -> bool:
    """Whether these columns plainly hold gravity, and the usual ones do not."""
    return _doubt(table[:, usual]) > _UNLIKE_GRAVITY and _doubt(table[:, columns]) < _LIKE_GRAVITY


def _is_temperature(column: Doubles, other: Doubles) -> bool:
    def is_steady(values: Doubles) -> bool:
        return bool(values.std() < 0.02 * abs(values.mean()))

    return is_steady(column) and not is_steady(other)


def _doubt(vectors: Doubles) -> float:
    sizes = np.linalg.norm(vectors, axis=1) + 1e-9
    size = np.median(sizes)
    return float(sizes.std() / size + np.abs(np.log(size / _GRAVITIES)).min())
