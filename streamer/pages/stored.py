"""The view of a wearer in a state, which holds events and minute totals but no raw samples."""

import itertools
import math

import numpy as np

from streamer.pages.envelope import Envelope
from streamer.pages.history import SpanLog
from streamer.pages.view import View, engine_view
from streamer.store import StateReader

_MINUTES_AT_ONCE = 10_000


def stored_view(reader: StateReader, wearer: str, last_s: float = math.inf) -> View:
    """Return what is known, with a timeline of the stream's `last_s` seconds."""
    engine = reader.engine(wearer)
    since = engine.now - last_s
    history = SpanLog()
    history.add_events(reader.occurrences(wearer, since))
    history.add_events(reader.bouts(wearer, since))
    history.add_events(reader.stretches(wearer, since))
    envelopes = _envelopes(reader, wearer, since)
    quality = reader.quality(wearer) | {"has_imu": bool(envelopes["intensity_mg"])}
    return engine_view(engine, history, envelopes.values(), quality)


def _envelopes(reader: StateReader, wearer: str, since: float) -> dict[str, Envelope]:
    envelopes = {
        "intensity_mg": Envelope("Intensity", " mg", 60),
        "steps": Envelope("Steps", "/min", 60),
        "counts": Envelope("Counts", "/min", 60),
    }
    minutes = reader.minutes(wearer, since)
    while batch := list(itertools.islice(minutes, _MINUTES_AT_ONCE)):
        starts = np.array([minute.start for minute in batch], float)
        for field, envelope in envelopes.items():
            values = np.array([getattr(minute, field) for minute in batch], float)
            known = np.isfinite(values)
            envelope.add(starts[known], values[known, None])
    return envelopes
