"""The motif track: samples to frames to the learner, and its findings to events."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from devices.samples import ImuBlock
from models.arrays import Floats
from models.motifs.bouts import Run
from models.motifs.catalogue import Entry
from models.motifs.discovery import Outcome
from models.motifs.features import RATE_HZ, FeatureStream, in_sensor_units
from models.motifs.findings import Bout, Discovered, Finding, Merged, Occurred
from models.motifs.learner import Learner
from models.motifs.model import Model
from models.resampling import Resampler
from streamer import events
from streamer.events import Event
from streamer.jobs import Job
from streamer.tracks.track import Context, State

_CHANNELS = ("ax", "ay", "az", "gx", "gy", "gz")


@dataclass(frozen=True, eq=False)
class Motif:
    """A repeated gesture.

    `shape` is its mean curve and `examples` are its latest occurrences, each (frames, channels) at
    12.5 Hz in g and rad/s. A `continuous` motif, such as walking, gives bouts but no occurrences
    until it is named.
    """

    id: str
    name: str | None
    duration_s: float
    count: int
    last_seen: float
    continuous: bool
    channels: tuple[str, ...]
    shape: Floats
    examples: tuple[Floats, ...]


class MotifTrack:
    """See `Track`."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._learner = Learner(context.names, self._launch)
        self._resampler: Resampler | None = None
        self._features = FeatureStream()
        self._saved: dict[str, tuple[int, list[Model]]] = {}

    def feed(self, run: ImuBlock) -> list[Event]:
        values = np.hstack((run.acc, np.zeros_like(run.acc) if run.gyro is None else run.gyro))
        if self._resampler is None:
            self._resampler = Resampler(RATE_HZ, float(run.times[0]), values[0])
        frames = self._resampler.push(run.times, values)
        return _events(self._learner.feed(self._features.push(frames))) if len(frames) else []

    def cut(self, at: float) -> list[Event]:
        findings = self._learner.feed(self._features.flush(at)) + self._learner.cut(at)
        self._resampler, self._features = None, FeatureStream()
        return _events(findings)

    def finish(self, at: float) -> list[Event]:
        return self.cut(at)

    def catalogue(self) -> list[Motif]:
        """Return the motifs known now."""
        return [self._describe(entry) for entry in self._learner.ledger.catalogue]

    def __contains__(self, item: str) -> bool:
        return any(entry.id == item for entry in self._learner.ledger.catalogue)

    def renamed(self, item: str, at: float) -> list[Event]:
        return [events.MotifNamed(at=at, motif=item)]

    def merge(self, item: str, into: str, at: float) -> list[Event]:
        return _events(self._learner.merge(item, into, at))

    def forget(self, item: str, at: float) -> list[Event]:
        return _events(self._learner.forget(item, at))

    def state(self, bulky: bool) -> State:
        catalogue = self._learner.ledger.catalogue
        state: State = {
            "progress": {
                "ids_given": catalogue.ids_given,
                "bouts": [dict(vars(run)) for run in self._learner.ledger.bouts.open],
            }
        }
        # Models are retrained every few seconds while in use. To spare the card, they are saved
        # each time that their motif's count has doubled, and with the large parts.
        saved, self._saved = self._saved, {}
        for key, entry in catalogue.entries.items():
            count, models = saved.get(key, (0, []))
            if bulky or entry.count >= 2 * count or len(models) != len(entry.models):
                count, models = max(1, entry.count), list(entry.models)
            self._saved[key] = count, models
            state[f"motif/{key}"] = {k: v for k, v in vars(entry).items() if k != "models"}
            state |= {f"model/{key}/{n}": _model_part(model) for n, model in enumerate(models)}
        return state

    def restore(self, state: State) -> None:
        catalogue = self._learner.ledger.catalogue
        catalogue.ids_given = state["progress"]["ids_given"]
        self._learner.ledger.bouts.open = [Run(**run) for run in state["progress"]["bouts"]]
        entries = [Entry(**state[key]) for key in state if key.startswith("motif/")]
        for entry in sorted(entries, key=lambda entry: entry.number):
            keys = sorted(key for key in state if key.startswith(f"model/{entry.id}/"))
            entry.models = [_model_from(state[key]) for key in keys]
            catalogue.entries[entry.id] = entry
            self._saved[entry.id] = max(1, entry.count), list(entry.models)

    def _launch(self, work: Callable[[], Outcome], due: float) -> Callable[[], Outcome | None]:
        return Job("motif discovery", work, due, self._context.executor).result

    def _describe(self, entry: Entry) -> Motif:
        model = entry.models[-1]
        shape = model.curve()
        channels = _channels(shape)
        return Motif(
            entry.id,
            self._context.names.get(entry.id),
            model.frames / RATE_HZ,
            entry.count,
            entry.last_seen,
            entry.continuous,
            channels,
            shape[:, : len(channels)],
            tuple(in_sensor_units(example)[:, : len(channels)] for example in model.examples),
        )


def _channels(shape: Floats) -> tuple[str, ...]:
    return _CHANNELS if shape[:, 3:].any() else _CHANNELS[:3]


def _model_part(model: Model) -> dict[str, Any]:
    part = {field.name: getattr(model, field.name) for field in fields(model)}
    return part | {
        "examples": np.concatenate(model.examples).astype(np.float16),
        "lengths": [len(example) for example in model.examples],
    }


def _model_from(part: dict[str, Any]) -> Model:
    examples = np.split(part["examples"].astype(np.float32), np.cumsum(part["lengths"])[:-1])
    kept = {field.name: part[field.name] for field in fields(Model)}
    return Model(**kept | {"examples": tuple(examples)})


def _events(findings: Iterable[Finding]) -> list[Event]:
    return [_event(finding) for finding in findings]


def _event(finding: Finding) -> Event:
    match finding:
        case Occurred(motif, at, start, end, score, backfill):
            return events.MotifOccurrence(
                at=at,
                motif=motif,
                start=round(start, 3),
                end=round(min(end, at), 3),
                score=round(score, 3),
                backfill=backfill,
            )
        case Bout(motif, at, start, end, count):
            start, end = round(start, 3), round(min(end, at), 3)
            return events.MotifBout(at=at, motif=motif, start=start, end=end, count=count)
        case Discovered(motif, at, count, shape):
            curves = zip(_channels(shape), shape.T.astype(float).round(3).tolist(), strict=False)
            return events.MotifDiscovered(
                at=at, motif=motif, duration_s=len(shape) / RATE_HZ, count=count, shape=dict(curves)
            )
        case Merged(motif, at, into):
            return events.MotifMerged(at=at, motif=motif, into=into)
    return events.MotifWithdrawn(at=finding.at, motif=finding.motif)
