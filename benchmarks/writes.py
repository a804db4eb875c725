"""How much a daemon writes to its state in a day, and how long an event waits for its commit.

The hub runs on the stream's clock, so it commits as often as it would live. Linux only.
"""

import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from benchmarks import life, real_day
from benchmarks.shared import DATA, Row, has_data, print_table
from devices import simulator
from devices.recordings import read
from devices.samples import Block, ImuBlock
from streamer.engine import Engine
from streamer.events import Event
from streamer.hub import Hub
from streamer.store import Store

# As the daemon's loop, and as the kernel's flushing of dirty pages.
_ROUND_S, _FLUSH_S = 0.26, 30.0
_RATE_HZ = 50
# The large parts are saved at shutdown and every six hours. Scaling up a shorter run would count
# that save too often.
_ROUNDS = int(6 * 3600 / _ROUND_S)


class _DeliveringHub:
    """A hub whose broker takes everything at once."""

    def __init__(self, directory: str) -> None:
        self.now = self.longest_wait_s = 0.0
        self.events = 0
        self._waiting_since: float | None = None
        self._store = Store(directory)
        self._store.outbox.open()
        self._hub = Hub(
            self._store,
            [self._deliver],
            make_engine=lambda wearer, _: Engine(wearer, timezone=life.ZONE),
            strict=True,
            clock=lambda: self.now,
        )

    def run(self, blocks: Iterable[Block], rate_hz: float) -> None:
        flushed = 0.0
        with self._hub as hub, Path(f"{self._store.path}-wal").open("rb") as log:
            for block in blocks:
                self.now += len(block) / rate_hz if isinstance(block, ImuBlock) else 0
                hub.feed("me", block)
                if self._waiting_since is None and hub.sessions["me"].events:
                    self._waiting_since = self.now
                hub.tick()
                # Or the page cache would absorb, in a fast run, rewrites that a slow one pays for.
                if self.now - flushed >= _FLUSH_S:
                    os.fsync(log.fileno())
                    flushed = self.now

    def _deliver(self, events: Sequence[Event]) -> None:
        self.events += len(events)
        self._store.outbox.mark([self.events])
        self.longest_wait_s = max(self.longest_wait_s, self.now - (self._waiting_since or self.now))
        self._waiting_since = None


def _written() -> list[int]:
    """Return the bytes that this process has passed to `write`, and those bound for the disk."""
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return [int(counts["wchar"]), int(counts["write_bytes"])]


def _row(
    title: str, blocks: Iterable[Block], is_live: bool = True, rate_hz: float = _RATE_HZ
) -> Row:
    with tempfile.TemporaryDirectory(dir="/var/tmp") as directory:
        hub, before = _DeliveringHub(directory), _written()
        hub.run(blocks, rate_hz)
        days = hub.now / 86_400
        asked, sent = ((b - a) / 1e6 / days for a, b in zip(before, _written(), strict=True))
    wait = hub.longest_wait_s if is_live else ""
    return title, f"{24 * days:.1f}", f"{hub.events / days:,.0f}", round(asked), round(sent), wait


def _recorded(paths: Iterable[Path]) -> Iterator[Block]:
    """Yield 50 Hz recordings one after another, in the daemon's rounds."""
    start, samples = 1.7e9, round(_ROUND_S * _RATE_HZ)
    for path in paths:
        for block in read(path, start=start):
            yield from (block[first : first + samples] for first in range(0, len(block), samples))
            start = float(block.times[-1]) + 60


def _real_row(nurse: str) -> Row:
    # Longer rounds than the daemon's, but no longer than the least time between two commits.
    day, samples = real_day.real_day(nurse), round(0.75 * real_day.RATE_HZ)
    blocks = (day[first : first + samples] for first in range(0, len(day), samples))
    return _row(f"Real, nurse {nurse} and a night", blocks, False, real_day.RATE_HZ)


def _rows() -> Iterator[Row]:
    yield _row("Simulated, an ordinary day", life.day(0, block_s=2.0), is_live=False)
    endless = simulator.endless(start=1.7e9, block_s=_ROUND_S)
    yield _row("Simulated, exercising without end", itertools.islice(endless, _ROUNDS))
    if has_data():
        yield from map(_real_row, real_day.NURSES)
        gym = _recorded(itertools.cycle(sorted(DATA.glob("motifs/gym/*.csv.gz"))))
        yield _row("Recorded, at the gym without end", itertools.islice(gym, _ROUNDS))


def main() -> None:
    """Print the writes of an ordinary day, and of days with nothing but exercise."""
    # Kernels that are compiled now are not counted as writes.
    Engine().feed(simulator.workout().block)
    sizes = ("MB a day, written", "to disk")
    print_table(("Wearer", "Hours run", "Events a day", *sizes, "Longest wait, s"), _rows())


if __name__ == "__main__":
    main()
