"""The socket in the state directory by which the command line reaches a running hub.

Whoever may write to the socket may correct; its file permissions are the only check. A request is
a line of JSON. If it has `sample_bytes`, that many bytes of samples follow, as an .npz file.
"""

import contextlib
import io
import json
import os
import socket
import threading
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from devices.errors import InputError
from devices.samples import ImuBlock
from streamer import corrections
from streamer.corrections import LARGEST_COMMAND_BYTES, Result

_SOCKET = "control.sock"
# The kernel's limit is 104 bytes on some systems and 108 on others.
_LONGEST_ADDRESS = 100
_REQUEST_WAIT_S = 2.0
_ANSWER_WAIT_S = 90.0
# Ten minutes of six axes at 800 Hz.
_MOST_SAMPLE_BYTES = 32_000_000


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
                    with caller.makefile("rb") as stream:
                        _write(caller, self._answer(stream))

    def _answer(self, stream: io.BufferedReader) -> Result:
        try:
            request = corrections.parse(stream.readline(LARGEST_COMMAND_BYTES + 1))
            if not isinstance(request, dict) or not isinstance(request.get("wearer"), str):
                return corrections.result(request, 'a request needs "wearer", as text')
            if isinstance(size := request.get("sample_bytes"), int):
                request["blocks"] = _unpack(stream.read(min(max(size, 0), _MOST_SAMPLE_BYTES)))
        except InputError as error:
            return corrections.result(None, str(error))
        return self._correct(request["wearer"], request)


def is_listening(directory: Path) -> bool:
    """Say whether a process holds the state, and takes commands."""
    try:
        _connect(directory).close()
    except (FileNotFoundError, ConnectionRefusedError):
        return False
    return True


def ask(directory: Path, wearer: str, command: dict[str, Any]) -> Result | None:
    """Send a command to the process that holds the state. Return None if none is listening."""
    request = {key: value for key, value in command.items() if key != "blocks"}
    try:
        with _connect(directory) as hub, hub.makefile("rb") as stream:
            samples = _pack(command["blocks"]) if "blocks" in command else b""
            size = {"sample_bytes": len(samples)} if samples else {}
            _write(hub, request | size | {"wearer": wearer})
            if samples:
                hub.sendall(samples)
            answer: Result = json.loads(stream.readline(4 * LARGEST_COMMAND_BYTES))
            return answer
    except (FileNotFoundError, ConnectionRefusedError):
        return None
    except InputError:
        raise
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


def _pack(blocks: list[ImuBlock]) -> bytes:
    columns = ([block.times, block.acc, block.gyro] for block in blocks)
    file = io.BytesIO()
    np.savez(file, *(np.column_stack([c for c in some if c is not None]) for some in columns))
    if file.tell() > _MOST_SAMPLE_BYTES:
        raise InputError("these are too many samples to pass to the daemon; give fewer")
    return file.getvalue()


def _unpack(samples: bytes) -> list[ImuBlock]:
    try:
        with np.load(io.BytesIO(samples)) as tables:
            return [
                ImuBlock(table[:, 0], table[:, 1:4], table[:, 4:] if table.shape[1] > 4 else None)
                for table in tables.values()
            ]
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError("the samples did not arrive whole; retry") from None


def _write(connection: socket.socket, message: dict[str, Any]) -> None:
    connection.sendall(f"{json.dumps(message)}\n".encode())
