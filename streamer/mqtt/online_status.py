"""The retained `online` or `offline` by which a daemon tells whether it is running."""

import threading
from collections.abc import Callable

ONLINE, OFFLINE = b"online", b"offline"


class OnlineStatus:
    """`retain` publishes a payload on a topic, if there is a connection. No `topic`, no status.

    `online` is held back while `is_available` says no, and never follows the last `offline`.
    """

    def __init__(self, topic: str | None, retain: Callable[[str, bytes], None]) -> None:
        self.topic = topic
        self.is_available: Callable[[], bool] = lambda: True
        self._retain = retain
        self._has_left = False
        self._lock = threading.Lock()

    def announce(self) -> None:
        """Say `online`, if that is so."""
        with self._lock:
            if self.topic and self.is_available() and not self._has_left:
                self._retain(self.topic, ONLINE)

    def correct(self, payload: bytes, is_retained: bool) -> None:
        """Answer the `offline` of another daemon, or the late will of our own lost connection."""
        if payload == OFFLINE and not is_retained:
            self.announce()

    def leave(self) -> None:
        """Say `offline`, for good."""
        with self._lock:
            self._has_left = True
            if self.topic:
                self._retain(self.topic, OFFLINE)
