"""Writes one wearer's parts, touching as few pages as it can.

Nearly every commit changes the same few small parts, whose rows lie on as many pages. So changes
to small parts gather in one compressed row, the overlay, and move to their own rows only when
that is full.
"""

import sqlite3
import zlib
from dataclasses import dataclass

from streamer.store.checkpoint import Checkpoint
from streamer.store.parts import pack

_SMALL_PART_BYTES = 768
# Two pages, less what SQLite needs of them.
_LARGEST_OVERLAY_BYTES = 880


@dataclass(frozen=True)
class StoredParts:
    """What the file holds for a wearer: each part's checksum, and the parts in the overlay."""

    crcs: dict[str, int]
    overlay: dict[str, bytes]

    def write(self, database: sqlite3.Connection, checkpoint: Checkpoint) -> "StoredParts":
        """Write what has changed, delete what has gone, and return what the file then holds."""
        crcs = {
            key: crc for key, crc in self.crcs.items() if "/bulk/" in key and not checkpoint.bulky
        }
        changed = {}
        for key, data in checkpoint.parts.items():
            crcs[key] = self.crcs[key] if data is None else zlib.crc32(data)
            if data is not None and crcs[key] != self.crcs.get(key):
                changed[key] = data
        waiting = {key: data for key, data in (self.overlay | changed).items() if key in crcs}
        overlay = {key: data for key, data in waiting.items() if len(data) <= _SMALL_PART_BYTES}
        packed = pack(overlay)
        if checkpoint.bulky or len(packed) > _LARGEST_OVERLAY_BYTES:
            overlay = {}
        database.executemany(
            """INSERT INTO parts VALUES (?, ?, ?, ?) ON CONFLICT (wearer, key)
            DO UPDATE SET crc = excluded.crc, data = excluded.data""",
            [
                (checkpoint.wearer, k, crcs[k], data)
                for k, data in waiting.items()
                if k not in overlay
            ],
        )
        database.executemany(
            "DELETE FROM parts WHERE wearer = ? AND key = ?",
            [(checkpoint.wearer, key) for key in self.crcs if key not in crcs],
        )
        # Always of one size, so that the row is overwritten where it lies.
        row = (packed if overlay else pack({})).ljust(_LARGEST_OVERLAY_BYTES, b"\0")
        database.execute(
            """INSERT INTO overlays VALUES (?, ?)
            ON CONFLICT (wearer) DO UPDATE SET data = excluded.data""",
            (checkpoint.wearer, row),
        )
        return StoredParts(crcs, overlay)
