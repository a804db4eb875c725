"""The last phase (section 3.3): the occurrences of all motifs, taken in order of their scores."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from models.arrays import Bools, Doubles, Ints
from models.motifs.minnen.hmm import train
from models.motifs.minnen.runs import (
    FEWEST_FRAMES,
    FEWEST_OCCURRENCES,
    MOST_FRAMES,
    JoinedRuns,
    Seed,
)
from models.motifs.minnen.trellis import best_paths

# In log likelihood per frame. A seed is the most alike of a motif's occurrences, and its model has
# seen them, so their deviation is too small a measure for the others.
_LEAST_DEVIATION = 1.0


class _Candidate(NamedTuple):
    """`shortfall` is how many deviations less likely it is than the mean of its motif's seed."""

    shortfall: float
    motif: int
    start: int
    stop: int


class _Detector:
    """One seed's model, with the distribution of the likelihoods of that seed."""

    def __init__(self, runs: JoinedRuns, seed: Seed, motif: int) -> None:
        self._frames, self._motif, self._hmm = runs.frames, motif, train(runs, seed)
        is_free = ~runs.is_gap
        own = np.array([self._likelihoods(is_free, *rows)[0].max() for rows in seed])
        own = own[np.isfinite(own)]  # an occurrence may be too short to reach the last state
        self._mean, self._deviation = own.mean(), max(own.std(), _LEAST_DEVIATION)

    def candidates(
        self, is_free: Bools, start: int, stop: int, most_shortfall: float
    ) -> Iterator[_Candidate]:
        """Yield the best path to each of those rows, if it is likely enough."""
        likelihoods, starts = self._likelihoods(is_free, start, stop)
        shortfalls = (self._mean - likelihoods) / self._deviation
        for row in np.flatnonzero(shortfalls <= most_shortfall).tolist():
            yield _Candidate(shortfalls[row], self._motif, start + starts[row], start + row + 1)

    def _likelihoods(self, is_free: Bools, start: int, stop: int) -> tuple[Doubles, Ints]:
        """They are per frame: a sum would rank the paths by their lengths."""
        sums, starts = best_paths(self._hmm, self._frames[start:stop], is_free[start:stop])
        return sums / (np.arange(1, len(sums) + 1) - starts), starts


def detect(runs: JoinedRuns, seeds: list[Seed], threshold: float) -> list[Seed]:
    """Return the occurrences of each seed's motif whose sigmoid score reaches the `threshold`.

    A frame goes to one occurrence at most. Motifs that are left with too few are dropped.
    """
    detectors = [_Detector(runs, seed, motif) for motif, seed in enumerate(seeds)]
    is_free, most = ~runs.is_gap, -logit(threshold)
    queue = [one for each in detectors for one in each.candidates(is_free, 0, len(is_free), most)]
    heapq.heapify(queue)
    found: list[list[tuple[int, int]]] = [[] for _ in seeds]
    while queue:
        _, motif, start, stop = heapq.heappop(queue)
        if is_free[start:stop].all():
            if FEWEST_FRAMES <= stop - start <= MOST_FRAMES:
                is_free[start:stop] = False
                found[motif].append((start, stop))
        elif is_free[stop - 1]:
            # A better occurrence has taken this path's start, but another path may lead here.
            for again in detectors[motif].candidates(is_free, start, stop, most):
                if again.stop == stop:
                    heapq.heappush(queue, again)
    return [np.array(sorted(spans)) for spans in found if len(spans) >= FEWEST_OCCURRENCES]
