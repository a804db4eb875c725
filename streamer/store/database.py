"""Finds and opens the state file, and refuses one that it must not touch."""

import contextlib
import fcntl
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from devices.errors import InputError
from streamer.store import schema

FILE_NAME = "wristwise.db"
# A commit writes each page that it touches whole, and ours touch a few small rows far apart.
_PAGE_BYTES = 512
# A longer log means fewer copies of the same hot pages into the file.
_LOG_PAGES = 8192


def default_directory() -> Path:
    """Return the state directory that commands use when they are given none."""
    if given := os.environ.get("WRISTWISE_STATE") or os.environ.get("STATE_DIRECTORY"):
        return Path(given)
    home = os.environ.get("XDG_STATE_HOME") or "~/.local/state"
    try:
        return Path(home, "wristwise").expanduser()
    except RuntimeError:
        raise InputError("this user has no home directory for the state; give --state") from None


def lock(directory: Path) -> int:
    """Make the directory and take it for this process, until the descriptor is closed."""
    try:
        # When and how someone moves is nobody else's business.
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        cause = "it is a file" if directory.is_file() else error.strerror
        raise InputError(
            f"{directory}: cannot keep the state there ({cause}); give --state a writable directory"
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(
            f"{directory} is in use by another wristwise process; stop it, or give another --state"
        ) from None
    return descriptor


def open_to_read(path: Path) -> sqlite3.Connection:
    """Open the file so that nothing can change it, if it is ours and not from a newer version."""
    log = Path(f"{path}-wal")
    # SQLite would take these for a new file, and overwrite the one or delete the other's log.
    size = path.stat().st_size
    if size == 1 or (not size and log.exists() and log.stat().st_size):
        raise damaged(path, "it is cut short")
    # Reading beside a log needs the right to make its index. With no log there is nothing to miss.
    is_frozen = not os.access(path.parent, os.W_OK) and not log.exists()
    uri = f"{path.resolve().as_uri()}?{'immutable=1' if is_frozen else 'mode=ro'}"
    with explained(path), contextlib.ExitStack() as on_failure:
        database = sqlite3.connect(uri, uri=True, isolation_level=None)
        on_failure.callback(database.close)
        _check_identity(database, path)
        on_failure.pop_all()
    return database


def open_to_write(path: Path) -> sqlite3.Connection:
    """Open the file, making or migrating it if need be. The directory must be locked."""
    with explained(path), contextlib.ExitStack() as on_failure:
        database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        on_failure.callback(database.close)
        database.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
        if not path.stat().st_size:
            # A crash just now would leave a rollback journal, which a reader cannot get past.
            database.execute("PRAGMA journal_mode = OFF")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
        database.execute(f"PRAGMA journal_size_limit = {2 * _LOG_PAGES * _PAGE_BYTES}")
        # Some builds zero freed pages, which would write each replaced model twice.
        database.execute("PRAGMA secure_delete = FAST")
        schema.migrate(database)
        on_failure.pop_all()
    return database


def damaged(path: Path, cause: str) -> InputError:
    """Return the refusal of a damaged file."""
    return InputError(
        f"{path} is damaged ({cause}) and was left as it is; "
        "restore a backup, or move its directory away to start afresh"
    )


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that name the file and the cure."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        name = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
            raise damaged(path, str(error)) from None
        raise InputError(f"{path}: {error}; check the free space and the permissions") from None


@contextlib.contextmanager
def transaction(database: sqlite3.Connection, path: Path, durable: bool = False) -> Iterator[None]:
    """Write all or nothing. A power cut may undo what is not `durable`."""
    with explained(path):
        database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        with database:
            database.execute("BEGIN IMMEDIATE")
            yield


def _check_identity(database: sqlite3.Connection, path: Path) -> None:
    (owner,) = database.execute("PRAGMA application_id").fetchone()
    (tables,) = database.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if tables and owner != schema.APPLICATION_ID:
        raise InputError(f"{path} is another program's database; give another --state")
    if (version := schema.version_of(database)) > len(schema.MIGRATIONS):
        raise InputError(
            f"{path} has schema version {version}, and this Wristwise knows up to "
            f"{len(schema.MIGRATIONS)}; upgrade to the newer Wristwise, or give another --state"
        )
