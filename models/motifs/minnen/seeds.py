"""The first phase (section 3.1): repeated strings of symbols, ranked by description length."""

import heapq
import math
import warnings
from collections import defaultdict

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from models.arrays import Bools, Ints
from models.motifs.minnen.runs import (
    FEWEST_FRAMES,
    FEWEST_OCCURRENCES,
    MOST_FRAMES,
    NOISE,
    JoinedRuns,
    Seed,
)

GAP = -1
# These bound the time that a long recording takes.
_MOST_FITTED_FRAMES, _MOST_SEEDS = 10_000, 48


def quantise(runs: JoinedRuns, count: int) -> Ints:
    """Return each row's component in a mixture of `count` Gaussians, or `GAP`."""
    frames = runs.frames[~runs.is_gap]
    symbols = np.full(len(runs.frames), GAP)
    if len(frames) >= max(count, FEWEST_OCCURRENCES * FEWEST_FRAMES):
        mixture = GaussianMixture(count, reg_covar=NOISE**2, random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            mixture.fit(frames[:: 1 + len(frames) // _MOST_FITTED_FRAMES])
        symbols[~runs.is_gap] = mixture.predict(frames)
    return symbols


def find_seeds(symbols: Ints, query_length: int, threshold: float) -> list[Seed]:
    """Take the string with the best score, remove its occurrences, and repeat.

    A run of one symbol is one letter, so that occurrences may differ in tempo. The search ends
    below `threshold`, as a share of the first seed's score.
    """
    edges = np.append(np.flatnonzero(np.diff(symbols, prepend=GAP - 1)), len(symbols))
    letters = symbols[edges[:-1]]
    alphabet = len(set(letters.tolist()) - {GAP})
    queue = [(-math.inf, *repeat) for repeat in sorted(repeats(letters, query_length).items())]
    is_free, seeds, least = np.ones(len(symbols), bool), list[Seed](), 0.0
    while queue and len(seeds) < _MOST_SEEDS:
        # A score only falls as other strings are taken, so it is worked out again only on top.
        _, string, starts = heapq.heappop(queue)
        seed = _free_occurrences(edges[np.add.outer(starts, [0, len(string)])], is_free)
        score = description_length(seed, len(set(string)), alphabet)
        if len(seed) < FEWEST_OCCURRENCES or score < least:
            continue
        if queue and score < -queue[0][0]:
            heapq.heappush(queue, (-score, string, starts))
            continue
        seeds.append(seed)
        least = max(least, threshold * score)
        for start, stop in seed:
            is_free[start:stop] = False
    return seeds


def repeats(letters: Ints, most_letters: int) -> dict[tuple[int, ...], list[int]]:
    """Return where each frequent string starts: the nodes of a suffix tree, down to that depth.

    A string that ends as it begins, such as ABAB or ABCA, is left out. It is more than one
    repetition of a shorter string, and the paper's criterion would favour it.
    """
    text, found = letters.tolist(), dict[tuple[int, ...], list[int]]()
    level = {tuple[int, ...](): list(range(len(text)))}
    for length in range(1, most_letters + 1):
        children = defaultdict(list)
        for string, starts in level.items():
            for start in starts:
                if start + length <= len(text) and text[start + length - 1] != GAP:
                    children[(*string, text[start + length - 1])].append(start)
        level = {s: starts for s, starts in children.items() if len(starts) >= FEWEST_OCCURRENCES}
        found |= level
    return {
        string: starts
        for string, starts in found.items()
        if len(string) > 1 and all(string[:n] != string[-n:] for n in range(1, len(string)))
    }


def description_length(seed: Seed, distinct: int, alphabet: int) -> float:
    """Return the paper's criterion for a string of `distinct` symbols of the `alphabet`."""
    return int(np.diff(seed).sum()) * math.log2(distinct) + len(seed) * math.log2(alphabet + 1)


def _free_occurrences(spans: Ints, is_free: Bools) -> Seed:
    kept = [
        FEWEST_FRAMES <= stop - start <= MOST_FRAMES and is_free[start:stop].all()
        for start, stop in spans.tolist()
    ]
    return spans[np.array(kept)]
