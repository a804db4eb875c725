"""Chooses a table's clock among its dates, its columns of numbers and its declared rate."""

import math
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.clocks.calendar import Calendar
from devices.recordings.clocks.clock import QUARTER_S, Clock, Term, TimeConverter, usual_step
from devices.recordings.clocks.counters import find_counters
from devices.recordings.columns.meaning import Columns
from devices.recordings.options import ReadOptions
from devices.recordings.tables.labelled import LIST_OFFSET
from devices.recordings.tables.table import Table
from devices.samples import DAY_S, LAST_UNIX_TIME_S

# A clock's usual step strays from the mean by more than the first share, or by under the second.
_UNEVEN, _EVEN = 0.5, 0.25
_LONG_PERIOD = re.compile("(?i)(year.?)?(week|month|woche|monat|mois|semaine|maand|mes|semana)")


def find_clock(table: Table, columns: Columns, options: ReadOptions) -> Clock:
    """Return the clock, or raise an `InputError` that asks for --rate."""
    clock = _choose_clock(table, columns, options)
    if columns.totals and LIST_OFFSET in table.names:
        offsets = Term.of(table.names.index(LIST_OFFSET), lambda seconds: seconds)
        clock = replace(clock, terms=(*clock.terms, offsets))
    undated = replace(clock, is_dated=False, zone=None, offset_s=None, has_weekdays=True)
    times = head_times(table, undated) if clock.is_dated else np.empty(0)
    is_usable = (times > -DAY_S) & (times < LAST_UNIX_TIME_S)
    if is_usable.sum() < len(times) / 2:
        date = np.datetime64(int(times[~is_usable][0]), "s").astype("datetime64[D]")
        columns.warnings.append(
            f"dates such as {date} are not from 1970 to 2099, so they are not used, except for "
            "the weekday and the time of day; --start gives the recording a date"
        )
        return undated
    earliest = -DAY_S if clock.is_dated and not clock.origin_s else -LAST_UNIX_TIME_S
    return replace(clock, bounds=(earliest, LAST_UNIX_TIME_S))


def find_end_clock(table: Table, columns: Columns, options: ReadOptions) -> Clock | None:
    """Return the clock of the columns in which the rows' intervals end, if there are any."""
    if not (ends := columns.roles.get("end")):
        return None
    view = replace(columns, roles={"time": ends}, given=set(ends), warnings=[])
    calendar = Calendar(table, view, options)
    with suppress(InputError):  # of day and month
        return calendar.clock() or next(iter(find_counters(table, view, options, set())), None)
    return None


def _choose_clock(table: Table, columns: Columns, options: ReadOptions) -> Clock:
    calendar = Calendar(table, columns, options)
    counters = find_counters(table, columns, options, calendar.stamps)
    # Unix time needs neither a zone nor an order of day and month.
    unix = next((clock for clock in counters if clock.is_dated), None)
    clock = unix or calendar.clock()
    if unix and columns.motion and calendar.stamps:
        clock = _finer_stamps(table, unix, calendar) or unix
    if clock and columns.motion:
        clock = _finest(table, columns, clock, counters)
    elif counters and not (clock and (clock.is_dated or clock.wrap_s or len(clock.terms) > 1)):
        clock = counters[0]
    if clock is None and columns.totals:
        clock = find_end_clock(table, columns, options)
    if columns.spacing_s:
        return clock or Clock("a row for each day", wrap_s=DAY_S, wrap_fall_s=columns.spacing_s)
    if clock is None or (columns.motion and (options.rate_hz or _stands_still(table, clock))):
        clock = _row_counter(table, options, clock)
    if not (clock.is_dated or clock.wrap_s == DAY_S) and (start := calendar.declared_start()):
        clock = _anchored(table, clock, start, "the start that the file declares")
        return replace(clock, offset_s=table.preamble.offset_s)
    return clock


def head_times(table: Table, clock: Clock) -> NDArray[np.float64]:
    """Return the times of the head's rows that have one."""
    times = TimeConverter(clock).times(_readings(table, clock))
    return times[np.isfinite(times)]


def _finer_stamps(table: Table, unix: Clock, calendar: Calendar) -> Clock | None:
    """Return the written stamps if the Unix times were rounded, on the offset that those show."""
    unevenness, stamps = _unevenness(table, unix), None
    with suppress(InputError):  # of day and month
        stamps = calendar.clock() if unevenness > _UNEVEN else None
    if not (stamps and stamps.is_dated and _unevenness(table, stamps) < min(unevenness, _UNEVEN)):
        return None
    if math.isinf(unevenness):  # a spreadsheet has rounded them all to one
        return stamps
    quarters = round((_first(table, unix) - _first(table, stamps)) / QUARTER_S)
    return replace(stamps, origin_s=stamps.origin_s + quarters * QUARTER_S)


def _finest(table: Table, columns: Columns, clock: Clock, counters: list[Clock]) -> Clock:
    """A phone stamps samples as they arrive, in bursts; the sensor's own clock is even."""
    others = [other for other in counters if other is not clock]
    if not others or (unevenness := _unevenness(table, clock)) <= _UNEVEN:
        return clock
    for other in others:
        if _is_fraction_of(table, other, clock):
            description = f"{clock.description}, and {other.description}"
            return replace(clock, description=description, terms=clock.terms + other.terms)
    even = min(others, key=lambda other: _unevenness(table, other))
    if _unevenness(table, even) >= _EVEN:
        return clock
    if even.is_dated or not clock.is_dated or _is_date_alone(table, clock):
        return even
    if math.isinf(unevenness) and not clock.texts:
        columns.warnings.append(
            f"{clock.description} does not advance; if a spreadsheet rounded it, the start is wrong"
        )
    return _anchored(table, even, _first(table, clock), clock.description)


def _is_fraction_of(table: Table, fine: Clock, coarse: Clock) -> bool:
    """Whether one column holds whole seconds, and the other what has passed since each."""
    fractions, seconds = _readings(table, fine), _readings(table, coarse)
    is_within = (fractions >= 0) & (fractions < 1) & (seconds % 1 == 0)
    return bool(is_within.mean() > 0.95 and (np.diff(fractions) < 0).any())


def _readings(table: Table, clock: Clock) -> NDArray[np.float64]:
    return clock.read(table.head(clock.numbers, clock.texts))


def _unevenness(table: Table, clock: Clock) -> float:
    times = head_times(table, clock)
    step = usual_step(times)
    return math.inf if math.isnan(step) else float(np.median(np.abs(np.diff(times) / step - 1)))


def _is_date_alone(table: Table, clock: Clock) -> bool:
    return not (_readings(table, clock) % DAY_S > 0).any()


def _stands_still(table: Table, clock: Clock) -> bool:
    times = head_times(table, clock)
    if len(times) > 2 and (np.diff(times) <= 0).mean() > 0.95 and times[-1] < times[0] - 1:
        raise InputError(f"{table.source.name}: its clock runs backwards; sort the rows by time")
    return len(times) != 1 and math.isnan(usual_step(times))


def _row_counter(table: Table, options: ReadOptions, stamps: Clock | None) -> Clock:
    rate_hz = options.rate_hz or table.preamble.rate_hz
    if not rate_hz and has_long_periods(table):
        raise long_periods_error(table)
    if not rate_hz or not 1e-6 <= rate_hz <= 1e6:
        cause = (
            f"{stamps.description} does not advance" if stamps else "no column is clearly a clock"
        )
        raise InputError(
            f"{table.source.name}: {cause}, and no rate is declared; give the rows per second "
            "with --rate, or name the clock and its unit with --columns and --units"
        )
    source = "as given" if options.rate_hz else "as the file declares"
    clock = Clock(f"rows counted at {rate_hz:g} Hz, {source}", rate_hz=rate_hz)
    if stamps and stamps.is_dated and len(head_times(table, stamps)):
        return _anchored(table, clock, _first(table, stamps), stamps.description)
    return clock


def has_long_periods(table: Table) -> bool:
    """Whether a column is called a week or a month."""
    return any(_LONG_PERIOD.fullmatch(name) for name in table.names)


def long_periods_error(table: Table) -> InputError:
    """Return the refusal of totals that are of more than a day."""
    return InputError(
        f"{table.source.name}: these are totals of weeks or months, not of days; export daily "
        "or finer ones, or name a running total with --columns total=..."
    )


def _first(table: Table, clock: Clock) -> float:
    return float(next(iter(head_times(table, clock)), 0.0))


def _anchored(table: Table, clock: Clock, start: float, source: str) -> Clock:
    description = f"{clock.description}, from {source}"
    origin_s = start - _first(table, clock)
    return replace(clock, description=description, is_dated=True, origin_s=origin_s)
