"""The choices that a study makes, and the grouping of curves that follows from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from devices.errors import InputError
from models.arrays import Doubles, Ints
from models.routines import low_rank, partitions
from models.routines.comparison import Comparison
from models.routines.grouping import cuts_by_silhouette, group_days, without_tiny_groups

_PARTITIONS: dict[str, Callable[..., Ints]] = {
    "kernel-kmeans": partitions.kernel_kmeans,
    "kernel-ward": partitions.kernel_ward,
    "spectral": partitions.spectral,
}
METHODS = (*_PARTITIONS, "low-rank")


@dataclass(frozen=True)
class Parameters:
    """`clusters` is None where the number of routines is to be found.

    `gamma` is for the kernel methods, and None leaves it to the subjects. `smoothing` is for
    `low-rank`.
    """

    method: str
    band_minutes: int
    bin_minutes: int
    clusters: int | None
    scale: str
    gamma: float | None = None
    smoothing: float = low_rank.SMOOTHING

    @property
    def band_bins(self) -> int:
        """The band in whole bins."""
        return self.band_minutes // self.bin_minutes


def label(
    days: Comparison, parameters: Parameters, is_cohort: bool, measure: Callable[[Doubles], Doubles]
) -> Ints:
    """Number each curve's routine, or label it UNUSUAL. `measure` gives other curves' distances.

    A cohort is a continuum with no gaps to find, so it is always cut. One person may well have one
    routine, and must show evidence for more.
    """
    one_group = np.zeros(len(days), np.int64)
    if (parameters.clusters or 0) > len(days):
        raise InputError(
            f"--clusters {parameters.clusters} is more than the {len(days)} that can be compared; "
            "ask for fewer, or leave it out"
        )
    if parameters.clusters == 1 or not np.ptp(days.curves, axis=0).any():
        return one_group
    if parameters.method == "low-rank":
        labels = low_rank.group(
            days.curves,
            measure,
            parameters.clusters,
            parameters.smoothing,
            parameters.scale == "peak",
        )
        if parameters.clusters:
            return labels
        labels = without_tiny_groups(labels)
        return partitions.by_size(labels) if labels.max() >= 0 else one_group
    gamma = parameters.gamma or (partitions.WIDE_GAMMA if is_cohort else partitions.NARROW_GAMMA)
    partition = partial(_PARTITIONS[parameters.method], gamma=gamma)
    if parameters.clusters:
        return partition(days.distances, parameters.clusters)
    if is_cohort:
        return next(iter(cuts_by_silhouette(days.distances, partition)), one_group)
    return group_days(days, partition)
