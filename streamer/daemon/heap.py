"""Keeps glibc from holding on to the memory that a learning job has finished with."""

import contextlib
import ctypes
import time

_M_ARENA_MAX = -8
_TRIM_EVERY_S = 30.0


class Heap:
    """Make it before any thread starts. With another C library it does nothing."""

    def __init__(self) -> None:
        self._libc = ctypes.CDLL(None)
        self._trimmed_at = time.monotonic()
        with contextlib.suppress(AttributeError):
            self._libc.mallopt(_M_ARENA_MAX, 1)  # or else each thread keeps a heap of its own

    def tick(self) -> None:
        """Now and then, give free pages back to the system."""
        if time.monotonic() - self._trimmed_at > _TRIM_EVERY_S:
            self._trimmed_at = time.monotonic()
            with contextlib.suppress(AttributeError):
                self._libc.malloc_trim(0)
