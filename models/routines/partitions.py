"""Ways to cut days into k groups, given their DTW distances (Guo et al.).

The paper's gamma, "half of the average of all distances", would make the kernel the identity. Ours
is counted in units of one over the mean squared distance. docs/papers.md lists the departures.

scipy is imported only by the methods that the engine does not use.
"""

from collections.abc import Callable

import numpy as np

from models.arrays import Doubles, Ints

Partition = Callable[[Doubles, int], Ints]

# The usual width. One person's routines are tight groups, and the evidence for them is set for it.
NARROW_GAMMA = 0.5
# A cohort's most active people are far from everyone, and a narrow kernel cannot tell them apart.
# Below 0.1 the groups hardly change any more.
WIDE_GAMMA = 0.05

_RESTARTS = 12
# The kernel is not positive semi-definite, so the iterations may cycle for ever.
_MOST_ITERATIONS = 60


def gaussian_kernel(distances: Doubles, gamma: float = NARROW_GAMMA) -> Doubles:
    """Turn (n, n) distances into similarities from 0 to 1."""
    squares = distances**2
    mean = squares.sum() / max(len(squares) * (len(squares) - 1), 1)
    kernel: Doubles = np.exp(-gamma * squares / (mean or 1.0))
    return kernel


def kernel_kmeans(distances: Doubles, k: int, gamma: float = NARROW_GAMMA) -> Ints:
    """Return the best of several seeded runs of k-means in the Gaussian kernel's space."""
    return _kmeans(gaussian_kernel(distances, gamma), k)


def kernel_ward(distances: Doubles, k: int, gamma: float = NARROW_GAMMA) -> Ints:
    """Cut Ward's tree, grown in the Gaussian kernel's space, into k groups."""
    return _cut_tree(np.sqrt(2 - 2 * gaussian_kernel(distances, gamma)), "ward", k)


def complete_linkage(distances: Doubles, k: int) -> Ints:
    """Cut the complete-linkage tree into k groups."""
    return _cut_tree(distances, "complete", k)


def spectral(distances: Doubles, k: int, gamma: float = NARROW_GAMMA) -> Ints:
    """Run k-means on the normalised kernel's leading eigenvectors, as Ng, Jordan and Weiss do."""
    from scipy.linalg import eigh

    kernel = gaussian_kernel(distances, gamma)
    scale = kernel.sum(axis=1) ** -0.5
    leading = [len(kernel) - k, len(kernel) - 1]
    points = eigh(kernel * scale * scale[:, None], subset_by_index=leading)[1]
    points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), np.finfo(float).tiny)
    return _kmeans(points @ points.T, k)


def by_size(labels: Ints) -> Ints:
    """Renumber groups from 0, the largest first and then the earliest; -1 stays."""
    groups, firsts, sizes = np.unique(labels[labels >= 0], return_index=True, return_counts=True)
    numbers = np.full(labels.max(initial=0) + 2, -1)
    numbers[groups[np.lexsort((firsts, -sizes))]] = np.arange(len(groups))
    return numbers[labels]


def _cut_tree(distances: Doubles, linkage_name: str, k: int) -> Ints:
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    tree = linkage(squareform(distances, checks=False), linkage_name)
    return by_size(fcluster(tree, k, "maxclust"))


def _kmeans(kernel: Doubles, k: int) -> Ints:
    """All restarts run side by side: `labels` is (restarts, n). A group that empties is dropped."""
    labels = _seed(kernel, k)
    for _ in range(_MOST_ITERATIONS):
        costs = _to_centres(kernel, labels, k)
        previous, labels = labels, costs.argmin(axis=1)
        if (labels == previous).all():
            break
    inertia = np.take_along_axis(costs, previous[:, None], axis=1).sum(axis=(1, 2))
    return by_size(previous[inertia.argmin()])


def _seed(kernel: Doubles, k: int) -> Ints:
    """k-means++: each next seed is drawn by its squared distance from the seeds so far."""
    rng = np.random.default_rng(0)
    own = kernel.diagonal()
    seeds = rng.integers(len(kernel), size=_RESTARTS)
    gaps = []
    for _ in range(k):
        gaps.append(np.maximum(own + own[seeds, None] - 2 * kernel[seeds], 0.0))
        odds = np.min(gaps, axis=0).cumsum(axis=1)
        seeds = (odds < rng.random((_RESTARTS, 1)) * odds[:, -1:]).sum(axis=1)
    labels: Ints = np.argmin(gaps, axis=0)
    return labels


def _to_centres(kernel: Doubles, labels: Ints, k: int) -> Doubles:
    """Return (restarts, k, n) squared distances to the centres, less each point's own constant."""
    members = labels[:, None] == np.arange(k)[:, None]
    sizes = members.sum(axis=2, keepdims=True)
    shares = members / np.maximum(sizes, 1)
    nearness = (shares.reshape(-1, len(kernel)) @ kernel).reshape(shares.shape)
    tightness = (shares * nearness).sum(axis=2, keepdims=True)
    return np.where(sizes > 0, tightness - 2 * nearness, np.inf)
