"""One wearer's recent days: takes samples in any order, and says when a day is over."""

import logging
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta, tzinfo

import numpy as np

from devices.samples import LAST_UNIX_TIME_S, StepBlock
from models.arrays import Doubles
from models.routines.movement import MovementSums
from streamer.thresholds import Thresholds
from streamer.tracks.routines.day_table import DAILY_EPOCH_S, DayTable
from streamer.tracks.routines.local_day import LocalDay
from streamer.tracks.routines.results import Day, Minutes, Sleep
from streamer.tracks.track import State

_log = logging.getLogger(__name__)

# A closed day that gets late data waits this long for more before it is closed again.
_SETTLE_S = 60.0
# Two years of days, for a caller who feeds them in one block and only then takes the minutes.
_MOST_UNTAKEN_DAYS = 732
# A longer jump is a wrong stamp or a fresh start, and the days between are not worth listing.
_LONGEST_SILENCE_DAYS = 732
# More than any sensor counts in a day, and far below what would overflow a distance.
_LARGEST_TOTAL = 1e9


def cleaned(block: StepBlock) -> StepBlock:
    """Drop the rows without a possible time, and mark impossible totals as missing."""
    block = block[np.abs(block.times) < LAST_UNIX_TIME_S]
    is_possible = (block.values >= 0) & (block.values < _LARGEST_TOTAL)
    epoch_s = min(block.epoch_s, 86400.0) if block.epoch_s > 0 else 0.0
    return StepBlock(block.times, np.where(is_possible, block.values, np.nan), epoch_s, block.unit)


class DayLog:
    """Keeps the latest `window_days` days that have data, and the empty ones between them.

    `closed` maps dates to days, in order. Call `reach` with a piece's first time before adding it.
    `is_amended` is set when marks have changed a closed day, and is the caller's to clear.
    """

    def __init__(self, zone: tzinfo, window_days: int, thresholds: Thresholds) -> None:
        self.closed: dict[date, Day] = {}
        self.is_amended = False
        self.thresholds = thresholds
        self._zone = zone
        self._window_days = window_days
        self._tables: dict[date, DayTable] = {}
        # When each open day is due to be closed by the clock alone.
        self._due: dict[date, float] = {}
        self._dropped_until = date.min
        self._clock = -math.inf
        self._places: dict[str, LocalDay] = {}
        self._untaken: deque[Minutes] = deque(maxlen=_MOST_UNTAKEN_DAYS)
        self._last_row = (math.nan, math.nan, False)
        self._has_warned = False

    @property
    def is_empty(self) -> bool:
        """Whether nothing has come yet."""
        return not self._tables

    def by_day(self, block: StepBlock) -> Iterator[StepBlock]:
        """Cut a block wherever it enters another day or goes back in time."""
        first = 0
        for end in [*(np.flatnonzero(np.diff(block.times) < 0) + 1).tolist(), len(block)]:
            while first < end:
                midnight = LocalDay.at(block.times[first], self._zone).end
                count = max(int(np.searchsorted(block.times[first:end], midnight)), 1)
                yield block[first : first + count]
                first += count

    def reach(self, source: str, time_s: float) -> list[Day]:
        """Note that a sensor or the clock is at `time_s`, and return the days that are now over.

        Days end when a source passes midnight. Late data open a day again, until their source moves
        on to another day or has settled.
        """
        place = self._places.get(source)
        has_moved = place is None or time_s not in place
        if has_moved:
            self._places[source] = LocalDay.at(time_s, self._zone)
            self._open_through(self._places[source].date)
        if source != "pedometer":
            self._clock = time_s
        elif not has_moved:
            return []
        return self.close(time_s, force=has_moved)

    def close(self, time_s: float, force: bool = True) -> list[Day]:
        """Close the days that are due at `time_s`; with `force`, all that have ended by then."""
        dates = sorted(
            day
            for day, due in self._due.items()
            if (self._tables[day].span.end if force else due) <= time_s
        )
        if not dates:
            return []
        days = [self._tables[day].day() for day in dates]
        for day in days:
            del self._due[day.date]
            self.closed[day.date] = day
            if minutes := self._tables[day.date].take_minutes(whole=True):
                self._untaken.append(minutes)
        self._trim()
        return days

    def add_totals(self, piece: StepBlock) -> None:
        """Add a piece from `by_day`. A row that has come before changes nothing."""
        piece = piece[~np.isnan(piece.values)]
        if not len(piece):
            return
        time_s, value, was_counted = self._last_row
        span, last_value = LocalDay.at(piece.times[0], self._zone), piece.values[-1]
        repeats = piece.times == np.append(time_s, piece.times[:-1])
        if span.end - span.start == 86400:
            # The same row twice is a redelivery, unless rows were moved out of a skipped hour.
            is_copy = repeats & (piece.values == np.append(value, piece.values[:-1]))
            piece = replace(piece, values=np.where(is_copy, 0.0, piece.values))
        spans = [span]
        if piece.epoch_s < DAILY_EPOCH_S and piece.times[-1] + piece.epoch_s > span.end + 1e-3:
            spans.append(LocalDay.at(span.end, self._zone))
        for table in filter(None, (self._table(span.date) for span in spans)):
            has_changed, was_last_counted = table.add_totals(piece, repeats, was_counted)
            self._last_row = (piece.times[-1], last_value, was_last_counted)
            if has_changed:
                self._keep_open(table)

    def add_movement(self, minute: int, movement: MovementSums) -> None:
        """Add an IMU's sums to a minute, which is counted from the stream's origin."""
        if table := self._table(self._day_at(60.0 * minute).date):
            table.add_movement(60.0 * minute, movement)
            self._keep_open(table)

    def add_sleep(self, sleep: Sleep) -> None:
        """Credit a sleep to the day of its last minute. If that is closed, it opens again."""
        table = self._table(self._day_at(sleep.end - 1).date)
        if table and table.add_sleep(sleep):
            self._keep_open(table)

    def drop_sleep(self, start: float) -> None:
        """Undo `add_sleep`."""
        for table in self._tables.values():
            if table.drop_sleep(start):
                self._keep_open(table)

    def read(self, name: str, first: int, stop: int) -> Doubles:
        """Return a column of the tables for a range of minutes, across midnights."""
        values = np.full(stop - first, np.nan)
        for table, rows, places in self._overlaps(first, stop):
            values[places] = table.read(name)[rows]
        return values

    def mark(self, name: str, first: int, marks: Doubles) -> None:
        """Set a column from the minute `first` on. A closed day changes, but stays closed."""
        for table, rows, places in self._overlaps(first, first + len(marks)):
            if table.mark(name, rows.start, marks[places]):
                self._amend(table)

    def replace_mark(self, name: str, old: float, new: float) -> None:
        """Replace one value of a column on all days."""
        for table in self._tables.values():
            marks = table.read(name)
            if (marks == old).any() and table.mark(name, 0, np.where(marks == old, new, marks)):
                self._amend(table)

    def open_days(self) -> list[Day]:
        """Return the days that have not yet been closed, as they stand."""
        return [self._tables[day].day(is_open=True) for day in self._due if day not in self.closed]

    def today(self) -> Day | None:
        """Return the latest day that a sensor or the clock is in, as it stands."""
        dates = [place.date for place in self._places.values()] or self._due
        table = self._tables.get(max(dates, default=date.min))
        return table.day(is_open=True) if table else None

    def take_minutes(self) -> Minutes:
        """Return the minutes that have changed since the last call."""
        pieces = [*self._untaken, *(self._tables[day].take_minutes() for day in self._due)]
        self._untaken.clear()
        return Minutes.joined([piece for piece in pieces if piece])

    def state(self) -> State:
        """Return the parts to save. That of a table is the same object until it changes."""
        state: State = {
            # The key is as the first release spelt it.
            "diary": {
                "dropped_until": self._dropped_until.isoformat(),
                "reopened": [day.isoformat() for day in self._due if day in self.closed],
            },
        }
        for day, table in self._tables.items():
            state |= table.state(is_open=day in self._due)
        return state

    def restore(self, state: State) -> None:
        """Go on from the parts of `state`."""
        self._dropped_until = date.fromisoformat(state["diary"]["dropped_until"])
        for name, part in state.items():
            kind, _, rest = name.partition("/")
            if kind in ("day", "open") and (table := self._table(date.fromisoformat(rest[:10]))):
                table.restore(part)
                if kind == "open":
                    self._keep_open(table)
        for day, table in sorted(self._tables.items()):
            if day not in self._due or day.isoformat() in state["diary"]["reopened"]:
                self.closed[day] = table.day()

    def _day_at(self, time_s: float) -> LocalDay:
        place = self._places.get("imu")
        return place if place and time_s in place else LocalDay.at(time_s, self._zone)

    def _overlaps(self, first: int, stop: int) -> Iterator[tuple[DayTable, slice, slice]]:
        """Yield each table that holds some of these minutes, with its rows and their places."""
        minute = first
        while minute < stop:
            span = self._day_at(60.0 * minute)
            row = int((60 * minute - span.start) // 60)
            count = max(min(stop - minute, span.minute_count - row), 1)
            if table := self._tables.get(span.date):
                yield table, slice(row, row + count), slice(minute - first, minute - first + count)
            minute += count

    def _amend(self, table: DayTable) -> None:
        day = table.span.date
        if day in self.closed and day not in self._due:
            self.closed[day], self.is_amended = table.day(), True
            if minutes := table.take_minutes():
                self._untaken.append(minutes)

    def _table(self, day: date) -> DayTable | None:
        if day <= self._dropped_until:
            if not self._has_warned:
                _log.warning("data of %s are too old for the routines, and are left out", day)
            self._has_warned = True
            return None
        if day not in self._tables:
            self._tables[day] = DayTable(LocalDay.on(day, self._zone), self.thresholds)
        return self._tables[day]

    def _keep_open(self, table: DayTable) -> None:
        is_late = table.span.date in self.closed
        self._due[table.span.date] = max(table.span.end, self._clock + _SETTLE_S if is_late else 0)

    def _open_through(self, today: date) -> None:
        """Open today, and the silent days before it unless they are too many."""
        if today in self._tables:
            return
        latest = max((day for day in self._tables if day < today), default=date.min)
        silent_days = (today - latest).days - 1
        if silent_days > min(self._window_days, _LONGEST_SILENCE_DAYS):
            silent_days = 0
        for age in range(silent_days, -1, -1):
            day = today - timedelta(age)
            if day > self._dropped_until and (table := self._table(day)):
                self._keep_open(table)

    def _trim(self) -> None:
        """Empty days count apart, so that a long silence does not push out what was learnt."""
        dates = sorted(self.closed)
        full = [day for day in dates if self._tables[day].has_data]
        empty = [day for day in dates if not self._tables[day].has_data]
        self._dropped_until = max([self._dropped_until, *full[: -self._window_days]])
        stale = {*empty[: -self._window_days], *(d for d in dates if d <= self._dropped_until)}
        self.closed = {day: self.closed[day] for day in dates if day not in stale}
        for day in stale:
            del self._tables[day]
            self._due.pop(day, None)
