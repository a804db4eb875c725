"""When to commit, what to do when that fails, and who hears of it afterwards."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from devices.errors import InputError
from streamer.events import Event
from streamer.hub.outlets import Courier, Outlet
from streamer.hub.roster import Roster
from streamer.hub.wearer import Wearer

if TYPE_CHECKING:
    from streamer.store import Store

_log = logging.getLogger(__name__)

# An event is committed at once, unless the last commit was less than this long ago.
_BETWEEN_COMMITS_S = 0.75
# With no events, this much of the minute totals is at stake in a crash.
_BETWEEN_QUIET_COMMITS_S = 30.0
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


class Ledger:
    """No outlet hears of an event before it is committed, with the state that led to it."""

    def __init__(
        self,
        store: "Store | None",
        roster: Roster,
        outlets: list[Outlet],
        strict: bool,
        clock: Callable[[], float],
    ) -> None:
        self.courier: Courier | None = None
        self.trouble: str | None = None
        self._store = store
        self._roster = roster
        self.outlets = outlets
        self._strict = strict
        self._clock = clock
        self._last_commit = -math.inf
        self._last_bulk_save = clock()
        self._dropped_events = 0
        self._failing_outlets: set[int] = set()

    def tick(self) -> None:
        """Commit if that is due, and deliver."""
        if self.trouble:
            wait_s = _BETWEEN_RETRIES_S
        elif any(wearer.events for wearer in self._roster.running.values()):
            wait_s = _BETWEEN_COMMITS_S if self._store else 0.0
        else:
            wait_s = _BETWEEN_QUIET_COMMITS_S
        now = self._clock()
        if now - self._last_commit >= wait_s:
            is_bulk_due = now - self._last_bulk_save >= _BETWEEN_BULK_SAVES_S
            self.commit(is_bulk_due, quiet_since=now - _BETWEEN_QUIET_COMMITS_S)
        if self.courier:
            self.courier.tick()

    def commit(self, bulky: bool, quiet_since: float = math.inf) -> bool:
        """Save the wearers, and pass their events on. Return whether that worked.

        A wearer without events who has been saved after `quiet_since` can wait.
        """
        now = self._last_commit = self._clock()
        if bulky:
            self._last_bulk_save = now
        due = {
            name: wearer
            for name, wearer in self._roster.running.items()
            if wearer.events
            or (bulky and wearer.has_unsaved_bulk)
            or (wearer.has_changed and wearer.saved_at <= quiet_since)
        }
        if self._store and not self._save(self._store, due, bulky):
            return False
        for name, wearer in due.items():
            if name in self._roster.running:
                self._pass_on(name, wearer.settle(now, bulky))
        return True

    def close(self) -> None:
        """Save everything, or failing that the events, and deliver what can be delivered."""
        if not (self.commit(bulky=True) or self.commit(bulky=False)):
            held = sum(len(wearer.events) for wearer in self._roster.running.values())
            _log.error("%d events could not be saved, and are lost", held + self._dropped_events)
        if self.courier:
            self.courier.drain()
            self.commit(bulky=False)

    def _save(self, store: "Store", due: dict[str, Wearer], bulky: bool) -> bool:
        savings = []
        for name, wearer in due.items():
            with self._roster.guard(name):
                savings.append(wearer.saving(bulky and wearer.has_unsaved_bulk))
        durable = any(e.type not in _REPORTS for wearer in due.values() for e in wearer.events)
        try:
            store.save(savings, durable=durable or bulky)
        except InputError as error:
            if self._strict:
                raise
            if not self.trouble:
                _log.error("%s; events are held back until they can be saved", error)
            self.trouble = str(error)
            self._shed(due)
            return False
        if self.trouble:
            _log.warning("the state is being saved again; %d events lost", self._dropped_events)
        self.trouble, self._dropped_events = None, 0
        return True

    def _shed(self, due: dict[str, Wearer]) -> None:
        """Drop the oldest events beyond each wearer's share of the limit, reports first."""
        for wearer in due.values():
            if (excess := len(wearer.events) - _MOST_HELD_EVENTS // len(due)) > 0:
                by_worth = sorted(wearer.events, key=lambda event: event.type not in _REPORTS)
                dropped = {event.id for event in by_worth[:excess]}
                wearer.events = [event for event in wearer.events if event.id not in dropped]
                self._dropped_events += excess

    def _pass_on(self, wearer: str, events: Sequence[Event]) -> None:
        if self.courier:
            with self._roster.guard(wearer):
                self.courier.hear(wearer, events)
        for place, outlet in enumerate(self.outlets if events else ()):
            try:
                outlet(events)
                self._failing_outlets.discard(place)
            except Exception as error:
                if self._strict:
                    raise
                if place not in self._failing_outlets:
                    _log.error("events cannot be written out: %s", error)
                self._failing_outlets.add(place)
