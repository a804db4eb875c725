"""A table's clock, and how its readings become Unix time across midnights and clock changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from devices.recordings.tables.cells import Rows
from devices.samples import DAY_S, LAST_UNIX_TIME_S

_Doubles = NDArray[np.float64]
_WALL_EPOCH = datetime(1970, 1, 1)
# Every zone changes its clocks on a quarter of an hour.
QUARTER_S = 900.0
# Clocks go back by an hour in autumn; a longer fall is the next day, or the next week.
_LONGEST_FALL_S = 7200.0


@dataclass(frozen=True)
class Term:
    """Seconds that are read from some columns of `numbers` and `texts`."""

    read: Callable[[Rows], _Doubles]
    numbers: tuple[int, ...] = ()
    texts: tuple[int, ...] = ()

    @classmethod
    def of(cls, column: int, convert: Callable[[_Doubles], _Doubles]) -> "Term":
        """Return the term that makes seconds of one column's numbers."""
        return cls(lambda rows: convert(rows.numbers[column]), (column,))


@dataclass(frozen=True)
class Clock:
    """A row's time is `origin_s`, plus its `terms`, plus its number over `rate_hz` if that is set.

    That is wall-clock time if there is a `zone`, else Unix time if it `is_dated`. A reading that
    falls by over `wrap_fall_s` has gone round, by `wrap_s`. `offset_s` is the file's own from UTC.
    Readings outside `bounds` are taken for none.
    """

    description: str
    terms: tuple[Term, ...] = ()
    is_dated: bool = False
    zone: tzinfo | None = None
    origin_s: float = 0.0
    rate_hz: float | None = None
    wrap_s: float = 0.0
    wrap_fall_s: float = 0.0
    has_weekdays: bool = False
    offset_s: float | None = None
    bounds: tuple[float, float] = (-4 * LAST_UNIX_TIME_S, 4 * LAST_UNIX_TIME_S)

    @property
    def numbers(self) -> list[int]:
        return [column for term in self.terms for column in term.numbers]

    @property
    def texts(self) -> list[int]:
        return [column for term in self.terms for column in term.texts]

    def read(self, rows: Rows) -> _Doubles:
        """Return the rows' readings, NaN where they have none, for a `TimeConverter`."""
        with np.errstate(all="ignore"):
            seconds = sum((term.read(rows) for term in self.terms), np.zeros(len(rows)))
        return np.where((seconds > self.bounds[0]) & (seconds < self.bounds[1]), seconds, np.nan)


class TimeConverter:
    """Turns one wearer's readings of a clock, given in the file's order, into times.

    With `has_epochs`, a stamp that comes twice as the clocks go back means two different hours.
    """

    def __init__(self, clock: Clock, has_epochs: bool = False) -> None:
        self._clock = clock
        self._has_epochs = has_epochs
        self._count = 0
        self._turns = 0
        self._last_reading = np.nan
        self._last_wall = np.nan
        self._repeated_day = np.nan

    def times(self, readings: _Doubles) -> _Doubles:
        """Return the next times, NaN where the reading is."""
        clock = self._clock
        times = readings + clock.origin_s
        if clock.rate_hz:
            times += np.arange(self._count, self._count + len(times)) / clock.rate_hz
            self._count += len(times)
        known = np.isfinite(times)
        if clock.wrap_s and known.any():
            times[known] = self._unwrap(times[known])
        if clock.zone and known.any():
            times[known] = self._localise(times[known], clock.zone)
        return times

    def _unwrap(self, readings: _Doubles) -> _Doubles:
        falls = np.diff(readings, prepend=self._last_reading) < -self._clock.wrap_fall_s
        turns = self._turns + np.cumsum(falls)
        self._last_reading, self._turns = readings[-1], int(turns[-1])
        return readings + turns * self._clock.wrap_s

    def _localise(self, wall: _Doubles, zone: tzinfo) -> _Doubles:
        """A time that the zone skips is read on the clock that held before."""
        days, day_of = np.unique(wall // DAY_S, return_inverse=True)
        mornings = _offsets(days * DAY_S, zone, fold=0)
        offsets = mornings[day_of]
        steps = np.diff(wall, prepend=self._last_wall)
        self._last_wall = wall[-1]
        for index in np.flatnonzero(mornings != _offsets((days + 1) * DAY_S, zone, fold=1)):
            rows = np.flatnonzero(day_of == index)
            offsets[rows] = self._offsets_on_change(wall[rows], steps[rows], days[index], zone)
        return wall - offsets

    def _offsets_on_change(
        self, wall: _Doubles, steps: _Doubles, day: float, zone: tzinfo
    ) -> _Doubles:
        quarters, quarter_of = np.unique(wall // QUARTER_S * QUARTER_S, return_inverse=True)
        first, second = (_offsets(quarters, zone, fold)[quarter_of] for fold in (0, 1))
        is_twofold = first > second
        goes_back = (steps <= (second - first) / 2) | ((steps == 0) & self._has_epochs)
        is_repeat = (np.cumsum(is_twofold & goes_back) > 0) | (day == self._repeated_day)
        if is_repeat.any():
            self._repeated_day = day
        return np.where(is_twofold & is_repeat, second, first)


def round_clock(description: str, terms: Iterable[Term], period_s: float) -> Clock:
    """Return a clock that goes round: by the hour, the day or the week."""
    fall_s = min(_LONGEST_FALL_S, period_s / 2)
    return Clock(description, tuple(terms), wrap_s=period_s, wrap_fall_s=fall_s)


def usual_step(readings: _Doubles) -> float:
    """Return the mean step between readings, without gaps and outliers; NaN if none rises."""
    readings = readings[np.isfinite(readings)]
    changes = np.flatnonzero(np.diff(readings, prepend=np.nan))
    # The first tick of a coarse clock is seldom whole.
    changes = changes[1:] if len(changes) > 2 and changes[1] > 1 else changes
    spans, counts = np.diff(readings[changes]), np.diff(changes)
    if not (spans > 0).any():
        return np.nan
    is_usual = (spans > 0) & (spans <= 20 * np.quantile(spans[spans > 0], 0.9, method="lower"))
    return float(spans[is_usual].sum() / counts[is_usual].sum())


def _offsets(walls: _Doubles, zone: tzinfo, fold: int) -> _Doubles:
    moments = (_WALL_EPOCH + timedelta(seconds=wall) for wall in walls.tolist())
    offsets = (moment.replace(tzinfo=zone, fold=fold).utcoffset() for moment in moments)
    return np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])
