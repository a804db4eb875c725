"""The daemon with one wearer, whose sensor is a pseudo-terminal."""

import os
import time
import tty
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

import numpy as np

from benchmarks import real_day as real
from benchmarks.daemon.process import DaemonProcess
from benchmarks.daemon.wearers import FullCatalogues, gym_days
from benchmarks.shared import Row, print_table
from devices.samples import ImuBlock
from streamer.store import StateReader

_SERIAL_HZ = 100
# Played at full speed first, so that learning runs on a full history, as it does after a day.
_HISTORY_S = 1800
_STREAMING_S, _IDLE_S = 60, 20
_UPLOAD_ROWS = 14_400


class _Board:
    """Writes a recording's samples as lines of text, each call going on from the last."""

    def __init__(self, samples: ImuBlock, rate_hz: int) -> None:
        self._board, self._port = os.openpty()
        tty.setraw(self._port)
        self.path = os.ttyname(self._port)
        self.sent = 0
        self._rate_hz = rate_hz
        gyro = () if samples.gyro is None else (samples.gyro,)
        self._table = np.column_stack((samples.times - samples.times[0], samples.acc, *gyro))
        names = ["time (s)", *(f"a{x} (g)" for x in "xyz"), *(f"g{x} (rad/s)" for x in "xyz")]
        self._header = ",".join(names[: self._table.shape[1]]) + "\n"
        self._line = "%.4f" + ",%.3f" * (self._table.shape[1] - 1) + "\n"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._board)
        os.close(self._port)

    def play(self, seconds: float, until: Callable[[], bool] = bool) -> None:
        """Write line by line, in real time."""
        began = time.monotonic()
        for count in range(int(seconds * self._rate_hz)):
            time.sleep(max(began + count / self._rate_hz - time.monotonic(), 0))
            self._write(1)
            if until():
                return

    def upload(self, seconds: float, daemon: DaemonProcess) -> None:
        """Write at full speed, but in parts, so that it is not a queue that is weighed."""
        for _ in range(round(seconds * self._rate_hz / _UPLOAD_ROWS)):
            self._write(_UPLOAD_ROWS)
            daemon.wait_until_idle(0.4)

    def _write(self, count: int) -> None:
        rows = self._table[self.sent : self.sent + count]
        with open(self._board, "w", closefd=False) as stream:
            stream.write("" if self.sent else self._header)
            stream.write(self._line * len(rows) % tuple(rows.ravel().tolist()))
        self.sent += len(rows)


def first_start(folder: Path) -> None:
    """Print what it costs to compile the kernels, and whether that leaves any for later."""
    print_table(("The first start", "Measured"), _first_start(folder / "state", folder / "cache"))


def steady(folder: Path) -> None:
    """Print the costs of a wearer with full catalogues, in real time."""
    catalogues = FullCatalogues()
    catalogues.save(folder, ["me"])
    print_table((f"One wearer, with {catalogues.summary}", "Measured"), _steady(folder))


def real_day(folder: Path) -> None:
    """Print the memory that a new wearer's first day takes."""
    print_table(("A real day", "Measured"), _real_day(folder))


def _first_start(state: Path, cache: Path) -> Iterator[Row]:
    with (
        _Board(gym_days(_SERIAL_HZ), _SERIAL_HZ) as board,
        DaemonProcess(state, "--serial", board.path, cache=cache) as daemon,
    ):
        board.play(3600, until=daemon.is_ready)
        board.play(3)
        yield "Ready after", f"{daemon.start_s:.0f} s"
        yield "Peak PSS, compiler included", f"{daemon.peak_mb:.0f} MB"
        compiled = set(cache.rglob("*.nbc"))
        board.upload(_HISTORY_S, daemon)
    yield "Samples lost", f"{board.sent - _samples_taken(state)} of {board.sent}"
    yield "Kernels compiled in the next half hour", len(set(cache.rglob("*.nbc")) - compiled)


def _steady(state: Path) -> Iterator[Row]:
    board = _Board(gym_days(_SERIAL_HZ), _SERIAL_HZ)
    with DaemonProcess(state, "--serial", board.path) as daemon:

        def idle_cpu() -> str:
            daemon.wait_until_idle()
            return f"{daemon.cpu_percent(lambda: time.sleep(_IDLE_S)):.2f}%"

        with board:
            daemon.wait_until_ready()
            yield "Ready after", f"{daemon.start_s:.1f} s, with {daemon.cpu_s():.1f} s of CPU"
            board.upload(_HISTORY_S, daemon)
            cpu = daemon.cpu_percent(lambda: board.play(_STREAMING_S))
            yield f"CPU, a gym day at {_SERIAL_HZ} Hz", f"{cpu:.1f}%"
            yield "CPU, port silent", idle_cpu()
        yield "CPU, port unplugged", idle_cpu()
        yield "Peak PSS", f"{daemon.peak_mb:.0f} MB"


def _real_day(state: Path) -> Iterator[Row]:
    with (
        _Board(real.real_day(real.NURSES[0]), real.RATE_HZ) as board,
        DaemonProcess(state, "--serial", board.path) as daemon,
    ):
        daemon.wait_until_ready()
        yield "Ready after", f"{daemon.start_s:.1f} s"
        board.upload(86_400, daemon)
        yield "PSS at its end", f"{daemon.memory_mb():.0f} MB"
    yield "Peak PSS", f"{daemon.peak_mb:.0f} MB"
    yield "Samples lost", f"{board.sent - _samples_taken(state)} of {board.sent}"


def _samples_taken(state: Path) -> int:
    with StateReader(state) as reader:
        return int(reader.quality("me")["samples"])
