"""The one writer of a state directory."""

import contextlib
import logging
import os
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

from devices.errors import InputError
from streamer.store import database, schema
from streamer.store.checkpoint import Checkpoint, EventRow
from streamer.store.overlay import StoredParts
from streamer.store.reader import DAY_S, Queries

_log = logging.getLogger(__name__)
# A crash may send this many events again. Noting each delivery would cost each commit a page.
_MOST_UNSAVED_DELIVERIES = 16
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
        self._unsaved_deliveries = 0
        path = self.directory / database.FILE_NAME
        with contextlib.ExitStack() as resources:
            resources.callback(os.close, database.lock(self.directory))
            if path.exists():
                _examine(path)
            super().__init__(path, database.open_to_write(path))
            resources.callback(self._database.close)
            self._delivered: int | None = next(self._rows("SELECT max(delivered) FROM outbox"))[0]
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
        saves_outbox = self._unsaved_deliveries > (_MOST_UNSAVED_DELIVERIES if has_events else 0)
        with self._transaction(durable):
            for checkpoint in checkpoints:
                if self._begins_a_day(checkpoint):
                    begun.append(checkpoint.wearer)
                stored[checkpoint.wearer] = self._stored_parts(checkpoint.wearer).write(
                    self._database, checkpoint
                )
                self._write_records(checkpoint)
            if saves_outbox:
                self._database.execute("UPDATE outbox SET delivered = ?", [self._delivered])
        self._stored |= stored
        if saves_outbox:
            self._unsaved_deliveries = 0
        for wearer in begun if self._keep_days else ():
            # Failing to tidy up must not look like failing to commit. Tomorrow tries again.
            try:
                self._prune(wearer)
            except InputError as error:
                _log.warning("old events were not removed: %s", error)

    def open_outbox(self) -> None:
        """From now on, and in every later run, keep track of which events a broker has had."""
        if self._delivered is None:
            with self._transaction(durable=True):
                (last,) = next(self._rows("SELECT coalesce(max(seq), 0) FROM events"))
                self._database.execute("INSERT INTO outbox VALUES (?)", [last])
            self._delivered = last

    def undelivered(self, most: int) -> dict[int, EventRow]:
        """Return the oldest events of the outbox, by their `seq`."""
        query = "SELECT * FROM events WHERE seq > ? ORDER BY seq LIMIT ?"
        return {seq: EventRow(*row) for seq, *row in self._rows(query, self._delivered, most)}

    def count_undelivered(self) -> int:
        """Return the length of the outbox."""
        query = "SELECT count(*) FROM events WHERE seq > ?"
        return int(next(self._rows(query, self._delivered))[0])

    def mark_delivered(self, seq: int) -> None:
        """Note that the broker has everything up to `seq`. A commit soon saves that."""
        self._unsaved_deliveries += seq - (self._delivered or 0)
        self._delivered = seq

    @contextlib.contextmanager
    def _transaction(self, durable: bool = False) -> Iterator[None]:
        with database.explained(self.path):
            self._database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                yield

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
            waiting = self.count_undelivered()
            limits = {"wearer": wearer, "day": day, "time": day * DAY_S, "seq": first_seq}
            with self._transaction():
                for table, is_old in _TOO_OLD.items():
                    self._database.execute(
                        f"DELETE FROM {table} WHERE wearer = :wearer AND {is_old}", limits
                    )
            if lost := waiting - self.count_undelivered():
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
