"""The activity track itself."""

from collections.abc import Iterable

import numpy as np

from devices.samples import ImuBlock
from models.activities.findings import Discovery, End, Finding, Merger, Retirement, Start
from models.activities.learner import ActivityLearner
from models.activities.windows import Windower
from streamer import events
from streamer.events import Event
from streamer.tracks.activities.activity import Activity, describe
from streamer.tracks.activities.saving import Saver
from streamer.tracks.activities.settings import ActivitySettings
from streamer.tracks.activities.usage import Usage
from streamer.tracks.track import Context, State


class ActivityTrack:
    """See `Track`."""

    def __init__(self, context: Context, settings: ActivitySettings | None = None) -> None:
        settings = settings or ActivitySettings()
        self._context = context
        self._learner = ActivityLearner(context.names, settings.embedding, settings.clusterer)
        self._saver = Saver(self._learner)
        self._windower: Windower | None = None
        self._last_time = 0.0
        self._usages: dict[str, Usage] = {}

    def feed(self, run: ImuBlock) -> list[Event]:
        values = np.hstack([run.acc] if run.gyro is None else [run.acc, run.gyro])
        if self._windower is None:
            self._windower = Windower(float(run.times[0]), values[0])
        self._last_time = float(run.times[-1])
        windows = self._windower.push(run.times, values)
        return self._events(self._learner.feed(windows)) if len(windows) else []

    def cut(self, at: float) -> list[Event]:
        self._windower = None
        return self._events(self._learner.cut(self._last_time, at))

    def finish(self, at: float) -> list[Event]:
        return self.cut(at)

    def catalogue(self) -> list[Activity]:
        """Return the activities known now. Their totals include the open stretch."""
        usages = dict(self._usages)
        if (stretch := self._learner.segmenter.stretch) and (item := stretch.cluster.activity):
            usages[item] += Usage.of(stretch.start, stretch.end, self._context.zone)
        return describe(self._learner, usages, self._context.names)

    def __contains__(self, item: str) -> bool:
        return item in self._usages

    def renamed(self, item: str, at: float) -> list[Event]:
        return [events.ActivityNamed(at=at, activity=item)]

    def merge(self, item: str, into: str, at: float) -> list[Event]:
        return self._events(self._learner.catalogue.merge(item, into, at))

    def forget(self, item: str, at: float) -> list[Event]:
        return self._events(self._learner.segmenter.forget(item, at))

    def state(self, bulky: bool) -> State:
        usages = {f"usage/{item}": vars(usage) for item, usage in self._usages.items()}
        return self._saver.state(bulky) | usages

    def restore(self, state: State) -> None:
        self._saver.restore(state)
        items = [key.removeprefix("usage/") for key in state if key.startswith("usage/")]
        for item in sorted(items, key=lambda item: int(item[1:])):
            part = dict(state[f"usage/{item}"])
            self._usages[item] = Usage(by_hour=tuple(part.pop("by_hour")), **part)
        if stretch := self._learner.segmenter.stretch:
            self._last_time = stretch.end

    def _events(self, findings: Iterable[Finding]) -> list[Event]:
        return [self._event(finding) for finding in findings]

    def _event(self, finding: Finding) -> Event:
        """Return the finding's event, and keep the usages in step with it."""
        item, at = finding.activity, finding.at
        match finding:
            case Discovery(description=description):
                self._usages[item] = Usage(at, at)
                return events.ActivityDiscovered(at=at, activity=item, description=description)
            case Start(start=start, kind=kind):
                self._usages[item] += Usage(start, start)
                return events.ActivityStarted(
                    at=at, activity=item, start=round(start, 3), kind=kind
                )
            case End(start=start, end=end):
                start, end = round(start, 3), min(round(end, 3), round(at, 6))
                self._usages[item] += Usage.of(start, end, self._context.zone)
                return events.ActivityEnded(at=at, activity=item, start=start, end=end)
            case Merger(into=into):
                self._usages[into] += self._usages.pop(item)
                return events.ActivityMerged(at=at, activity=item, into=into)
        del self._usages[item]
        if isinstance(finding, Retirement):
            return events.ActivityRetired(at=at, activity=item)
        return events.ActivityWithdrawn(at=at, activity=item)
