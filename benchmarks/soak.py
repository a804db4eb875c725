"""Simulated days through the engine and the store: does everything level off?

`python -m benchmarks.soak 30` runs a month, with a gap each day, restarts, a crash, the change to
summer time and a clock that is set back. The last of these is on day 9, so that no restart can
hide what leaks after it.
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean

import psutil

from benchmarks import life
from devices.samples import ImuBlock
from streamer.engine import Engine
from streamer.events import Event
from streamer.hub import Hub
from streamer.store import Archive, Store

_KEEP_DAYS = 7
_BLOCK_S = 10.0
# By day, counted from 0. Each happens at about noon.
_INCIDENTS = {0: "restart", 2: "crash", 4: "clock set back", 8: "restart"}
_INCIDENT_BLOCK = 5000
_SET_BACK_S = 600.0


@dataclass(frozen=True)
class _Reading:
    memory_mb: float
    microseconds_a_sample: float
    motifs: int
    activities: int
    routines: int
    events: int
    file_mb: float


class _Soak:
    def __init__(self, directory: str) -> None:
        self._directory = directory
        self._now = self._slow_s = 0.0
        self._events = 0
        self.hub = self._start()

    def live(self, number: int) -> _Reading:
        """Go through a day, and take the reading at its end."""
        incident, cpu_s, samples, self._events = _INCIDENTS.get(number), 0.0, 0, 0
        for count, block in enumerate(life.day(number, _BLOCK_S)):
            if count == _INCIDENT_BLOCK and incident:
                self._suffer(incident)
            block = replace(block, times=block.times - self._slow_s)
            self._now += _BLOCK_S * isinstance(block, ImuBlock)
            began = time.process_time()
            self.hub.feed("me", block)
            self.hub.tick()
            cpu_s += time.process_time() - began
            samples += len(block)
        engine = self.hub.engine("me")
        return _Reading(
            psutil.Process().memory_info().rss / 1e6,
            1e6 * cpu_s / samples,
            len(engine.motifs),
            len(engine.activities),
            len(engine.routines),
            self._events,
            sum(path.stat().st_size for path in Path(self._directory).iterdir()) / 1e6,
        )

    def _start(self) -> Hub:
        hub = Hub(
            Store(self._directory, keep_days=_KEEP_DAYS),
            [self._count],
            make_engine=lambda wearer, _: Engine(wearer, timezone=life.ZONE),
            strict=True,
            clock=lambda: self._now,
        )
        hub.resume()
        return hub

    def _count(self, events: Sequence[Event]) -> None:
        self._events += len(events)

    def _suffer(self, incident: str) -> None:
        if incident == "clock set back":
            self._slow_s += _SET_BACK_S
        if incident == "crash":
            # All that was not committed is lost.
            self.hub.roster.running.clear()
        if incident in ("crash", "restart"):
            self.hub.close()
            self.hub = self._start()


def _compare(readings: list[_Reading]) -> None:
    third = len(readings) // 3
    print("\n| Daily mean | Middle third | Last third | Ratio |\n|---|---:|---:|---:|")
    for field in vars(readings[0]):
        values = [getattr(reading, field) for reading in readings]
        before, last = mean(values[-2 * third : -third]), mean(values[-third:])
        ratio = f"{last / before:.2f}" if before else ""
        print(f"| {field.replace('_', ' ')} | {before:,.1f} | {last:,.1f} | {ratio} |")


def main(days: int = 1) -> None:
    """Print a row for each day and, from three days on, how the last third compares."""
    print("| Day | RSS, MB | µs a sample | Motifs | Activities | Routines | Events | Files, MB | |")
    print("|---:|---:|---:|---:|---:|---:|---:|---:|---|")
    with tempfile.TemporaryDirectory() as directory:
        soak, readings = _Soak(directory), []
        for number in range(days):
            readings.append(reading := soak.live(number))
            cells = [f"{v:,}" if isinstance(v, int) else f"{v:.1f}" for v in vars(reading).values()]
            print(
                f"| {number + 1} | {' | '.join(cells)} | {_INCIDENTS.get(number, '')} |", flush=True
            )
        soak.hub.close()
        if days >= 3:
            _compare(readings)
        with Archive(directory) as archive:
            kept = ", ".join(f"{day.date[5:]} {day.status}" for day in archive.days("me"))
        print(f"\nClosed days in the state, which keeps {_KEEP_DAYS}: {kept or 'none'}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=int, nargs="?", default=1)
    main(parser.parse_args().days)
