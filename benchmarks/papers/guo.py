"""`routines --method kernel-kmeans` on NHANES days, as in Table I of Guo et al."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from functools import partial

from benchmarks.shared import DATA, Row
from devices.recordings import read_people
from models.routines.comparison import Comparison
from models.routines.indices import dunn, silhouette
from models.routines.partitions import NARROW_GAMMA
from streamer.study.distances import spread_distances, workers
from streamer.study.parameters import Parameters, label
from streamer.study.people import participant
from streamer.study.subjects import Subjects

_PARAMETERS = Parameters("kernel-kmeans", band_minutes=60, bin_minutes=1, clusters=3, scale="raw")


def rows() -> Iterator[Row]:
    """Yield the paper's rows of the table."""
    people = read_people(DATA / "routines/nhanes/days.csv.gz")
    curves = Subjects.of([participant(person, UTC) for person in people]).curves(1)
    with workers() as executor:
        measure = partial(spread_distances, band=_PARAMETERS.band_bins, executor=executor)
        days = Comparison.of(curves, _PARAMETERS.band_bins, warped=measure(curves))
        labels = label(days, _PARAMETERS, True, measure)
        narrow = label(days, replace(_PARAMETERS, gamma=NARROW_GAMMA), True, measure)
    rooted, squares = days.distances, days.distances**2
    yield (
        "`routines --method kernel-kmeans`",
        "NHANES, k = 3, band 60: silhouette without DTW's root",
        "0.257",
        f"{silhouette(squares, labels):.3f}; {silhouette(rooted, labels):.3f} with it",
    )
    figures = f"{dunn(squares, labels):.3f}; {dunn(rooted, labels):.3f} with it"
    yield "", "the same: Dunn index without the root", "0.062", figures
    yield (
        "",
        f"the silhouette at `--gamma {NARROW_GAMMA}`",
        "",
        f"{silhouette(squares, narrow):.3f}",
    )
