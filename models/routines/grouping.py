"""How many routines a person has, and which days belong to none."""

import numpy as np

from models.arrays import Bools, Doubles, Ints
from models.routines.indices import silhouette
from models.routines.partitions import Partition, by_size, kernel_kmeans

UNUSUAL = -1
# Two like days are a coincidence.
LEAST_DAYS = 3


def group_days(
    distances: Doubles, partition: Partition = kernel_kmeans, before: Ints | None = None
) -> Ints:
    """Label each day with its group."""
    best, score = np.zeros(len(distances), np.int64), 0.25
    for k in range(2, min(5, len(distances) // 4) + 1):
        labels = partition(distances, k)
        labels = by_size(np.where(np.bincount(labels)[labels] < LEAST_DAYS, UNUSUAL, labels))
        if (width := silhouette(distances, labels) or 0.0) > score:
            best, score = labels, width
    return best


def nearest_group(to_days: Doubles, labels: Ints) -> int:
    """Return the group whose days are nearest on average to a day at these distances from them."""
    groups = np.unique(labels[labels != UNUSUAL])
    return int(groups[np.argmin([to_days[labels == group].mean() for group in groups])])


def is_far(distances: Doubles) -> Bools:
    """Say which days have no two others near them."""
    if len(distances) < 7:
        return np.zeros(len(distances), bool)
    reach = np.sort(distances, axis=1)[:, 2]
    return reach > 1.8 * np.median(reach)
