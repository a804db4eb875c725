"""One wearer in a running process: their engine, and what it has done since the last commit."""

import contextlib
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np

from devices.samples import GAP_S, LAST_UNIX_TIME_S, Block, ImuBlock
from streamer.engine import Engine
from streamer.events import Event
from streamer.tracks.track import State

if TYPE_CHECKING:
    from streamer.store import Store
    from streamer.store.checkpoint import Checkpoint, Minute

EngineMaker = Callable[[str, tzinfo | None], Engine]

_log = logging.getLogger(__name__)

# As the first release spelled it.
_COVERAGE_KEY = "hub/tally"
# While commits fail, two days of minute totals wait for one that works.
_MOST_HELD_MINUTES = 2 * 1440
# The back-off after a fault doubles each time that the engine fails again soon, so that input which
# always breaks it costs the other wearers little.
_SHORTEST_BACKOFF_S, _LONGEST_BACKOFF_S = 2.0, 300.0


@dataclass
class Coverage:
    """How far a wearer's data reaches, and how whole it is."""

    imu_until: float = -math.inf
    steps_until: float = -math.inf
    samples: int = 0
    gaps: int = 0
    gap_s: float = 0.0
    skipped_rows: int = 0

    @property
    def now(self) -> float:
        """The time of the latest sample of either kind, or 0."""
        latest = max(self.imu_until, self.steps_until)
        return latest if math.isfinite(latest) else 0.0

    def count(self, block: Block) -> None:
        """Add a block."""
        times = block.times[np.abs(block.times) < LAST_UNIX_TIME_S]
        if not len(times):
            return
        self.samples += len(times)
        if not isinstance(block, ImuBlock):
            self.steps_until = max(self.steps_until, float(times.max()))
            return
        before = self.imu_until if math.isfinite(self.imu_until) else times[0]
        reached = np.maximum.accumulate(np.concatenate(([before], times)))
        pauses = reached[1:] - reached[:-1]
        gaps = pauses[pauses > GAP_S]
        self.gaps += len(gaps)
        self.gap_s += float(gaps.sum())
        self.imu_until = float(reached[-1])


class Session:
    """`events` wait for the next commit. `notes` are parts that the hub's user saves alongside.

    An engine that fails is thrown away, and after a back-off starts again from its last commit.
    """

    def __init__(
        self,
        wearer: str,
        store: "Store | None",
        make_engine: EngineMaker,
        strict: bool,
        clock: Callable[[], float],
    ) -> None:
        self.wearer = wearer
        self.coverage = Coverage()
        self.notes: State = {}
        self.saved_at = -math.inf
        self._store, self._make_engine = store, make_engine
        self._strict, self._clock = strict, clock
        self._retry_at, self._backoff_s = -math.inf, 0.0
        self._discard()

    def _discard(self) -> None:
        """Drop the engine, and all that it has done since the last commit."""
        self._engine: Engine | None = None
        self.events: list[Event] = []
        self.has_changed = self.has_unsaved_bulk = self.has_unsaved_steps = False
        self._minutes: dict[int, Minute] = {}
        self._saved: State = {}
        self._offered: State = {}

    @property
    def engine(self) -> Engine:
        """The wearer's engine, which is loaded if it is not running."""
        return self._engine or self.load()

    def load(self) -> Engine:
        """Start the engine from the last commit, if there is one."""
        store = self._store
        state = store.parts(self.wearer) if store else {}
        engine = self._make_engine(
            self.wearer, store.zone(self.wearer) if store and state else None
        )
        self.coverage = Coverage()
        self.notes = {k.removeprefix("notes/"): state[k] for k in state if k.startswith("notes/")}
        if store and state:
            try:
                self.coverage = Coverage(**state[_COVERAGE_KEY])
                self.events, self.has_changed = engine.restore(state), True
            except (LookupError, TypeError, ValueError) as error:
                raise store.damaged(f"{self.wearer} cannot be restored: {error!r}") from error
        self._engine = engine
        return engine

    def feed(self, block: Block) -> bool:
        """Take the next samples. Return False if they had to be dropped."""

        def step(engine: Engine) -> list[Event]:
            self.has_unsaved_bulk = True
            self.has_unsaved_steps |= not isinstance(block, ImuBlock) and bool(block.values.any())
            self.coverage.count(block)
            return engine.feed(block)

        return self.run(step)

    def pause(self) -> None:
        """See `Engine.pause`."""
        if self._engine:
            self.run(Engine.pause)

    def run(self, step: Callable[[Engine], list[Event]]) -> bool:
        """Run a step of the engine, and hold its events for the commit. Return whether it ran."""
        if self._clock() < self._retry_at:
            return False
        with self.guard():
            events = step(self.engine)
            self.events += events
            self.has_changed = True
            return True
        return False

    @contextlib.contextmanager
    def guard(self) -> Iterator[None]:
        """Contain a fault. An engine stopped in mid-step, even by Ctrl-C, is never saved."""
        try:
            yield
        except BaseException as error:
            self._discard()
            if self._strict or not isinstance(error, Exception):
                raise
            now = self._clock()
            doubled_s = 2 * self._backoff_s if now - self._retry_at < _LONGEST_BACKOFF_S else 0.0
            self._backoff_s = min(max(doubled_s, _SHORTEST_BACKOFF_S), _LONGEST_BACKOFF_S)
            self._retry_at = now + self._backoff_s
            message = "%s's engine failed; it goes on from its last commit in %.0f s"
            _log.exception(message, self.wearer, self._backoff_s)

    def checkpoint(self, bulky: bool) -> "Checkpoint":
        """Return what to commit. A part that is the very object saved last time is not encoded."""
        # Imported here, so that a replay which keeps nothing does not load SQLite.
        from streamer.store.checkpoint import Checkpoint, EventRow, minute_rows
        from streamer.store.parts import encode

        for start in list(self._minutes)[:-_MOST_HELD_MINUTES]:
            del self._minutes[start]
        self._minutes |= {row.start: row for row in minute_rows(self.engine.take_minutes())}
        coverage = {k: value for k, value in vars(self.coverage).items() if math.isfinite(value)}
        notes = {f"notes/{key}": dict(note) for key, note in self.notes.items()}
        state = {_COVERAGE_KEY: coverage} | self.engine.state(bulky) | notes
        self._offered = {key: part for key, part in state.items() if "/bulk/" not in key}
        return Checkpoint(
            self.wearer,
            zone=str(self.engine.timezone),
            events=[EventRow.of(event) for event in self.events],
            parts={k: None if p is self._saved.get(k) else encode(p) for k, p in state.items()},
            minutes=list(self._minutes.values()),
            bulky=bulky,
        )

    def mark_committed(self, now: float, bulky: bool) -> list[Event]:
        """Note that all has been committed, and return the events that were waiting."""
        events, self.events, self._minutes = self.events, [], {}
        self._saved, self.saved_at, self.has_changed = self._offered, now, False
        self.has_unsaved_bulk &= not bulky
        self.has_unsaved_steps = False
        return events
