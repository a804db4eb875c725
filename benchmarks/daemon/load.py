"""The daemon with more and more wearers, who have full catalogues and send through a broker."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.daemon.process import DaemonProcess
from benchmarks.daemon.wearers import FullCatalogues, gym_days, nurses_work
from benchmarks.mosquitto import Mosquitto, find_mosquitto
from benchmarks.shared import Row, print_table
from devices.samples import ImuBlock
from streamer.mqtt import Broker, Connection
from streamer.playback import imu_json

_RATE_HZ, _BATCH_S = 50, 0.2
_WEARER_COUNTS = (8, 32, 64, 128)
# Each wearer first uploads at least this much, so that there is history to learn from.
_BACKLOG_S, _UPLOAD_BATCHES = 60, 25
# How far apart the wearers are in their recording.
_APART_S = 101
_LOAD_S = 12
# The daemon holds a load if a message sent at its end is dealt with this soon.
_LONGEST_DELAY_S, _LONGEST_WAIT_S = 3.0, 60.0
_FLOOD_WEARERS, _FLOOD_SPEED = 32, 100
_HEADINGS = ("CPU, %", "PSS, MB", "Delay, s", "Messages shed")


class _Load(NamedTuple):
    cpu_percent: int
    memory_mb: int
    delay_s: float
    shed: int


class _Wearers:
    """They take turns among the recordings, and each plays theirs from another place."""

    def __init__(
        self,
        names: Sequence[str],
        recordings: Sequence[ImuBlock],
        connection: Connection,
        daemon: DaemonProcess,
    ) -> None:
        self._names, self._recordings = names, recordings
        self._connection, self.daemon = connection, daemon
        self._origin = time.time() - 86_400
        self._sent = [0] * len(names)
        # Only a wearer's first bad message is reported at once.
        self._unprobed = iter(names)

    def upload(self) -> None:
        """Send the backlog. Unequal lengths spread the learning over time, as life does."""
        for wearer in range(len(self._names)):
            for _ in range(int((_BACKLOG_S + 7 * wearer % 60) / _BATCH_S / _UPLOAD_BATCHES)):
                self._send(wearer, _UPLOAD_BATCHES)
            if wearer % _WEARER_COUNTS[0] == _WEARER_COUNTS[0] - 1:
                self._connection.wait_for_acknowledgements(_LONGEST_WAIT_S)
                self.daemon.wait_until_idle(0.4)

    def measure(self, speed: int = 1) -> _Load:
        """Play for a while, at a multiple of real time."""
        shed = self._shed()
        cpu = self.daemon.cpu_percent(lambda: self._play(speed))
        memory_mb = self.daemon.memory_mb()
        return _Load(round(cpu), round(memory_mb), self._delay_s(), self._shed() - shed)

    def _play(self, speed: int) -> None:
        began, count = time.monotonic(), len(self._names)
        for turn in range(int(_LOAD_S / _BATCH_S) * count):
            time.sleep(max(began + turn / count * _BATCH_S - time.monotonic(), 0))
            self._send(turn % count, batches=speed)

    def _shed(self) -> int:
        return sum(counts.get("overload", 0) for counts in list(self.daemon.dropped.values()))

    def _delay_s(self) -> float:
        """Queue a bad message behind a wearer's samples, and wait for it to be reported."""
        name, began = next(self._unprobed), time.monotonic()
        self._publish(name, "probe")
        while "malformed" not in self.daemon.dropped.get(name, {}):
            if time.monotonic() > began + _LONGEST_WAIT_S:
                break
            time.sleep(0.01)
        return time.monotonic() - began

    def _send(self, wearer: int, batches: int) -> None:
        recording = self._recordings[wearer % len(self._recordings)]
        count, sent = round(batches * _BATCH_S * _RATE_HZ), self._sent[wearer]
        first = (sent + wearer * _APART_S * _RATE_HZ) % (len(recording) - count)
        block = recording[first : first + count]
        times = block.times - block.times[0] + self._origin + sent / _RATE_HZ
        self._publish(self._names[wearer], imu_json(replace(block, times=times)))
        self._sent[wearer] += count

    def _publish(self, name: str, payload: str) -> None:
        while not self._connection.publish(f"wristwise/{name}/imu", payload):
            time.sleep(0.01)


def many_wearers(folder: Path) -> None:
    """Print a row for each number of wearers, until the daemon falls behind."""
    if _has_broker():
        catalogues = FullCatalogues()
        title = f"Wearers at {_RATE_HZ} Hz, with {catalogues.summary}"
        print_table((title, "Start, s", *_HEADINGS), _growing(folder, catalogues))


def flood(folder: Path) -> None:
    """Print what more than it can take does to the daemon, and whether it recovers."""
    if _has_broker():
        print_table((f"{_FLOOD_WEARERS} wearers", *_HEADINGS), _flooding(folder, FullCatalogues()))


def _growing(folder: Path, catalogues: FullCatalogues) -> Iterator[Row]:
    for count in _WEARER_COUNTS:
        with _running(folder / str(count), catalogues, count) as wearers:
            yield count, wearers.daemon.start_s, *(load := wearers.measure())
        if load.delay_s > _LONGEST_DELAY_S or load.shed:
            return


def _flooding(folder: Path, catalogues: FullCatalogues) -> Iterator[Row]:
    with _running(folder, catalogues, _FLOOD_WEARERS) as wearers:
        yield f"At up to {_FLOOD_SPEED} times the rate", *wearers.measure(_FLOOD_SPEED)
        wearers.daemon.wait_until_idle()
        yield "Afterwards", *wearers.measure()


@contextlib.contextmanager
def _running(state: Path, catalogues: FullCatalogues, count: int) -> Iterator[_Wearers]:
    names = [f"w{number}" for number in range(count)]
    catalogues.save(state, names)
    (config := state / "load.toml").write_text(f"[limits]\nwearers = {count}\n")
    recordings = gym_days(_RATE_HZ), nurses_work(_RATE_HZ)
    with (
        Mosquitto(state) as broker,
        DaemonProcess(state, "--mqtt", broker.url, "--config", config) as daemon,
        Connection(Broker.parse(broker.url)) as connection,
    ):
        daemon.wait_until_ready()
        connection.connect()
        daemon.wait_until_idle()
        wearers = _Wearers(names, recordings, connection, daemon)
        wearers.upload()
        yield wearers


def _has_broker() -> bool:
    if not find_mosquitto():
        print("Skipped: mosquitto is not installed.\n")
    return bool(find_mosquitto())
