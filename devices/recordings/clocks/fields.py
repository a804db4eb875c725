"""Dates and times of day that are written as plain numbers, a field in each column."""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from devices.recordings.clocks.clock import Clock, Term, round_clock
from devices.recordings.columns.meaning import Columns
from devices.recordings.tables.cells import Rows
from devices.recordings.tables.dates import SERIAL_DAYS, civil_days
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import Table
from devices.samples import DAY_S

_Doubles = NDArray[np.float64]
_FIELDS_S = {"hour": 3600.0, "minute": 60.0, "second": 1.0, "millisecond": 1e-3}
# From the weekday on which 1970 began, so that an undated day falls on its own weekday.
_WEEKDAYS = ("thu", "fri", "sat", "sun", "mon", "tue", "wed")


class DateFields:
    """Makes clocks of the columns that are not among the `stamps`."""

    def __init__(self, table: Table, columns: Columns, stamps: set[int], zone: tzinfo) -> None:
        self._table, self._columns, self._zone = table, columns, zone
        self._numeric = set(table.numeric()) - stamps

    def day(self) -> Clock | None:
        """Return the clock of the rows' days: dates, numbers or weekdays."""
        ymd = tuple(self._find(role)[0] for role in ("year", "month", "day") if self._find(role))
        if len(ymd) == 3:
            term = Term(lambda rows: civil_days(*rows.stack(ymd).T) * DAY_S, ymd)
            return Clock("year, month and day", (term,), True, self._zone)
        for column in filter(self._is_serial, self._find("time", "day")):
            term = Term.of(column, lambda days: (days - SERIAL_DAYS[0]) * DAY_S)
            title = f"{self._table.title(column)} as a spreadsheet's serial date"
            return Clock(title, (term,), True, self._zone)
        for column in self._find("day"):
            title = f"{self._table.title(column)} as a day's number"
            return Clock(title, (_scaled(column, DAY_S),))
        for column in self._columns.roles.get("weekday", []) + self._columns.roles.get("day", []):
            return self._weekday(column)
        return None

    def time_of_day(self, has_day: bool) -> Clock | None:
        """Return the clock of hours, minutes and seconds, or of a day's numbered intervals."""
        terms = [_scaled(at, _FIELDS_S[role]) for role in _FIELDS_S for at in self._find(role)[:1]]
        if not has_day and not (len(terms) > 1 and self._find("hour")):
            return None
        if not terms and self._columns.totals:
            terms = [term for at in self._find("interval", "time") if (term := self._slot(at))][:1]
        titles = ", ".join(self._table.title(term.numbers[0]) for term in terms)
        clock = round_clock(f"{titles} as a time of day", terms, DAY_S)
        return replace(clock, zone=self._zone) if terms else None

    def _find(self, *roles: str) -> list[int]:
        found = (at for role in roles for at in self._columns.roles.get(role, []))
        return [at for at in found if at in self._numeric]

    def _values(self, column: int) -> _Doubles:
        values = self._table.numbers(column)
        return values[np.isfinite(values)]

    def _is_serial(self, column: int) -> bool:
        if not re.search(r"(?i)dat|day", self._columns.names[column]):
            return False
        days = self._values(column)
        is_day = (days > SERIAL_DAYS[0]) & (days < SERIAL_DAYS[1]) & (days % 1 == 0)
        return bool(is_day.sum() > 0.9 * len(days))

    def _weekday(self, column: int) -> Clock:
        def by_name(rows: Rows) -> _Doubles:
            names = np.strings.lower(np.strings.strip(rows.texts[column]).astype("U3"))
            matches = names[:, None] == np.array(_WEEKDAYS)
            return np.where(matches.any(axis=1), matches.argmax(axis=1) * DAY_S, np.nan)

        title, is_named = self._table.title(column), self._table.kinds[column] is Kind.TEXT
        # NHANES numbers Sunday 1. Where others start their week, their files do not say.
        by_number = Term.of(column, lambda days: (days - 1 + _WEEKDAYS.index("sun")) % 7 * DAY_S)
        term = Term(by_name, (), (column,)) if is_named else by_number
        clock = round_clock(f"{title} as a weekday", [term], 7 * DAY_S)
        return replace(clock, has_weekdays=is_named or "paxday" in title.lower())

    def _slot(self, column: int) -> Term | None:
        """Return the time of day in a column of 905 for 09:05, or of days down to seconds."""
        values = self._values(column)
        if len(np.unique(values)) < 2 or self._is_serial(column):
            return None
        largest = np.quantile(values, 0.99, method="lower")
        if largest < 1:
            return Term.of(column, lambda days: np.round(days * DAY_S))
        if 24 <= largest < 2400 and (values[values <= largest] % 100 < 60).all():
            return Term.of(column, lambda hhmm: hhmm // 100 * 3600 + hhmm % 100 * 60)
        unit_s = next((unit for unit in (3600.0, 60.0, 1.0) if largest * unit <= DAY_S), None)
        return _scaled(column, unit_s) if unit_s else None


def _scaled(column: int, unit_s: float) -> Term:
    return Term.of(column, lambda values: values * unit_s)
