"""`wristwise run` in a process of its own, watched from outside."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

import psutil

from benchmarks.daemon.memory import undivided_pss_mb

_IDLE_PERCENT = 8
_WEIGH_EVERY_S = 0.1


class DaemonProcess:
    """`cache` is where it keeps its kernels, if not in the usual place.

    `start_s` is how long it took to be ready, and `dropped` holds each wearer's latest counts.
    """

    def __init__(self, state: Path, *flags: str | Path, cache: Path | None = None) -> None:
        self.start_s: float | None = None
        self.peak_mb = 0.0
        self.dropped: dict[str, dict[str, int]] = {}
        self._began = time.monotonic()
        command = [sys.executable, "-c", "from streamer.cli import main; main()", "run", *flags]
        self._process = psutil.Popen(
            [*command, "--state", state, "--events", "-"],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {}),
        )
        for target in (self._read, self._weigh):
            threading.Thread(target=target, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.wait()

    def is_ready(self) -> bool:
        """Say whether it has started, and raise if it has ended."""
        if self._process.poll() is not None:
            raise RuntimeError(f"the daemon has ended, with status {self._process.returncode}")
        return self.start_s is not None

    def wait_until_ready(self) -> None:
        """Wait for the end of its start."""
        while not self.is_ready():
            time.sleep(0.05)

    def wait_until_idle(self, for_s: float = 1.0) -> None:
        """Wait until it has dealt with all that it was sent."""
        while self.cpu_percent(lambda: time.sleep(for_s)) > _IDLE_PERCENT:
            pass

    def memory_mb(self) -> float:
        """Return its PSS, as if it were alone on the machine."""
        return undivided_pss_mb(self._process)

    def cpu_s(self) -> float:
        """Return the CPU time that it has used so far."""
        return float(sum(self._process.cpu_times()[:2]))

    def cpu_percent(self, meanwhile: Callable[[], object]) -> float:
        """Return how much of one core it uses during a call."""
        used_s, began = self.cpu_s(), time.monotonic()
        meanwhile()
        return 100 * (self.cpu_s() - used_s) / (time.monotonic() - began)

    def _read(self) -> None:
        for line in self._process.stdout:
            if line == "wristwise: ready\n":
                self.start_s = time.monotonic() - self._began
            elif line.startswith('{"type":"sensor.status"'):
                event = json.loads(line)
                self.dropped[event["wearer"]] = event["dropped"]

    def _weigh(self) -> None:
        while self._process.poll() is None:
            with contextlib.suppress(psutil.Error, OSError):  # a child has just ended
                self.peak_mb = max(self.peak_mb, self.memory_mb())
            time.sleep(_WEIGH_EVERY_S)
