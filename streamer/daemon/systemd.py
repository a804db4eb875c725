"""Tells systemd that the daemon is ready, alive or stopping. Without systemd it does nothing."""

import contextlib
import math
import os
import socket
import time


class Systemd:
    """Speaks the notify protocol on `$NOTIFY_SOCKET`."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        # A third of the timeout leaves room for a slow round.
        self._every_s = int(timeout_us) / 3e6 if timeout_us.isdecimal() and is_ours else math.inf
        self._fed_at = -math.inf

    def still_starting(self) -> None:
        """Ask for another minute to start in."""
        self._send("EXTEND_TIMEOUT_USEC=60000000\nSTATUS=compiling kernels")

    def ready(self) -> None:
        """Say that the start is over."""
        self._send("READY=1\nSTATUS=running")

    def alive(self) -> None:
        """Feed the watchdog. Only the processing loop calls this, so that a stall is noticed."""
        if self._every_s < math.inf and time.monotonic() - self._fed_at >= self._every_s:
            self._fed_at = time.monotonic()
            self._send("WATCHDOG=1")

    def stopping(self) -> None:
        """Say that the daemon is flushing."""
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out,
            ):
                out.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
