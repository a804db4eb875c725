"""When to commit, what to do when that fails, and where the events go afterwards."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from devices.errors import InputError
from streamer.events import Event, MotifOccurrence
from streamer.hub.session import Session
from streamer.hub.sinks import OutboxSender, Sink

if TYPE_CHECKING:
    from streamer.store import Store

_log = logging.getLogger(__name__)

# An event is committed at once, unless the last commit was less than this long ago.
_BETWEEN_COMMITS_S = 0.75
# A pedometer's steps cannot be had again. One that reports every second still costs only 4 MB of
# writes for each hour of walking.
_BETWEEN_STEP_COMMITS_S = 2.0
# With no events, this much of an IMU's minute totals is at stake in a crash. At half of it, a quiet
# night alone would write to the card at over 30 MB a day.
_BETWEEN_QUIET_COMMITS_S = 60.0
# The large parts come to about a megabyte, and only refine what the others hold.
_BETWEEN_BULK_SAVES_S = 6 * 3600.0
_BETWEEN_RETRIES_S = 5.0
# About 10 MB of events, held for all wearers together while the disk is full.
_MOST_HELD_EVENTS = 20_000
# These only report. The others change what ids mean, so they are synced to the card, and are the
# last to be dropped.
_REPORTS = frozenset(
    ("motif.occurrence", "motif.bout", "activity.started", "activity.ended", "sensor.status")
)


class Committer:
    """No sink gets an event before it is committed, with the state that led to it.

    `error` says why commits are failing, if they are.
    """

    def __init__(
        self,
        store: "Store | None",
        sessions: Mapping[str, Session],
        sinks: list[Sink],
        strict: bool,
        clock: Callable[[], float],
    ) -> None:
        self.sender: OutboxSender | None = None
        self.error: str | None = None
        self._store = store
        self._sessions = sessions
        self.sinks = sinks
        self._strict = strict
        self._clock = clock
        self._last_commit = -math.inf
        self._last_bulk_save = clock()
        self._dropped_events = 0
        self._failing_sinks: set[int] = set()

    def tick(self) -> None:
        """Commit if that is due, and deliver."""
        if self.error:
            wait_s = _BETWEEN_RETRIES_S
        elif any(_is_urgent(e) for session in self._sessions.values() for e in session.events):
            wait_s = 0.0
        elif any(session.events for session in self._sessions.values()):
            wait_s = _BETWEEN_COMMITS_S if self._store else 0.0
        elif any(session.has_unsaved_steps for session in self._sessions.values()):
            wait_s = _BETWEEN_STEP_COMMITS_S
        else:
            wait_s = _BETWEEN_QUIET_COMMITS_S
        now = self._clock()
        if now - self._last_commit >= wait_s:
            is_bulk_due = now - self._last_bulk_save >= _BETWEEN_BULK_SAVES_S
            self.commit(is_bulk_due, quiet_since=now - _BETWEEN_QUIET_COMMITS_S)
        if self.sender:
            self.sender.tick()

    def commit(self, bulky: bool, quiet_since: float = math.inf) -> bool:
        """Save the wearers, and pass their events on. Return whether that worked.

        A wearer without events or steps who has been saved after `quiet_since` can wait.
        """
        now = self._last_commit = self._clock()
        if bulky:
            self._last_bulk_save = now
        due = [
            session
            for session in self._sessions.values()
            if session.events
            or session.has_unsaved_steps
            or (bulky and session.has_unsaved_bulk)
            or (session.has_changed and session.saved_at <= quiet_since)
        ]
        if self._store and not self._save(self._store, due, bulky):
            return False
        for session in due:
            if session.has_changed or session.has_unsaved_bulk:  # or else it has just failed
                self._pass_on(session, session.mark_committed(now, bulky))
        return True

    def close(self) -> None:
        """Save everything, or failing that the events, and deliver what can be delivered."""
        if not (self.commit(bulky=True) or self.commit(bulky=False)):
            held = sum(len(session.events) for session in self._sessions.values())
            _log.error("%d events could not be saved, and are lost", held + self._dropped_events)
        if self.sender:
            self.sender.drain()
            self.commit(bulky=False)

    def _save(self, store: "Store", due: list[Session], bulky: bool) -> bool:
        checkpoints = []
        for session in due:
            with session.guard():
                checkpoints.append(session.checkpoint(bulky and session.has_unsaved_bulk))
        durable = any(e.type not in _REPORTS for session in due for e in session.events)
        try:
            store.save(checkpoints, durable=durable or bulky)
        except InputError as error:
            if self._strict:
                raise
            if not self.error:
                _log.error("%s; events are held back until they can be saved", error)
            self.error = str(error)
            self._shed(due)
            return False
        if self.error:
            _log.warning("the state is being saved again; %d events lost", self._dropped_events)
        self.error, self._dropped_events = None, 0
        return True

    def _shed(self, due: list[Session]) -> None:
        """Drop the oldest events beyond each wearer's share of the limit, reports first."""
        for session in due:
            if (excess := len(session.events) - _MOST_HELD_EVENTS // len(due)) > 0:
                by_worth = sorted(session.events, key=lambda event: event.type not in _REPORTS)
                dropped = {event.id for event in by_worth[:excess]}
                session.events = [event for event in session.events if event.id not in dropped]
                self._dropped_events += excess

    def _pass_on(self, session: Session, events: Sequence[Event]) -> None:
        if self.sender:
            with session.guard():
                self.sender.on_commit(session.wearer, events)
        for place, sink in enumerate(self.sinks if events else ()):
            try:
                sink(events)
                self._failing_sinks.discard(place)
            except Exception as error:
                if self._strict:
                    raise
                if place not in self._failing_sinks:
                    _log.error("events cannot be written out: %s", error)
                self._failing_sinks.add(place)


def _is_urgent(event: Event) -> bool:
    """A named gesture may switch a light, and somebody is waiting for that."""
    return isinstance(event, MotifOccurrence) and event.name is not None and not event.backfill
