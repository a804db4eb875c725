"""Days as curves and profiles, with the distances between them."""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Bools, Doubles
from models.routines.dtw import all_distances, distances_to
from models.routines.profiles import PROFILE_BINS


@dataclass(frozen=True, eq=False)
class Comparison:
    """`curves` (days, bins) are warped by up to `band` bins, and `profiles` are not.

    `profiles` is (days, rows, PROFILE_BINS), in the curves' unit.
    `distances` (days, days) is the root of the summed squares of both kinds of distance.
    """

    curves: Doubles
    band: int
    profiles: Doubles
    distances: Doubles

    @classmethod
    def of(
        cls,
        curves: Doubles,
        band: int,
        profiles: Doubles | None = None,
        warped: Doubles | None = None,
    ) -> "Comparison":
        """`warped` holds the DTW distances between the curves, if they are known already."""
        warped = all_distances(curves, band) if warped is None else warped
        if profiles is None:
            return cls(curves, band, np.empty((len(curves), 0, PROFILE_BINS)), warped)
        products = np.tensordot(profiles, profiles, ((1, 2), (1, 2)))
        squares = products.diagonal() + products.diagonal()[:, None] - 2 * products
        return cls(curves, band, profiles, np.sqrt(warped**2 + np.maximum(squares, 0.0)))

    def __len__(self) -> int:
        return len(self.curves)

    def __getitem__(self, kept: Bools) -> "Comparison":
        distances = self.distances[np.ix_(kept, kept)]
        return Comparison(self.curves[kept], self.band, self.profiles[kept], distances)

    def with_profiles(self, profiles: Doubles) -> "Comparison":
        """Return the comparison with more rows in its profiles."""
        added = Comparison.of(self.curves, self.band, profiles, self.distances)
        return replace(added, profiles=np.concatenate((self.profiles, added.profiles), axis=1))

    @property
    def size(self) -> float:
        """The distance from the average day's curve to that of a day without movement."""
        return float(np.linalg.norm(self.curves.mean(axis=0)))

    def contrast(self, is_first: Bools, with_level: bool = True) -> float:
        """Return how far the mean of the days marked `is_first` is from that of the rest.

        It is a share of `size`. Without `with_level`, both mean curves are first made as large.
        """
        size = self.size or 1.0
        curves = np.array([self.curves[half].mean(axis=0) for half in (is_first, ~is_first)])
        if not with_level:
            curves *= size / np.maximum(np.linalg.norm(curves, axis=1, keepdims=True), 1e-12)
        profile = self.profiles[is_first].mean(axis=0) - self.profiles[~is_first].mean(axis=0)
        warped = distances_to(curves[0], curves[1:], self.band)[0]
        return float(np.hypot(warped, np.linalg.norm(profile))) / size

    def shuffled(self, block_count: int, rng: np.random.Generator) -> "Comparison":
        """Cut the day into blocks, and permute each block among the days."""
        orders = [rng.permutation(len(self)) for _ in range(block_count)]

        def permuted(days: Doubles) -> Doubles:
            blocks = zip(np.array_split(days, block_count, axis=-1), orders, strict=True)
            return np.concatenate([block[order] for block, order in blocks], axis=-1)

        return Comparison.of(permuted(self.curves), self.band, permuted(self.profiles))
