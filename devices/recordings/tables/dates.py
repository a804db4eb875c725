"""Dates and times of day as people spell them.

A column of stamps has few shapes, a shape being a stamp with every digit written as 0. Each shape
is matched once, and tells where the fields lie in all the stamps that have it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from devices.recordings.options import DATE_ORDERS
from devices.samples import DAY_S

# Spreadsheets count days from 1899; this is 1970, and 2060.
SERIAL_DAYS = (25569.0, 58440.0)
# Studies move their dates as far as this, to make them anonymous.
_FIRST_YEAR, _LAST_YEAR = 1800, 2299
_Doubles = NDArray[np.float64]
_Span = tuple[int, int]

# How the months' names start in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "jan|ene|gen", "f[eé][bv]", "m[aä]r|mrz|mrt|maa", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ago|ao[uû]", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]",
)  # fmt: skip
_NAME = r"[^\W\d_]{3,10}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DATE = (
    rf"(?P<a>0000|00?|{_NAME})(?P<mark>[-/._ 年]+)(?P<b>00?|{_NAME})(?:st|nd|rd|th)?"
    r"[-/.,_ 月]+(?P<c>0000|00?)[.日]?"
)
_COMPACT_DATE = r"(?P<a>0000)(?P<b>00)(?P<c>00)"
_FRACTION = r"(?:(?P<point>[.,:_ ])(?P<fraction>0{1,9}))?"
_HALF = r"(?:\s?(?P<half>[ap])\.? ?m\.?)?"
_TIME = rf"(?P<hour>00?):(?P<minute>00?)(?::(?P<second>00?){_FRACTION})?{_HALF}"
_LOOSE_TIME = _TIME.replace("):(", ")[:._-](").replace("(?::(", "(?:[:._-](")
_COMPACT_TIME = r"(?P<hour>00)(?P<minute>00)(?P<second>00)?(?:\.?(?P<fraction>0{1,9}))?"
_ZONE = (
    r"(?: ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
    r"(?: [a-z]{1,3}t| ?\[.*\]| \(.*\))?)"
)
_SPELLINGS = [
    re.compile(spelling)
    for spelling in (
        rf"{_WEEKDAY}{_DATE}(?:(?:[t_@-]|,? +(?:at |- )?){_LOOSE_TIME}{_ZONE})?",
        rf"{_DATE},? (?P<hour>00?) ?(?P<half>[ap])m",
        rf"{_COMPACT_DATE}(?:[t_ -]?{_COMPACT_TIME}{_ZONE})?",
        rf"{_COMPACT_DATE}[t_ -]{_TIME}{_ZONE}",
        rf"{_WEEKDAY}(?P<a>{_NAME}) +(?P<b>00?) {_TIME}{_ZONE} (?P<c>0000)",
        rf"(?:0+ days? )?{_TIME}{_ZONE}",
        r"(?P<hour>00?) ?(?P<half>[ap])m",
        r"(?P<minute>00?):(?P<second>00)[.,](?P<fraction>0{1,9})",
    )
]
_RANGE = re.compile(r" (?:-|to) | ?\N{EN DASH} ?|(?<=^00:00)-(?=00:00$)|(?<=^0:00)-(?=00?:00$)")
_ZEROED = str.maketrans("123456789", "0" * 9)
_LONGEST_STAMP = 64


@dataclass(frozen=True)
class StampShape:
    """Where the fields lie in the stamps of one shape, and the words that stand between them."""

    spans: dict[str, _Span]
    words: dict[str, str]

    @property
    def has_date(self) -> bool:
        return "a" in self.spans

    @property
    def has_time(self) -> bool:
        return "hour" in self.spans or "minute" in self.spans

    @property
    def has_offset(self) -> bool:
        return "utc" in self.spans or "sign" in self.spans

    @property
    def orders(self) -> tuple[str, ...]:
        """The orders of day, month and year that this shape allows."""
        first, second, third = (self.words.get(field, "0000") for field in "abc")
        if first == "0000":
            return ("ymd",)
        if first.isalpha():
            return ("mdy",)
        # Nobody writes the month first and then a full stop.
        if second.isalpha() or self.words["mark"].startswith("."):
            return ("dmy",)
        return ("dmy", "mdy") if third == "0000" else DATE_ORDERS


def shape_of(cell: str) -> StampShape | None:
    """Return the shape of a date, a time of day or both; None for anything else."""
    return _match(cell.strip().translate(_ZEROED)) if len(cell) <= _LONGEST_STAMP else None


@lru_cache(maxsize=1024)
def _match(zeroed: str) -> StampShape | None:
    """A range, as in "09:00-09:15", is read as its start."""
    if len(halves := _RANGE.split(zeroed)) == 2:
        start, end = map(_match, halves)
        if start and end and (start.has_date, start.has_time) == (end.has_date, end.has_time):
            return start
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(zeroed.lower()):
            words = {field: word for field, word in match.groupdict().items() if word}
            if all(_month(words[f]) for f in "ab" if words.get(f, "").isalpha()):
                return StampShape({field: match.span(field) for field in words}, words)
    return None


def parse_stamps(cells: NDArray[np.str_], order: str | None, is_dated: bool) -> _Doubles:
    """Return the seconds since 1970 on the stamps' own clock, less the UTC offset where one is
    written. Without `is_dated` the cells are times of day. What is no such stamp gives NaN.
    """
    seconds = np.full(len(cells), np.nan)
    for shape, rows, digits in _by_shape(cells):
        if shape.has_date == is_dated:
            days = _days(shape, digits, order) if is_dated else 0.0
            seconds[rows] = days * DAY_S + _time_of_day(shape, digits)
    return seconds


def parse_days(cells: NDArray[np.str_], order: str) -> _Doubles:
    """Return each stamp's date as days since 1970, or NaN."""
    days = np.full(len(cells), np.nan)
    for shape, rows, digits in _by_shape(cells):
        if shape.has_date:
            days[rows] = _days(shape, digits, order)
    return days


def civil_days(year: _Doubles, month: _Doubles, day: _Doubles) -> _Doubles:
    """Return the days since 1970, or NaN where the calendar has no such date."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    is_valid = (
        (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    )
    months = np.where(is_valid, (year - _FIRST_YEAR) * 12 + month - 1, 0).astype(np.int64)
    days = _FIRST_DAYS[months] + day - 1
    return np.where(is_valid & (days < _FIRST_DAYS[months + 1]), days, np.nan)


_FIRST_DAYS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]")
    .astype("M8[D]")
    .astype(float)
)


def _by_shape(cells: NDArray[np.str_]) -> Iterator[tuple[StampShape, NDArray[np.intp], _Doubles]]:
    """Yield each shape, the rows that have it, and their characters (rows, width) as digits."""
    cells = np.strings.strip(cells)
    width = min(int(np.strings.str_len(cells).max(initial=1)), _LONGEST_STAMP) or 1
    codes = cells.astype(f"U{width}").view(np.uint32).reshape(len(cells), width)
    digits = codes - np.uint32(ord("0"))
    zeroed = np.where(digits < 10, np.uint32(ord("0")), codes)
    if (zeroed == zeroed[:1]).all():
        groups = [np.arange(len(cells))] if len(cells) else []
    else:
        _, kinds, counts = np.unique(zeroed.view(f"U{width}").ravel(), False, True, True)
        groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(counts)[:-1])
    for rows in groups:
        if shape := shape_of(str(cells[rows[0]])):
            yield shape, rows, digits[rows].astype(np.float64)


def _field(shape: StampShape, digits: _Doubles, field: str) -> _Doubles:
    start, end = shape.spans.get(field, (0, 0))
    if shape.words.get(field, "").isalpha():
        return np.full(len(digits), float(_month(shape.words[field])))
    return digits[:, start:end] @ 10.0 ** np.arange(end - start)[::-1]


def _month(name: str) -> int:
    return next((number for number, start in enumerate(_MONTHS, 1) if re.match(start, name)), 0)


def _days(shape: StampShape, digits: _Doubles, order: str | None) -> _Doubles:
    is_fixed = shape.words["a"] == "0000" or (shape.words["a"] + shape.words["b"]).strip("0")
    if order is None or is_fixed:
        order = shape.orders[0]
    return civil_days(*(_field(shape, digits, "abc"[order.index(part)]) for part in "ymd"))


def _time_of_day(shape: StampShape, digits: _Doubles) -> _Doubles:
    hour, minute, second, fraction, zone_hour, zone_minute = (
        _field(shape, digits, field)
        for field in ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    )
    if half := shape.words.get("half"):
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (half == "p"))
    places = len(shape.words.get("fraction", ""))
    if shape.words.get("point", ".") not in ".,":  # then it is milliseconds, perhaps not padded
        places = max(places, 3)
    offset_s = (zone_hour * 3600 + zone_minute * 60) * (-1 if shape.words.get("sign") == "-" else 1)
    seconds = hour * 3600 + minute * 60 + second + fraction / 10**places - offset_s
    # A stopwatch's hours run past 24.
    is_valid = (minute < 60) & (second <= 60) & ((hour <= 24) | (not shape.has_date))
    return np.where(is_valid, seconds, np.nan)
