"""The product's events on labelled recordings, scored by the shared scorer."""

from collections.abc import Callable, Sequence
from datetime import UTC
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.activities.data import DATA_SETS, LabelledRecording, recordings
from benchmarks.activities.peer import peer_events
from benchmarks.shared import print_table, scorer
from devices.samples import ImuBlock
from streamer.tracks.activities import EMBEDDINGS, ActivitySettings, ActivityTrack
from streamer.tracks.runs import Runs
from streamer.tracks.track import Context

Events = list[dict[str, Any]]
_FIGURES = ("ari", "ari_before_merges", "ids_per_label", "delay_p95_s")
_DEFAULTS = ActivitySettings()


def events_of(block: ImuBlock, settings: ActivitySettings = _DEFAULTS) -> Events:
    """Return the activity events of a recording."""
    track, runs, events = ActivityTrack(Context({}, UTC, None), settings), Runs(), []
    for first in range(0, len(block), 16_384):
        for run, cut_at in runs.split(block[first : first + 16_384]):
            events += [] if cut_at is None else track.cut(cut_at)
            events += track.feed(run)
    return [event.to_dict() for event in events + track.finish(float(block.times[-1]))]


def defaults_table() -> None:
    """Print every figure with the defaults, on the people held out and on those trained on."""
    rows = []
    for name in DATA_SETS:
        for title, held_out in (("held out", True), ("trained on", False)):
            chosen = [each for each in recordings(name) if each.held_out == held_out]
            rows.append((name, title, *_mean_scores(chosen, events_of).values()))
    print_table(
        ("Data", "People", "ARI", "ARI before merges", "Ids per label", "Delay p95, s"), rows
    )


def variants_table() -> None:
    """Print the ARI and ids per label on the people held out, by method and by sensor."""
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
    rows = ((title, *(_cell(name, run) for name in DATA_SETS)) for title, run in variants.items())
    print_table(("ARI (ids per label), people held out", *DATA_SETS), rows)


def _cell(data_set: str, run: Callable[[ImuBlock], Events]) -> str:
    means = _mean_scores([each for each in recordings(data_set) if each.held_out], run)
    return f"{means['ari']:.2f} ({means['ids_per_label']:.1f})"


def _mean_scores(
    chosen: Sequence[LabelledRecording], run: Callable[[ImuBlock], Events]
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
