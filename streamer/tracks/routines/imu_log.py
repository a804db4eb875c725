"""Fills a wearer's days from an IMU: each minute's movement, activity and sleep."""

import math
from collections.abc import Iterator

from devices.samples import ImuBlock
from models.routines.movement import MovementMeter, MovementSums
from streamer.events import Event
from streamer.tracks.routines.activity_log import ActivityLog
from streamer.tracks.routines.day_log import DayLog
from streamer.tracks.routines.sleep_log import SleepLog
from streamer.tracks.track import State


class ImuLog:
    """Writes into a `DayLog`. Minutes are counted from the stream's origin."""

    def __init__(self, days: DayLog) -> None:
        self.activities = ActivityLog(days)
        self.sleep = SleepLog(days)
        self._days = days
        self._meter = MovementMeter()
        # The minute whose sums are in the meter, and the end of the last one that had samples.
        self._minute: int | None = None
        self._stop: int | None = None

    def add(self, run: ImuBlock) -> Iterator[tuple[float, list[Event]]]:
        """Take a run. Pause at the first sample of each minute, so that the caller may close days.

        Yields that sample's time, and the events about sleep that the minutes before it caused.
        """
        times, first = run.times, 0
        while first < len(times):
            now = float(times[first])
            minute = int(now // 60)
            if minute != self._minute:
                self.flush()
                self.activities.reach(now)
                self.activities.extend(now)
                self._minute, self._stop = minute, minute + 1
                yield now, self.sleep.reach(minute, now)
            stop = int(times.searchsorted(60.0 * (minute + 1)))
            self._meter.push(times[first:stop], run.acc[first:stop])
            first = stop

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
        self._meter = MovementMeter(MovementSums(*state["minute"]["sums"]))
        self.activities.kinds.update(state.get("activity_kinds", {}))
        if "sleep" in state:
            self.sleep.restore(state["sleep"])
