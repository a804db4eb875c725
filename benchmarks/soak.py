"""Sixty days of real movement through the engine and the store: does everything level off?

The state grows until it holds all the days that it is meant to keep: a year of events, and 91 days
for the routines. Both spans are shortened here, so that whatever grows after them is a leak.

Each day has a gap. There are restarts, a crash, the change to summer time and a clock that is set
back. The last of these is on day 20, so that no restart can hide what leaks after it.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import NamedTuple
from unittest.mock import patch

import psutil

from benchmarks.looped_days import ZONE, LoopedDays
from benchmarks.shared import Row, has_data, print_table
from streamer.daemon.warmup import compile_kernels
from streamer.engine import Engine
from streamer.events import Event
from streamer.hub import Hub
from streamer.store import StateReader, Store

_KEEP_DAYS, _ROUTINE_DAYS = 7, 14
_BLOCK_S = 300.0
# By day, counted from 0. Each happens 25 minutes into the day's wear.
_INCIDENTS = {0: "restart", 2: "crash", 4: "clock set back", 8: "restart", 19: "restart"}
_INCIDENT_BLOCK = 5
_SET_BACK_S = 600.0
_MEAN_DAYS = 20


class _Reading(NamedTuple):
    memory_mb: float
    microseconds_a_sample: float
    motifs: int
    activities: int
    routines: int
    events: int
    file_mb: float


_HEADINGS = ("RSS, MB", "µs a sample", "Motifs", "Activities", "Routines", "Events", "Files, MB")


class _Soak:
    def __init__(self, directory: str, days: LoopedDays) -> None:
        self.readings: list[_Reading] = []
        self._directory, self._days = directory, days
        self._now = self._slow_s = 0.0
        self._events = 0
        self.hub = self._start()

    def live(self, number: int) -> Row:
        """Go through a day, and take the reading at its end."""
        self.readings.append(reading := self._measure(number))
        return number + 1, *map(_cell, reading), _INCIDENTS.get(number, "")

    def _measure(self, number: int) -> _Reading:
        incident, cpu_s, samples, self._events = _INCIDENTS.get(number), 0.0, 0, 0
        for count, block in enumerate(self._days.day(number)):
            if count == _INCIDENT_BLOCK and incident:
                self._suffer(incident)
            self._now = max(self._now, float(block.times[-1]))
            block = replace(block, times=block.times - self._slow_s)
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
            make_engine=lambda wearer, _: Engine(wearer, timezone=ZONE),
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
            self.hub.sessions.clear()
        if incident in ("crash", "restart"):
            self.hub.close()
            self.hub = self._start()


def _cell(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.1f}"


def _means(readings: list[_Reading]) -> Iterator[Row]:
    for first in range(0, len(readings), _MEAN_DAYS):
        some = readings[first : first + _MEAN_DAYS]
        means = (_cell(float(mean(values))) for values in zip(*some, strict=True))
        yield f"{first + 1} to {first + len(some)}", *means


def main(days: int, awake_h: float) -> None:
    """Print a row for each day and then their means, by which to see a trend."""
    compile_kernels(keep_waiting=lambda: True)  # or the compiler's memory would count
    with (
        tempfile.TemporaryDirectory() as directory,
        tempfile.TemporaryDirectory() as samples,
        patch("streamer.tracks.routines.track.WINDOW_DAYS", _ROUTINE_DAYS),
    ):
        soak = _Soak(directory, LoopedDays(Path(samples), awake_h, _BLOCK_S))
        print_table(("Day", *_HEADINGS, "Incident"), map(soak.live, range(days)))
        soak.hub.close()
        print_table(("Mean of days", *_HEADINGS), _means(soak.readings))
        with StateReader(directory) as reader:
            kept = ", ".join(f"{day.date[5:]} {day.status}" for day in reader.days("me"))
        print(f"Closed days in the state, which keeps {_KEEP_DAYS}: {kept or 'none'}.\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=int, nargs="?", default=60)
    parser.add_argument(
        "--awake",
        type=int,
        choices=range(1, 14),
        default=9,
        metavar="HOURS",
        help="for how long the watch is worn before each night, at most 13 (default: 9)",
    )
    given = parser.parse_args()
    if has_data():
        main(given.days, given.awake)
