"""Chooses a table's clock among its dates, its columns of numbers and its declared rate."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.clocks.calendar import Calendar
from devices.recordings.clocks.clock import Clock, Ticker, usual_step
from devices.recordings.clocks.counters import find_counters
from devices.recordings.columns.meaning import Columns
from devices.recordings.options import Options
from devices.recordings.tables.dates import DAY_S
from devices.recordings.tables.sheet import Sheet


def find_clock(sheet: Sheet, columns: Columns, options: Options) -> Clock:
    """Return the clock, or raise an `InputError` that asks for --rate."""
    calendar = Calendar(sheet, columns, options)
    counters = find_counters(sheet, columns, options, calendar.stamps)
    # Unix time needs neither a zone nor an order of day and month.
    clock = next((clock for clock in counters if clock.is_dated), None) or calendar.clock()
    if clock and columns.motion:
        clock = _finest(sheet, clock, counters)
    elif counters and not (clock and (clock.is_dated or clock.wrap_s or len(clock.terms) > 1)):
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
