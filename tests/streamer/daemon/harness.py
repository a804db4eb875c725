"""The real daemon in a process of its own, and the things that a test plugs into it."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tty
from collections import Counter

import numpy as np

from streamer.engine import Engine
from streamer.store import StateReader
from tests.broker import DEADLINE_S, wait_for

PAST = 1_700_000_000.0
# For the tests that would otherwise sit these out. A silence still outlasts a round several times.
SHORT_SILENCE = {"streamer.daemon.sensor._SILENCE_S": 2.0}
SHORT_DISK_WAITS = {
    "streamer.daemon.recorder._WRITE_EVERY_S": 0.5,
    "streamer.hub.committer._BETWEEN_RETRIES_S": 0.5,
}


class Running:
    """`wristwise run`, with its events and its log piped into files beside its state."""

    def __init__(self, folder, flags, constants, env):
        self.state = folder / "state"
        number = len(list(folder.glob("log*")))
        self._events, self._log = folder / f"events{number}", folder / f"log{number}"
        # Through `cat`, so that a limit on the size of the daemon's files does not touch these.
        self._copiers = [self._copier(path) for path in (self._events, self._log)]
        self.process = subprocess.Popen(
            [*_command(constants), "run", "--state", self.state, "--events", "-", *map(str, flags)],
            stdout=self._copiers[0].stdin,
            stderr=self._copiers[1].stdin,
            env=os.environ | env,
        )
        for copier in self._copiers:
            copier.stdin.close()

    @staticmethod
    def _copier(path):
        with path.open("w") as file:
            return subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=file)

    def log(self):
        return self._log.read_text()

    def events(self, kind="", **fields):
        lines = self._events.read_text().split("\n")[:-1]
        return [
            event
            for event in map(json.loads, lines)
            if event["type"].startswith(kind) and fields.items() <= event.items()
        ]

    def until(self, condition, meanwhile=lambda: None):
        def is_met():
            assert self.process.poll() is None, self.log()
            return condition()

        try:
            return wait_for(is_met, meanwhile)
        except AssertionError as error:
            raise AssertionError(self.log()) from error

    def ready(self):
        self.until(lambda: "wristwise: ready" in self.log())
        return self

    def status(self, status, count=1, **fields):
        """Wait until a sensor has had this status so many times, and return that event."""
        self.until(lambda: len(self.events("sensor.status", status=status, **fields)) >= count)
        return self.events("sensor.status", status=status, **fields)[count - 1]

    def dropped(self, **fields):
        reports = self.events("sensor.status", **fields)
        return reports[-1]["dropped"] if reports else {}

    def samples(self, wearer="me"):
        """Return how many samples the store has accounted for."""
        with StateReader(self.state) as reader:
            return reader.quality(wearer).get("samples", 0)

    @contextlib.contextmanager
    def held_still(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
        yield
        self.process.send_signal(signal.SIGCONT)

    def stop(self):
        self.end(signal.SIGTERM)
        assert self.process.returncode == 0, self.log()
        assert "Traceback" not in self.log(), self.log()

    def end(self, how=signal.SIGKILL):
        self.process.send_signal(how)
        for process in (self.process, *self._copiers):
            process.wait(DEADLINE_S)


def _command(constants):
    """Return `wristwise`, with other values for some of its modules' constants."""
    changes = [
        f"import {name.rpartition('.')[0]}; {name}; {name} = {value}; "  # the name must exist
        for name, value in constants.items()
    ]
    return [sys.executable, "-c", f"{''.join(changes)}from streamer.cli import main; main()"]


class Board:
    """A pseudo-terminal under a name that outlasts unplugging, as /dev/serial/by-id does."""

    def __init__(self, path):
        self.path = path
        self._ends = ()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.path.symlink_to(os.ttyname(self._ends[1]))
        return self

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def write(self, data):
        with open(self._ends[0], "wb", closefd=False) as stream:
            stream.write(data)


def lines(block, header=b"time,ax,ay,az,gx,gy,gz\n"):
    table = np.column_stack((block.times, block.acc, block.gyro)).tolist()
    return header + "".join(",".join(f"{v:.3f}" for v in row) + "\n" for row in table).encode()


def payloads(block, size=50, rate_hz=50):
    """Cut evenly sampled runs into Wristwise's own payloads."""
    holes = np.flatnonzero(np.diff(block.times) > 1.5 / rate_hz) + 1
    starts = sorted({*range(0, len(block), size), *holes.tolist()})
    return [
        {"t0": part.times[0], "rate": rate_hz, "acc": part.acc.tolist(), "gyro": part.gyro.tolist()}
        for part in (block[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True))
    ]


def replayed(blocks):
    """Return the events of an engine that is fed as `replay` feeds it."""
    engine = Engine(timezone="UTC")
    events = [event for block in blocks for event in engine.feed(block)] + engine.finish()
    return [event.to_dict() for event in events]


def occurrences(events):
    found = [event for event in events if event["type"] == "motif.occurrence"]
    return [(e["motif"], round(e["start"], 2), round(e["end"], 2), e["backfill"]) for e in found]


def counts(events):
    return Counter(motif for motif, *_ in occurrences(events))
