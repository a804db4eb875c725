"""Grows a burst that recurs into the model of a gesture."""

from dataclasses import replace
from statistics import median

import numpy as np

from models.motifs.detection.matching import Found, Match, limit, runs, search
from models.motifs.history import Signal
from models.motifs.identity.distance import describe, distance
from models.motifs.identity.evidence import CHANCE_CONTRAST, is_a_gesture
from models.motifs.seeds.pool import Pool
from models.motifs.seeds.recurrence import find_group
from models.motifs.seeds.selection import Burst
from models.motifs.training.model import FEWEST_EXAMPLES, KEPT_EXAMPLES, Model, train

# A group is looked for among this many of the nearest bursts.
_NEIGHBOURS = 18


def grow_gesture(burst: Burst, pool: Pool, signal: Signal) -> Found | None:
    """Return the gesture of which `burst` is the latest occurrence, if it has earned an id."""
    spans = [span for span in _likes(burst, pool) if signal.free_rows(*span)]
    if len(spans) < FEWEST_EXAMPLES:
        return None
    examples = [signal.values[signal.rows(*span)].copy() for span in spans]
    model = train(examples, cyclic=False)
    seed = [
        Match(*span, distance(model.descriptor, describe(example)))
        for span, example in zip(spans, examples, strict=True)
    ]
    for match in seed:
        pool.remove(match.start, match.end)
    matches = _occurrences(model, seed, pool, signal)
    # Where each repetition of a set, or each bite of a meal, is a burst, it is found this way.
    if median(len(run) for run in runs(matches, signal) for _ in run) >= FEWEST_EXAMPLES:
        model = replace(model, cyclic=True)
        matches = _occurrences(model, matches, pool, signal)
    return Found(model, matches)


def _likes(burst: Burst, pool: Pool) -> list[tuple[float, float]]:
    """Return the spans of the burst's group in order of time, unless chance explains it."""
    apart, rows = pool.nearest(burst.descriptor, burst.start, burst.end, _NEIGHBOURS)
    # Most bursts lie in a crowd, and are not worth grouping.
    if len(rows) > KEPT_EXAMPLES and apart[-1] < CHANCE_CONTRAST**2 * apart[1]:
        return []
    descriptors = np.vstack((burst.descriptor, pool.descriptors[rows]))
    members, contrast = find_group(descriptors, KEPT_EXAMPLES)
    if contrast <= CHANCE_CONTRAST:
        return []
    rows = rows[members[1:] - 1]
    ages = (pool.chosen + 1 - pool.numbers[rows]).tolist()
    if not is_a_gesture(ages, contrast, burst.end - burst.start, burst.clarity, pool.chosen):
        return []
    return sorted([(burst.start, burst.end), *map(tuple, pool.spans[rows].tolist())])


def _occurrences(model: Model, known: list[Match], pool: Pool, signal: Signal) -> list[Match]:
    found = search(model, signal, limit(model, pool.chance(model.descriptor)))
    return sorted([*found, *(match for match in known if not any(map(match.overlaps, found)))])
