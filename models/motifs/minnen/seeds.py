"""The paper's seeds: repeated strings of Gaussian-mixture symbols, chosen by description length.

A suffix array stands in for the suffix tree. Runs of one symbol count as one letter, which lets
occurrences differ in tempo. The paper's formula is a cost; we maximise what it saves.
"""

import heapq
import math
import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from models.arrays import Bools, Ints
from models.motifs.features import GYRO, NOISE_G, frames_in
from models.motifs.history import Signal
from models.motifs.trellis import BARRIER

Seed = list[slice]

SYMBOLS = 10  # as in the paper
FEWEST_OCCURRENCES = 3
_NO_SYMBOL = -1
_FITTED_FRAMES = 20_000
_FEWEST_LETTERS, _MOST_LETTERS = 3, 24
_SHORTEST, _LONGEST = frames_in(0.7), frames_in(12)
# The paper leaves its threshold to the user. Ours is a share of what the best seed saves.
_LEAST_SAVING_SHARE = 0.1
_MOST_SEEDS = 48


def quantise(signal: Signal) -> Ints:
    """Return each frame's symbol, or -1 for a barrier or a claimed frame."""
    usable = (signal.spread != BARRIER) & ~signal.claimed
    frames = signal.values[usable, : GYRO.stop].astype(np.float64)
    symbols = np.full(len(signal), _NO_SYMBOL)
    if len(frames) >= FEWEST_OCCURRENCES * _SHORTEST:
        mixture = GaussianMixture(SYMBOLS, reg_covar=NOISE_G**2, random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            mixture.fit(frames[:: 1 + len(frames) // _FITTED_FRAMES])
        symbols[usable] = mixture.predict(frames)
    return symbols


def find_seeds(symbols: Ints) -> list[Seed]:
    """Take the string that saves most, remove its occurrences, and repeat."""
    edges = np.append(np.flatnonzero(np.diff(symbols, prepend=_NO_SYMBOL - 1)), len(symbols))
    letters = symbols[edges[:-1]]
    is_free = np.ones(len(symbols), bool)
    queue = [(-math.inf, length, starts) for length, starts in repeats(letters)]
    heapq.heapify(queue)
    seeds: list[Seed] = []
    least = 0.0
    while queue and len(seeds) < _MOST_SEEDS:
        # A string's saving only falls as others are taken, so it is worked out again only on top.
        _, length, starts = heapq.heappop(queue)
        seed = _apart([slice(int(edges[s]), int(edges[s + length])) for s in starts], is_free)
        saving = _saving(seed, len(set(letters[starts[0] : starts[0] + length])))
        if len(seed) < FEWEST_OCCURRENCES or saving <= least:
            continue
        if queue and saving < -queue[0][0]:
            heapq.heappush(queue, (-saving, length, starts))
            continue
        seeds.append(seed)
        least = max(least, _LEAST_SAVING_SHARE * saving)
        for rows in seed:
            is_free[rows] = False
    return seeds


def repeats(letters: Ints) -> Iterator[tuple[int, list[int]]]:
    """Yield the length and the starts of every string that occurs often enough."""
    padded = np.concatenate((letters, np.full(_MOST_LETTERS, _NO_SYMBOL)))
    prefixes = np.lib.stride_tricks.sliding_window_view(padded, _MOST_LETTERS)[: len(letters)]
    suffix_array = np.lexsort(prefixes.T[::-1])
    ordered = prefixes[suffix_array]
    agree = (ordered[1:] == ordered[:-1]) & (ordered[1:] != _NO_SYMBOL)
    common = agree.cumprod(axis=1).sum(axis=1)
    for length in range(_FEWEST_LETTERS, _MOST_LETTERS + 1):
        bounds = np.flatnonzero(np.diff(common >= length, prepend=False, append=False))
        for first, last in bounds.reshape(-1, 2):
            if last + 1 - first >= FEWEST_OCCURRENCES:
                yield length, sorted(suffix_array[first : last + 1].tolist())


def _apart(occurrences: Seed, is_free: Bools) -> Seed:
    seed: Seed = []
    for rows in occurrences:
        fits = _SHORTEST <= rows.stop - rows.start <= _LONGEST
        if fits and (not seed or rows.start >= seed[-1].stop) and is_free[rows].all():
            seed.append(rows)
    return seed


def _saving(seed: Seed, distinct: int) -> float:
    """Return the bits saved by spelling a seed out once, and marking each occurrence."""
    frames: int = sum(rows.stop - rows.start for rows in seed)
    once = frames / max(1, len(seed)) * math.log2(distinct)
    return frames * math.log2(SYMBOLS) - once - len(seed) * math.log2(SYMBOLS + 1)
