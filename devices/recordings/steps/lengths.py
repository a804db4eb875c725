"""How long the rows of a table of steps last: by their ends or durations, or by their spacing."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.recordings.clocks.choice import find_end_clock, has_long_periods, long_periods_error
from devices.recordings.clocks.clock import Clock, Term
from devices.recordings.columns.meaning import Columns
from devices.recordings.options import ReadOptions
from devices.recordings.tables.cells import Rows
from devices.recordings.tables.dates import parse_stamps
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import Table
from devices.samples import DAY_S
from devices.vocabulary import parse_name

_Doubles = NDArray[np.float64]
_USUAL_STEPS_PER_S = 1.0
_DURATION_UNITS_S = np.array([1e-3, 1.0, 60.0])
# Nobody keeps up the first number every day. With a row a week, the second is enough for doubt.
_MOST_DAILY_STEPS, _MANY_DAILY_STEPS = 50_000, 20_000


def find_lengths(table: Table, columns: Columns, clock: Clock, options: ReadOptions) -> Term | None:
    """Return the seconds that each row lasts, if the table tells."""
    for term in (_until_end(table, columns, clock, options), _duration(table, columns, clock)):
        if term:
            with np.errstate(all="ignore"):
                lengths = term.read(table.head(term.numbers, term.texts))
            if ((lengths >= 0) & (lengths <= DAY_S)).mean() > 0.9 and (lengths > 0).any():
                return term
    return None


def is_end_stamped(columns: Columns, clock: Clock) -> bool:
    """Whether the table's only clock is that of the intervals' ends."""
    return not set(clock.numbers + clock.texts).isdisjoint(columns.roles.get("end", []))


def check_period(table: Table, columns: Columns, times: _Doubles, is_daily: bool) -> None:
    """Refuse totals of weeks or months, which have a date each just as daily ones do."""
    steps = np.diff(np.unique(times)) / DAY_S
    is_sparse = len(steps) > 0 and steps.min() >= 6.5
    if not (is_daily or is_sparse):
        return
    values = table.numbers(columns.totals[0])
    values = values[np.isfinite(values)]
    usual = float(np.median(values)) if len(values) and columns.total_role == "steps" else 0.0
    is_monthly = len(steps) > 2 and (np.abs(steps - 29.5) < 2).all()
    is_long = is_monthly or has_long_periods(table) or usual > _MANY_DAILY_STEPS
    if usual > _MOST_DAILY_STEPS or (is_sparse and is_long):
        raise long_periods_error(table)
    if is_sparse and len(steps) > 2:
        columns.warnings.append(
            "its dates are weeks or months apart, and each row is taken as a day"
        )


def _until_end(table: Table, columns: Columns, clock: Clock, options: ReadOptions) -> Term | None:
    end = None if is_end_stamped(columns, clock) else find_end_clock(table, columns, options)
    if end is None or (not end.wrap_s and bool(end.zone) != bool(clock.zone)):
        return None
    end = replace(end, is_dated=clock.is_dated)

    def read(rows: Rows) -> _Doubles:
        lengths = end.read(rows) - clock.read(rows)
        return lengths % DAY_S if end.wrap_s else lengths

    return Term(read, (*clock.numbers, *end.numbers), (*clock.texts, *end.texts))


def _duration(table: Table, columns: Columns, clock: Clock) -> Term | None:
    column = columns.first("duration")
    if column is None:
        return None
    steps = np.diff(clock.read(table.head(clock.numbers, clock.texts)))
    if len(steps) > 1 and (steps == np.median(steps)).mean() > 0.9:
        return None  # in even epochs, it is how long the wearer was active
    if table.kinds[column] is Kind.STAMP:
        return Term(lambda rows: parse_stamps(rows.texts[column], None, False), (), (column,))
    unit = parse_name(columns.names[column]).unit
    durations, totals = np.nansum(table.numbers(column, columns.totals[0]).clip(0, 1e12), axis=0)
    paces = (totals + 1) / (durations + 1) / _DURATION_UNITS_S / _USUAL_STEPS_PER_S
    unit_s = unit.scale if unit else _DURATION_UNITS_S[np.abs(np.log(paces)).argmin()]
    return Term.of(column, lambda values: values * unit_s)
