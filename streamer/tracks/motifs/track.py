"""Feeds the learner with the features of the stream."""

from collections.abc import Callable, Iterable

import numpy as np

from devices.samples import ImuBlock
from models.motifs.discovery import Outcome
from models.motifs.features import RATE_HZ, Features, FeatureStream, joined
from models.motifs.learner import Learner
from models.motifs.offline import Method, record
from models.resampling import Resampler
from streamer.events import Event, MotifNamed
from streamer.jobs import Job
from streamer.tracks.motifs.keeping import Keeper
from streamer.tracks.motifs.telling import Motif, as_events, describe
from streamer.tracks.track import Context, State


class MotifTrack:
    """See `Track`."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._learner = Learner(context.names, self._launch)
        self._keeper = Keeper(self._learner.ledger)
        self._resampler: Resampler | None = None
        self._features = FeatureStream()

    def feed(self, run: ImuBlock) -> list[Event]:
        return as_events(self._learner.feed(self._features_of(run)))

    def cut(self, at: float) -> list[Event]:
        return as_events(self._learner.feed(self._last_features(at)) + self._learner.cut(at))

    def finish(self, at: float) -> list[Event]:
        return self.cut(at)

    def study(self, runs: Iterable[tuple[ImuBlock, float | None]], method: Method) -> list[Event]:
        """Instead of being fed, find the motifs of a whole recording, as `Runs` splits it."""
        unbroken: list[list[Features]] = [[]]
        at = 0.0
        for run, cut_at in runs:
            if cut_at is not None:
                unbroken[-1].append(self._last_features(at))
                unbroken.append([])
            unbroken[-1].append(self._features_of(run))
            at = float(run.times[-1])
        unbroken[-1].append(self._last_features(at))
        whole = [features for features in map(joined, unbroken) if len(features)]
        return as_events(record(whole, method, self._learner.ledger, at)) if whole else []

    def catalogue(self) -> list[Motif]:
        """Return the motifs known now."""
        names = self._context.names
        return [describe(entry, names.get(entry.id)) for entry in self._learner.ledger.catalogue]

    def __contains__(self, item: str) -> bool:
        return any(entry.id == item for entry in self._learner.ledger.catalogue)

    def renamed(self, item: str, at: float) -> list[Event]:
        return [MotifNamed(at=at, motif=item)]

    def merge(self, item: str, into: str, at: float) -> list[Event]:
        return as_events(self._learner.merge(item, into, at))

    def forget(self, item: str, at: float) -> list[Event]:
        return as_events(self._learner.forget(item, at))

    def state(self, bulky: bool) -> State:
        return self._keeper.state(bulky)

    def restore(self, state: State) -> None:
        self._keeper.restore(state)

    def _features_of(self, run: ImuBlock) -> Features:
        values = np.hstack((run.acc, np.zeros_like(run.acc) if run.gyro is None else run.gyro))
        if self._resampler is None:
            self._resampler = Resampler(RATE_HZ, float(run.times[0]), values[0])
        return self._features.push(self._resampler.push(run.times, values))

    def _last_features(self, at: float) -> Features:
        features = self._features.flush(at)
        self._resampler, self._features = None, FeatureStream()
        return features

    def _launch(self, work: Callable[[], Outcome], due: float) -> Callable[[], Outcome | None]:
        return Job("motif discovery", work, due, self._context.executor).result
