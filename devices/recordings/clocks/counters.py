"""Clocks that are one column of numbers: Unix time, a device's own, or a spreadsheet's days."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.recordings.clocks.clock import Clock, Term, usual_step
from devices.recordings.columns.meaning import Columns, rising_columns
from devices.recordings.options import ReadOptions
from devices.recordings.tables.dates import SERIAL_DAYS
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import MOST_CANDIDATES, Table
from devices.samples import DAY_S, FIRST_UNIX_TIME_S, LAST_UNIX_TIME_S
from devices.units import CLOCK_UNITS, SECONDS, Unit, find_unit, infer_clock_unit
from devices.vocabulary import parse_name

# A clock in smaller units than seconds is Unix time from 2001 on: Polar counts its own from 2000.
_FIRST_FINE_UNIX_TIME_S = 1e9
# A device's clock in a smaller unit can be as large as Unix time, but then steps much further.
_LONGEST_IMU_STEP_S = 15.0
_COUNTER_ROLES = ("time", "millisecond", "second", "minute", "hour")
# In days, nine seconds. In seconds it would be 10 kHz, so no IMU's clock is mistaken for the other.
_LONGEST_SERIAL_IMU_STEP = 1e-4
# MATLAB counts its days from the year 0; this is added to a spreadsheet's.
_SERIAL_SHIFTS = {"a spreadsheet's": 0.0, "MATLAB's": 693960.0}
# No wearable is this fast, so a header that makes it so names the wrong unit.
_SHORTEST_IMU_STEP_S = 2.5e-4
# A clock's ticks give the declared rate if they do within this many powers of ten: a quarter.
_RATE_TOLERANCE = 0.1


def find_counters(
    table: Table, columns: Columns, options: ReadOptions, stamps: set[int]
) -> list[Clock]:
    """Return the clock of each column that is named or runs like one, other than the `stamps`."""
    candidates = [at for at in _candidates(table, columns) if at not in stamps]
    return [clock for at in candidates if (clock := _counter(table, columns, options, at))]


def _candidates(table: Table, columns: Columns) -> list[int]:
    named = [at for role in _COUNTER_ROLES for at in columns.roles.get(role, [])]
    if told := [at for at in named if at in columns.given]:
        named = told
    elif len({"hour", "minute", "second"} & set(columns.roles)) > 1:  # they are a time of day
        named = columns.roles.get("time", [])
    named = [at for at in named[:MOST_CANDIDATES] if at in table.numeric()]
    if columns.motion:  # raw ticks may stand beside the same clock in a proper unit
        named.sort(key=lambda at: parse_name(columns.names[at]).unit is None)
    return named or ([] if Kind.STAMP in table.kinds else rising_columns(table, columns))


def _counter(table: Table, columns: Columns, options: ReadOptions, column: int) -> Clock | None:
    values = table.numbers(column)[:, 0]
    values = values[np.abs(values) < 1e20]
    name, is_imu = parse_name(columns.names[column]), bool(columns.motion)
    if not len(values) or (is_imu and _is_time_between_rows(values)):
        return None
    size, step = float(np.median(values)), usual_step(values if is_imu else np.sort(values))
    title, unit = table.title(column), options.units.get("time")
    if unit is None and name.unit and name.quantity == "time":
        unit = _plausible_unit(name.unit, size, step, is_imu)
        if unit.scale != name.unit.scale:
            columns.warnings.append(
                f"{title} cannot be in {name.unit.name}, so it is read in {unit.name}; "
                "--units says otherwise"
            )
    if unit is None and (owner := _serial_owner(values, size, step, is_imu)):
        return _serial_clock(title, column, owner, options, 3 if is_imu else 0)
    unit = unit or _unix_unit(size, step, is_imu) or _unit_in_name(name.letters)
    if unit is None and step == 1 and (is_imu or "time" not in name.letters):
        return None  # it may count rows as well as seconds
    unit = unit or (_unit_by_rate(step, table.preamble.rate_hz) if is_imu else _unit_by_epoch(step))
    if _is_unix(size, unit) and size * unit.scale < _FIRST_FINE_UNIX_TIME_S:
        columns.warnings.append(
            f"{title} is before 2001 as Unix time; if it counts from another year, as Apple's "
            "clocks do, the dates are wrong"
        )
    return _clock(title, column, unit, size)


def _plausible_unit(declared: Unit, size: float, step: float, is_imu: bool) -> Unit:
    """A program that converts a clock often leaves the header as it was."""
    step_s = step * declared.scale
    is_too_fast = step_s < (_SHORTEST_IMU_STEP_S if is_imu else 1)
    is_too_slow = step_s > (_LONGEST_IMU_STEP_S if is_imu else DAY_S)
    is_too_late = size * declared.scale >= LAST_UNIX_TIME_S
    if _is_unix(size, declared) or not (is_too_fast or is_too_slow or is_too_late):
        return declared
    by_rate = _unit_by_rate(step, None) if is_imu and is_too_fast else None
    return _unix_unit(size, step, is_imu) or by_rate or declared


def _clock(title: str, column: int, unit: Unit, size: float) -> Clock:
    terms = (Term.of(column, lambda values: values * unit.scale),)
    if _is_unix(size, unit):
        return Clock(f"{title} as Unix time in {unit.name}", terms, is_dated=True)
    clock = Clock(f"{title} in {unit.name}" + f" ({unit.reason})" * bool(unit.reason), terms)
    if unit.scale < 1 and size < 2**32:  # a microcontroller's 32-bit counter goes round
        return replace(clock, wrap_s=2**32 * unit.scale, wrap_fall_s=0.99 * 2**32 * unit.scale)
    return clock


def _is_time_between_rows(values: NDArray[np.float64]) -> bool:
    """It falls about as often as it rises, and unlike a jittery clock it gets nowhere."""
    steps = np.diff(values)
    return len(steps) > 9 and (steps < 0).mean() > 0.3 and abs(steps.sum()) < 5 * steps.std()


def _serial_owner(
    values: NDArray[np.float64], size: float, step: float, is_imu: bool
) -> str | None:
    """Return whose serial days the values are, if they are such."""
    if step < (_LONGEST_SERIAL_IMU_STEP if is_imu else 1) and (values % 1).any():
        for owner, shift in _SERIAL_SHIFTS.items():
            if SERIAL_DAYS[0] < size - shift < SERIAL_DAYS[1]:
                return owner
    return None


def _serial_clock(title: str, column: int, owner: str, options: ReadOptions, places: int) -> Clock:
    first_day = SERIAL_DAYS[0] + _SERIAL_SHIFTS[owner]
    term = Term.of(column, lambda days: np.round((days - first_day) * DAY_S, places))
    return Clock(f"{title} as {owner} serial date", (term,), True, options.zone)


def _is_unix(size: float, unit: Unit) -> bool:
    first = FIRST_UNIX_TIME_S if unit.scale >= 1 else _FIRST_FINE_UNIX_TIME_S
    return first <= size * unit.scale < LAST_UNIX_TIME_S


def _unix_unit(size: float, step: float, is_imu: bool) -> Unit | None:
    for unit in CLOCK_UNITS:
        if _is_unix(size, unit) and not (is_imu and step * unit.scale > _LONGEST_IMU_STEP_S):
            return unit
    return None


def _unit_in_name(letters: str) -> Unit | None:
    for word in ("milli", "micro", "nano", "second", "minute", "hour"):
        if word in letters and (found := find_unit(f"{word}s")):
            return found[1]
    found = find_unit(letters)
    return found[1] if found and found[0] == "time" else None


def _unit_by_rate(step: float, declared_hz: float | None) -> Unit:
    if math.isnan(step):
        return SECONDS
    # A declared rate is often only a wish, so it sets the size of whole ticks alone.
    powers = math.log10(step * declared_hz) if declared_hz and step >= 1 else 0.0
    if (power := round(powers)) % 3 and 0 < power < 9 and abs(powers - power) < _RATE_TOLERANCE:
        return Unit(f"1e-{power} s", 10.0**-power, "which gives the declared rate")
    return infer_clock_unit(step)


def _unit_by_epoch(step: float) -> Unit:
    """An epoch is whole seconds, and divides the day."""
    for unit in CLOCK_UNITS:
        epoch_s = round(step * unit.scale, 3)
        if epoch_s >= 1 and DAY_S % epoch_s == 0:
            return replace(unit, reason=f"which gives epochs of {epoch_s:g} s")
    return SECONDS
