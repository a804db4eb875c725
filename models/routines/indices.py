"""How well a partition fits a matrix of distances. Rows labelled -1 are left out."""

import numpy as np

from models.arrays import Doubles, Ints


def silhouette(distances: Doubles, labels: Ints) -> float | None:
    """Return the mean silhouette width, or None where there are fewer than two groups."""
    distances, labels = _grouped(distances, labels)
    sizes = np.bincount(labels)
    if len(sizes) < 2:
        return None
    rows = np.arange(len(labels))
    sums = distances @ np.eye(len(sizes))[labels]
    within = sums[rows, labels] / np.maximum(sizes[labels] - 1, 1)
    sums[rows, labels] = np.inf
    between = (sums / sizes).min(axis=1)
    widths = (between - within) / np.maximum(np.maximum(between, within), np.finfo(float).tiny)
    return float(np.where(sizes[labels] > 1, widths, 0.0).mean())


def dunn(distances: Doubles, labels: Ints) -> float | None:
    """Return the least distance between groups over the greatest within one, if both exist."""
    distances, labels = _grouped(distances, labels)
    together = labels[:, None] == labels
    widest = distances.max(where=together, initial=0.0)
    if together.all() or widest == 0:
        return None
    return float(distances.min(where=~together, initial=np.inf) / widest)


def _grouped(distances: Doubles, labels: Ints) -> tuple[Doubles, Ints]:
    kept = labels >= 0
    if not kept.all():
        distances = distances[np.ix_(kept, kept)]
    return distances, np.unique(labels[kept], return_inverse=True)[1]
