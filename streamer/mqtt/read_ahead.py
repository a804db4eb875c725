"""A paho client that empties its socket at once, however slowly it then parses.

paho takes a few thousand messages a second. When a sensor empties its buffer faster than that, the
socket fills, and mosquitto silently drops all but the next thousand messages.
"""

import io
import ssl
from collections import deque
from typing import Any

import paho.mqtt.client as paho

_MOST_BYTES = 16 * 2**20
_READ_BYTES = 2**18


class ReadAheadClient(paho.Client):
    """`paho.Client`, but for its socket."""

    @property
    def unread_bytes(self) -> int:
        """How much has been received and not yet parsed."""
        return getattr(self.socket(), "unread_bytes", 0)

    def _create_socket(self) -> Any:
        return _ReadAhead(super()._create_socket())


class _ReadAhead:
    def __init__(self, socket: Any) -> None:
        self.unread_bytes = 0
        self._socket = socket
        self._chunks: deque[io.BytesIO] = deque()
        self._has_ended = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)

    def pending(self) -> int:
        """paho asks this before every message, and does not wait on the socket if there is some."""
        if self.unread_bytes:
            self._fill()
        return self.unread_bytes + self._has_ended

    def recv(self, size: int) -> bytes:
        if not self.unread_bytes:
            self._fill()
        while self._chunks:
            if data := self._chunks[0].read(size):
                self.unread_bytes -= len(data)
                return data
            self._chunks.popleft()
        if self._has_ended:
            return b""
        raise BlockingIOError

    def _fill(self) -> None:
        while self.unread_bytes < _MOST_BYTES and not self._has_ended:
            try:
                data = self._socket.recv(_READ_BYTES)
            except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
                return
            except OSError:  # what came before the failure is still to be parsed
                data = b""
            self._has_ended = not data
            self._chunks.append(io.BytesIO(data))
            self.unread_bytes += len(data)
