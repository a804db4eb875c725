"""Feeds the learner with the features of the stream, and passes the wearer's corrections on."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from devices.errors import InputError
from devices.samples import GAP_S, ImuBlock
from models.arrays import concatenated
from models.motifs import offline, teaching
from models.motifs.features import RATE_HZ, Features, FeatureStream, of_whole_run
from models.motifs.learner import Learner
from models.motifs.training.demonstration import TeachingError
from models.resampling import Frames, Resampler
from streamer.events import Event, MotifNamed
from streamer.tracks.motifs.checkpoint import MotifCheckpoint
from streamer.tracks.motifs.motif import Motif, as_events, describe
from streamer.tracks.track import Context, State


class Taught(NamedTuple):
    """The motif that was learned, from how many examples, and what its wearer should know."""

    motif: str
    examples: int
    warnings: tuple[str, ...]
    events: list[Event]


class MotifTrack:
    """See `Track`."""

    def __init__(self, context: Context) -> None:
        self._names = context.names
        self._learner = Learner(context.names)
        self._entries = self._learner.catalogue.entries
        self._checkpoint = MotifCheckpoint(self._learner)
        self._frames, self._features = _FrameStream(), FeatureStream()

    def feed(self, run: ImuBlock) -> list[Event]:
        return as_events(self._learner.feed(self._features.push(self._frames.push(run))))

    def cut(self, at: float) -> list[Event]:
        last = self._features.flush(at)
        self._frames, self._features = _FrameStream(), FeatureStream()
        return as_events(self._learner.feed(last) + self._learner.cut(at))

    def finish(self, at: float) -> list[Event]:
        return self.cut(at)

    def study(
        self, runs: Iterable[tuple[ImuBlock, float | None]], method: offline.Method
    ) -> list[Event]:
        """Instead of being fed, find the motifs of a whole recording, as `Runs` splits it."""
        unbroken: list[list[Frames]] = [[]]
        stream, at = _FrameStream(), 0.0
        for run, cut_at in runs:
            if cut_at is not None:
                stream = _FrameStream()
                unbroken.append([])
            unbroken[-1].append(stream.push(run))
            at = float(run.times[-1])
        whole = [concatenated(parts) for parts in unbroken if any(map(len, parts))]
        return as_events(offline.report(whole, method, self._learner.reporter, at)) if whole else []

    def teach(self, name: str, runs: Sequence[ImuBlock], at: float) -> Taught:
        """Learn the repetitions in unbroken runs, or add them to the motif of that name."""
        known = next((e for e in self._learner.catalogue if self._names.get(e.id) == name), None)
        try:
            outcome = teaching.teach(self._learner, _end_to_end(runs), known, at)
        except TeachingError as error:
            raise InputError(str(error)) from None
        warnings = [
            f"It is like {self._names[other.id]!r}, and the two may be confused."
            for other in outcome.like
        ]
        if outcome.is_ordinary:
            warnings.append(
                "It is like your ordinary movement, so only a very close match will count. "
                "A larger or more unusual gesture works better."
            )
        return Taught(outcome.entry.id, outcome.examples, tuple(warnings), self._take_events())

    def reject(self, item: str, start: float | None, at: float) -> list[Event]:
        """Take back the recent occurrence of a motif that starts then, or else its latest."""
        recent = [
            one
            for one in self._learner.reporter.recent
            if one.motif == item and (start is None or abs(one.start - start) < 1 / RATE_HZ)
        ]
        if not recent:
            which = "occurrence" if start is None else f"occurrence that starts at {start}"
            raise InputError(
                f"{item} has no recent {which}; one can be rejected only while the engine "
                "that found it is running"
            )
        teaching.reject(self._learner, max(recent, key=lambda one: one.start), at)
        return self._take_events()

    def catalogue(self) -> list[Motif]:
        """Return the motifs known now."""
        return [describe(entry, self._names.get(entry.id)) for entry in self._learner.catalogue]

    def __contains__(self, item: str) -> bool:
        return any(entry.id == item for entry in self._learner.catalogue)

    def renamed(self, item: str, at: float) -> list[Event]:
        return [MotifNamed(at=at, motif=item)]

    def merge(self, item: str, into: str, at: float) -> list[Event]:
        self._learner.reporter.merge(self._entries[item], self._entries[into], at)
        self._learner.restart_detector(at)
        return self._take_events()

    def forget(self, item: str, at: float) -> list[Event]:
        self._learner.reporter.forget(self._entries[item], at)
        self._learner.restart_detector(at)
        return self._take_events()

    def state(self, bulky: bool) -> State:
        return self._checkpoint.state(bulky)

    def restore(self, state: State) -> None:
        self._checkpoint.restore(state)

    def _take_events(self) -> list[Event]:
        return as_events(self._learner.reporter.take_findings())


class _FrameStream:
    """Resamples one unbroken run to frames of six channels."""

    def __init__(self) -> None:
        self._resampler: Resampler | None = None

    def push(self, run: ImuBlock) -> Frames:
        values = np.hstack((run.acc, np.zeros_like(run.acc) if run.gyro is None else run.gyro))
        if self._resampler is None:
            self._resampler = Resampler(RATE_HZ, float(run.times[0]), values[0])
        return self._resampler.push(run.times, values)


def _end_to_end(runs: Sequence[ImuBlock]) -> list[Features]:
    """Return the features of runs whose clocks may be unrelated, at rising times."""
    features, start = [], 0.0
    for run in runs:
        if len(frames := _FrameStream().push(run)):
            times = frames.times - frames.times[0] + start
            features.append(of_whole_run(replace(frames, times=times)))
            start = float(times[-1]) + GAP_S
    return features
