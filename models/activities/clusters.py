"""Round Gaussian clusters of codes, as arrays that a kernel can read.

A distance here is a mean square per value of the code, so a window's usual jitter is about one.
"""

from typing import Protocol

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import kernel

# A judge's other answers: a cluster is needed; it cannot tell yet; the activity goes on, but this
# window is not typical of it.
NEW, UNKNOWN, STRAY = -1, -2, -3
# A cluster's spread is taken to be this until about `_PRIOR_WINDOWS` of its own say otherwise.
USUAL_SPREAD = 0.85
_PRIOR_WINDOWS = 8.0
# The last 40 minutes of an activity count most, so a cluster follows a slow change of habit.
MEMORY_WINDOWS = 2000
# Two visits to one activity lie up to this far apart, beyond what their few windows explain.
_SAME_ACTIVITY = 0.4


class Clusters:
    """`centres` is (k, values). `weights` (k,) count windows; `scatters` sum their distances."""

    def __init__(self, values: int) -> None:
        self.centres: Floats = np.empty((0, values), np.float32)
        self.weights: Doubles = np.empty(0)
        self.scatters: Doubles = np.empty(0)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def spreads(self) -> Doubles:
        """The distance at which each cluster's windows lie from its centre."""
        prior = _PRIOR_WINDOWS * USUAL_SPREAD
        return (self.scatters + prior) / (self.weights + (_PRIOR_WINDOWS - 1))

    def append(self, centre: Floats, weight: float = 1.0, scatter: float = 0.0) -> None:
        """Add a cluster at the end."""
        self.centres = np.vstack((self.centres, centre), dtype=np.float32)
        self.weights = np.append(self.weights, weight)
        self.scatters = np.append(self.scatters, scatter)

    def remove(self, index: int) -> None:
        """Drop a cluster. The later ones move up."""
        self.centres = np.delete(self.centres, index, axis=0)
        self.weights = np.delete(self.weights, index)
        self.scatters = np.delete(self.scatters, index)

    def absorb(self, index: int, code: Floats) -> None:
        """Add one window to a cluster."""
        _join(self.centres, self.weights, self.scatters, index, code, 1.0, 0.0)

    def pool(self, index: int, into: int) -> None:
        """Add all of one cluster's windows to another."""
        added = self.centres[index], self.weights[index], self.scatters[index]
        _join(self.centres, self.weights, self.scatters, into, *added)

    def distances(self, code: Floats) -> Floats:
        """Return each centre's distance from a code."""
        distances: Floats = np.square(self.centres - code).mean(axis=1)
        return distances

    def duplicates(self, index: int) -> list[int]:
        """Return the other clusters that are the same activity as this one, the likest first."""
        doubts = self.spreads / self.weights
        ratios = self.distances(self.centres[index]) / (_SAME_ACTIVITY + doubts + doubts[index])
        close = np.flatnonzero(ratios < 1)
        return [int(other) for other in close[np.argsort(ratios[close])] if other != index]


class Judge(Protocol):
    """An online clusterer. It is asked about each window once, having seen those that follow."""

    def __call__(self, ahead: Floats, clusters: Clusters, current: int) -> int:
        """Return the cluster that the wearer is in from `ahead[0]` on, or another answer.

        `ahead` is (n, values), and `current` is the cluster before it, or UNKNOWN.
        """


@kernel
def _join(
    centres: Floats,
    weights: Doubles,
    scatters: Doubles,
    index: int,
    centre: Floats,
    weight: float,
    scatter: float,
) -> None:
    total = weights[index] + weight
    distance = 0.0
    for value in range(len(centre)):
        step = centre[value] - centres[index, value]
        distance += step * step / len(centre)
        centres[index, value] += step * weight / total
    kept = min(1.0, MEMORY_WINDOWS / total)
    scatters[index] = kept * (
        scatters[index] + scatter + distance * weights[index] * weight / total
    )
    weights[index] = kept * total
