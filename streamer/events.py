"""The typed events that the engine issues, and their JSON form."""

import json
from dataclasses import dataclass, field
from typing import Any, ClassVar


@dataclass(frozen=True, kw_only=True)
class Event:
    """`at` is the stream time of issue; `time` is the same in ISO 8601, if the stream is dated."""

    type: ClassVar[str]
    id: str = ""
    wearer: str = ""
    at: float
    time: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the event as it goes onto MQTT and into JSON lines."""
        fields = {"type": self.type, **vars(self)}
        if self.time is None:
            del fields["time"]
        return fields

    def to_json(self) -> str:
        """Return the event as one line of JSON."""
        return json.dumps(self.to_dict(), separators=(",", ":"), allow_nan=False)


@dataclass(frozen=True, kw_only=True)
class MotifEvent(Event):
    """An event about a motif; `name` is None until someone names it."""

    motif: str
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class MotifDiscovered(MotifEvent):
    """A new motif. `shape` is its mean curve: values at 12.5 Hz by channel (`ax` to `gz`)."""

    type = "motif.discovered"
    duration_s: float
    count: int
    shape: dict[str, list[float]]


@dataclass(frozen=True, kw_only=True)
class MotifOccurrence(MotifEvent):
    """One repetition. `score` runs from 0 to 1, and is 0.5 for a typical one."""

    type = "motif.occurrence"
    start: float
    end: float
    score: float
    backfill: bool


@dataclass(frozen=True, kw_only=True)
class MotifBout(MotifEvent):
    """A run of repetitions has ended."""

    type = "motif.bout"
    start: float
    end: float
    count: int


@dataclass(frozen=True, kw_only=True)
class MotifMerged(MotifEvent):
    """The motif's past occurrences now belong to `into`."""

    type = "motif.merged"
    into: str


@dataclass(frozen=True, kw_only=True)
class MotifWithdrawn(MotifEvent):
    """The motif was a mistake, or was forgotten on request: drop its occurrences."""

    type = "motif.withdrawn"


@dataclass(frozen=True, kw_only=True)
class MotifRetired(MotifEvent):
    """The motif has left the catalogue and its id will not come again. Its past stands."""

    type = "motif.retired"


@dataclass(frozen=True, kw_only=True)
class MotifNamed(MotifEvent):
    """The motif has a new name."""

    type = "motif.named"


@dataclass(frozen=True, kw_only=True)
class MotifRejected(MotifEvent):
    """The occurrence from `start` to `end` was a mistake: drop it."""

    type = "motif.rejected"
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class TeachingStarted(Event):
    """What the wearer does next will be learned as the motif `name`."""

    type = "teaching.started"
    name: str


@dataclass(frozen=True, kw_only=True)
class TeachingLearned(MotifEvent):
    """The motif has been learned, or added to, from `examples` repetitions."""

    type = "teaching.learned"
    examples: int
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class TeachingFailed(Event):
    """Nothing was learned as `name`; `error` says why."""

    type = "teaching.failed"
    name: str
    error: str


@dataclass(frozen=True, kw_only=True)
class ActivityEvent(Event):
    """An event about an activity; `name` is None until someone names it."""

    activity: str
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class ActivityDiscovered(ActivityEvent):
    """A new activity."""

    type = "activity.discovered"
    description: str


@dataclass(frozen=True, kw_only=True)
class ActivityStarted(ActivityEvent):
    """The wearer has been doing this activity since `start`. `kind` is as in "walking"."""

    type = "activity.started"
    start: float
    kind: str | None = None


@dataclass(frozen=True, kw_only=True)
class ActivityEnded(ActivityEvent):
    """A stretch of the activity is over."""

    type = "activity.ended"
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class ActivityMerged(ActivityEvent):
    """The activity's past stretches now belong to `into`."""

    type = "activity.merged"
    into: str


@dataclass(frozen=True, kw_only=True)
class ActivityWithdrawn(ActivityEvent):
    """The activity was forgotten on request: drop its stretches."""

    type = "activity.withdrawn"


@dataclass(frozen=True, kw_only=True)
class ActivityRetired(ActivityEvent):
    """The activity has left the catalogue and its id will not come again. Its past stands."""

    type = "activity.retired"


@dataclass(frozen=True, kw_only=True)
class ActivityNamed(ActivityEvent):
    """The activity has a new name."""

    type = "activity.named"


@dataclass(frozen=True, kw_only=True)
class SleepStarted(Event):
    """The wearer has been asleep since `start`, as estimated from movement."""

    type = "sleep.started"
    start: float


@dataclass(frozen=True, kw_only=True)
class SleepEnded(Event):
    """A night's sleep or a nap is over. It replaces an earlier one with the same `start`."""

    type = "sleep.ended"
    start: float
    end: float
    asleep_s: float


@dataclass(frozen=True, kw_only=True)
class DayClosed(Event):
    """A calendar day is over. `total` is in `unit`; `name` is that of its routine.

    A `revised` event replaces the earlier one of its date, because late data changed the day.
    `bedtime` and `waking` bound the longest sleep that ended that day, and `asleep_s` sums all that
    did. An unusual day lists the activities that were `missing` or `new`, also in its `note`.
    """

    type = "day.closed"
    date: str
    status: str
    routine: str | None
    name: str | None = None
    total: float
    unit: str
    steps: float | None
    worn_minutes: int
    unusual: bool = False
    departures: list[dict[str, str]] = field(default_factory=list)
    revised: bool = False
    bedtime: float | None = None
    waking: float | None = None
    asleep_s: float | None = None
    missing: list[str] = field(default_factory=list)
    new: list[str] = field(default_factory=list)
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class RoutineUpdated(Event):
    """The routines after a re-clustering or a correction, and the `days` that changed routine."""

    type = "routine.updated"
    routines: list[dict[str, Any]]
    days: dict[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class SensorStatus(Event):
    """A sensor's health has changed. `dropped` counts lost data by cause."""

    type = "sensor.status"
    sensor: str
    status: str
    dropped: dict[str, int]
    detail: str | None = None
