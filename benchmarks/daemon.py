"""The real daemon's CPU, memory and start, on a pseudo-terminal; and its load, over a broker."""

import contextlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import tty
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.mosquitto import Mosquitto, find_mosquitto
from benchmarks.real_day import NURSES, RATE_HZ, real_day
from benchmarks.shared import has_data, print_table
from devices import simulator
from streamer.mqtt import Broker, Connection
from streamer.playback import imu_json
from streamer.store import StateReader

_SERIAL_HZ = 100
# Played at full speed first, so that learning runs on a full history, as it does after a day.
_HISTORY_S = 3600
_STREAMING_S, _IDLE_S = 60, 10
_IDLE_PERCENT = 8
_REAL_CHUNK_S = 900

_BATCH_S = 0.2
_WEARER_COUNTS = (8, 32, 64, 96, 128, 192)
# Each wearer first uploads this much, so that there are motifs to detect and history to learn from.
_BACKLOG_S = 240
_LOAD_S = 12
# The daemon holds a load if a message sent at its end is dealt with this soon.
_LONGEST_DELAY_S = 3.0
_FLOOD = 50


class _Daemon:
    """`wristwise run` in a process of its own, with a thread that watches its memory."""

    def __init__(self, folder: Path, *flags: str) -> None:
        self.state = Path(tempfile.mkdtemp(dir=folder))
        self.reports: dict[str, dict[str, int]] = {}
        self.peak_mb = 0.0
        self._ready = threading.Event()
        self._began = time.monotonic()
        command = [sys.executable, "-c", "from streamer.cli import main; main()", "run", *flags]
        self._process = psutil.Popen(
            [*command, "--state", self.state, "--events", "-"],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")},
        )
        for target in (self._read, self._weigh):
            threading.Thread(target=target, daemon=True).start()

    def wait_until_ready(self) -> float:
        """Return the seconds that the start took."""
        while not self._ready.wait(0.05):
            if self._process.poll() is not None:
                raise RuntimeError("the daemon did not start")
        return time.monotonic() - self._began

    def memory_mb(self) -> tuple[float, float]:
        """Return PSS and RSS. Only RSS counts in full the libraries that others have loaded."""
        family = [self._process, *self._process.children()]
        sizes = [process.memory_full_info() for process in family]
        return sum(size.pss for size in sizes) / 1e6, sum(size.rss for size in sizes) / 1e6

    def cpu_percent(self, meanwhile: Callable[[], object]) -> float:
        used, began = sum(self._process.cpu_times()[:2]), time.monotonic()
        meanwhile()
        return float(100 * (sum(self._process.cpu_times()[:2]) - used) / (time.monotonic() - began))

    def wait_until_idle(self, for_s: float = 1.0) -> None:
        while self.cpu_percent(lambda: time.sleep(for_s)) > _IDLE_PERCENT:
            pass

    def dropped(self, cause: str) -> int:
        return sum(counts.get(cause, 0) for counts in list(self.reports.values()))

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()

    def _read(self) -> None:
        for line in self._process.stdout:
            if line == "wristwise: ready\n":
                self._ready.set()
            elif line.startswith('{"type":"sensor.status"'):
                event = json.loads(line)
                self.reports[event["wearer"]] = event["dropped"]

    def _weigh(self) -> None:
        while self._process.poll() is None:
            with contextlib.suppress(psutil.Error):
                self.peak_mb = max(self.peak_mb, self.memory_mb()[0])
            time.sleep(0.1)


class _Board:
    """A 100 Hz board with a millisecond counter, which writes line by line."""

    def __init__(self) -> None:
        self._board, self._port = os.openpty()
        tty.setraw(self._port)
        self.path = os.ttyname(self._port)
        self.sent = 0
        self._lines = (
            ("%d" + ",%.3f" * 6 + "\r\n") % tuple(row)
            for b in simulator.endless(0, sensor=simulator.Sensor(_SERIAL_HZ), block_s=10)
            if b.gyro is not None
            for row in np.column_stack((np.round(b.times * 1000), b.acc, b.gyro)).tolist()
        )

    def play(self, seconds: float, speed: float = 1, until: Callable[[], bool] = bool) -> None:
        began = time.monotonic()
        for count, line in enumerate(itertools.islice(self._lines, int(seconds * _SERIAL_HZ))):
            if (wait_s := began + count / _SERIAL_HZ / speed - time.monotonic()) > 0:
                time.sleep(wait_s)
            os.write(self._board, line.encode())
            self.sent += 1
            if until():
                return

    def write(self, text: str) -> None:
        with open(self._board, "w", closefd=False) as stream:
            stream.write(text)

    def unplug(self) -> None:
        os.close(self._board)
        os.close(self._port)


def _kernels(folder: Path) -> dict[Path, float]:
    return {path: path.stat().st_mtime for path in (folder / "cache").rglob("*.nbc")}


def _first_start(folder: Path) -> Iterator[tuple[str, str]]:
    board = _Board()
    daemon = _Daemon(folder, "--serial", board.path)
    starts: list[float] = []
    threading.Thread(target=lambda: starts.append(daemon.wait_until_ready())).start()
    board.play(3600, until=lambda: bool(starts))
    board.play(3)
    daemon.stop()
    board.unplug()
    with StateReader(daemon.state) as reader:
        lost = board.sent - reader.quality("me")["samples"]
    yield "First start: ready after", f"{starts[0]:.0f} s"
    yield "First start: samples lost", f"{lost} of {board.sent}"
    yield "First start: peak PSS, compiler included", f"{daemon.peak_mb:.0f} MB"


def _second_start(folder: Path) -> Iterator[tuple[str, str]]:
    board, compiled = _Board(), _kernels(folder)
    daemon = _Daemon(folder, "--serial", board.path)
    yield "Second start: ready after", f"{daemon.wait_until_ready():.1f} s"
    board.play(_HISTORY_S, speed=np.inf)
    daemon.wait_until_idle()
    yield "CPU, 100 Hz serial", f"{daemon.cpu_percent(lambda: board.play(_STREAMING_S)):.1f}%"
    yield "Steady PSS (RSS)", "{:.0f} MB ({:.0f} MB)".format(*daemon.memory_mb())
    daemon.wait_until_idle()
    yield "CPU, port silent", f"{daemon.cpu_percent(lambda: time.sleep(_IDLE_S)):.2f}%"
    board.unplug()
    yield "CPU, port unplugged", f"{daemon.cpu_percent(lambda: time.sleep(_IDLE_S)):.2f}%"
    daemon.stop()
    yield "Peak PSS, learning included", f"{daemon.peak_mb:.0f} MB"
    yield "Second start: kernels compiled", str(len(_kernels(folder).items() - compiled.items()))


def _real_day(folder: Path) -> Iterator[tuple[str, str]]:
    board, day = _Board(), real_day(NURSES[0])
    daemon = _Daemon(folder, "--serial", board.path)
    daemon.wait_until_ready()
    board.write("time (s),ax (g),ay (g),az (g)\n")
    table = np.column_stack((day.times - day.times[0], day.acc))
    # A little at a time, so that it is not the queue that is weighed.
    for rows in np.split(table, range(0, len(day), _REAL_CHUNK_S * RATE_HZ)[1:]):
        board.write("%.4f,%.3f,%.3f,%.3f\n" * len(rows) % tuple(rows.ravel().tolist()))
        daemon.wait_until_idle(0.4)
    at_end_mb = daemon.memory_mb()
    daemon.stop()
    board.unplug()
    with StateReader(daemon.state) as reader:
        yield "A real day: samples taken", f"{reader.quality('me')['samples']} of {len(day)}"
    yield "A real day: PSS (RSS) at its end", "{:.0f} MB ({:.0f} MB)".format(*at_end_mb)
    yield "A real day: peak PSS", f"{daemon.peak_mb:.0f} MB"


class _Wearers:
    """Wearers at 50 Hz, who play one simulated hour from different places in it."""

    def __init__(self, connection: Connection, daemon: _Daemon) -> None:
        self._connection, self._daemon = connection, daemon
        blocks = itertools.islice(simulator.endless(0, block_s=_BATCH_S), int(3600 / _BATCH_S))
        self._bodies = [imu_json(block).partition('"acc"')[2] for block in blocks]
        self._origin = time.time() - 86400
        self._sent: list[int] = []
        self._unprobed = itertools.count()

    def grow(self, count: int) -> None:
        for wearer in range(len(self._sent), count):
            self._sent.append(0)
            # Unequal lengths spread the wearers' learning over time, as life does.
            for _ in range(int((_BACKLOG_S + 7 * wearer % 60) / _BATCH_S / 25)):
                self._send(wearer, batches=25)
            if wearer % _WEARER_COUNTS[0] == _WEARER_COUNTS[0] - 1:
                self._connection.wait_for_acknowledgements(60)
                self._daemon.wait_until_idle()

    def play(self, count: int, seconds: float, speed: int = 1) -> None:
        began = time.monotonic()
        for turn in range(int(seconds / _BATCH_S) * count):
            time.sleep(max(began + turn / count * _BATCH_S - time.monotonic(), 0))
            self._send(turn % count, batches=speed)

    def delay_s(self) -> float:
        """Queue a bad message behind a wearer's samples, and wait for it to be reported."""
        # Only a wearer's first is reported at once.
        wearer, began = next(self._unprobed), time.monotonic()
        self._publish(wearer, "probe")
        while "malformed" not in self._daemon.reports.get(f"w{wearer}", {}):
            if time.monotonic() > began + 120:
                break
            time.sleep(0.01)
        return time.monotonic() - began

    def _send(self, wearer: int, batches: int) -> None:
        first, self._sent[wearer] = self._sent[wearer], self._sent[wearer] + batches
        places = (np.arange(first, first + batches) + 433 * wearer) % len(self._bodies)
        acc, gyro = zip(*(self._bodies[at][2:-2].split('],"gyro":[') for at in places), strict=True)
        head = f'"t0":{self._origin + first * _BATCH_S:.3f},"rate":50'
        self._publish(wearer, f'{{{head},"acc":[{",".join(acc)}],"gyro":[{",".join(gyro)}]}}')

    def _publish(self, wearer: int, payload: str) -> None:
        while not self._connection.publish(f"wristwise/w{wearer}/imu", payload):
            time.sleep(0.01)


def _load(url: str, folder: Path) -> Iterator[tuple[Any, ...]]:
    (folder / "load.toml").write_text(f"[limits]\nwearers = {max(_WEARER_COUNTS)}\n")
    daemon = _Daemon(folder, "--mqtt", url, "--config", str(folder / "load.toml"))
    with Connection(Broker.parse(url)) as connection, contextlib.ExitStack() as ending:
        ending.callback(daemon.stop)
        daemon.wait_until_ready()
        connection.connect()
        wearers = _Wearers(connection, daemon)

        def measure(title: str, count: int, seconds: float, speed: int = 1) -> tuple[Any, ...]:
            shed = daemon.dropped("overload")
            cpu = daemon.cpu_percent(lambda: wearers.play(count, seconds, speed))
            memory_mb, delay_s = daemon.memory_mb()[0], wearers.delay_s()
            return (
                title,
                f"{cpu:.0f}%",
                f"{memory_mb:.0f} MB",
                round(delay_s, 1),
                daemon.dropped("overload") - shed,
            )

        for count in _WEARER_COUNTS:
            wearers.grow(count)
            yield (row := measure(str(count), count, _LOAD_S))
            if row[3] > _LONGEST_DELAY_S or row[4]:
                break
        yield measure(f"{count}, at {_FLOOD} times the rate", count, _LOAD_S, _FLOOD)
        daemon.wait_until_idle()
        yield measure(f"{_WEARER_COUNTS[0]}, afterwards", _WEARER_COUNTS[0], _LOAD_S)


def main() -> None:
    """Print both tables. The machine should be otherwise quiet."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        real = _real_day(folder) if has_data() else ()
        rows = itertools.chain(_first_start(folder), _second_start(folder), real)
        print_table(("One wearer", "Measured"), rows)
        if not find_mosquitto():
            print("The load is not measured: mosquitto is not installed.")
            return
        with Mosquitto(folder) as broker:
            headings = ("Wearers at 50 Hz", "CPU", "PSS", "Delay, s", "Messages shed")
            print_table(headings, _load(broker.url, folder))


if __name__ == "__main__":
    main()
