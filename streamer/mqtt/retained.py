"""A wearer's present state, as the retained topics tell it to a subscriber who comes late."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from streamer import events
from streamer.events import Event

if TYPE_CHECKING:
    from streamer.engine import Engine
    from streamer.store import Store

# The repetition counter starts again after a pause like the one that ends a bout.
_PAUSE_S = 5.0
# Enough for a long set, and more sensors than a wearer has had lately.
_LOADED_EVENTS = 200
_MOST_SENSORS = 8
_SLEEP_FIELDS = ("is_asleep", "bedtime", "waking", "asleep_s")
_FOLLOWED: list[type[Event]] = [
    *(events.MotifOccurrence, events.MotifBout, events.MotifMerged),
    *(events.ActivityStarted, events.ActivityEnded, events.ActivityMerged),
]


class RetainedState:
    """Follows a wearer's events. `payloads` joins what they tell with the engine's catalogues."""

    def __init__(self) -> None:
        self._motif: str | None = None
        self._repetitions = 0
        self._start = self._end = -math.inf
        self._activity: str | None = None
        self._activity_start: float | None = None
        self._sensors: dict[str, events.SensorStatus] = {}

    def load(self, store: "Store", wearer: str) -> None:
        """Catch up with a wearer's stored events, but for the sensors' statuses.

        A sensor of an earlier run may be gone for good, and nothing would ever say so.
        """
        self.add_events(store.recent(wearer, _FOLLOWED, _LOADED_EVENTS))

    def add_events(self, issued: Iterable[Event]) -> None:
        """Take the next events."""
        for event in issued:
            match event:
                case events.MotifOccurrence():
                    self._count(event)
                case events.MotifBout() if event.end >= self._end:
                    self._motif, self._repetitions = event.motif, event.count
                    self._start, self._end = event.start, event.end
                case events.MotifMerged() if event.motif == self._motif:
                    self._motif = event.into
                case events.ActivityStarted():
                    self._activity, self._activity_start = event.activity, event.start
                case events.ActivityEnded():
                    self._activity = self._activity_start = None
                case events.ActivityMerged() if event.activity == self._activity:
                    self._activity = event.into
                case events.SensorStatus():
                    self._sensors.pop(event.sensor, None)
                    others = list(self._sensors.items())[1 - _MOST_SENSORS :]
                    self._sensors = dict([*others, (event.sensor, event)])

    def payloads(self, engine: "Engine") -> dict[str, dict[str, Any]]:
        """Return the payloads that tell what the engine knows, by the last level of their topic."""
        return {
            "motifs": self._motifs(engine),
            "activity": self._activities(engine),
            "routines": _routines(engine),
        }

    def health(self, commit_error: str | None, refusal: str | None = None) -> dict[str, Any]:
        """Return the sensors' health, and why events are not saved or not delivered, if so."""
        statuses = [event.status for event in self._sensors.values()]
        worst = next((status for status in statuses if status != "connected"), "connected")
        fault = "not saving" if commit_error else "not delivering" if refusal else None
        return {
            "status": fault or (worst if statuses else None),
            "trouble": commit_error or refusal,
            "sensors": [
                _fields(event, "sensor", "status", "dropped", "detail")
                for event in self._sensors.values()
            ],
        }

    def _count(self, occurrence: events.MotifOccurrence) -> None:
        """Backfill comes in any order, and some of it is from sets long past."""
        start, end = occurrence.start, occurrence.end
        pause_s = max(start - self._end, self._start - end)
        if occurrence.motif == self._motif and pause_s <= max(_PAUSE_S, end - start):
            self._repetitions += 1
            self._start, self._end = min(start, self._start), max(end, self._end)
        elif end > self._end:
            self._motif, self._repetitions, self._start, self._end = occurrence.motif, 1, start, end

    def _motifs(self, engine: "Engine") -> dict[str, Any]:
        motifs = engine.motifs
        last = next((motif for motif in motifs if motif.id == self._motif), None)
        return {
            "motif": last and last.id,
            "name": last and last.name,
            "repetitions": self._repetitions if last else 0,
            "motifs": [
                {"motif": motif.id, **_fields(motif, "name", "duration_s", "count", "continuous")}
                for motif in motifs
            ],
        }

    def _activities(self, engine: "Engine") -> dict[str, Any]:
        activities = engine.activities
        current = next((activity for activity in activities if activity.id == self._activity), None)
        return {
            "activity": current and current.id,
            "name": current and current.name,
            "start": current and self._activity_start,
            "activities": [
                {"activity": activity.id, **_fields(activity, "name", "description")}
                for activity in activities
            ],
        }


def _routines(engine: "Engine") -> dict[str, Any]:
    today, routines = engine.today(), engine.routines
    likely = next((routine for routine in routines if today and routine.id == today.routine), None)
    return {
        "date": today and today.date.isoformat(),
        "steps": None if today is None or today.steps is None else round(today.steps),
        "routine": likely and likely.id,
        "name": likely and likely.name,
        **{key: today and getattr(today, key) for key in _SLEEP_FIELDS},
        "routines": [routine.to_dict() for routine in routines],
    }


def _fields(item: object, *names: str) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}
