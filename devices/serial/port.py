"""A serial port that is read for ever, whether or not anything is plugged into it."""

import errno
import fcntl
import os
import select
import termios
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import serial

from devices.witmotion import frame_length

# The usual ones first. A board with USB of its own works at any.
BAUD_RATES = (
    115200,
    9600,
    57600,
    38400,
    19200,
    230400,
    460800,
    921600,
    250000,
    500000,
    1000000,
    4800,
)
# More than the bootloader of an ESP32 prints, at a rate of its own.
_BYTES_TO_CHECK_BAUD = 1024
_TEXT = bytes(range(32, 127)) + b"\t\r\n"

_PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")

_RETRY_S = 0.5
# Reading line by line would cost a tenth of a Pi's core. The kernel holds 4 kB meanwhile, so a
# port that fills a quarter of that is read again at once.
_REST_S, _BUSY_BYTES = 0.05, 1024
# A hung-up port raises termios.error as well, which is no OSError; a bad rate raises ValueError.
_PORT_ERRORS = (OSError, termios.error, ValueError)
_SHARED = "another program is reading it too, and takes some of the bytes; close that one"
_CURES = {
    errno.ENOENT: "it is not there; waiting for it",
    errno.EACCES: "permission denied; add this user to the group dialout",
    errno.EAGAIN: "another program has it open; waiting for it",
    errno.EBUSY: "another program has it open; waiting for it",
    errno.ENOTTY: "it is not a serial port; `wristwise replay` reads files",
}


@dataclass(frozen=True)
class Opened:
    """The port is open. The bytes that follow do not follow on any before."""


@dataclass(frozen=True)
class Lost:
    """The port has gone, or would not open."""

    reason: str


@dataclass(frozen=True)
class Advice:
    """Something that the owner should be told once, though the port stays open."""

    text: str


PortEvent = bytes | Opened | Lost | Advice


class _Serial(serial.Serial):
    def _reset_input_buffer(self) -> None:
        """pyserial discards what is waiting when it opens a port, a header line included."""


class Port:
    """Calls `deliver` from a thread of its own. Without a `baud`, it finds the one that reads.

    It never writes: any byte opens the menu of some loggers.
    """

    def __init__(self, path: str, baud: int | None, deliver: Callable[[PortEvent], None]) -> None:
        self._path = path
        self._bauds = [baud] if baud else list(BAUD_RATES)
        self._deliver = deliver
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_reading, name=path, daemon=True)

    def start(self) -> None:
        """Begin to read, or to wait for the port."""
        self._thread.start()

    def stop(self) -> None:
        """Deliver what has come, and close the port."""
        self._stopping.set()
        self._thread.join(4 * _RETRY_S)

    def _keep_reading(self) -> None:
        told = None
        while not self._stopping.is_set():
            try:
                with _Serial(self._path, self._bauds[0], exclusive=True) as port:
                    _keep_others_out(port.fileno())
                    told = None
                    self._deliver(Opened())
                    self._read(port)
            except _PORT_ERRORS as error:
                reason = _explain(error)
                if reason != told:
                    self._deliver(Lost(told := reason))
                self._stopping.wait(_RETRY_S)

    def _read(self, port: serial.Serial) -> None:
        # pyserial's own read waits for a number of bytes, which would blur their time of arrival.
        unchecked = b"" if len(self._bauds) > 1 else None
        while not self._stopping.is_set():
            data = _read_some(port.fileno(), _RETRY_S)
            if data is None:
                self._deliver(Advice(_SHARED))
                self._stopping.wait(_REST_S)
                continue
            if data:
                self._deliver(data)
            if unchecked is not None:
                unchecked = self._check_baud(port, unchecked + data)
            if 0 < len(data) < _BUSY_BYTES:
                self._stopping.wait(_REST_S)
        deadline = time.monotonic() + _RETRY_S
        while time.monotonic() < deadline and (data := _read_some(port.fileno(), _REST_S)):
            self._deliver(data)

    def _check_baud(self, port: serial.Serial, data: bytes) -> bytes | None:
        """Return the bytes still to be judged, or None once the rate is right."""
        if len(data) < _BYTES_TO_CHECK_BAUD:
            return data
        data = data[-_BYTES_TO_CHECK_BAUD:]
        if len(data.translate(None, _TEXT)) < len(data) / 5 or frame_length(data):
            return None
        self._bauds.append(self._bauds.pop(0))
        port.baudrate = self._bauds[0]
        return b""


def _keep_others_out(descriptor: int) -> None:
    """pyserial's lock binds only programs that ask for it. This binds all but root's.

    A pseudo-terminal is spared: it would stay shut after a crash, for as long as it exists.
    """
    if not os.ttyname(descriptor).startswith(_PSEUDO_TERMINALS):
        fcntl.ioctl(descriptor, termios.TIOCEXCL)


def _explain(error: Exception) -> str:
    # pyserial rewords a termios.error, and leaves its number behind.
    cause = error.__context__ if isinstance(error.__context__, termios.error) else error
    return _CURES.get(cause.args[0] if cause.args else 0, str(error))


def _read_some(descriptor: int, timeout_s: float) -> bytes | None:
    """Return what has come, or None if another program took it first."""
    if not select.select([descriptor], [], [], timeout_s)[0]:
        return b""
    try:
        if data := os.read(descriptor, 65536):
            return data
        termios.tcgetattr(descriptor)  # which fails once the port has hung up
    except BlockingIOError:
        pass
    except (OSError, termios.error):
        raise OSError("it was unplugged; waiting for it") from None
    return None
