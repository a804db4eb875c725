"""Steps from a wrist's IMU: against counted logs, and by what the wearer was doing."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.shared import DATA, Row, has_data, print_table
from benchmarks.sleep import blocks_of, labels_of, replayed
from models.routines.steps import StepDetector

# A log with fewer steps gives steps too many an hour, and not a relative error.
_LEAST_STEPS = 100


def main() -> None:
    """Print the tables."""
    if has_data():
        print_table(("Bangle.js logs", "Logs", "Mean error", "False steps an hour"), _counted())
        print_table(
            ("Steps a minute, WISDM, set aside", "Median", "10th to 90th centile"), _paces()
        )


def _counted() -> Iterator[Row]:
    """Most of the logs are one person's, so every third log was set aside."""
    logs = np.array([_log(path) for path in sorted(DATA.glob("living/bangle_steps/*.csv.gz"))])
    is_aside = np.arange(len(logs)) % 3 == 2
    for title, some in (
        ("tuned on", logs[~is_aside]),
        ("set aside", logs[is_aside]),
        ("all", logs),
    ):
        found, truth, hours = some.T
        errors, is_walk = found - truth, truth >= _LEAST_STEPS
        mean_error = np.mean(np.abs(errors[is_walk]) / truth[is_walk])
        false_steps = errors[~is_walk].clip(0).sum() / hours[~is_walk].sum()
        yield title, len(some), f"{mean_error:.3f}", round(false_steps)


def _log(path: Path) -> tuple[float, float, float]:
    (label,) = labels_of(path)
    found = sum(steps for steps, _ in replayed(blocks_of(path))[1].values())
    return found, float(label["count"]), (float(label["end"]) - float(label["start"])) / 3600


def _paces() -> Iterator[Row]:
    paces: dict[str, list[float]] = {}
    for path in sorted(DATA.glob("activities/wisdm_watch/*.csv.gz"))[2::3]:
        blocks = blocks_of(path)
        times = np.concatenate([block.times for block in blocks])
        acc = np.concatenate([block.acc for block in blocks])
        for row in labels_of(path):
            start, end = float(row["start"]), float(row["end"])
            first, stop = np.searchsorted(times, [start, end])
            steps = StepDetector(times[first], acc[first]).push(times[first:stop], acc[first:stop])
            paces.setdefault(row["label"], []).append(60 * steps / (end - start))
    for label, found in sorted(paces.items(), key=lambda item: -np.mean(item[1])):
        low, median, high = np.percentile(found, [10, 50, 90])
        yield label, f"{median:.0f}", f"{low:.0f} to {high:.0f}"


if __name__ == "__main__":
    main()
