"""The product's events on labelled recordings, scored by the shared scorer."""

import sys
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.activities.data import DATA_SETS, SHARED, Recording, recordings
from benchmarks.activities.peer import peer_events
from devices.samples import ImuBlock
from streamer.tracks.activities import EMBEDDINGS, ActivitySettings, ActivityTrack
from streamer.tracks.track import Context

Events = list[dict[str, Any]]
_FIGURES = ("ari", "ari_before_merges", "ids_per_label", "delay_p95_s")
_DEFAULTS = ActivitySettings()


@cache
def scorer() -> Any:
    """Return the shared scorer's module."""
    sys.path.append(str(SHARED))
    return import_module("score")


def events_of(block: ImuBlock, settings: ActivitySettings = _DEFAULTS) -> Events:
    """Return the activity events of one unbroken run."""
    track = ActivityTrack(Context({}, UTC, None), settings)
    starts = range(0, len(block), 16_384)
    events = [event for first in starts for event in track.feed(block[first : first + 16_384])]
    return [event.to_dict() for event in events + track.finish(float(block.times[-1]))]


def defaults_table() -> Iterator[str]:
    """Every figure with the defaults, on the people held out and on those trained on."""
    yield "| Data | People | ARI | ARI before merges | Ids per label | Delay p95, s |"
    yield "|---|---|---|---|---|---|"
    for name in DATA_SETS:
        for title, held_out in (("held out", True), ("trained on", False)):
            chosen = [each for each in recordings(name) if each.held_out == held_out]
            means = _mean_scores(chosen, events_of)
            yield f"| {name} | {title} | " + " | ".join(f"{means[k]:.2f}" for k in _FIGURES) + " |"


def variants_table() -> Iterator[str]:
    """ARI and ids per label on the people held out, by method and by sensor."""
    variants: dict[str, Callable[[ImuBlock], Events]] = {
        f"`{name}`": partial(events_of, settings=ActivitySettings(name)) for name in EMBEDDINGS
    }
    variants |= {
        "default embedding, `dbstream`": partial(
            events_of, settings=ActivitySettings(clusterer="dbstream")
        ),
        "peer: seven statistics, river's scaler and DBSTREAM": peer_events,
        "defaults, no gyroscope": lambda block: events_of(ImuBlock(block.times, block.acc)),
        "defaults, gyroscope lost halfway": lambda block: events_of(_half_gyro(block)),
        "defaults, sampled at 12.5 Hz": lambda block: events_of(_slowed(block)),
        "defaults, sensor turned at random": lambda block: events_of(_turned(block)),
    }
    held_out = [[each for each in recordings(name) if each.held_out] for name in DATA_SETS]
    yield f"| ARI (ids per label), people held out | {' | '.join(DATA_SETS)} |"
    yield "|---|---|---|---|"
    for title, run in variants.items():
        means = [_mean_scores(chosen, run) for chosen in held_out]
        cells = (f"{mean['ari']:.2f} ({mean['ids_per_label']:.1f})" for mean in means)
        yield f"| {title} | {' | '.join(cells)} |"


def _mean_scores(
    chosen: Sequence[Recording], run: Callable[[ImuBlock], Events]
) -> dict[str, float]:
    score = scorer()
    rows = [score.score_activities(run(r.block), score.read_labels(r.labels)) for r in chosen]
    return {key: float(np.mean([row[key] for row in rows])) for key in _FIGURES}


def _half_gyro(block: ImuBlock) -> ImuBlock:
    assert block.gyro is not None
    gyro = block.gyro.copy()
    gyro[len(block) // 2 :] = 0
    return ImuBlock(block.times, block.acc, gyro)


def _slowed(block: ImuBlock) -> ImuBlock:
    """Pick samples with no filter, as a cheap sensor does."""
    assert block.gyro is not None
    times = np.arange(block.times[0], block.times[-1], 1 / 12.5)
    acc, gyro = (
        np.column_stack([np.interp(times, block.times, axis) for axis in readings.T])
        for readings in (block.acc, block.gyro)
    )
    return ImuBlock(times, acc, gyro)


def _turned(block: ImuBlock) -> ImuBlock:
    turn = Rotation.from_quat(np.random.default_rng(len(block)).normal(size=4))
    return ImuBlock(block.times, turn.apply(block.acc), turn.apply(block.gyro))
