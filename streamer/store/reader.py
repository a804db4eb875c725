"""Reads a state directory, also while a daemon is writing to it."""

import contextlib
import heapq
import math
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from datetime import tzinfo
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from devices.errors import InputError
from devices.zones import find_zone
from streamer import events
from streamer.events import Event
from streamer.store import database, parts, schema
from streamer.store.checkpoint import EventRow, Minute
from streamer.store.parts import Part

if TYPE_CHECKING:
    from streamer.engine import Engine

DAY_S = 86_400
# These are left out of the index, which would cost nearly every commit a page, and are found by
# day. SQLite uses the index only for a query that repeats its condition.
_FREQUENT = ("motif.occurrence", "motif.bout", "activity.started", "activity.ended")
_BY_INDEX = f"type NOT IN {_FREQUENT}"
_BY_DAY = f"""seq >= (SELECT min(first_seq) FROM data_days
    WHERE wearer = ?1 AND (day + 1) * {DAY_S} > ?3)"""
_RECENT_STATUSES = 200
_E = TypeVar("_E", bound=Event)
_Span = TypeVar("_Span", events.MotifOccurrence, events.MotifBout, events.ActivityEnded)


class Queries:
    """The queries that the writer and the readers of a state share."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self._database = connection

    def wearers(self) -> list[str]:
        """Return the wearers, the most lately seen first."""
        query = """SELECT wearer FROM wearers LEFT JOIN data_days USING (wearer)
            GROUP BY wearer ORDER BY max(day) DESC, wearer"""
        return [wearer for (wearer,) in self._rows(query)]

    def erased(self) -> list[str]:
        """Return the erased wearers whose retained topics a broker may still have."""
        return [wearer for (wearer,) in self._rows("SELECT wearer FROM erased")]

    def zone(self, wearer: str) -> tzinfo:
        """Return the zone that the wearer was last run in, or else this machine's."""
        for (name,) in self._rows("SELECT zone FROM wearers WHERE wearer = ?", wearer):
            with contextlib.suppress(InputError):
                return find_zone(name)
        return find_zone(None)

    def parts(self, wearer: str, pattern: str = "*") -> dict[str, Part]:
        """Return the parts of a wearer's saved state whose names match a glob pattern."""
        query = "SELECT key, crc, data FROM parts WHERE wearer = ? AND key GLOB ?"
        found = {}
        for key, crc, data in self._rows(query, wearer, pattern):
            if not isinstance(data, bytes) or zlib.crc32(data) != crc:
                raise self.damaged(f"{wearer}'s {key} fails its checksum")
            found[key] = data
        found |= {k: data for k, data in self._overlay(wearer).items() if fnmatchcase(k, pattern)}
        return {key: parts.decode(found[key]) for key in sorted(found)}

    def events(self, wearer: str, kind: type[_E], since: float = -math.inf) -> Iterator[_E]:
        """Yield the events of one type from the stream time `since` on, as they were issued."""
        return (event for _, event in self._select(wearer, kind, since))

    def recent(self, wearer: str, kinds: Iterable[type[_E]], most: int) -> list[_E]:
        """Return the last few events of each of these types, in the order of their issue.

        The frequent types are looked for only in the wearer's last two days with data.
        """
        query = "SELECT day FROM data_days WHERE wearer = ? ORDER BY day DESC LIMIT 2"
        lately = DAY_S * min((day for (day,) in self._rows(query, wearer)), default=0)
        found: dict[int, _E] = {}
        for kind in kinds:
            since = lately if kind.type in _FREQUENT else -math.inf
            found.update(self._select(wearer, kind, since, f"ORDER BY seq DESC LIMIT {most:d}"))
        return [found[seq] for seq in sorted(found)]

    def damaged(self, cause: str) -> InputError:
        """Return the refusal of this file."""
        return database.damaged(self.path, cause)

    def _overlay(self, wearer: str) -> dict[str, bytes]:
        for (packed,) in self._rows("SELECT data FROM overlays WHERE wearer = ?", wearer):
            try:
                return parts.unpack(packed)
            except (zlib.error, TypeError):
                raise self.damaged(f"{wearer}'s overlay fails its checksum") from None
        return {}

    def _select(
        self, wearer: str, kind: type[_E], since: float = -math.inf, order: str = "ORDER BY seq"
    ) -> Iterator[tuple[int, _E]]:
        query = f"""SELECT * FROM events WHERE wearer = ?1 AND type = ?2 AND at >= ?3
            AND {_BY_DAY if kind.type in _FREQUENT else _BY_INDEX} {order}"""
        names = [field.name for field in fields(kind)]
        for seq, *row in self._rows(query, wearer, kind.type, since):
            try:
                known = EventRow(*row).to_dict()
                event = kind(**{name: known[name] for name in names if name in known})
            except (ValueError, TypeError):
                raise self.damaged(f"event {seq} cannot be read") from None
            yield seq, event

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        with database.explained(self.path):
            # `yield from` would close the cursor of an abandoned query after its connection.
            for row in self._database.execute(query, values):  # noqa: UP028
                yield row


class StateReader(Queries):
    """A read-only snapshot of a state. Close it soon: the writer's log grows while it is open."""

    def __init__(self, directory: str | Path) -> None:
        path = Path(directory) / database.FILE_NAME
        if not path.is_file():
            raise InputError(
                f"{directory} holds no state; give the --state directory of a run or a replay"
            )
        super().__init__(path, database.open_to_read(path))
        self._database.execute("BEGIN")
        if schema.version_of(self._database) < len(schema.MIGRATIONS):
            self._migrate_a_copy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the snapshot."""
        self._database.close()

    def choose(self, wearer: str | None) -> list[str]:
        """Return the wearer asked for, or all of them for None."""
        known = sorted(self.wearers())
        if wearer is None or wearer in known:
            return known if wearer is None else [wearer]
        raise InputError(
            f"{self.path.parent} has no wearer {wearer!r}; it has {', '.join(known) or 'none'}"
        )

    def engine(self, wearer: str) -> "Engine":
        """Return a copy of the wearer's engine as it was last saved, for its catalogues."""
        from streamer.engine import Engine

        engine = Engine(wearer, timezone=self.zone(wearer))
        engine.restore(self.parts(wearer))
        return engine

    def names(self, wearer: str) -> dict[str, str]:
        """Return the names given, by id."""
        return self.parts(wearer, "engine/names").get("engine/names", {})

    def quality(self, wearer: str) -> Part:
        """Return the counts `samples`, `gaps`, `gap_s` and `skipped_rows`."""
        coverage = self.parts(wearer, "hub/tally").get("hub/tally", {})
        return {key: coverage.get(key, 0) for key in ("samples", "gaps", "gap_s", "skipped_rows")}

    def sensors(self, wearer: str) -> list[events.SensorStatus]:
        """Return the last status of each sensor seen lately."""
        statuses = self.recent(wearer, [events.SensorStatus], _RECENT_STATUSES)
        return list({status.sensor: status for status in statuses}.values())

    def occurrences(
        self, wearer: str, since: float = -math.inf, until: float = math.inf
    ) -> Iterator[events.MotifOccurrence]:
        """Yield the occurrences that overlap a span of time, under today's ids and names."""
        rejected = {event.start for event in self.events(wearer, events.MotifRejected, since)}
        found = self._corrected(wearer, events.MotifOccurrence, since, until)
        return (occurrence for occurrence in found if occurrence.start not in rejected)

    def bouts(
        self, wearer: str, since: float = -math.inf, until: float = math.inf
    ) -> Iterator[events.MotifBout]:
        """Yield the bouts that overlap a span of time, under today's ids and names."""
        return self._corrected(wearer, events.MotifBout, since, until)

    def stretches(
        self, wearer: str, since: float = -math.inf, until: float = math.inf
    ) -> Iterator[events.ActivityEnded]:
        """Yield the stretches of activity that overlap a span of time, likewise."""
        return self._corrected(wearer, events.ActivityEnded, since, until)

    def minutes(
        self, wearer: str, since: float = -math.inf, until: float = math.inf
    ) -> Iterator[Minute]:
        """Yield the minutes with data that begin within a span of time, in order."""
        query = """SELECT start, steps, counts, intensity_mg, worn, asleep FROM minutes
            WHERE wearer = ? AND start >= ? AND start < ? ORDER BY start"""
        for start, steps, counts, mg, worn, asleep in self._rows(query, wearer, since, until):
            yield Minute(
                start, steps, counts, mg, bool(worn), None if asleep is None else bool(asleep)
            )

    def days(self, wearer: str) -> list[events.DayClosed]:
        """Return the closed days in order, each as last revised and in its latest routine."""
        days: dict[str, events.DayClosed] = {}
        kinds: list[type[Event]] = [events.DayClosed, events.RoutineUpdated]
        for _, event in heapq.merge(*(self._select(wearer, kind) for kind in kinds)):
            if isinstance(event, events.DayClosed):
                days[event.date] = event
            elif isinstance(event, events.RoutineUpdated):
                for date in event.days.keys() & days.keys():
                    days[date] = replace(days[date], routine=event.days[date])
        names = self.names(wearer)
        return [replace(day, name=names.get(day.routine or "")) for _, day in sorted(days.items())]

    def _corrected(
        self, wearer: str, kind: type[_Span], since: float, until: float
    ) -> Iterator[_Span]:
        """Yield spans in order of their start, with merges and withdrawals applied."""
        subject = kind.type.partition(".")[0]
        successors, names = self._successors(wearer), self.names(wearer)
        # Nothing is issued before it ends, so `at` can rule out what is too old.
        for _, span in self._select(
            wearer, kind, since, "ORDER BY json_extract(fields, '$.start')"
        ):
            if span.start > until:
                return
            item = getattr(span, subject)
            while item in successors:
                item = successors[item]
            if item is not None and span.end >= since:
                present: dict[str, Any] = {subject: item, "name": names.get(item)}
                yield replace(span, **present)

    def _successors(self, wearer: str) -> dict[str, str | None]:
        """Return what each id that is gone was merged into, or None if it was withdrawn."""
        return {
            **{e.motif: e.into for e in self.events(wearer, events.MotifMerged)},
            **{e.activity: e.into for e in self.events(wearer, events.ActivityMerged)},
            **{e.motif: None for e in self.events(wearer, events.MotifWithdrawn)},
            **{e.activity: None for e in self.events(wearer, events.ActivityWithdrawn)},
        }

    def _migrate_a_copy(self) -> None:
        """An older file is its writer's to migrate, and that may be an older daemon."""
        copy = sqlite3.connect("", isolation_level=None)
        with database.explained(self.path), contextlib.closing(self._database):
            self._database.backup(copy)
            schema.migrate(copy)
        self._database = copy
