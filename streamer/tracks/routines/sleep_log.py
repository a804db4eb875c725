"""Follows a wearer's sleep as the minutes arrive, and announces its start and its end."""

from typing import Any

import numpy as np

from models.arrays import Doubles
from models.routines.sleep import REACH_MINUTES, CalmPeriod, Wrist, first_calm_period
from models.routines.spans import DAY_MINUTES
from models.routines.wear import worn_by_movement
from streamer.events import Event, SleepEnded, SleepStarted
from streamer.tracks.routines.day_log import DayLog
from streamer.tracks.routines.day_table import LEAST_MOVING_S
from streamer.tracks.routines.results import Sleep

# Scores change slowly, so the minutes are scored anew only this often.
_EVERY_MINUTES = 5
# Someone who is bedridden may never be up. Their sleep is cut here, which bounds the work.
_LONGEST_PERIOD_MINUTES = DAY_MINUTES


class SleepLog:
    """Scores the minutes in a `DayLog`, which is why a night survives a gap or a restart.

    Minutes are counted from the stream's origin.
    """

    def __init__(self, days: DayLog) -> None:
        self._days = days
        # The minutes before `_first` are settled, and those before `_scored` have been looked at.
        self._first: int | None = None
        self._scored = 0
        self._sleep: Sleep | None = None
        # Whether `_sleep` was announced as ended only because the samples stopped.
        self._is_interrupted = False

    @property
    def is_asleep(self) -> bool:
        """Whether a sleep has been announced and has not ended."""
        return self._sleep is not None and not self._is_interrupted

    def reach(self, stop: int, at: float) -> list[Event]:
        """Score the minutes before `stop`, if that is due. A sample has come at the time `at`."""
        if self._first is None:
            self._first = self._scored = stop
        if stop // _EVERY_MINUTES <= self._scored // _EVERY_MINUTES:
            return []
        return self._score(stop, at)

    def interrupt(self, stop: int, at: float) -> list[Event]:
        """Score the last minutes and end the sleep. It starts again if more samples continue it."""
        events = self._score(max(stop, self._scored), at)
        if self._sleep and self.is_asleep:
            self._is_interrupted = True
            events += self._end(self._sleep, at)
        return events

    def state(self) -> dict[str, Any]:
        """Return what the days' tables do not hold."""
        return {
            "first": self._first,
            "scored": self._scored,
            "sleep": self._sleep and list(self._sleep),
            "is_interrupted": self._is_interrupted,
        }

    def restore(self, part: dict[str, Any]) -> None:
        """Go on from what `state` returned."""
        self._first, self._scored = part["first"], part["scored"]
        self._sleep = part["sleep"] and Sleep(*part["sleep"])
        self._is_interrupted = part["is_interrupted"]

    def _score(self, stop: int, at: float) -> list[Event]:
        if self._first is None:
            return []
        # A long gap ends any period, so no more of it need be read.
        until = min(stop, self._scored + DAY_MINUTES + 2 * _EVERY_MINUTES)
        events: list[Event] = []
        while period := self._period(self._first, until):
            is_over = period.is_over or len(period.asleep) >= _LONGEST_PERIOD_MINUTES
            events += self._follow(period, is_over, at)
            if not is_over:
                self._first, self._scored = period.start, stop
                return events
            self._first = period.start + len(period.asleep)
        events += self._close(at)
        self._first, self._scored = max(self._first, stop - REACH_MINUTES), stop
        return events

    def _period(self, first: int, stop: int) -> CalmPeriod | None:
        limits = self._days.thresholds
        origin = first - max(limits.imu_nonwear_minutes, REACH_MINUTES)
        covered_s, moving_s, restless_s, turns = (
            self._days.read(f"imu_{name}", origin, stop)
            for name in ("covered_s", "moving_s", "restless_s", "turns")
        )
        has_data = ~np.isnan(restless_s)
        worn = worn_by_movement(has_data, moving_s >= LEAST_MOVING_S, limits.imu_nonwear_minutes)
        period = first_calm_period(
            Wrist(moving_s / covered_s, restless_s / covered_s, turns > 0, worn),
            first - origin,
            limits.sleep_restlessness,
            limits.longest_waking_minutes,
        )
        return period and period._replace(start=origin + period.start)

    def _follow(self, period: CalmPeriod, is_over: bool, at: float) -> list[Event]:
        """Bring the sleep and its marks up to date with a period's latest scores."""
        before, shortest = self._sleep, self._days.thresholds.shortest_sleep_minutes
        minutes = period.start + np.flatnonzero(period.asleep)
        if before:
            # The start has been announced, and stays.
            minutes = np.union1d(minutes[60 * minutes > before.start], [int(before.start // 60)])
        elif not period.is_sleep or len(minutes) < shortest:
            return []
        sleep = Sleep(60.0 * int(minutes[0]), 60.0 * int(minutes[-1] + 1), 60.0 * len(minutes))
        if before and self._is_interrupted and sleep.end <= before.end:
            return self._close(at) if is_over else []
        events: list[Event] = [] if self.is_asleep else [SleepStarted(at=at, start=sleep.start)]
        if before and self._is_interrupted:
            self._days.drop_sleep(before.start)
        self._sleep, self._is_interrupted = sleep, False
        marks: Doubles = np.full(int((max(sleep, before or sleep).end - sleep.start) // 60), np.nan)
        marks[minutes - minutes[0]] = 1.0
        self._days.mark("asleep", int(minutes[0]), marks)
        return events + (self._close(at) if is_over else [])

    def _close(self, at: float) -> list[Event]:
        events = self._end(self._sleep, at) if self._sleep and self.is_asleep else []
        self._sleep, self._is_interrupted = None, False
        return events

    def _end(self, sleep: Sleep, at: float) -> list[Event]:
        # The recording may have stopped within the sleep's last minute.
        end = min(sleep.end, round(at, 6))
        asleep_s = round(sleep.asleep_s - (sleep.end - end), 6)
        self._days.add_sleep(Sleep(sleep.start, end, asleep_s))
        return [SleepEnded(at=at, start=sleep.start, end=end, asleep_s=asleep_s)]
