"""Motifs as users meet them: in the catalogue, and in events."""

from collections.abc import Iterable
from dataclasses import dataclass

from models.arrays import Floats
from models.motifs.features import RATE_HZ, in_sensor_units
from models.motifs.findings import Bout, Discovered, Finding, Merged, Occurred, Rejected, Retired
from models.motifs.identity.catalogue import Entry
from streamer import events
from streamer.events import Event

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


def describe(entry: Entry, name: str | None) -> Motif:
    """Return a motif as its latest model shows it."""
    model = entry.models[-1]
    shape = model.curve()
    channels = _channels(shape)
    return Motif(
        entry.id,
        name,
        model.frames / RATE_HZ,
        entry.count,
        entry.last_seen,
        entry.continuous,
        channels,
        shape[:, : len(channels)],
        tuple(in_sensor_units(example)[:, : len(channels)] for example in model.examples),
    )


def as_events(findings: Iterable[Finding]) -> list[Event]:
    """Return the event of each finding."""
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
        case Rejected(motif, at, start, end):
            return events.MotifRejected(
                at=at, motif=motif, start=round(start, 3), end=round(end, 3)
            )
        case Retired(motif, at):
            return events.MotifRetired(at=at, motif=motif)
    return events.MotifWithdrawn(at=finding.at, motif=finding.motif)


def _channels(shape: Floats) -> tuple[str, ...]:
    return _CHANNELS if shape[:, 3:].any() else _CHANNELS[:3]
