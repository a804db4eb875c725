"""One wearer's engine: blocks of samples in, events out, on the stream's clock alone."""

import hashlib
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from datetime import datetime, tzinfo
from operator import methodcaller
from pathlib import Path
from typing import Any, Self, cast

from devices.errors import InputError
from devices.samples import FIRST_UNIX_TIME_S, Block, ImuBlock, StepBlock
from devices.zones import find_zone
from models.motifs.offline import Method
from streamer.dataframes import Frame, block_of
from streamer.events import Event
from streamer.names import check_name
from streamer.teaching import TeachableMotifTrack
from streamer.thresholds import Thresholds
from streamer.tracks.activities import Activity, ActivitySettings, ActivityTrack
from streamer.tracks.motifs import Motif
from streamer.tracks.routines import Minutes, Overview, Routine, RoutineTrack, Today
from streamer.tracks.runs import Runs
from streamer.tracks.track import Context, State, Track


class Engine:
    """Learns one wearer's motifs, activities and routines.

    The same samples give the same events, however they are cut into blocks. `timezone` is the
    wearer's, by default this machine's. With an `executor`, days are re-clustered beside `feed`;
    the events are the same without one. docs/python.md lists what is public.
    """

    def __init__(
        self,
        wearer: str = "me",
        *,
        timezone: str | tzinfo | None = None,
        executor: Executor | None = None,
        activity_settings: ActivitySettings | None = None,
        thresholds: Thresholds | None = None,
    ) -> None:
        self.wearer = wearer
        self._names: dict[str, str] = {}
        self._context = Context(self._names, find_zone(timezone), executor)
        self._runs = Runs()
        self._motifs = TeachableMotifTrack(self._context, self._names)
        self._activities = ActivityTrack(self._context, activity_settings)
        self._routines = RoutineTrack(self._context, thresholds)
        self._tracks: dict[str, Track] = {
            "motifs": self._motifs,
            "activities": self._activities,
            "routines": self._routines,
        }
        self._now = 0.0
        self._issued = 0
        self._pending: list[Event] = []

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        timezone: str | tzinfo | None = None,
        executor: Executor | None = None,
    ) -> Self:
        """Return the engine that `save` wrote, by default in the zone that it had.

        The events that close what was open then come first from the next call that returns any.
        """
        from streamer import engine_file  # late, as it loads the store

        saved = engine_file.read(Path(path), timezone)
        engine = cls(saved.wearer, timezone=saved.zone, executor=executor)
        try:
            engine._pending = engine.restore(saved.state)
        except (LookupError, TypeError, ValueError) as error:
            raise engine_file.damaged(Path(path), repr(error)) from error
        return engine

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the models, ids and names to a file, which is replaced whole or not at all."""
        from streamer import engine_file

        saved = engine_file.SavedEngine(self.wearer, self.timezone, self.state(bulky=True))
        engine_file.write(Path(path), saved)

    def feed(self, block: Block | Frame) -> list[Event]:
        """Take the next samples, and return the events that they cause."""
        if not isinstance(block, Block):
            block = block_of(block, self.timezone, self._now)
        events: list[Event] = []
        if isinstance(block, StepBlock):
            events += self._routines.count(block)
            self._now = max(self._now, self._routines.last_time)
            return self.issue(events + self._motifs.wait(self._now, self._now))
        for run, cut_at in self._runs.split(block):
            if cut_at is not None:
                events += self._each_track(methodcaller("cut", cut_at))
            events += self._each_track(methodcaller("feed", run))
        self._now = max(self._now, self._runs.last_time)
        return self.issue(sorted(events, key=lambda event: event.at))

    def pause(self) -> list[Event]:
        """Close the open bout and activity, because the IMU has fallen silent."""
        events = self._each_track(lambda track: track.cut(self._now))
        return self.issue(events + self._motifs.stop_listening(self._now))

    def advance(self, now: float) -> list[Event]:
        """Tell the engine that its stream has reached `now` without samples, so that days close."""
        return self.issue(self._routines.advance(now) + self._motifs.wait(now, self._now))

    def finish(self) -> list[Event]:
        """End a recording: run a last discovery and close what is open. More may be fed later."""
        events = self._each_track(lambda track: track.finish(self._now))
        return self.issue(events + self._motifs.stop_listening(self._now))

    @property
    def now(self) -> float:
        """The time of the latest sample."""
        return self._now

    @property
    def timezone(self) -> tzinfo:
        """The wearer's zone, in which days begin and end."""
        return self._context.zone

    @property
    def motifs(self) -> list[Motif]:
        """The motifs known now."""
        return self._motifs.catalogue()

    @property
    def activities(self) -> list[Activity]:
        """The activities known now."""
        return self._activities.catalogue()

    @property
    def routines(self) -> list[Routine]:
        """The routines known now."""
        return self._routines.catalogue()

    def name(self, item: str, name: str) -> list[Event]:
        """Name the motif, activity or routine with the id `item`. The engine then keeps it."""
        track = self._track_of(item)
        self._names[item] = check_name(name)
        return self._issue_correction(track.renamed(item, self._now))

    def merge(self, item: str, into: str) -> list[Event]:
        """Declare `item` the same thing as `into`, which takes its name if it has none."""
        track = self._track_of(item)
        if item == into or self._track_of(into) is not track:
            raise InputError(f"cannot merge {item} into {into}: give two ids of the same kind")
        if item in self._names:
            self._names.setdefault(into, self._names[item])
        events = self._issue_correction(track.merge(item, into, self._now))
        self._names.pop(item, None)
        return events

    def forget(self, item: str) -> list[Event]:
        """Drop a motif, activity or routine. It does not come straight back."""
        events = self._issue_correction(self._track_of(item).forget(item, self._now))
        self._names.pop(item, None)
        return events

    def teach(
        self, name: str, blocks: Block | Frame | Iterable[Block] | None = None
    ) -> list[Event]:
        """Learn the motif `name` from the repetitions in `blocks`, which are not fed.

        Without `blocks`, learn it from what is fed next, and tell the outcome in an event.
        """
        name = check_name(name)
        if blocks is None:
            return self.issue(self._motifs.listen(name, self._now))
        if hasattr(blocks, "columns"):
            blocks = block_of(cast(Frame, blocks), self.timezone, 0.0)
        samples = [blocks] if isinstance(blocks, Block) else blocks
        return self.issue(self._motifs.learn(name, samples, self._now))

    def reject(self, motif: str, start: float | None = None) -> list[Event]:
        """Declare a recent occurrence a mistake: that from `start`, or else the latest."""
        if self._track_of(motif) is not self._motifs:
            raise InputError(f"{motif} is no motif; only a motif's occurrence can be rejected")
        return self.issue(self._motifs.reject(motif, start, self._now))

    def discover(self, blocks: Iterable[ImuBlock], method: Method) -> list[Event]:
        """Instead of being fed, find the motifs of a whole recording in one go."""
        runs = (run for block in blocks for run in self._runs.split(block))
        events = self._motifs.study(runs, method)
        self._now = max(self._now, self._runs.last_time)
        return self.issue(events)

    def issue(self, events: list[Event]) -> list[Event]:
        """Give events their id, wearer, time and name."""
        pending, self._pending = self._pending, []
        return pending + [self._stamp(event) for event in events]

    def overview(self) -> Overview:
        """Return the routines together with the recent days that they were found in."""
        return self._routines.overview()

    def today(self) -> Today | None:
        """Return the totals of the day under way, and the routine that it resembles."""
        return self._routines.today()

    def take_minutes(self) -> Minutes:
        """Return the minute totals that have changed since the last call."""
        return self._routines.take_minutes()

    def state(self, bulky: bool) -> State:
        """Return the parts to save, each under its track's name. See `Track.state`."""
        last_sample = self._runs.last_time if math.isfinite(self._runs.last_time) else None
        state: State = {
            "engine/clock": {"now": self._now, "issued": self._issued, "sample": last_sample},
            "engine/names": dict(self._names),
        }
        for title, track in self._tracks.items():
            state |= {f"{title}/{key}": part for key, part in track.state(bulky).items()}
        return state

    def restore(self, state: State) -> list[Event]:
        """Go on from a saved state, and return the events that close what it left open."""
        clock = state["engine/clock"]
        self._now, self._issued = clock["now"], clock["issued"]
        if clock["sample"] is not None:
            self._runs.last_time = clock["sample"]
        self._names.update(state["engine/names"])
        for title, track in self._tracks.items():
            prefix = f"{title}/"
            track.restore({k.removeprefix(prefix): state[k] for k in state if k.startswith(prefix)})
        return self.pause()

    def _each_track(self, step: Callable[[Track], list[Event]]) -> list[Event]:
        """The routine track comes last, as it builds on the activities."""
        events: list[Event] = []
        for track in self._tracks.values():
            if track is self._routines:
                self._routines.follow(events)
            events += step(track)
        return events

    def _issue_correction(self, events: list[Event]) -> list[Event]:
        return self.issue(events + self._routines.follow_correction(events, self._now))

    def _track_of(self, item: str) -> Track:
        for track in self._tracks.values():
            if item in track:
                return track
        raise InputError(f"{self.wearer} has no motif, activity or routine with the id {item!r}")

    def _stamp(self, event: Event) -> Event:
        self._issued += 1
        at = round(event.at, 6)
        identity = f"{self.wearer} {self._issued} {event.type} {at}".encode()
        digest = hashlib.blake2b(identity, digest_size=10).hexdigest()
        stamps: dict[str, Any] = {"id": digest, "wearer": self.wearer, "at": at}
        if at >= FIRST_UNIX_TIME_S:
            moment = datetime.fromtimestamp(at, self._context.zone)
            stamps["time"] = moment.isoformat(timespec="milliseconds")
        for kind in ("motif", "activity", "routine"):
            if hasattr(event, kind):
                stamps["name"] = self._names.get(getattr(event, kind))
        return replace(event, **stamps)
