"""What a wearer is doing at this moment, for the top of the live page."""

import contextlib
import threading
import time
from collections import deque
from typing import Any

import numpy as np

from devices.samples import Block, ImuBlock
from models.motifs.bouts import Bouts, Run
from streamer import events

_SHOWN_S = 20.0
_SHOWN_POINTS = 500
# The whole window at 200 Hz, even if it comes one sample at a time.
_MOST_SAMPLES = 4000
# More repetitions than fit into the window.
_MOST_MARKS = 64
_MOST_SENSORS = 16


class LiveStatus:
    """The engine's thread writes and the page's threads read; the lock is held only for copies.

    `revision` rises whenever the views below have become stale.
    """

    def __init__(self) -> None:
        self.revision = 0
        self._lock = threading.Lock()
        self._blocks: deque[ImuBlock] = deque()
        self._samples = 0
        self._arrived: float | None = None
        self._bouts = Bouts()
        self._run: Run | None = None
        self._marks: deque[tuple[float, float, str]] = deque(maxlen=_MOST_MARKS)
        self._activity: dict[str, Any] | None = None
        self._teaching: dict[str, Any] | None = None
        self._sensors: dict[str, events.SensorStatus] = {}

    def add_block(self, block: Block) -> None:
        """Take the next samples."""
        with self._lock:
            self._arrived = time.monotonic()
            if isinstance(block, ImuBlock) and len(block):
                self._blocks.append(block if len(block) < _MOST_SAMPLES else block[-_MOST_SAMPLES:])
                self._samples += len(self._blocks[-1])
                while self._samples - len(self._blocks[0]) >= _MOST_SAMPLES:
                    self._samples -= len(self._blocks.popleft())

    def add_event(self, event: events.Event) -> None:
        """Take the next event."""
        with self._lock:
            match event:
                case events.MotifOccurrence():
                    self._count(event)
                case events.MotifRejected():
                    self._uncount(event)
                case events.TeachingStarted():
                    self._teaching = {"id": event.id, "name": event.name}
                case events.TeachingLearned() | events.TeachingFailed():
                    # The page knows a teaching by the id of its start.
                    if self._teaching and self._teaching["name"] == event.name:
                        self._teaching = event.to_dict() | self._teaching
                case events.MotifMerged():
                    self._reassign(event.motif, event.into)
                case events.MotifWithdrawn() | events.MotifRetired():
                    self._reassign(event.motif, None)
                case events.ActivityEvent():
                    self._follow(event)
                case events.SensorStatus():
                    self._sensors.pop(event.sensor, None)
                    self._sensors[event.sensor] = event
                    self._sensors = dict(list(self._sensors.items())[-_MOST_SENSORS:])
            self.revision += 1

    def snapshot(self) -> dict[str, Any]:
        """Return the present, as `assets/now.js` draws it."""
        with self._lock:
            blocks, run = list(self._blocks), self._run
            present = {
                "revision": self.revision,
                "silent_s": self._arrived and round(time.monotonic() - self._arrived, 1),
                "counter": run and {**vars(run), "pause_s": run.pause_s},
                "marks": list(self._marks),
                "activity": self._activity,
                "teaching": self._teaching,
                "sensors": [status.to_dict() for status in self._sensors.values()],
            }
        return present | {"signal": _signal(blocks)}

    def _count(self, event: events.MotifOccurrence) -> None:
        """Count as bouts are counted, so that the last number shown is the one announced."""
        run = self._bouts.add(event.motif, event.start, event.end)
        if self._run is None or run.end >= self._run.end:
            self._run = run
        if not event.backfill:
            self._bouts.close(event.at)
        self._marks.append((event.start, event.end, event.motif))

    def _uncount(self, event: events.MotifRejected) -> None:
        with contextlib.suppress(ValueError):
            self._marks.remove((event.start, event.end, event.motif))
        run = self._run
        if run and run.motif == event.motif and run.start <= event.start < run.end:
            run.count -= 1

    def _reassign(self, motif: str, into: str | None) -> None:
        marks = ((start, end, into if item == motif else item) for start, end, item in self._marks)
        self._marks = deque(((start, end, item) for start, end, item in marks if item), _MOST_MARKS)
        self._bouts.reassign(motif, into)
        if self._run is not None and self._run.motif == motif:
            self._run = None

    def _follow(self, event: events.ActivityEvent) -> None:
        is_current = self._activity is not None and self._activity["id"] == event.activity
        match event:
            case events.ActivityStarted():
                self._activity = {"id": event.activity, "start": event.start}
            case events.ActivityMerged() if self._activity and is_current:
                self._activity = self._activity | {"id": event.into}
            case events.ActivityEnded() | events.ActivityWithdrawn() | events.ActivityRetired():
                self._activity = None if is_current else self._activity


def _signal(blocks: list[ImuBlock]) -> dict[str, Any] | None:
    """Return the last seconds of acceleration, thinned, with times counted back from the last."""
    if not blocks:
        return None
    times = np.concatenate([block.times for block in blocks])
    acc = np.concatenate([block.acc for block in blocks]).astype(float)
    sound = np.isfinite(times) & np.isfinite(acc).all(axis=1)
    if not sound.any():
        return None
    end = times[sound][-1]
    rows = np.flatnonzero(sound & (end - _SHOWN_S <= times) & (times <= end))
    # One sample from each fixed slot of time, so that the curve does not shimmer as it moves.
    _, firsts = np.unique(times[rows] // (_SHOWN_S / _SHOWN_POINTS), return_index=True)
    covered_s = end - times[rows[0]]
    return {
        "end": end,
        "length_s": _SHOWN_S,
        "rate_hz": (len(rows) - 1) / covered_s if covered_s else None,
        "times": (times[rows[firsts]] - end).round(2).tolist(),
        "acc": acc[rows[firsts]].T.round(2).tolist(),
    }
