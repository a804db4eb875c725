"""`discover --method minnen` on the paper's experiment, simulated, and on real exercise."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.shared import DATA, Row, scorer
from devices import simulator
from streamer.cli.discover import discover

# The options were searched on seeds from 100 on, and on these people.
_SEEDS = range(8)
_SEARCHED_ON = ("person01", "person03", "person04")


def rows() -> Iterator[Row]:
    """Yield the paper's rows of the table."""
    f1, motifs = np.transpose([_simulated(seed) for seed in _SEEDS])
    counts = " to ".join(f"{count:.0f}" for count in sorted({motifs.min(), motifs.max()}))
    yield (
        "`discover --method minnen`",
        "the paper's experiment, simulated: F1, mean of eight seeds",
        "0.95, 6 motifs",
        f"{f1.mean():.2f} (least {f1.min():.2f}), {counts} motifs",
    )
    paths = sorted(DATA.glob("motifs/shoulder/*.csv.gz"))
    right = np.array([_sets_right(path) for path in paths])
    aside = [not path.name.startswith(_SEARCHED_ON) for path in paths]
    figures = f"{right.mean():.2f}; {right[aside].mean():.2f} on people set aside"
    yield "", "shoulder exercises: sets right", "", figures


def _simulated(seed: int) -> tuple[float, int]:
    experiment, score = simulator.minnen(seed), scorer()
    with tempfile.TemporaryDirectory() as folder:
        events = _events(experiment.write_csv(Path(folder, "experiment.csv")))
    f1 = score.score_motifs(events, [score.Span(*span) for span in experiment.truth])["f1"]
    return f1, sum(event["type"] == "motif.discovered" for event in events)


def _sets_right(path: Path) -> float:
    labels = scorer().read_labels(path.with_name(path.name.replace(".csv.gz", ".labels.csv")))
    return float(scorer().score_motifs(_events(path), labels)["sets_right"])


def _events(recording: Path) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        events = Path(folder, "events.jsonl")
        arguments = [str(recording), "--method", "minnen", "--events", str(events)]
        discover.main(arguments, standalone_mode=False)
        return [json.loads(line) for line in events.read_text().splitlines()]
