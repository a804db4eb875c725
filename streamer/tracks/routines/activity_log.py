"""Marks each minute with the activity at its middle, from the activity track's events."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from streamer import events
from streamer.events import ActivityEvent, Event
from streamer.tracks.routines.day_log import DayLog

# More than the activity track holds at a time.
_MOST_KINDS = 200


class ActivityLog:
    """`kinds` holds each activity's latest kind, such as "walking", by its id."""

    def __init__(self, days: DayLog) -> None:
        self.kinds: dict[str, str] = {}
        self._days = days
        self._waiting: deque[ActivityEvent] = deque()
        # The activity under way, and the time up to which it has been marked.
        self._current: tuple[str, float] | None = None

    def follow(self, issued: Iterable[Event]) -> None:
        """Take events, which may be ahead of the samples. They wait for `reach`."""
        self._waiting.extend(event for event in issued if isinstance(event, ActivityEvent))

    def reach(self, now: float) -> None:
        """Apply the events that were issued up to `now`."""
        while self._waiting and self._waiting[0].at <= now:
            self._apply(self._waiting.popleft())

    def extend(self, now: float) -> None:
        """Mark the activity under way up to `now`."""
        if self._current:
            item, since = self._current
            self._mark(number_of(item), since, now)
            self._current = item, now

    def state(self) -> dict[str, Any]:
        """Return the kinds. The activity track ends the activity under way when it is restored."""
        return dict(self.kinds)

    def _apply(self, event: ActivityEvent) -> None:
        item = event.activity
        is_current = self._current is not None and self._current[0] == item
        match event:
            case events.ActivityStarted(start=start, kind=kind):
                self._current = item, start
                if kind:
                    self.kinds[item] = kind
                if len(self.kinds) > _MOST_KINDS:
                    self._drop_a_kind()
            case events.ActivityEnded(start=start, end=end):
                self._mark(number_of(item), start, end)
                if self._current and is_current:
                    self._mark(math.nan, end, self._current[1])
                    self._current = None
            case events.ActivityMerged(into=into):
                self._days.replace_mark("activity", number_of(item), number_of(into))
                if self._current and is_current:
                    self._current = into, self._current[1]
            case events.ActivityWithdrawn():
                self._days.replace_mark("activity", number_of(item), math.nan)
                self._current = None if is_current else self._current

    def _drop_a_kind(self) -> None:
        """Forget the oldest activity that no recent day has."""
        recent = {id_of(number) for day in self._days.closed.values() for number in day.time_use}
        del self.kinds[min(self.kinds, key=lambda item: item in recent)]

    def _mark(self, number: float, start: float, end: float) -> None:
        first, stop = (math.ceil(time_s / 60 - 0.5) for time_s in (start, end))
        if first < stop:
            self._days.mark("activity", first, np.full(stop - first, float(number)))


def number_of(item: str) -> int:
    """Return the number in an activity's id."""
    return int(item[1:])


def id_of(number: int) -> str:
    """Return the id of the activity with that number."""
    return f"a{number}"
