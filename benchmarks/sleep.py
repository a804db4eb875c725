"""Sleep against polysomnography, beside van Hees's rule; and sleep where there should be none."""

import csv
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path

import numpy as np
from sklearn.metrics import cohen_kappa_score

from benchmarks.shared import DATA, Row, has_data, print_table
from devices.recordings import read
from devices.samples import ImuBlock
from models.arrays import Bools, Doubles
from models.routines.spans import in_long_span
from streamer.events import Event, SleepEnded, SleepStarted
from streamer.tracks.routines import RoutineTrack
from streamer.tracks.runs import Runs
from streamer.tracks.track import Context

# van Hees et al. (2015): the arm's angle, by epochs of 5 s, moves under 5 degrees for 5 minutes.
_EPOCH_S, _ANGLE_DEGREES, _STILL_S = 5, 5.0, 300
_UNLABELLED = ("nurses", "bangle_days", "embrace_nights", "actigraph_day")


def blocks_of(path: Path) -> list[ImuBlock]:
    """Return a recording's motion."""
    return [block for block in read(path, timezone=UTC) if isinstance(block, ImuBlock)]


def replayed(blocks: list[ImuBlock]) -> tuple[list[Event], dict[float, tuple[float, bool]]]:
    """Feed the routine track alone. Return its events, and each minute's steps and sleep."""
    track, runs = RoutineTrack(Context({}, UTC, None)), Runs()
    events: list[Event] = []
    for block in blocks:
        for run, cut_at in runs.split(block):
            events += ([] if cut_at is None else track.cut(cut_at)) + track.feed(run)
    events += track.finish(runs.last_time)
    minutes = track.take_minutes()
    values = zip(minutes.steps.tolist(), (minutes.asleep == 1).tolist(), strict=True)
    return events, dict(zip(minutes.start.tolist(), values, strict=True))


def labels_of(path: Path) -> list[dict[str, str]]:
    """Return the rows of a recording's labels."""
    labels = path.with_name(path.name.replace(".csv.gz", ".labels.csv"))
    return list(csv.DictReader(labels.read_text().splitlines()))


def van_hees(blocks: list[ImuBlock], moments: Doubles) -> Bools:
    """Say at which moments the arm's angle had been, or went on to be, still for long enough."""
    times = np.concatenate([block.times for block in blocks])
    acc = np.concatenate([block.acc for block in blocks])
    edges = np.searchsorted(times, np.arange(times[0] + _EPOCH_S, times[-1], _EPOCH_S))
    x, y, z = np.array([np.median(part, axis=0) for part in np.split(acc, edges)]).T
    angles = np.degrees(np.arctan2(z, np.hypot(x, y)))
    is_still = np.abs(np.diff(angles, prepend=angles[0])) <= _ANGLE_DEGREES
    epochs = ((moments - times[0]) // _EPOCH_S).astype(int).clip(0, len(angles) - 1)
    asleep: Bools = in_long_span(is_still, _STILL_S // _EPOCH_S)[epochs]
    return asleep


def main() -> None:
    """Print the tables."""
    if has_data():
        scores = ("Kappa", "Error, min", "van Hees: kappa", "Error, min", "Start told after, min")
        print_table(("ICHI 2014", "Nights", *scores), _patients())
        print_table(
            ("Unlabelled", "Hours", "Sleeps", "Minutes asleep"), map(_unlabelled, _UNLABELLED)
        )


def _patients() -> Iterator[Row]:
    paths = sorted(DATA.glob("living/ichi14_sleep/*.csv.gz"))
    aside = sorted({path.name[:3] for path in paths})[2::3]
    is_aside = np.array([path.name[:3] in aside for path in paths])
    scores = np.array([_night(path) for path in paths])
    for title, nights in (
        ("tuned on", scores[~is_aside]),
        ("set aside", scores[is_aside]),
        ("all", scores),
    ):
        yield title, len(nights), *np.nanmean(nights, axis=0).tolist()


def _night(path: Path) -> list[float]:
    blocks = blocks_of(path)
    events, minutes = replayed(blocks)
    middles, labels = np.array(list(minutes)) + 30, np.full(len(minutes), "", object)
    for row in labels_of(path):
        labels[(middles >= float(row["start"])) & (middles < float(row["end"]))] = row["label"]
    is_scored = labels != ""
    truth, scores = labels[is_scored] == "sleep", []
    for asleep in (np.array([mark for _, mark in minutes.values()]), van_hees(blocks, middles)):
        error = abs(int(asleep[is_scored].sum()) - int(truth.sum()))
        scores += [cohen_kappa_score(truth, asleep[is_scored]), error]
    delays = [(e.at - e.start) / 60 for e in events if isinstance(e, SleepStarted)]
    return [*scores, delays[0] if delays else np.nan]


def _unlabelled(folder: str) -> Row:
    replays = [replayed(blocks_of(path)) for path in DATA.glob(f"living/{folder}/*.csv.gz")]
    marks = [mark for _, minutes in replays for _, mark in minutes.values()]
    count = sum(isinstance(event, SleepEnded) for events, _ in replays for event in events)
    return folder, round(len(marks) / 60), count, sum(marks)


if __name__ == "__main__":
    main()
