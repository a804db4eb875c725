"""The routine methods beside their papers' tables: NHANES days, and cylinder-bell-funnel."""

from collections.abc import Iterator
from concurrent.futures import Executor
from datetime import UTC

import numpy as np
from sklearn.metrics import normalized_mutual_info_score, pair_confusion_matrix, rand_score

from benchmarks.shared import DATA, Row, has_data, print_table
from devices.recordings import read_people
from models.arrays import Doubles, Ints
from models.routines import low_rank, partitions
from models.routines.curves import scaled
from models.routines.indices import dunn, silhouette
from streamer.study.distances import spread_distances, workers
from streamer.study.people import participant
from streamer.study.subjects import Subjects

_CBF_LENGTH = 256
_METHODS = {
    "kernel-kmeans": partitions.kernel_kmeans,
    "kernel-ward": partitions.kernel_ward,
    "spectral": partitions.spectral,
}
# Silhouette and Dunn index at band 60, from Tables I and II of Guo et al.
_GUO = {
    ("kernel-kmeans", 3): "0.257 / 0.062",
    ("kernel-kmeans", 4): "0.167 / 0.054",
    ("kernel-kmeans", 5): "0.088 / 0.045",
    ("kernel-kmeans", 6): "0.069 / 0.025",
    ("kernel-ward", 3): "0.221 / 0.053",
    ("spectral", 3): "not given",
}


def cylinder_bell_funnel(seed: int, each: int = 256) -> tuple[Doubles, Ints]:
    """Generate the series and their classes from equations 4 to 6 of Yürüten et al."""
    rng = np.random.default_rng(seed)
    classes, places = np.repeat(np.arange(3), each), np.arange(_CBF_LENGTH)
    starts = rng.integers(16, 33, (len(classes), 1))
    rise = (places - starts) / rng.integers(32, 97, starts.shape)
    shapes = np.choose(classes[:, None], [np.ones_like(rise), rise, 1 - rise])
    shapes *= (rise >= 0) & (rise <= 1)
    return rng.normal(6, 1, starts.shape) * shapes + rng.normal(size=shapes.shape), classes


def main() -> None:
    """Print both tables."""
    with workers() as executor:
        if has_data():
            _print_nhanes(executor)
        headings = ("Cylinder-bell-funnel", "Groups", "Rand index", "F1", "NMI", "Jaccard")
        print_table(headings, _cbf(executor))


def _print_nhanes(executor: Executor) -> None:
    people = read_people(DATA / "routines/nhanes/days.csv.gz")
    days = Subjects.of([participant(person, UTC) for person in people]).curves(1)
    title = f"{len(days):,} NHANES days"
    headings = (title, "k", "Sizes", "Silhouette / Dunn", "Without the root", "Paper")
    print_table(headings, _nhanes(spread_distances(days, 60, executor)))


def _nhanes(distances: Doubles) -> Iterator[Row]:
    for (method, k), paper in _GUO.items():
        labels = _METHODS[method](distances, k)
        ours, unrooted = (
            f"{silhouette(table, labels):.3f} / {dunn(table, labels):.3f}"
            for table in (distances, distances**2)
        )
        sizes = ", ".join(map(str, np.bincount(labels)))
        yield f"`{method}`", k, sizes, ours, unrooted, paper


def _cbf(executor: Executor) -> Iterator[Row]:
    def measure(rows: Doubles) -> Doubles:
        return spread_distances(rows, _CBF_LENGTH, executor)

    series, truth = cylinder_bell_funnel(seed=1)
    yield "The paper's figures for `low-rank`", "", 0.95, 0.92, 0.85, 0.86
    yield _scores("`low-rank`", truth, low_rank.group(series, measure, None))
    yield _scores("`low-rank`, told k = 3", truth, low_rank.group(series, measure, 3))
    for scale in ("raw", "shape"):
        distances = measure(scaled(series, scale))
        for method, partition in _METHODS.items():
            yield _scores(f"`{method}`, `{scale}`, told k = 3", truth, partition(distances, 3))


def _scores(title: str, truth: Ints, labels: Ints) -> Row:
    (_, false), (missed, right) = pair_confusion_matrix(truth, labels)
    return (
        title,
        labels.max() + 1,
        rand_score(truth, labels),
        2 * right / (2 * right + false + missed),
        normalized_mutual_info_score(truth, labels),
        right / (right + false + missed),
    )


if __name__ == "__main__":
    main()
