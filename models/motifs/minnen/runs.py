"""The frames that every phase works on, and how a seed points into them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Doubles, Floats, Ints

# The (start, stop) rows of a motif's occurrences, (n, 2), in order of time.
Seed = Ints

FEWEST_OCCURRENCES = 3
# An occurrence lasts from 0.6 to 12 seconds, at 12.5 Hz.
FEWEST_FRAMES, MOST_FRAMES = 8, 150
# Movement smaller than this, in the frames' units, is sensor noise and tremor.
NOISE = 0.01
# The paper names no units. In these, both sensors vary about equally in arm movements.
_UNITS = np.array([1, 1, 1, 0.3, 0.3, 0.3])


@dataclass(frozen=True, eq=False)
class JoinedRuns:
    """All runs end to end in `frames` (n, 6), with a row that `is_gap` before and after each."""

    frames: Doubles
    is_gap: Bools

    @classmethod
    def of(cls, runs: Sequence[Floats]) -> "JoinedRuns":
        """Join runs of (frames, 6) in g and rad/s."""
        gap = np.full((1, len(_UNITS)), np.nan)
        frames = np.vstack([gap, *(part for run in runs for part in (run * _UNITS, gap))])
        return cls(np.nan_to_num(frames), np.isnan(frames[:, 0]))

    def examples(self, seed: Seed) -> list[Doubles]:
        """Return the frames of each occurrence."""
        return [self.frames[start:stop] for start, stop in seed]

    def in_runs(self, seed: Seed) -> list[tuple[int, int, int]]:
        """Return each occurrence as its run's number, and its first and stop frames in that run."""
        origins = np.flatnonzero(self.is_gap) + 1
        runs = origins.searchsorted(seed[:, 0], "right") - 1
        bounds = (seed - origins[runs, None]).tolist()
        return [(int(run), start, stop) for run, (start, stop) in zip(runs, bounds, strict=True)]


def thinned(seed: Seed, most: int) -> Seed:
    """Return at most that many occurrences, spread evenly over the seed."""
    kept: Ints = np.linspace(0, len(seed) - 1, min(most, len(seed))).astype(np.int64)
    return seed[kept]
