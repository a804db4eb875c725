"""The activity track: samples to windows to stretches, and those to events."""

from dataclasses import dataclass

import numpy as np

from devices.samples import ImuBlock
from models.arrays import Floats
from streamer import events
from streamer.events import Event
from streamer.tracks.track import Context, State

_WINDOW_S = 10.0
_LEVELS = {"still": 0.02, "light": 0.1, "moderate": 0.4, "vigorous": np.inf}


@dataclass(frozen=True)
class ActivitySettings:
    """Which embedding and which clusterer tell activities apart."""

    embedding: str = "default"
    clusterer: str = "sticky"


@dataclass(frozen=True, eq=False)
class Activity:
    """Something that the wearer does for a while."""

    id: str
    name: str | None
    description: str
    total_s: float
    last_seen: float
    intensity_g: float
    cadence_per_min: float | None
    posture: str | None
    usual_hours: tuple[int, int] | None
    points: Floats


class ActivityTrack:
    """Tells activities apart by intensity alone. See `Track`."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._known: dict[str, list[float]] = {}
        self._open: tuple[str, float, float] | None = None
        self._held: list[Floats] = []
        self._since: float | None = None

    def feed(self, run: ImuBlock) -> list[Event]:
        found: list[Event] = []
        while len(run):
            self._since = float(run.times[0]) if self._since is None else self._since
            count = int(np.searchsorted(run.times, self._since + _WINDOW_S))
            self._held.append(run.acc[:count])
            if len(run := run[count:]):
                found += self._judge(self._since, float(run.times[0]))
        return found

    def _judge(self, start: float, at: float) -> list[Event]:
        intensity = float(np.sqrt(np.concatenate(self._held).var(axis=0).sum()))
        level = int(np.searchsorted(list(_LEVELS.values()), intensity))
        item, found = f"a{level + 1}", []
        if self._open is None or self._open[0] != item:
            found = self.cut(at)
            if item not in self._known:
                text = list(_LEVELS)[level]
                found.append(events.ActivityDiscovered(at=at, activity=item, description=text))
            found.append(events.ActivityStarted(at=at, activity=item, start=start))
        self._open = item, self._open[1] if self._open else start, at
        self._known[item] = [self._known.get(item, [0.0])[0] + at - start, at, intensity]
        self._held, self._since = [], None
        return found

    def cut(self, at: float) -> list[Event]:
        was, self._open, self._held, self._since = self._open, None, [], None
        return (
            [events.ActivityEnded(at=at, activity=was[0], start=was[1], end=was[2])] if was else []
        )

    def finish(self, at: float) -> list[Event]:
        return self.cut(at)

    def catalogue(self) -> list[Activity]:
        """Return the activities known now."""
        return [
            Activity(
                item,
                self._context.names.get(item),
                list(_LEVELS)[int(item[1:]) - 1],
                total_s,
                last_seen,
                intensity,
                None,
                None,
                None,
                np.array([[np.log10(intensity + 1e-3), 0]], np.float32),
            )
            for item, (total_s, last_seen, intensity) in self._known.items()
        ]

    def __contains__(self, item: str) -> bool:
        return item in self._known

    def renamed(self, item: str, at: float) -> list[Event]:
        return [events.ActivityNamed(at=at, activity=item)]

    def merge(self, item: str, into: str, at: float) -> list[Event]:
        self._known[into][0] += self._known.pop(item)[0]
        return [*self.cut(at), events.ActivityMerged(at=at, activity=item, into=into)]

    def forget(self, item: str, at: float) -> list[Event]:
        del self._known[item]
        return [*self.cut(at), events.ActivityWithdrawn(at=at, activity=item)]

    def state(self, bulky: bool) -> State:
        return {"known": dict(self._known), "open": {"stretch": self._open}}

    def restore(self, state: State) -> None:
        self._known, self._open = dict(state["known"]), state["open"]["stretch"]
