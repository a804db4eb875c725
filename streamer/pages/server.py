"""Serves a WSGI application on threads of its own, within fixed bounds."""

import logging
import socket
import threading
from typing import Any
from wsgiref.types import WSGIApplication

from waitress import wasyncore
from waitress.server import create_server

from devices.errors import InputError

_TIMEOUT_S = 15
# Waitress does all socket work on one thread that never waits for a client, so a stuck browser
# costs a connection and its buffer until the timeout, and nothing else.
_BOUNDS: dict[str, Any] = {
    # One may be building a view and one waiting for a correction while the signal moves on.
    "threads": 3,
    "connection_limit": 64,
    "channel_timeout": _TIMEOUT_S,
    "cleanup_interval": 5,
    "max_request_header_size": 32_768,
    "max_request_body_size": 4096,
}


class Server:
    """Binds at once, so that a port in use is reported before anything else starts."""

    def __init__(self, application: WSGIApplication, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise InputError(
                f"cannot serve the page on {host}:{port} ({cause}); give another address"
            ) from None
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            # Waitress closes a connection only once it can write to it; this ends one that it
            # never can, such as that of a phone which fell asleep halfway through an answer.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * _TIMEOUT_S)
        shown = f"[{host}]" if family == socket.AF_INET6 else host
        self.url = f"http://{shown}:{listener.getsockname()[1]}/"
        # It warns whenever a request has to wait for a thread, which here is by design.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._channels: dict[int, Any] = {}
        self._waitress: Any = create_server(
            application, self._channels, sockets=[listener], **_BOUNDS
        )
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="page", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Close every connection, and free the port."""
        self._waitress.task_dispatcher.shutdown(timeout=2)
        self._stopping.set()
        self._waitress.pull_trigger()
        self._thread.join()
        # Only now: the thread could close the trigger's pipe just before it is written to.
        wasyncore.close_all(self._channels)

    def _serve(self) -> None:
        while not self._stopping.is_set():
            wasyncore.loop(timeout=1.0, use_poll=True, map=self._channels, count=1)
