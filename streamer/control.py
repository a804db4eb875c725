"""The socket in the state directory by which the command line reaches a running hub.

Whoever may write to the socket may correct; its file permissions are the only check.
"""

import contextlib
import json
import os
import socket
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from devices.errors import InputError
from streamer import corrections
from streamer.corrections import LARGEST_COMMAND_BYTES, Result

_SOCKET = "control.sock"
# The kernel's limit is 104 bytes on some systems and 108 on others.
_LONGEST_ADDRESS = 100
_REQUEST_WAIT_S = 2.0
_ANSWER_WAIT_S = 90.0


class Listener:
    """Passes each request to `correct`, on a thread of its own. The state must be locked."""

    def __init__(self, directory: Path, correct: Callable[[str, Any], Result]) -> None:
        self._directory = directory
        self._correct = correct
        self._is_closed = False
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            (directory / _SOCKET).unlink(missing_ok=True)
            with _address(directory) as address:
                self._socket.bind(address)
        except OSError:
            self._socket.close()
            raise
        self._socket.listen()
        threading.Thread(target=self._serve, name="control", daemon=True).start()

    def close(self) -> None:
        """Stop listening, and remove the socket."""
        self._is_closed = True
        # Closing a socket does not wake the thread that waits on it; a caller does.
        with contextlib.suppress(OSError):
            _connect(self._directory).close()
        (self._directory / _SOCKET).unlink(missing_ok=True)

    def _serve(self) -> None:
        with self._socket:
            while not self._is_closed:
                with contextlib.suppress(OSError), self._socket.accept()[0] as caller:
                    caller.settimeout(_REQUEST_WAIT_S)
                    _write(caller, self._answer(_read(caller, LARGEST_COMMAND_BYTES + 1)))

    def _answer(self, line: bytes) -> Result:
        try:
            request = corrections.parse(line)
        except InputError as error:
            return corrections.result(None, str(error))
        if not isinstance(request, dict) or not isinstance(request.get("wearer"), str):
            return corrections.result(request, 'a request needs "wearer", as text')
        return self._correct(request["wearer"], request)


def ask(directory: Path, wearer: str, command: dict[str, str]) -> Result | None:
    """Send a command to the process that holds the state. Return None if none is listening."""
    try:
        with _connect(directory) as hub:
            _write(hub, command | {"wearer": wearer})
            answer: Result = json.loads(_read(hub, 4 * LARGEST_COMMAND_BYTES))
            return answer
    except (FileNotFoundError, ConnectionRefusedError):
        return None
    except PermissionError:
        raise InputError(f"{directory}: no permission; run this as the daemon's user") from None
    except (OSError, ValueError):
        raise InputError(f"{directory}: the process that holds it gave no answer; retry") from None


def _connect(directory: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(_ANSWER_WAIT_S)
    try:
        with _address(directory) as address:
            connection.connect(address)
    except OSError:
        connection.close()
        raise
    return connection


@contextlib.contextmanager
def _address(directory: Path) -> Iterator[str]:
    """Yield the socket's path, by way of an open descriptor if the plain one is too long."""
    if len(os.fsencode(directory / _SOCKET)) <= _LONGEST_ADDRESS:
        yield str(directory / _SOCKET)
        return
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{_SOCKET}"
    finally:
        os.close(descriptor)


def _read(connection: socket.socket, most_bytes: int) -> bytes:
    with connection.makefile("rb") as stream:
        return stream.readline(most_bytes)


def _write(connection: socket.socket, message: dict[str, Any]) -> None:
    connection.sendall(f"{json.dumps(message)}\n".encode())
