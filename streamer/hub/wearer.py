"""One wearer inside the hub: an engine, and what it has done since the last commit."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from devices.samples import GAP_S, LAST_UNIX_TIME_S, Block, ImuBlock
from streamer.engine import Engine
from streamer.events import Event
from streamer.tracks.track import State

if TYPE_CHECKING:
    from streamer.store.saving import Minute, Saving

# While commits fail, two days of minute totals wait for one that works.
_MOST_HELD_MINUTES = 2 * 1440


@dataclass
class Tally:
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


class Wearer:
    """`events` wait for the next commit. `notes` are parts that the hub's user saves alongside."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.tally = Tally()
        self.notes: State = {}
        self.events: list[Event] = []
        self.saved_at = -math.inf
        self.has_changed = False
        self.has_unsaved_bulk = False
        self._minutes: dict[int, Minute] = {}
        self._saved: State = {}
        self._offered: State = {}

    def feed(self, block: Block) -> list[Event]:
        """Take the next samples."""
        self.has_unsaved_bulk = True
        self.tally.count(block)
        return self.engine.feed(block)

    def saving(self, bulky: bool) -> "Saving":
        """Return what to commit. A part that is the very object saved last time is not encoded."""
        # Imported here, so that a replay which keeps nothing does not load SQLite.
        from streamer.store.parts import encode
        from streamer.store.saving import EventRow, Saving, minute_rows

        for start in list(self._minutes)[:-_MOST_HELD_MINUTES]:
            del self._minutes[start]
        self._minutes |= {row.start: row for row in minute_rows(self.engine._take_minutes())}
        tally = {key: value for key, value in vars(self.tally).items() if math.isfinite(value)}
        notes = {f"notes/{key}": dict(note) for key, note in self.notes.items()}
        state = {"hub/tally": tally} | self.engine._state(bulky) | notes
        self._offered = {key: part for key, part in state.items() if "/bulk/" not in key}
        return Saving(
            self.engine.wearer,
            zone=str(self.engine.timezone),
            events=[EventRow.of(event) for event in self.events],
            parts={k: None if p is self._saved.get(k) else encode(p) for k, p in state.items()},
            minutes=list(self._minutes.values()),
            bulky=bulky,
        )

    def settle(self, now: float, bulky: bool) -> list[Event]:
        """Note that all has been committed, and return the events that were waiting."""
        events, self.events, self._minutes = self.events, [], {}
        self._saved, self.saved_at, self.has_changed = self._offered, now, False
        self.has_unsaved_bulk &= not bulky
        return events

    def restore(self, state: State) -> None:
        """Go on from saved parts."""
        self.tally = Tally(**state["hub/tally"])
        self.notes = {k.removeprefix("notes/"): state[k] for k in state if k.startswith("notes/")}
        self.events = self.engine._restore(state)
        self.has_changed = True
