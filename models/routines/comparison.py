"""Days as curves, with the DTW distances between them."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Doubles
from models.routines.dtw import all_distances, distances_to


@dataclass(frozen=True, eq=False)
class Comparison:
    """`curves` is (days, bins), and `distances` (days, days) warps them by up to `band` bins."""

    curves: Doubles
    band: int
    distances: Doubles

    @classmethod
    def of(cls, curves: Doubles, band: int, known: Doubles | None = None) -> "Comparison":
        """Compute the distances that are NaN in `known`, or all of them."""
        return cls(curves, band, all_distances(curves, band, known))

    def __len__(self) -> int:
        return len(self.curves)

    def __getitem__(self, kept: Bools) -> "Comparison":
        return Comparison(self.curves[kept], self.band, self.distances[np.ix_(kept, kept)])

    @property
    def size(self) -> float:
        """The distance from the average day to a day without movement."""
        return float(np.linalg.norm(self.curves.mean(axis=0)))

    def distance(self, one: Doubles, other: Doubles) -> float:
        """Return the distance between two other curves of the same kind."""
        return float(distances_to(one, other[None], self.band)[0])
