"""Works out what bare columns of numbers hold, from how the numbers behave."""

import numpy as np

from devices.live.layout import STEPS, TIME, Layout
from devices.live.readings import Doubles

# Gravity in g, m/s2 and milli-g, and in the counts of common chips.
_GRAVITIES = np.array([1, 9.81, 256, 1000, 2048, 4096, 8192, 16384])
# The first three columns are the acceleration, unless they are this unlike gravity and the next
# three this like it. Each is a sum of shares of the size: its spread, and its error.
_UNLIKE_GRAVITY, _LIKE_GRAVITY = 0.4, 0.2


def guess_layout(table: Doubles) -> Layout | None:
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
    if len(columns) < 6:
        return columns[:3]
    acc, gyro = columns[:3], columns[3:6]
    if _doubt(table[:, acc]) > _UNLIKE_GRAVITY and _doubt(table[:, gyro]) < _LIKE_GRAVITY:
        return gyro + acc
    return acc + gyro


def _is_temperature(column: Doubles, other: Doubles) -> bool:
    def is_steady(values: Doubles) -> bool:
        return bool(values.std() < 0.02 * abs(values.mean()))

    return is_steady(column) and not is_steady(other)


def _doubt(vectors: Doubles) -> float:
    sizes = np.linalg.norm(vectors, axis=1) + 1e-9
    size = np.median(sizes)
    return float(sizes.std() / size + np.abs(np.log(size / _GRAVITIES)).min())
