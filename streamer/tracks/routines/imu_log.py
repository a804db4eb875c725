"""Fills a wearer's days from an IMU: each minute's movement, activity and sleep."""

import math
from collections.abc import Iterator

import numpy as np

from devices.samples import ImuBlock
from models.routines.movement import Movement, MovementMeter
from streamer.events import Event
from streamer.tracks.routines.activity_log import ActivityLog
from streamer.tracks.routines.day_log import DayLog
from streamer.tracks.routines.sleep_log import SleepLog
from streamer.tracks.track import State


class ImuLog:
    """Call `begin_minute` before adding a piece from `by_minute` that is in a new minute."""

    def __init__(self, days: DayLog) -> None:
        self.activities = ActivityLog(days)
        self.sleep = SleepLog(days)
        self._days = days
        self._meter = MovementMeter()
        # The minute whose sums are in the meter, and the end of the last one that had samples.
        self._minute: int | None = None
        self._stop: int | None = None

    def by_minute(self, run: ImuBlock) -> Iterator[tuple[ImuBlock, bool]]:
        """Cut a run at each full minute; yield each piece, and whether it begins a new minute."""
        while len(run):
            minute = int(run.times[0] // 60)
            if run.times[-1] < 60 * (minute + 1):
                yield run, minute != self._minute
                return
            count = int(np.searchsorted(run.times, 60 * (minute + 1)))
            yield run[:count], minute != self._minute
            run = run[count:]

    def begin_minute(self, at: float) -> list[Event]:
        """Write down the last minute, and return the events about sleep that follow from it."""
        self.flush()
        self.activities.reach(at)
        self.activities.extend(at)
        self._minute = int(at // 60)
        self._stop = self._minute + 1
        return self.sleep.reach(self._minute, at)

    def add(self, piece: ImuBlock) -> None:
        """Take samples of the minute that has begun."""
        self._meter.push(piece.times, piece.acc)

    def flush(self, only_before: float = math.inf) -> None:
        """Write down the meter's minute, if it ends by that time."""
        if self._minute is None or 60 * (self._minute + 1) > only_before:
            return
        minute, movement, self._minute = self._minute, self._meter.take(), None
        if movement.covered_s:
            self._days.add_movement(minute, movement)

    def cut(self) -> None:
        """Write down the unfinished minute: the next sample does not follow on the last."""
        self.flush()
        self._meter.cut()

    def advance(self, now: float) -> list[Event]:
        """End a sleep if the IMU has been silent for longer than a waking may last."""
        self.flush(only_before=now)
        longest = self._days.thresholds.longest_waking_minutes
        if self._stop is None or now // 60 - self._stop <= longest or not self.sleep.is_asleep:
            return []
        return self.sleep.interrupt(self._stop, now)

    def finish(self, at: float) -> list[Event]:
        """Close what is open at the end of a recording."""
        self.cut()
        self.activities.reach(math.inf)
        return [] if self._stop is None else self.sleep.interrupt(self._stop, at)

    def state(self) -> State:
        """Return the parts to save."""
        return {
            "minute": {"number": self._minute, "sums": list(self._meter.sums), "stop": self._stop},
            "sleep": self.sleep.state(),
            "activity_kinds": self.activities.state(),
        }

    def restore(self, state: State) -> None:
        """Go on from the parts of `state`. Those of the first release knew no sleep or activity."""
        self._minute, self._stop = state["minute"]["number"], state["minute"].get("stop")
        self._meter = MovementMeter(Movement(*state["minute"]["sums"]))
        self.activities.kinds.update(state.get("activity_kinds", {}))
        if "sleep" in state:
            self.sleep.restore(state["sleep"])
