"""The tables, as the steps that build them. docs/state.md describes the result."""

import sqlite3

# "WRST", in the file's header: it tells our file from another program's.
APPLICATION_ID = 0x57525354

# A file's `user_version` is the number of steps that it has had. A released step is never edited:
# a change to the tables or to a part's layout is a new step at the end.
MIGRATIONS: tuple[str, ...] = (
    """
    CREATE TABLE wearers (wearer TEXT PRIMARY KEY, zone TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE parts (
        wearer TEXT NOT NULL, key TEXT NOT NULL, crc INTEGER NOT NULL, data BLOB NOT NULL,
        UNIQUE (wearer, key)
    );
    CREATE TABLE overlays (wearer TEXT NOT NULL UNIQUE, data BLOB NOT NULL);
    CREATE TABLE events (
        seq INTEGER PRIMARY KEY, type TEXT NOT NULL, id TEXT NOT NULL, wearer TEXT NOT NULL,
        at REAL NOT NULL, fields TEXT NOT NULL
    );
    CREATE INDEX rarer_events ON events (wearer, type, at)
        WHERE type NOT IN ('motif.occurrence', 'motif.bout', 'activity.started', 'activity.ended');
    CREATE TABLE minutes (
        wearer TEXT NOT NULL, start INTEGER NOT NULL, steps REAL, counts REAL, intensity_mg REAL,
        worn INTEGER NOT NULL, PRIMARY KEY (wearer, start)
    ) WITHOUT ROWID;
    CREATE TABLE data_days (
        wearer TEXT NOT NULL, day INTEGER NOT NULL, first_seq INTEGER NOT NULL,
        PRIMARY KEY (wearer, day)
    ) WITHOUT ROWID;
    CREATE TABLE outbox (delivered INTEGER NOT NULL);
    """,
    """
    ALTER TABLE minutes ADD COLUMN asleep INTEGER;
    CREATE TABLE refused (seq INTEGER PRIMARY KEY);
    CREATE TABLE erased (wearer TEXT PRIMARY KEY) WITHOUT ROWID;
    """,
)


def version_of(database: sqlite3.Connection) -> int:
    """Return the number of steps that the file has had."""
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def migrate(database: sqlite3.Connection) -> None:
    """Take the steps that the file lacks: all of them or, if one fails, none."""
    if steps := MIGRATIONS[version_of(database) :]:
        with database:
            database.executescript(
                f"BEGIN IMMEDIATE; {';'.join(steps)}; PRAGMA application_id = {APPLICATION_ID};"
                f"PRAGMA user_version = {len(MIGRATIONS)};"
            )
