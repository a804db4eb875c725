"""What killing the daemon and restarting the broker cost, while steps and samples arrive.

Each of the daemon's runs is forked from this process, which spares it the imports. Linux only.
"""

import contextlib
import itertools
import json
import logging
import multiprocessing
import random
import signal
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.mosquitto import Mosquitto, find_mosquitto
from benchmarks.shared import Row, print_table
from devices import simulator
from streamer.daemon import Daemon, Settings, warmup
from streamer.daemon.settings import MqttSettings
from streamer.playback import imu_json
from streamer.store import StateReader

_KILLS, _BROKER_RESTARTS, _STOPS = 200, 20, 20
_LONGEST_RUN_S = 6.0
# Every sensor sends this often. The IMU's messages hold 2 s, so that there are events to deliver.
_PERIOD_S, _BATCH_S = 0.25, 2.0
_LAST_RUN_S = 10.0


class _Client:
    """The sensors and a subscriber, on a lasting session. It has no thread, so forking is safe."""

    def __init__(self, port: int) -> None:
        self.event_ids: list[str] = []
        # In thousandths of a step, and random, so that a sum tells which reports it is of.
        self.increments: list[int] = []
        self.samples = 0
        self._blocks = simulator.endless(start=time.time() - 86_400, block_s=_BATCH_S)
        self._random, self._unconfirmed, self._due = random.Random(0), 0, time.monotonic()
        self._paho = paho.Client(CallbackAPIVersion.VERSION2, "benchmark", clean_session=False)
        self._paho.on_message = lambda _c, _u, m: self.event_ids.append(json.loads(m.payload)["id"])
        self._paho.on_publish = self._confirm
        self._paho.connect("127.0.0.1", port)
        self._paho.subscribe("wristwise/+/events/#", qos=1)

    def play(self, seconds: float, is_sending: bool = True) -> None:
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            if is_sending and now >= self._due:
                self._due = max(self._due, now - _PERIOD_S) + _PERIOD_S
                self._send()
            self._paho.loop(min(0.05, end - now))

    def restart(self, broker: Mosquitto) -> None:
        """A sensor that sent a report again would itself have it counted twice, so it waits."""
        while self._unconfirmed:
            self._paho.loop(0.05)
        broker.restart()
        self._paho.reconnect()

    def _send(self) -> None:
        self.increments.append(self._random.randrange(1, 10_000))
        block = next(self._blocks)
        self.samples += len(block)
        for topic, payload in {
            "increments/steps": json.dumps({"steps": self.increments[-1] / 1000}),
            "totals/steps": json.dumps({"total": 1000 + len(self.increments)}),
            "imu/imu": imu_json(block),
        }.items():
            self._unconfirmed += 1
            self._paho.publish(f"wristwise/{topic}", payload, qos=1)

    def _confirm(self, *_: object) -> None:
        self._unconfirmed -= 1


class _Trial:
    """One state, through many runs of the daemon."""

    def __init__(self, folder: Path, broker: Mosquitto) -> None:
        self._broker, self._client = broker, _Client(broker.port)
        self._state, self._log = folder / "state", folder / "log"
        self._random = random.Random(1)
        self._counted = self._next_report = self._miscounts = self._failures = 0
        self._losses: list[int] = []

    def rows(self, count: int, restarts: int, how: signal.Signals) -> Iterator[Row]:
        client = self._client
        self._run(lambda: client.play(_LAST_RUN_S, is_sending=False), signal.SIGTERM)
        with_restart = self._random.sample(range(count), restarts)
        for number in range(count):
            self._run(lambda: self._disturb(number in with_restart), how)  # noqa: B023
            client.play(self._random.uniform(0, 0.5))
        # A last report shows what the last run lost, and brings the running total up to date.
        self._run(self._finish, signal.SIGTERM)
        client.play(1.0, is_sending=False)
        yield from self._findings()

    def _disturb(self, restarts_broker: bool) -> None:
        if restarts_broker:
            self._client.play(self._random.uniform(0, _LONGEST_RUN_S / 2))
            self._client.restart(self._broker)
        self._client.play(self._random.uniform(0, _LONGEST_RUN_S))

    def _finish(self) -> None:
        self._client.play(1.0)
        self._client.play(_LAST_RUN_S, is_sending=False)

    def _run(self, meanwhile: Callable[[], None], how: signal.Signals) -> None:
        daemon = multiprocessing.get_context("fork").Process(target=self._serve)
        daemon.start()
        meanwhile()
        (daemon.kill if how == signal.SIGKILL else daemon.terminate)()
        daemon.join()
        self._failures += daemon.exitcode not in (0, -how)
        self._match_reports()

    def _serve(self) -> None:
        logging.basicConfig(filename=self._log, force=True)
        Daemon(Settings(state=self._state, mqtt=MqttSettings(url=self._broker.url))).run()

    def _match_reports(self) -> None:
        """What a run adds must be the sum of consecutive reports that no earlier run counted."""
        counted = round(1000 * self._steps("increments"))
        gain, self._counted = counted - self._counted, counted
        sums = list(itertools.accumulate(self._client.increments[self._next_report :], initial=0))
        for first, before in enumerate(sums if gain else ()):
            if before + gain in sums:
                self._losses.append(first)
                self._next_report += sums.index(before + gain)
                return
        self._miscounts += gain != 0

    def _steps(self, wearer: str) -> float:
        with StateReader(self._state) as reader:
            return sum(minute.steps or 0 for minute in reader.minutes(wearer))

    def _findings(self) -> Iterator[Row]:
        client = self._client
        with contextlib.closing(sqlite3.connect(self._state / "wristwise.db")) as database:
            (integrity,) = database.execute("PRAGMA integrity_check").fetchone()
            stored = [event_id for (event_id,) in database.execute("SELECT id FROM events")]
        with StateReader(self._state) as reader:
            samples = reader.quality("imu")["samples"]
        sent, delivered = len(client.increments), set(client.event_ids)
        lost = sum(self._losses) + sent - self._next_report
        yield "SQLite's integrity check", integrity
        yield "Runs that failed or logged a fault", self._failures + self._faults()
        yield "Stored events delivered", f"{len(delivered & set(stored))} of {len(stored)}"
        yield "Delivered but not stored", len(delivered - set(stored))
        yield "Delivered again", len(client.event_ids) - len(delivered)
        yield "Runs that counted a report twice", self._miscounts
        yield "Increments lost", f"{lost} of {sent}"
        yield "Longest stretch of them lost", f"{max(self._losses) * _PERIOD_S} s"
        yield "Running total counted", f"{self._steps('totals'):.0f} of {sent - 1}"
        yield (
            "IMU messages lost",
            f"{(client.samples - samples) / client.samples * sent:.0f} of {sent}",
        )

    def _faults(self) -> int:
        return self._log.read_text().count("Traceback")


def main() -> None:
    """Print a table for orderly stops, and one for kills."""
    if not find_mosquitto():
        print("Skipped: mosquitto is not installed.\n")
        return
    warmup.compile_kernels(keep_waiting=lambda: True)
    warmup.warm_up()
    trials = {
        "orderly stops": (_STOPS, _BROKER_RESTARTS // 4, signal.SIGTERM),
        "kills": (_KILLS, _BROKER_RESTARTS, signal.SIGKILL),
    }
    for title, (count, restarts, how) in trials.items():
        with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
            rows = _Trial(Path(name), broker).rows(count, restarts, how)
            print_table((f"{count} {title}, {restarts} restarts of the broker", "Measured"), rows)


if __name__ == "__main__":
    main()
