"""A round Gaussian cluster of codes, with a sample of its windows.

A distance here is a mean square per value of the code, so a window's usual jitter is about one.
"""

from dataclasses import dataclass, field

import numpy as np

from models.activities.embedding import Embedding
from models.activities.kinds import kind_of
from models.activities.reservoir import Reservoir
from models.arrays import Floats

SAMPLE_WINDOWS = 48
# A cluster's spread is taken to be this until about `_PRIOR_WINDOWS` of its own say otherwise.
USUAL_SPREAD = 0.85
_PRIOR_WINDOWS = 20.0
# The last 40 minutes of an activity count most, so a cluster follows a slow change of habit.
_MEMORY_WINDOWS = 2000
# Two visits to one activity lie up to this far apart, beyond what their few windows explain.
_SAME_ACTIVITY = 0.4


@dataclass(eq=False)
class Cluster:
    """An activity has several if it was done on both wrists, or if a person merged unlike ones.

    `key` counts the clusters ever made, and `activity` is None once it has been forgotten.
    `everyday` is the kind that it stands for, if it is recognised by that and not by its codes.
    `weight` counts its windows, and `scatter` sums their distances from `centre`.
    `last_worn` is when it was last seen, in windows worn. It `is_pinned` once a person has merged
    it. `merged_into` is the cluster that it has become part of.
    """

    key: int
    activity: str | None
    centre: Floats
    everyday: int | None = None
    weight: float = 0.0
    scatter: float = 0.0
    last_seen: float = 0.0
    last_worn: int = 0
    is_pinned: bool = False
    merged_into: "Cluster | None" = None
    sample: Reservoir = field(default_factory=lambda: Reservoir(SAMPLE_WINDOWS, _MEMORY_WINDOWS))

    @property
    def kind(self) -> int:
        """The kind of everyday movement that it is, or is most like."""
        return kind_of(self.sample.items) if self.everyday is None else self.everyday

    @property
    def spread(self) -> float:
        """The distance at which its windows lie from its centre."""
        return (self.scatter + _PRIOR_WINDOWS * USUAL_SPREAD) / (self.weight + _PRIOR_WINDOWS - 1)

    def separation(self, other: "Cluster") -> float:
        """Return the distance between two centres as a share of what one activity's may be."""
        doubt = self.spread / self.weight + other.spread / other.weight
        return _distance(self.centre, other.centre) / (_SAME_ACTIVITY + doubt)

    def learn(self, codes: Floats, features: Floats) -> None:
        """Add some windows."""
        self._join(*_summary(codes))
        self.sample.offer(features)

    def absorb(self, other: "Cluster") -> None:
        """Add all of another cluster's windows, and note there that it was merged into this."""
        self._join(other.centre, other.weight, other.scatter)
        self.sample.pool(other.sample)
        self.last_seen = max(self.last_seen, other.last_seen)
        self.last_worn = max(self.last_worn, other.last_worn)
        self.is_pinned |= other.is_pinned
        other.merged_into = self

    def embed_again(self, embedding: Embedding) -> None:
        """Go over into another embedding, by way of the sample."""
        self.centre, self.weight, self.scatter = _summary(embedding(self.sample.items))

    def _join(self, centre: Floats, weight: float, scatter: float) -> None:
        total = self.weight + weight
        scatter += _distance(centre, self.centre) * self.weight * weight / total
        kept = min(1.0, _MEMORY_WINDOWS / total)
        self.centre = self.centre + (centre - self.centre) * np.float32(weight / total)
        self.weight, self.scatter = kept * total, kept * (self.scatter + scatter)


def _summary(codes: Floats) -> tuple[Floats, float, float]:
    """Return the centre, weight and scatter of some codes."""
    centre = codes.sum(axis=0) / np.float32(len(codes))
    return centre, float(len(codes)), float(np.square(codes - centre).sum()) / len(centre)


def _distance(one: Floats, other: Floats) -> float:
    step = one - other
    return float(step @ step) / len(step)
