"""Turns a wearer's samples into closed days, and the days into routines."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from devices.samples import LAST_UNIX_TIME_S, ImuBlock, StepBlock
from models.routines.grouping import UNUSUAL, is_far, nearest_group
from models.routines.indices import silhouette
from streamer.events import ActivityEvent, DayClosed, Event, RoutineUpdated
from streamer.jobs import Job
from streamer.thresholds import Thresholds
from streamer.tracks.routines import learning
from streamer.tracks.routines.activity_log import id_of
from streamer.tracks.routines.catalogue import RoutineCatalogue
from streamer.tracks.routines.day_log import DayLog, cleaned
from streamer.tracks.routines.imu_log import ImuLog
from streamer.tracks.routines.resemblance import resembled
from streamer.tracks.routines.results import Day, Minutes, Overview, Routine, Today
from streamer.tracks.routines.window import Window, flagged
from streamer.tracks.routines.wording import Wording
from streamer.tracks.track import Context, State

# Thirteen weeks: a weekly habit shows a dozen times, and last season's fades.
WINDOW_DAYS = 91
# Routines are re-clustered daily for four weeks; after that weekly, and on any unusual day.
_YOUNG_DAYS = 28
_RECLUSTER_EVERY_DAYS = 7
# Ample for the job on a Pi Zero 2 W, which also has other wearers' midnights to do.
_JOB_S = 60.0


class RoutineTrack:
    """See `Track`. It also takes a pedometer's totals, and the passing of time without samples.

    Without `thresholds`, those of a restored state hold, or else the defaults.
    """

    def __init__(self, context: Context, thresholds: Thresholds | None = None) -> None:
        self.last_time = 0.0
        self._context = context
        self._has_own_thresholds = thresholds is not None
        self._days = DayLog(context.zone, WINDOW_DAYS, thresholds or Thresholds())
        self._imu = ImuLog(self._days)
        wording = Wording(context.names, self._imu.activities.kinds, context.zone)
        self._catalogue = RoutineCatalogue(context.names, wording)
        self._window = Window()
        self._job: Job[learning.Grouping] | None = None
        self._new_days = 0
        self._counted_until = -math.inf
        self._saved: dict[str, Any] | None = None

    def feed(self, run: ImuBlock) -> list[Event]:
        """Take IMU samples."""
        events: list[Event] = []
        for now, about_sleep in self._imu.add(run):
            events += about_sleep + self._reach("imu", now)
        self._follow_activities(float(run.times[-1]))
        return events

    def follow(self, events: Iterable[Event]) -> None:
        """Take the activity track's events, before the samples or the cut that caused them."""
        self._imu.activities.follow(events)

    def follow_correction(self, events: list[Event], at: float) -> list[Event]:
        """Take the events of a correction, and announce the routines if it concerns their days."""
        items = {event.activity for event in events if isinstance(event, ActivityEvent)}
        done = {id_of(number) for day in self._window.days for number in day.time_use}
        self.follow(events)
        self._follow_activities(math.inf)
        return self._updated(self._assignments(), at) if items & done else []

    def count(self, block: StepBlock) -> list[Event]:
        """Take a pedometer's or an actigraph's totals, in any order."""
        events: list[Event] = []
        for piece in self._days.by_day(cleaned(block)):
            events += self._reach("pedometer", float(piece.times[0]))
            self._days.add_totals(piece)
            self.last_time = float(piece.times[-1])
            self._counted_until = self.last_time + max(piece.epoch_s, 60.0)
            if self._job and self._job.due <= self.last_time:
                events += self._adopt(
                    float(piece.times[np.searchsorted(piece.times, self._job.due)])
                )
        return events

    def advance(self, now: float) -> list[Event]:
        """Close the days that have ended in silence."""
        if self._days.is_empty or not abs(now) < LAST_UNIX_TIME_S:
            return []
        return self._imu.advance(now) + self._reach("clock", now)

    def cut(self, at: float) -> list[Event]:
        """Write down the IMU's unfinished minute. Days and nights go on across a gap."""
        self._imu.cut()
        self._follow_activities(at)
        return []

    def finish(self, at: float) -> list[Event]:
        """End a sleep, close a day that was recorded into its last minute, and re-cluster."""
        events = self._imu.finish(at)
        self._take_amendments()
        known = set(self._days.closed)
        events += self._adopt(at)
        events += self._announce(self._days.close(max(at + 60, self._counted_until)), known, at)
        if self._new_days and not self._job:
            self._start_job(at)
        return events + self._adopt(at)

    def catalogue(self) -> list[Routine]:
        """Return the routines known now."""
        return self._catalogue.routines(self._window)

    def overview(self) -> Overview:
        """Return the routines with the recent days, the open one last."""
        closed, compared = self._days.closed.values(), self._window.days
        routines = self.catalogue()
        numbers = {day: n for n, routine in enumerate(routines) for day in routine.dates}
        labels = np.array([numbers.get(day.date, UNUSUAL) for day in compared], np.int64)
        days = [*map(self._labelled, closed), *self._days.open_days()]
        return Overview(
            routines=routines,
            days=sorted(days, key=lambda day: day.date),
            silhouette=silhouette(self._window.comparison.distances, labels),
            provisional=len(compared) < learning.SETTLED_DAYS,
            rhythm=learning.rhythm_of(compared),
            note=learning.note_on(routines, len(compared), len(closed)),
        )

    def today(self) -> Today | None:
        """Return the open day's steps, routine and sleep, or None before any data."""
        day = self._days.today()
        if not day:
            return None
        last = self._catalogue.routine_of(self._window.days[-1].date) if self._window.days else None
        is_asleep = self._imu.sleep.is_asleep
        return Today(
            date=day.date,
            steps=day.steps,
            routine=resembled(day, self._catalogue.members(self._window)) or last,
            is_asleep=is_asleep if is_asleep or day.asleep_s is not None else None,
            bedtime=day.bedtime,
            waking=day.waking,
            asleep_s=day.asleep_s,
        )

    def take_minutes(self) -> Minutes:
        """Return the minutes that changed since the last call; all of a day's, when it closes."""
        return self._days.take_minutes()

    def __contains__(self, item: str) -> bool:
        return any(routine.id == item for routine in self.catalogue())

    def renamed(self, item: str, at: float) -> list[Event]:
        """Announce the routines with their new names."""
        return self._updated(self._assignments(), at)

    def merge(self, item: str, into: str, at: float) -> list[Event]:
        """Make two routines one."""
        before = self._assignments()
        self._catalogue.merge(item, into)
        return self._updated(before, at)

    def forget(self, item: str, at: float) -> list[Event]:
        """Drop a routine; its days are then in none."""
        before = self._assignments()
        self._catalogue.forget(item)
        return self._updated(before, at)

    def state(self, bulky: bool) -> State:
        """Return all the parts: each is small, or is written once."""
        self._saved = self._saved or {
            **self._catalogue.state(),
            "new_days": self._new_days,
            "job_due": self._job.due if self._job else None,
            "thresholds": asdict(self._days.thresholds),
        }
        return {**self._days.state(), **self._imu.state(), "catalogue": self._saved}

    def restore(self, state: State) -> None:
        """Go on from a saved state. A job that was under way starts again."""
        if not state:
            return
        if not self._has_own_thresholds:
            self._days.thresholds = Thresholds.of(state["catalogue"].get("thresholds", {}))
        self._days.restore(state)
        self._imu.restore(state)
        self._catalogue.restore(state["catalogue"])
        self._window = self._window.moved_to(self._days.closed.values())
        if (due := state["catalogue"]["job_due"]) is not None:
            self._start_job(due - _JOB_S)
        self._new_days = state["catalogue"]["new_days"]

    def _follow_activities(self, now: float) -> None:
        self._imu.activities.reach(now)
        self._take_amendments()

    def _take_amendments(self) -> None:
        """Sleep and activities are known late, and may change a day that has closed."""
        if self._days.is_amended:
            self._days.is_amended = False
            self._window = self._window.moved_to(self._days.closed.values())

    def _reach(self, source: str, now: float) -> list[Event]:
        self._imu.flush(only_before=now)
        self._take_amendments()
        known = set(self._days.closed)
        days = self._days.reach(source, now)
        # A job's result is about the window as it was, so it goes in before any new day.
        events = self._adopt(now) if self._job and (days or self._job.due <= now) else []
        return events + self._announce(days, known, now)

    def _announce(self, days: list[Day], known: set[date], at: float) -> list[Event]:
        if not days:
            return []
        self._saved = None
        self._window = self._window.moved_to(self._days.closed.values())
        dates = {day.date for day in self._window.days}
        earlier = self._days.closed.keys() - {day.date for day in days}
        left_out = sorted(day for day in earlier - dates if self._catalogue.routine_of(day))
        self._catalogue.keep_only(dates & earlier)
        rows = [row for row, day in enumerate(self._window.days) if day in days]
        were_usual = [self._place(row) for row in rows]
        self._new_days += len(rows)
        is_settled = len(dates) > _YOUNG_DAYS and self._new_days < _RECLUSTER_EVERY_DAYS
        if rows and not (is_settled and all(were_usual)):
            self._start_job(at)
        events: list[Event] = [_closed(self._labelled(day), day.date in known, at) for day in days]
        if left_out:
            events.append(self._update(dict.fromkeys(map(date.isoformat, left_out)), at))
        return events

    def _labelled(self, day: Day) -> Day:
        return self._catalogue.labelled(flagged(day, self._window.days))

    def _place(self, row: int) -> bool:
        """Put a new day into the nearest group, and say whether it was near enough for that."""
        window, labels = self._window, self._catalogue.labels(self._window)
        # Days that were set apart are left out, or the third day of a new habit would pass as old.
        counted = (labels != UNUSUAL) | (np.arange(len(labels)) == row)
        if counted.sum() == 1:
            return False
        if is_far(window.comparison[counted])[counted[:row].sum()]:
            difference = learning.difference_of(row, window.days, window.comparison, labels)
            self._catalogue.set_apart(window.days[row].date, difference)
            return False
        self._catalogue.assign(
            window.days[row].date, nearest_group(window.comparison.distances[row], labels)
        )
        return True

    def _start_job(self, at: float) -> None:
        self._new_days, self._saved = 0, None
        if self._window.days:
            work = partial(learning.regroup, self._window, self._catalogue.labels(self._window))
            self._job = Job("re-clustering the days", work, at + _JOB_S, self._context.executor)

    def _adopt(self, at: float) -> list[Event]:
        if not self._job:
            return []
        grouping, self._job, self._saved = self._job.result(), None, None
        if not grouping:
            return []
        before = self._assignments()
        self._catalogue.adopt(grouping, self._window)
        return self._updated(before, at)

    def _assignments(self) -> dict[str, str | None]:
        routine_of = self._catalogue.routine_of
        return {day.isoformat(): routine_of(day) for day in sorted(self._days.closed)}

    def _updated(self, before: dict[str, str | None], at: float) -> list[Event]:
        self._saved = None
        moved = {day: id for day, id in self._assignments().items() if id != before[day]}
        return [self._update(moved, at)]

    def _update(self, moved: dict[str, str | None], at: float) -> RoutineUpdated:
        routines = [routine.to_dict() for routine in self.catalogue()]
        return RoutineUpdated(at=at, routines=routines, days=moved)


def _closed(day: Day, revised: bool, at: float) -> DayClosed:
    return DayClosed(
        at=at,
        date=day.date.isoformat(),
        status=day.status,
        routine=day.routine,
        total=day.total,
        unit=day.unit,
        steps=day.steps,
        worn_minutes=day.worn_minutes,
        unusual=day.unusual,
        departures=[departure.to_dict() for departure in day.departures],
        revised=revised,
        bedtime=day.bedtime,
        waking=day.waking,
        asleep_s=day.asleep_s,
        missing=list(day.missing),
        new=list(day.new),
        note=day.note,
    )
