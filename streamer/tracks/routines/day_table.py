"""The minutes of one calendar day as the sensors reported them, and the `Day` that they make."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.samples import StepBlock
from models.arrays import Bools, Doubles
from models.routines import wear
from models.routines.movement import MovementSums
from models.routines.spans import DAY_MINUTES, spans
from models.routines.totals import add_to_minutes
from streamer.thresholds import Thresholds
from streamer.tracks.routines.local_day import LocalDay, is_dated
from streamer.tracks.routines.results import Day, Minutes, Sleep
from streamer.tracks.track import State

# An epoch this long is a daily total, however many hours that day has.
DAILY_EPOCH_S = 23 * 3600.0
# A pedometer that reports at instants is taken to be counting between reports this far apart.
_LONGEST_REPORT_GAP_MINUTES = 65
# A minute with fewer seconds of samples says nothing about intensity. Its steps still count.
_LEAST_COVERED_S = 5.0
# A turn in bed lasts longer than this; a knock on the table does not.
LEAST_MOVING_S = 0.3
# Sleeps that are at most this far apart are one broken night.
_LONGEST_BREAK_S = 2 * 3600.0
_MOVEMENT_COLUMNS = [f"imu_{name}" for name in MovementSums._fields]


class DayTable:
    """Holds a column for each thing that was measured, with one row per minute that passes.

    The marks "asleep" and "activity" (the number in its id) are columns too, with NaN for neither.
    """

    def __init__(self, span: LocalDay, thresholds: Thresholds) -> None:
        self.span = span
        self._thresholds = thresholds
        self._sleeps: list[Sleep] = []
        self._columns: dict[str, NDArray[Any]] = {}
        self._has_instants = False
        self._untaken = (span.minute_count, 0)
        self._saved_hours: dict[int, dict[str, Any]] = {}
        self._saved_whole: dict[str, Any] | None = None

    @property
    def has_data(self) -> bool:
        """Whether any sensor has reported."""
        return not self._columns.keys() <= {"asleep", "activity"}

    def add_totals(self, block: StepBlock, repeats: Bools, was_counted: bool) -> tuple[bool, bool]:
        """Add what falls on this day. Return whether any row counted, and whether the last did."""
        offsets_s, epoch_s = block.times - self.span.start, float(block.epoch_s)
        if epoch_s >= DAILY_EPOCH_S:
            offsets_s, epoch_s = np.zeros(len(block)), self.span.end - self.span.start
        totals, latest_s = self._column(block.unit), self._column(f"{block.unit}_latest_s")
        low, high, was_counted = add_to_minutes(
            offsets_s, block.values, repeats, epoch_s, totals, latest_s, was_counted
        )
        if low < high:
            self._has_instants |= epoch_s == 0
            self._touch(low, high)
        return low < high, was_counted

    def add_movement(self, time_s: float, movement: MovementSums) -> None:
        """Add an IMU's sums to the minute that holds `time_s`."""
        minute = min(max(int((time_s - self.span.start) // 60), 0), self.span.minute_count - 1)
        for name, value in zip(_MOVEMENT_COLUMNS, movement, strict=True):
            column = self._column(name)
            column[minute] = value + (0.0 if math.isnan(column[minute]) else column[minute])
        self._touch(minute, minute + 1)

    def add_sleep(self, sleep: Sleep) -> bool:
        """Note a sleep that ended on this day, and return whether that changed anything."""
        if sleep in self._sleeps:
            return False
        self._sleeps = [*(each for each in self._sleeps if each.start != sleep.start), sleep]
        self._touch(0, 0)
        return True

    def drop_sleep(self, start: float) -> bool:
        """Take back a sleep that has turned out to go on, and return whether it was here."""
        count, self._sleeps = len(self._sleeps), [s for s in self._sleeps if s.start != start]
        if len(self._sleeps) < count:
            self._touch(0, 0)
        return len(self._sleeps) < count

    def mark(self, name: str, first: int, marks: Doubles) -> bool:
        """Set a column from the row `first` on, and return whether that changed anything."""
        rows = self._column(name)[first : first + len(marks)]
        changed = np.flatnonzero(np.fmax(rows, 0) != np.fmax(marks, 0))
        if len(changed):
            rows[:] = marks
            self._touch(first + int(changed[0]), first + int(changed[-1]) + 1)
        return bool(len(changed))

    def read(self, name: str) -> Doubles:
        """Return a copy of a column, with NaN where it has nothing."""
        column = self._columns.get(name)
        return np.full(self.span.minute_count, np.nan) if column is None else column.astype(float)

    def day(self, is_open: bool = False) -> Day:
        """Judge the day as it stands."""
        unit, values = self._measure()
        has_data, worn = ~np.isnan(values), self._worn()
        status = wear.day_status(values, unit, worn, self._thresholds.complete_day_minutes)
        if status == "missing" and self.has_data:
            status = "partial"
        worn &= status != "unworn"
        wall, steps = self.span.wall_minutes(), self._steps()
        minutes = np.bincount(wall[has_data], values[has_data], DAY_MINUTES).astype(np.float32)
        minutes[np.bincount(wall[has_data], minlength=DAY_MINUTES) == 0] = np.nan
        activities = np.zeros(DAY_MINUTES, np.int32)
        activities[wall[worn]] = np.fmax(self.read("activity")[worn], 0)
        night = self._night()
        return Day(
            date=self.span.date,
            weekday=self.span.date.weekday() if is_dated(self.span.date) else None,
            status="open" if is_open else status,
            total=round(float(np.nansum(values)), 2),
            unit=unit,
            steps=None if np.isnan(steps).all() else round(float(np.nansum(steps)), 2),
            worn_minutes=int(worn.sum()),
            minutes=minutes,
            worn=np.bincount(wall[worn], minlength=DAY_MINUTES) > 0,
            asleep=np.bincount(wall[self.read("asleep") == 1], minlength=DAY_MINUTES) > 0,
            activities=activities,
            bedtime=night[0].start if night else None,
            waking=night[-1].end if night else None,
            asleep_s=sum((s.asleep_s for s in self._sleeps), 0.0) if self._knows_sleep else None,
        )

    def take_minutes(self, whole: bool = False) -> Minutes | None:
        """Return the minutes that have changed since the last call, or all of them."""
        low, high = (0, self.span.minute_count) if whole else self._untaken
        if low >= high or not self.has_data:
            return None
        self._untaken = (self.span.minute_count, 0)
        measures = np.array([self._steps(), self._totals("counts"), self._intensity()], np.float32)
        rows = low + np.flatnonzero(~np.isnan(measures[:, low:high]).all(axis=0))
        steps, counts, intensity = measures[:, rows]
        starts = self.span.start + 60 * rows.astype(np.float64)
        worn, asleep = self._worn()[rows], self.read("asleep")[rows] == 1
        is_known = asleep | (worn & ~np.isnan(self.read("imu_restless_s")[rows]))
        verdicts = np.where(is_known, asleep, np.nan).astype(np.float32)
        return Minutes(starts, steps, counts, intensity, worn, verdicts)

    def state(self, is_open: bool) -> State:
        """Return one part for a closed day; for an open one, a part an hour, so that few change."""
        if not is_open:
            self._saved_hours.clear()
            self._saved_whole = self._saved_whole or self._part(0, self._columns)
            return {f"day/{self.span.date}": self._saved_whole}
        hours = range(0, self.span.minute_count, 60)
        for first in set(hours) - self._saved_hours.keys():
            hour = {name: rows[first : first + 60].copy() for name, rows in self._columns.items()}
            self._saved_hours[first] = self._part(first, hour)
        return {f"open/{self.span.date}/{first // 60}": self._saved_hours[first] for first in hours}

    def restore(self, part: dict[str, Any]) -> None:
        """Take back one of the parts of `state`."""
        self._has_instants |= part["has_instants"]
        self._sleeps += [Sleep(*fields) for fields in part.get("sleeps", ())]
        for name in part.keys() - {"first_minute", "has_instants", "sleeps"}:
            rows = self._column(name)[part["first_minute"] :][: len(part[name])]
            rows[:] = part[name][: len(rows)]

    def _part(self, first: int, columns: dict[str, NDArray[Any]]) -> dict[str, Any]:
        filled = {name: rows for name, rows in columns.items() if not np.isnan(rows).all()}
        part = {"first_minute": first, "has_instants": self._has_instants, **filled}
        if self._sleeps and not first:
            part["sleeps"] = [list(sleep) for sleep in self._sleeps]
        return part

    def _touch(self, low: int, high: int) -> None:
        """Note that these rows have changed. The sleeps are saved with the first hour."""
        if low < high:
            self._untaken = min(self._untaken[0], low), max(self._untaken[1], high)
        self._saved_whole = None
        for first in range(low - low % 60, max(high, 1), 60):
            self._saved_hours.pop(first, None)

    def _column(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            # An IMU's sums need no more than single precision, and months of tables stay in memory.
            dtype = np.float64 if name.startswith(("steps", "counts")) else np.float32
            self._columns[name] = np.full(self.span.minute_count, np.nan, dtype)
        return self._columns[name]

    @property
    def _knows_sleep(self) -> bool:
        return "imu_restless_s" in self._columns or bool(self._sleeps)

    def _night(self) -> list[Sleep]:
        """Return the longest series of sleeps with only short wakings between them."""
        series: list[list[Sleep]] = []
        for sleep in sorted(self._sleeps):
            if not series or sleep.start - series[-1][-1].end > _LONGEST_BREAK_S:
                series.append([])
            series[-1].append(sleep)
        return max(series, key=lambda sleeps: sum(s.asleep_s for s in sleeps), default=[])

    def _totals(self, unit: str) -> Doubles:
        totals = self.read(unit)
        if self._has_instants:
            for start, end in spans(np.isnan(totals)):
                if start > 0 and end < len(totals) and end - start <= _LONGEST_REPORT_GAP_MINUTES:
                    totals[start:end] = 0.0
        return totals

    def _intensity(self) -> Doubles:
        """Return each minute's mean intensity in thousandths of g."""
        covered_s = self.read("imu_covered_s")
        covered_s = np.where(covered_s >= _LEAST_COVERED_S, covered_s, np.nan)
        return 1000 * self.read("imu_effort_g_s") / covered_s

    def _steps(self) -> Doubles:
        """A pedometer may report an hour's steps at once, so the two sources are never mixed."""
        return self._totals("steps") if "steps" in self._columns else self.read("imu_steps")

    def _measure(self) -> tuple[str, Doubles]:
        """Return what the day is compared by: a pedometer's steps, else counts, else intensity."""
        for unit in ("steps", "counts"):
            if unit in self._columns:
                return unit, self._totals(unit)
        return "mg-min" if self.has_data else "steps", self._intensity()

    def _worn(self) -> Bools:
        """The IMU is the better judge wherever it has data, unless steps were counted."""
        has_imu = ~np.isnan(self._intensity())
        moved = self.read("imu_moving_s") >= LEAST_MOVING_S
        worn = wear.worn_by_movement(has_imu, moved, self._thresholds.imu_nonwear_minutes)
        unit, values = self._measure()
        if unit == "mg-min":
            return worn
        counted = wear.worn_by_totals(values, unit, self._thresholds.nonwear_minutes(unit))
        return worn | (counted & (~has_imu | (values > 0)))
