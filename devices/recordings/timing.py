"""Chooses a table's clock among its dates, its columns of numbers and its declared rate."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.calendar_clocks import Calendar
from devices.recordings.clock import Clock, Term, Ticker, usual_step
from devices.recordings.columns import Columns, rising_columns
from devices.recordings.dates import DAY_S
from devices.recordings.options import Options
from devices.recordings.sheet import Sheet
from devices.recordings.table import Kind
from devices.samples import FIRST_UNIX_TIME_S, LAST_UNIX_TIME_S
from devices.units import CLOCK_UNITS, SECONDS, Unit, find_unit
from devices.vocabulary import parse_name

# A clock in smaller units than seconds is Unix time from 2001 on: Polar counts its own from 2000.
_FIRST_FINE_UNIX_TIME_S = 1e9
# A device's clock in a smaller unit can be as large as Unix time, but then steps much further.
_LONGEST_IMU_STEP_S = 15.0
# Spreadsheets count days from 1899; this is 1970, and 2060.
_SERIAL_DAYS = (25569.0, 58440.0)
_COUNTER_ROLES = ("time", "millisecond", "second", "minute", "hour")


def find_clock(sheet: Sheet, columns: Columns, options: Options) -> Clock:
    """Return the clock, or raise an `InputError` that asks for --rate."""
    calendar = Calendar(sheet, columns, options)
    counters = [
        clock
        for column in _counter_columns(sheet, columns)
        if not calendar.is_stamp(column) and (clock := _counter(sheet, columns, options, column))
    ]
    # Unix time needs neither a zone nor an order of day and month.
    clock = next((clock for clock in counters if clock.is_dated), None) or calendar.clock()
    if clock and columns.motion:
        clock = _finest(sheet, clock, counters)
    elif counters and not (clock and (clock.is_dated or len(clock.terms) > 1)):
        clock = counters[0]
    if columns.spacing_s:
        return clock or Clock("a row for each day", wrap_s=DAY_S, wrap_fall_s=columns.spacing_s)
    if clock is None or (columns.motion and (options.rate_hz or _stands_still(sheet, clock))):
        clock = _row_counter(sheet, options, clock)
    if not (clock.is_dated or clock.wrap_s == DAY_S) and (start := calendar.declared_start()):
        clock = _anchored(sheet, clock, start, "the start that the file declares")
        return replace(clock, offset_s=sheet.preamble.offset_s)
    return clock


def head_times(sheet: Sheet, clock: Clock) -> NDArray[np.float64]:
    """Return the times of the head's rows that have one."""
    times = Ticker(clock).times(clock.read(sheet.head(clock.numbers, clock.texts)))
    return times[np.isfinite(times)]


def _counter_columns(sheet: Sheet, columns: Columns) -> list[int]:
    named = [at for role in _COUNTER_ROLES for at in columns.roles.get(role, [])]
    if told := [at for at in named if at in columns.given]:
        named = told
    elif len({"hour", "minute", "second"} & set(columns.roles)) > 1:  # they are a time of day
        named = columns.roles.get("time", [])
    named = [at for at in named if sheet.kinds[at] is Kind.NUMBER and sheet.example[at]]
    return named or ([] if Kind.STAMP in sheet.kinds else rising_columns(sheet, columns))


def _counter(sheet: Sheet, columns: Columns, options: Options, column: int) -> Clock | None:
    """Return the clock of a column of numbers, or None if it does not run like one."""
    values = sheet.numbers(column)[:, 0]
    values = values[np.abs(values) < 1e20]
    if not len(values):
        return None
    size, name = float(np.median(values)), parse_name(columns.names[column])
    step = (
        usual_step(values if values[-1] >= values[0] else values[::-1])
        if columns.totals
        else usual_step(values)
    )
    is_imu, title = bool(columns.motion), sheet.title(column)
    if is_imu and 0.4 < (np.diff(values) < 0).sum() / len(values) < 0.8 and len(values) > 9:
        return None  # it holds the time from one row to the next
    is_day_count = step < (1e-4 if is_imu else 1) or (step == 1 and "date" in name.letters)
    unit = options.units.get("time") or (name.unit if name.quantity == "time" else None)
    if unit is None and _SERIAL_DAYS[0] < size < _SERIAL_DAYS[1] and is_day_count:
        return _serial_clock(title, column, options, 3 if is_imu else 0)
    unit = unit or _unix_unit(size, step, is_imu) or _unit_in_name(name.letters)
    if unit is None and step == 1 and (is_imu or "time" not in name.letters):
        return None  # it may count rows as well as seconds
    unit = unit or (_unit_by_rate(step, sheet.preamble.rate_hz) if is_imu else SECONDS)
    scale = unit.scale
    term = Term(lambda rows: rows.numbers[column] * scale, (column,))
    if _is_unix(size, unit):
        return Clock(f"{title} as Unix time in {unit.name}", (term,), is_dated=True)
    description = f"{title} in {unit.name}" + (f" ({unit.reason})" if unit.reason else "")
    if scale < 1 and values.max() < 2**32:  # a microcontroller's 32-bit counter goes round
        return Clock(description, (term,), wrap_s=2**32 * scale, wrap_fall_s=0.99 * 2**32 * scale)
    return Clock(description, (term,))


def _serial_clock(title: str, column: int, options: Options, places: int) -> Clock:
    def read(days: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.round((days - _SERIAL_DAYS[0]) * DAY_S, places)

    term = Term(lambda rows: read(rows.numbers[column]), (column,))
    return Clock(f"{title} as a spreadsheet's serial date", (term,), True, options.zone)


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
    """Units lie a thousand apart, and IMUs run between 1 and 1000 Hz."""
    if math.isnan(step):
        return SECONDS
    if declared_hz and (power := round(math.log10(step * declared_hz))) % 3 and 0 < power < 9:
        return Unit(f"1e-{power} s", 10.0**-power, "which gives the declared rate")
    unit = next((unit for unit in CLOCK_UNITS if step * unit.scale < 0.9), CLOCK_UNITS[-1])
    return replace(unit, reason=f"which gives {1 / (step * unit.scale):.4g} Hz")


def _finest(sheet: Sheet, clock: Clock, counters: list[Clock]) -> Clock:
    """A phone stamps samples as they arrive, in bursts; the sensor's own clock is even."""
    others = [other for other in counters if other is not clock]
    if others and _unevenness(sheet, clock) > 0.5:
        even = min(others, key=lambda other: _unevenness(sheet, other))
        if _unevenness(sheet, even) < 0.25:
            if even.is_dated or not clock.is_dated or _is_date_alone(sheet, clock):
                return even
            return _anchored(sheet, even, _first(sheet, clock), clock.description)
    return clock


def _unevenness(sheet: Sheet, clock: Clock) -> float:
    times = head_times(sheet, clock)
    step = usual_step(times)
    return math.inf if math.isnan(step) else float(np.median(np.abs(np.diff(times) / step - 1)))


def _is_date_alone(sheet: Sheet, clock: Clock) -> bool:
    return not (clock.read(sheet.head(clock.numbers, clock.texts)) % DAY_S > 0).any()


def _stands_still(sheet: Sheet, clock: Clock) -> bool:
    times = head_times(sheet, clock)
    if len(times) > 2 and (np.diff(times) <= 0).mean() > 0.95 and times[-1] < times[0] - 1:
        raise InputError(f"{sheet.source.name}: its clock runs backwards; sort the rows by time")
    return len(times) != 1 and math.isnan(usual_step(times))


def _row_counter(sheet: Sheet, options: Options, stamps: Clock | None) -> Clock:
    rate_hz = options.rate_hz or sheet.preamble.rate_hz
    if not rate_hz or not 1e-6 <= rate_hz <= 1e6:
        cause = (
            f"{stamps.description} does not advance" if stamps else "no column is clearly a clock"
        )
        raise InputError(
            f"{sheet.source.name}: {cause}, and no rate is declared; give the rows per second "
            "with --rate, or name the clock and its unit with --columns and --units"
        )
    source = "as given" if options.rate_hz else "as the file declares"
    clock = Clock(f"rows counted at {rate_hz:g} Hz, {source}", rate_hz=rate_hz)
    if stamps and stamps.is_dated and len(head_times(sheet, stamps)):
        return _anchored(sheet, clock, _first(sheet, stamps), stamps.description)
    return clock


def _first(sheet: Sheet, clock: Clock) -> float:
    return float(next(iter(head_times(sheet, clock)), 0.0))


def _anchored(sheet: Sheet, clock: Clock, start: float, source: str) -> Clock:
    description = f"{clock.description}, from {source}"
    origin_s = start - _first(sheet, clock)
    return replace(clock, description=description, is_dated=True, origin_s=origin_s)
