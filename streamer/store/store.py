"""The one writer of a state directory."""

import contextlib
import logging
import os
import tempfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from devices.errors import InputError
from streamer.store import database, schema
from streamer.store.checkpoint import Checkpoint
from streamer.store.outbox import Outbox
from streamer.store.overlay import StoredParts
from streamer.store.reader import DAY_S, Queries

_log = logging.getLogger(__name__)
_PERSONAL = ("wearers", "parts", "overlays", "events", "minutes", "data_days")
_TOO_OLD = {
    "events": "seq < :seq AND at < :time",
    "minutes": "start < :time",
    "data_days": "day < :day",
}


class Store(Queries):
    """Holds the directory until it is closed.

    Of each wearer it keeps the latest `keep_days` days that have events, or all for None. Days are
    counted and not measured, so a clock that leaps ahead erases nothing.
    """

    def __init__(self, directory: str | Path, *, keep_days: int | None = None) -> None:
        self.directory = Path(directory)
        self._keep_days = keep_days
        self._stored: dict[str, StoredParts] = {}
        path = self.directory / database.FILE_NAME
        with contextlib.ExitStack() as resources:
            resources.callback(os.close, database.lock(self.directory))
            if path.exists():
                _examine(path)
            super().__init__(path, database.open_to_write(path))
            resources.callback(self._database.close)
            self.outbox = Outbox(path, self._database)
            self._resources = resources.pop_all()

    @classmethod
    def temporary(cls, *, keep_days: int | None = None) -> Self:
        """Return a store that is deleted when it is closed."""
        with contextlib.ExitStack() as resources:
            directory = resources.enter_context(tempfile.TemporaryDirectory(prefix="wristwise-"))
            store = cls(directory, keep_days=keep_days)
            resources.enter_context(store._resources)
            store._resources = resources.pop_all()
        return store

    def close(self) -> None:
        """Fold the log into the file, and free the directory."""
        self._resources.close()

    def save(self, checkpoints: Sequence[Checkpoint], *, durable: bool = False) -> None:
        """Commit events, the states that led to them and the outbox's progress: all or nothing.

        A power cut may undo the last commits, except those that are `durable`.
        """
        stored, begun = {}, []
        has_events = any(checkpoint.events for checkpoint in checkpoints)
        with self._transaction(durable):
            for checkpoint in checkpoints:
                if self._begins_a_day(checkpoint):
                    begun.append(checkpoint.wearer)
                stored[checkpoint.wearer] = self._stored_parts(checkpoint.wearer).write(
                    self._database, checkpoint
                )
                self._write_records(checkpoint)
            progress = self.outbox.write_progress(has_events)
        self._stored |= stored
        self.outbox.committed(progress)
        for wearer in begun if self._keep_days else ():
            # Failing to tidy up must not look like failing to commit. Tomorrow tries again.
            try:
                self._prune(wearer)
            except InputError as error:
                _log.warning("old events were not removed: %s", error)

    def erase(self, wearer: str) -> None:
        """Delete all that is held about a wearer. `compact` then removes the traces."""
        with self._transaction(durable=True):
            for table in _PERSONAL:
                self._database.execute(f"DELETE FROM {table} WHERE wearer = ?", [wearer])
            self._database.execute("INSERT OR IGNORE INTO erased SELECT ? FROM outbox", [wearer])
            progress = self.outbox.write_removals()
        self.outbox.rewind(progress)
        self._stored.pop(wearer, None)

    def compact(self) -> None:
        """Rewrite the file and empty its log, where deleted rows would linger."""
        with database.explained(self.path):
            self._database.execute("VACUUM")
            is_busy, *_ = self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        if is_busy:
            raise InputError(f"{self.path} is being read by another program")

    def _transaction(self, durable: bool = False) -> contextlib.AbstractContextManager[None]:
        return database.transaction(self._database, self.path, durable)

    def _stored_parts(self, wearer: str) -> StoredParts:
        if wearer in self._stored:
            return self._stored[wearer]
        overlay = self._overlay(wearer)
        crcs = dict(self._rows("SELECT key, crc FROM parts WHERE wearer = ?", wearer))
        return StoredParts(crcs | {key: zlib.crc32(data) for key, data in overlay.items()}, overlay)

    def _write_records(self, checkpoint: Checkpoint) -> None:
        self._database.execute(
            """INSERT INTO wearers VALUES (?, ?) ON CONFLICT (wearer)
            DO UPDATE SET zone = excluded.zone WHERE zone != excluded.zone""",
            (checkpoint.wearer, checkpoint.zone),
        )
        self._database.executemany(
            "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", checkpoint.events
        )
        self._database.executemany(
            """INSERT INTO minutes VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (wearer, start)
            DO UPDATE SET (steps, counts, intensity_mg, worn, asleep) = (excluded.steps,
                excluded.counts, excluded.intensity_mg, excluded.worn, excluded.asleep)""",
            [(checkpoint.wearer, *row) for row in checkpoint.minutes],
        )

    def _begins_a_day(self, checkpoint: Checkpoint) -> bool:
        """Note the day of the newest event. A leap of the clock thus counts as one day."""
        if not checkpoint.events:
            return False
        day = int(max(event.at for event in checkpoint.events) // DAY_S)
        query = "INSERT OR IGNORE INTO data_days SELECT ?, ?, coalesce(max(seq), 0) + 1 FROM events"
        return self._database.execute(query, (checkpoint.wearer, day)).rowcount > 0

    def _prune(self, wearer: str) -> None:
        # One day more than asked for, since the newest has only just begun.
        query = """SELECT day, first_seq FROM data_days WHERE wearer = ?
            ORDER BY day DESC LIMIT 1 OFFSET ?"""
        for day, first_seq in list(self._rows(query, wearer, self._keep_days)):
            waiting = self.outbox.count_new() + self.outbox.count_refused()
            limits = {"wearer": wearer, "day": day, "time": day * DAY_S, "seq": first_seq}
            with self._transaction():
                for table, is_old in _TOO_OLD.items():
                    self._database.execute(
                        f"DELETE FROM {table} WHERE wearer = :wearer AND {is_old}", limits
                    )
                progress = self.outbox.write_removals()
            self.outbox.rewind(progress)
            if lost := waiting - self.outbox.count_new() - self.outbox.count_refused():
                _log.warning("%d events grew too old to keep before a broker took them", lost)


def _examine(path: Path) -> None:
    """Refuse a damaged file before anything is written to it."""
    with contextlib.closing(database.open_to_read(path)) as reader, database.explained(path):
        (verdict,) = reader.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise database.damaged(path, verdict.splitlines()[-1])
        if schema.version_of(reader):
            queries = Queries(path, reader)
            for wearer in queries.wearers():
                queries.parts(wearer)
