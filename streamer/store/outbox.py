"""What a broker has yet to be given: new events, refused ones, and erasures."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from streamer.store import database
from streamer.store.checkpoint import EventRow

# A crash may send this many events again. Noting each delivery would cost each commit a page.
_MOST_UNSAVED = 16


class Outbox:
    """Every event up to one `seq` has been offered. Those that were refused are listed apart."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._database = path, connection
        self._offered: int | None = self._fetch("SELECT max(delivered) FROM outbox")[0][0]
        self._saved: int | None = self._offered

    def open(self) -> None:
        """From now on, and in every later run, keep track of which events a broker has had."""
        if self._offered is None:
            with database.transaction(self._database, self._path, durable=True):
                last = self._last_seq()
                self._database.execute("INSERT INTO outbox VALUES (?)", [last])
            self._offered = self._saved = last

    def new(self, most: int) -> dict[int, EventRow]:
        """Return the oldest events that have not been offered, by their `seq`."""
        return self._events("events WHERE seq > ?", self._offered, most)

    def refused(self, after: int, most: int) -> dict[int, EventRow]:
        """Return the oldest refused events after a `seq`."""
        return self._events("refused CROSS JOIN events USING (seq) WHERE seq > ?", after, most)

    def count_new(self) -> int:
        """Return how many events have not been offered."""
        return int(self._fetch("SELECT count(*) FROM events WHERE seq > ?", self._offered)[0][0])

    def count_refused(self) -> int:
        """Return how many events wait to be offered again."""
        return int(self._fetch("SELECT count(*) FROM refused")[0][0])

    def mark(self, accepted: Sequence[int], refused: Sequence[int] = ()) -> None:
        """Note the broker's answers. Mere progress is left for a commit to save."""
        before = self._offered or 0
        offered = max([before, *accepted, *refused])
        additions = [[seq] for seq in refused if seq > before]
        removals = [[seq] for seq in accepted if seq <= before]
        if additions or removals:
            with database.transaction(self._database, self._path):
                # An event may have expired on its way.
                query = "INSERT OR IGNORE INTO refused SELECT seq FROM events WHERE seq = ?"
                self._database.executemany(query, additions)
                self._database.executemany("DELETE FROM refused WHERE seq = ?", removals)
                self._database.execute("UPDATE outbox SET delivered = ?", [offered])
            self._saved = offered
        self._offered = offered

    def write_progress(self, has_events: bool) -> int | None:
        """In a commit, write the progress if that is due. Return what `committed` wants."""
        if (self._offered or 0) - (self._saved or 0) <= (_MOST_UNSAVED if has_events else 0):
            return self._saved
        self._database.execute("UPDATE outbox SET delivered = ?", [self._offered])
        return self._offered

    def committed(self, progress: int | None) -> None:
        """Note that the commit with this progress has worked."""
        self._saved = progress

    def write_removals(self) -> int | None:
        """In a transaction that has deleted events, follow suit. Return what `rewind` wants."""
        self._database.execute("DELETE FROM refused WHERE seq NOT IN (SELECT seq FROM events)")
        if self._offered is None:
            return None
        # SQLite gives the numbers of the last events out again.
        offered = min(self._offered, self._last_seq())
        self._database.execute("UPDATE outbox SET delivered = ?", [offered])
        return offered

    def rewind(self, progress: int | None) -> None:
        """Note that the transaction of `write_removals` has worked."""
        self._offered = self._saved = progress

    def mark_cleared(self, wearer: str) -> None:
        """Note that the broker has dropped an erased wearer's topics, and so drop their name."""
        with database.transaction(self._database, self._path):
            self._database.execute("DELETE FROM erased WHERE wearer = ?", [wearer])
        self._fetch("PRAGMA wal_checkpoint(TRUNCATE)")

    def _last_seq(self) -> int:
        return int(self._fetch("SELECT coalesce(max(seq), 0) FROM events")[0][0])

    def _events(self, source: str, after: int | None, most: int) -> dict[int, EventRow]:
        query = f"SELECT seq, type, id, wearer, at, fields FROM {source} ORDER BY seq LIMIT ?"
        return {seq: EventRow(*row) for seq, *row in self._fetch(query, after, most)}

    def _fetch(self, query: str, *values: object) -> list[Any]:
        with database.explained(self._path):
            return self._database.execute(query, values).fetchall()
