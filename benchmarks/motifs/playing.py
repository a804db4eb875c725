"""Plays labelled recordings through the motif track alone, and scores the events."""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.motifs.disturbances import Label, Take
from benchmarks.shared import DATA, scorer
from devices.recordings import read
from devices.samples import ImuBlock
from models.motifs.offline import Method
from streamer.events import Event
from streamer.tracks.motifs import MotifTrack
from streamer.tracks.runs import Runs
from streamer.tracks.track import Context

DATA_SETS = ("workout", "bites", "shapes_spliced", "actions_spliced", "gestures", "shoulder", "gym")
# These have too few people to set any aside. They serve the disturbances.
SMALL_SETS = DATA_SETS[4:]

Events = list[dict[str, Any]]
Player = Callable[[Iterable[ImuBlock]], Events]


@cache
def takes(data_set: str) -> dict[str, Take]:
    """Return a data set's recordings by name."""
    paths = sorted(DATA.glob(f"*/{data_set}/*.csv.gz"))
    return {path.name.removesuffix(".csv.gz"): load(path) for path in paths}


def by_person(data_set: str) -> dict[str, list[Take]]:
    """Return each person's recordings, in order of name."""
    own: dict[str, list[Take]] = {}
    for name, take in takes(data_set).items():
        own.setdefault(name.split("_")[0], []).append(take)
    return dict(sorted(own.items()))


def set_aside_in(data_set: str) -> list[str]:
    """Return every third person, who was not tuned on."""
    return [] if data_set in SMALL_SETS else list(by_person(data_set))[2::3]


def people(data_set: str, set_aside: bool) -> list[Take]:
    """Return the recordings of the people who were set aside, or of the rest."""
    aside, everyone = set_aside_in(data_set), by_person(data_set).items()
    return [take for name, own in everyone if (name in aside) == set_aside for take in own]


def load(path: Path) -> Take:
    """Return a recording as the product reads it, with its labels."""
    blocks = [block for block in read(path) if isinstance(block, ImuBlock)]
    values = np.vstack(
        [np.hstack((b.acc, b.acc * 0 if b.gyro is None else b.gyro)) for b in blocks]
    )
    labels = scorer().read_labels(Path(str(path).replace(".csv.gz", ".labels.csv")))
    rate_hz = round((len(values) - 1) / float(blocks[-1].times[-1]))
    return Take(rate_hz, values.astype(np.float64), [Label(*label) for label in labels])


def streamed(blocks: Iterable[ImuBlock]) -> Events:
    """Return the motif events of a replay."""
    track, runs, events = MotifTrack(Context({}, UTC, None)), Runs(), list[Event]()
    for block in blocks:
        for run, cut_at in runs.split(block):
            events += [] if cut_at is None else track.cut(cut_at)
            events += track.feed(run)
    return [event.to_dict() for event in events + track.finish(runs.last_time)]


def studied(method: Method) -> Player:
    """Return a player that gives the events of `wristwise discover`."""

    def play(blocks: Iterable[ImuBlock]) -> Events:
        track, runs = MotifTrack(Context({}, UTC, None)), Runs()
        pieces = (piece for block in blocks for piece in runs.split(block))
        return [event.to_dict() for event in track.study(pieces, method)]

    return play


def scores(chosen: Sequence[Take], play: Player = streamed) -> dict[str, float]:
    """Return the scorer's figures, weighted as it weights them; "main" is F1 or sets right."""
    rows = [scorer().score_motifs(play([take.block()]), take.labels) for take in chosen]
    weights = [len(take.labels) for take in chosen]
    means = {key: float(np.average([row[key] for row in rows], weights=weights)) for key in rows[0]}
    return means | {"main": means.get("f1", means.get("sets_right", 0.0))}
