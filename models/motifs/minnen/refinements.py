"""The paper's four refinements, which mend in the real signal what quantising got wrong.

The paper gives their tests but no thresholds; these were set on the simulator and the recordings.
"""

from collections.abc import Callable
from itertools import chain, combinations, compress, permutations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from models.arrays import Doubles, Floats
from models.motifs.alignment import align, misfit, stretch
from models.motifs.features import frames_in
from models.motifs.history import Signal
from models.motifs.minnen.seeds import FEWEST_OCCURRENCES, Seed
from models.motifs.model import Model, state_count, train
from models.motifs.trellis import BARRIER

# A seed is two if its last merge is this many times as far as the one before.
_SPLIT_RATIO = 2.0
_MOST_CLUSTERED = 200
# Seeds whose mean curves all differ by less than this misfit are one.
_MERGE_MISFIT = 0.2
# An affix follows this closely, and in this share of both seeds' occurrences.
_AFFIX_FRAMES, _AFFIX_SHARE = frames_in(0.4), 0.8
# The next frame joins a seed if it varies by no more than this many times the seed's own frames.
_EXTENSION_RATIO = 1.5
_LONGEST = frames_in(12)


def split(seeds: list[Seed], signal: Signal) -> list[Seed]:
    """Halve each seed whose dendrogram, by farthest neighbours, ends in a leap."""
    result = []
    for seed in seeds:
        halves = [seed]
        if 2 * FEWEST_OCCURRENCES <= len(seed) <= _MOST_CLUSTERED:
            tree = _dendrogram([signal.values[rows] for rows in seed])
            if tree[-1, 2] > _SPLIT_RATIO * tree[-2, 2]:
                sides = fcluster(tree, 2, "maxclust")
                halves = [list(compress(seed, sides == side)) for side in (1, 2)]
        result += [half for half in halves if len(half) >= FEWEST_OCCURRENCES]
    return result


def merge(seeds: list[Seed], signal: Signal) -> list[Seed]:
    """Join seeds whose mean curves are alike."""
    if len(seeds) < 2:
        return seeds
    models = [_model(seed, signal) for seed in seeds]
    tree = _dendrogram([stretch(model.means, model.frames) for model in models])
    groups = fcluster(tree, _MERGE_MISFIT, "distance")
    return [
        sorted(chain(*compress(seeds, groups == group)), key=lambda rows: rows.start)
        for group in np.unique(groups)
    ]


def join_affixes(seeds: list[Seed], signal: Signal) -> list[Seed]:
    """Make one seed of two where the second nearly always follows the first."""
    for first, second in permutations(seeds, 2):
        joined = [
            slice(head.start, tail.stop)
            for head in first
            for tail in second
            if 0 <= tail.start - head.stop <= _AFFIX_FRAMES
            and tail.stop - head.start <= _LONGEST
            and BARRIER not in signal.spread[head.stop : tail.start]
        ]
        if len(joined) >= max(FEWEST_OCCURRENCES, _AFFIX_SHARE * max(len(first), len(second))):
            others = [seed for seed in seeds if seed is not first and seed is not second]
            return join_affixes([joined, *others], signal)
    return seeds


def extend(seeds: list[Seed], signal: Signal) -> list[Seed]:
    """Grow each seed both ways for as long as its occurrences keep agreeing, into free frames."""
    is_free = np.append(signal.spread != BARRIER, False)  # the extra end also stands for row -1
    for rows in (rows for seed in seeds for rows in seed):
        is_free[rows] = False
    result = []
    for seed in seeds:
        limit = _EXTENSION_RATIO * _variance(seed, signal)
        bounds = np.array([(rows.start, rows.stop) for rows in seed])
        for side, offset, step in ((0, -1, -1), (1, 0, 1)):
            while np.diff(bounds).mean() < _LONGEST:
                can_grow = is_free[bounds[:, side] + offset]
                rows = bounds[can_grow, side] + offset
                if can_grow.mean() < 0.5 or signal.values[rows].var(axis=0, ddof=1).sum() > limit:
                    break
                is_free[rows] = False
                bounds[can_grow, side] += step
        result.append([slice(start, stop) for start, stop in bounds.tolist()])
    return result


REFINEMENTS: list[Callable[[list[Seed], Signal], list[Seed]]] = [split, merge, join_affixes, extend]


def _model(seed: Seed, signal: Signal) -> Model:
    return train([signal.values[rows] for rows in seed], cyclic=False)


def _variance(seed: Seed, signal: Signal) -> float:
    means = _model(seed, signal).means
    examples = [signal.values[rows] for rows in seed]
    errors = np.concatenate([one - means[align(means, one)[0]] for one in examples])
    return float(np.square(errors).sum(axis=1).mean())


def _dendrogram(curves: list[Floats]) -> Doubles:
    chains = [stretch(curve, state_count(len(curve))) for curve in curves]
    distances = [
        min(10.0, (misfit(chains[i], curves[j]) + misfit(chains[j], curves[i])) / 2)
        for i, j in combinations(range(len(curves)), 2)
    ]
    tree: Doubles = linkage(distances, "complete")
    return tree
