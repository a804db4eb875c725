"""One wearer's findings as the JSON that `assets/page.js` draws. It is no public format."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from streamer.pages.envelope import Envelope
from streamer.pages.history import SpanLog

if TYPE_CHECKING:
    from streamer.engine import Engine
    from streamer.tracks.routines import Day, Overview

View = dict[str, Any]

# More thin lines than this hide each other.
_EXAMPLES = 12
_DAY_BIN_MINUTES = 10


def engine_view(
    engine: "Engine",
    history: SpanLog,
    envelopes: Iterable[Envelope],
    quality: dict[str, Any],
    sources: Sequence[str] = (),
) -> View:
    """Return what the engine knows, and when it took place."""
    return study_view(engine.wearer, engine.overview()) | {
        "zone": str(engine.timezone),
        "sources": list(sources),
        "traces": [envelope.trace() for envelope in envelopes if envelope],
        "motifs": _motifs(engine, history),
        "activities": _activities(engine, history),
        "retired": _retired(engine, history),
        "omitted_before": history.occurrences.omitted_before,
        "quality": quality,
    }


def study_view(title: str, overview: "Overview") -> View:
    """Return the routines of one person, or of a pooled cohort."""
    return {
        "title": title,
        "routines": [
            {
                "id": routine.id,
                "name": routine.name,
                "description": routine.description,
                "unit": routine.unit,
                "median_total": _rounded(routine.median_total, 0),
                "typical": _rounded(routine.typical, 1),
            }
            for routine in overview.routines
        ],
        "routine_span": overview.span,
        "routine_note": overview.note,
        "silhouette": _rounded(np.array(overview.silhouette, float), 2),
        "rhythm": overview.rhythm
        and {k: _rounded(v, 2) for k, v in asdict(overview.rhythm).items()},
        "days": [_day(day) for day in overview.days],
    }


def _motifs(engine: "Engine", history: SpanLog) -> list[View]:
    occurrences, bouts = history.occurrences.by_item(), history.bouts.by_item()
    return [
        {
            "id": motif.id,
            "name": motif.name,
            "duration_s": motif.duration_s,
            "count": motif.count,
            "is_continuous": motif.continuous,
            "shape": _rounded(motif.shape.T, 2),
            "examples": [_rounded(example.T, 2) for example in motif.examples[-_EXAMPLES:]],
            "occurrences": occurrences[motif.id],
            "bouts": bouts[motif.id],
        }
        for motif in engine.motifs
    ]


def _activities(engine: "Engine", history: SpanLog) -> list[View]:
    activities, stretches = engine.activities, history.stretches.by_item()
    # Of those whose description says no more than their kind, the longest stands for it.
    everyday = {
        activity.kind: activity.id
        for activity in sorted(activities, key=lambda activity: activity.total_s)
        if activity.description.partition(",")[0] == activity.kind
    }
    return [
        {
            "id": activity.id,
            "everyday": activity.kind if everyday.get(activity.kind) == activity.id else None,
            "name": activity.name,
            "description": activity.description,
            "seconds": activity.total_s,
            "points": _rounded(activity.points, 3),
            "stretches": stretches[activity.id],
        }
        for activity in activities
    ]


def _retired(engine: "Engine", history: SpanLog) -> View:
    """Return the spans, by id, of what took place and is no longer in a catalogue."""
    known = {motif.id for motif in engine.motifs} | {activity.id for activity in engine.activities}
    return {
        kind: {item: spans for item, spans in past.by_item().items() if item not in known}
        for kind, past in vars(history).items()
    }


def _day(day: "Day") -> View:
    known = (day.worn & np.isfinite(day.minutes)).reshape(-1, _DAY_BIN_MINUTES)
    totals = np.where(known, day.minutes.reshape(known.shape), 0).sum(axis=1)
    with np.errstate(invalid="ignore"):
        rates = totals / known.sum(axis=1)
    return {
        "date": day.date.isoformat(),
        "wearer": day.wearer,
        "status": day.status,
        "routine": day.routine,
        "total": _rounded(day.total, 0),
        "unit": day.unit,
        "worn_minutes": day.worn_minutes,
        "is_unusual": day.unusual,
        "departures": [asdict(departure) for departure in day.departures],
        "note": day.note,
        "bins": _rounded(rates, 1),
        "asleep": np.flatnonzero(np.diff(day.asleep, prepend=0, append=0)).reshape(-1, 2).tolist(),
        "bedtime": day.bedtime,
        "waking": day.waking,
        "asleep_s": day.asleep_s,
    }


def _rounded(values: ArrayLike, decimals: int) -> Any:
    """Return plain numbers in lists of the same shape, with None for what is not finite."""
    numbers = np.asarray(values, float).round(decimals)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()
