"""Where committed events go."""

import contextlib
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from devices.errors import InputError
from streamer.events import Event

Sink = Callable[[Sequence[Event]], None]


class OutboxSender(Protocol):
    """A sink that may fall behind, and so takes its events from the store's outbox."""

    def on_commit(self, wearer: str, events: Sequence[Event]) -> None:
        """Learn that a wearer has been committed, with these events."""

    def tick(self) -> None:
        """Send what can be sent without waiting."""

    def drain(self) -> None:
        """Send what is left, for as long as the broker confirms it."""


class JsonLines:
    """A sink that writes one event a line to a file, or for "-" to standard output."""

    def __init__(self, path: str | Path, *, append: bool = False) -> None:
        self._path = None if str(path) == "-" else Path(path)
        try:
            if self._path and self._path.is_file() and not _holds_events(self._path):
                raise InputError(f"{path} exists and holds no events; give another --events path")
            self._file = self._path.open("a" if append else "w") if self._path else sys.stdout
        except OSError as error:
            raise InputError(
                f"{path}: cannot write events there ({error.strerror}); give another --events path"
            ) from None

    def __call__(self, events: Sequence[Event]) -> None:
        try:
            self._file.write("".join(f"{event.to_json()}\n" for event in events))
            self._file.flush()
        except OSError as error:
            error.filename = str(self._path or "standard output")
            raise

    def close(self) -> None:
        """Close the file."""
        # Everything was flushed when it was written, and a failure was raised then.
        if self._path:
            with contextlib.suppress(OSError):
                self._file.close()


def _holds_events(path: Path) -> bool:
    """`--events` followed by a recording is an easy slip, and must not cost the recording."""
    with path.open("rb") as file:
        return path.suffix in (".jsonl", ".ndjson") or file.read(8) in (b"", b'{"type":')
