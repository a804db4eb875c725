"""The second phase (section 3.2): four ways to mend, in the signal, what quantising got wrong."""

from itertools import permutations

import numpy as np
from scipy.cluster.hierarchy import fcluster, to_tree

from models.arrays import Doubles, Ints
from models.motifs.minnen.curves import dendrogram, mean_curve
from models.motifs.minnen.hmm import train
from models.motifs.minnen.options import Options
from models.motifs.minnen.runs import (
    FEWEST_OCCURRENCES,
    MOST_FRAMES,
    NOISE,
    JoinedRuns,
    Seed,
    thinned,
)

# Clustering is quadratic, so a larger seed is judged by this many of its occurrences.
_MOST_CLUSTERED = 200
# A branch of the dendrogram with less than this share of a seed is outliers, and no second motif.
_LEAST_BRANCH_SHARE = 0.25
# An affix follows within this many frames, and in this share of both seeds' occurrences.
_AFFIX_FRAMES, _AFFIX_SHARE = 5, 0.8
# A seed is whole once this share of its occurrences run into one another, or into a gap.
_MOST_BLOCKED_SHARE = 0.4
# Frames that differ by less are rest, which varies little and so would extend a seed for ever.
_LEAST_CHANGE = 4 * NOISE


def split(runs: JoinedRuns, seeds: list[Seed], options: Options) -> list[Seed]:
    """Halve each seed whose dendrogram ends in a leap: two motifs were spelled alike."""
    return [half for seed in seeds for half in _halves(runs, seed, options.split_ratio)]


def merge(runs: JoinedRuns, seeds: list[Seed], options: Options) -> list[Seed]:
    """Join seeds whose mean curves are alike: one motif was spelled in two ways."""
    if len(seeds) < 2:
        return seeds
    tree = dendrogram([mean_curve(runs.examples(seed)) for seed in seeds])
    groups = fcluster(tree, options.merge_distance, "distance")
    return [
        np.unique(np.vstack([seeds[index] for index in np.flatnonzero(groups == group)]), axis=0)
        for group in dict.fromkeys(groups)
    ]


def join_affixes(runs: JoinedRuns, seeds: list[Seed], options: Options) -> list[Seed]:
    """Make one seed of two where the second nearly always follows the first."""
    pairs = [(head, tail, _joined(runs, head, tail)) for head, tail in permutations(seeds, 2)]
    shares = [len(joined) / max(len(head), len(tail)) for head, tail, joined in pairs]
    if max(shares, default=0) < _AFFIX_SHARE:
        return seeds
    # In a set each half follows the other, but the true second half does so once more.
    head, tail, joined = pairs[np.argmax(shares)]
    others = [seed for seed in seeds if seed is not head and seed is not tail]
    return join_affixes(runs, [joined, *others], options)


def extend(runs: JoinedRuns, seeds: list[Seed], options: Options) -> list[Seed]:
    """Grow each seed, a frame at a time and both ways, for as long as its occurrences agree."""
    return [_extended(runs, seed, options.extension_ratio) for seed in seeds]


REFINEMENTS = (split, merge, join_affixes, extend)


def _halves(runs: JoinedRuns, seed: Seed, ratio: float) -> list[Seed]:
    sample = thinned(seed, _MOST_CLUSTERED)
    fewest = max(FEWEST_OCCURRENCES, _LEAST_BRANCH_SHARE * len(sample))
    node = to_tree(dendrogram(runs.examples(sample)))
    while node.count >= 2 * fewest:
        small, large = sorted((node.left, node.right), key=lambda branch: branch.count)
        if small.count >= fewest:
            if node.dist > ratio * max(small.dist, large.dist):
                return [sample[sorted(branch.pre_order())] for branch in (large, small)]
            break
        node = large
    return [seed]


def _joined(runs: JoinedRuns, heads: Seed, tails: Seed) -> Seed:
    following = tails[np.minimum(tails[:, 0].searchsorted(heads[:, 1]), len(tails) - 1)]
    joined = [
        (start, stop)
        for start, head_stop, tail_start, stop in np.hstack((heads, following)).tolist()
        if 0 <= tail_start - head_stop <= _AFFIX_FRAMES
        and stop - start <= MOST_FRAMES
        and not runs.is_gap[head_stop:tail_start].any()
    ]
    return np.array(joined, np.int64).reshape(-1, 2)


def _extended(runs: JoinedRuns, seed: Seed, ratio: float) -> Seed:
    limit = ratio * train(runs, seed).variances.sum(axis=1).mean()
    seed, is_free = seed.copy(), ~runs.is_gap
    for start, stop in seed:
        is_free[start:stop] = False
    while np.diff(seed).mean() < MOST_FRAMES:
        firsts, lasts = seed[:, 0], seed[:, 1] - 1
        before, after = (
            _next_variance(runs.frames, ends, step)
            if is_free[ends + step].mean() > 1 - _MOST_BLOCKED_SHARE
            else np.inf
            for ends, step in ((firsts, -1), (lasts, 1))
        )
        if min(before, after) > limit:
            break
        side, step, rows = (0, -1, firsts - 1) if before < after else (1, 1, lasts + 1)
        seed[is_free[rows], side] += step
        is_free[rows] = False
    return seed


def _next_variance(frames: Doubles, ends: Ints, step: int) -> float:
    """Return the variance of the frames one step beyond those rows, or infinity if at rest."""
    if np.median(np.linalg.norm(frames[ends + step] - frames[ends], axis=1)) < _LEAST_CHANGE:
        return np.inf
    return float(frames[ends + step].var(axis=0, ddof=1).sum())
