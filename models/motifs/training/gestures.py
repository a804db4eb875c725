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
# There is none, unless the last of them lies this many times further off than the second.
_LEAST_GAP = 1.3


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
    chance = pool.chance(model.descriptor, but=len(seed))
    matches = _occurrences(model, seed, chance, signal)
    # Where each repetition of a set, or each bite of a meal, is a burst, it is found this way.
    if median(len(run) for run in runs(matches, signal) for _ in run) >= FEWEST_EXAMPLES:
        model = replace(model, cyclic=True)
        matches = _occurrences(model, matches, chance, signal)
    return Found(model, matches)


def _likes(burst: Burst, pool: Pool) -> list[tuple[float, float]]:
    """Return the spans of the burst's group in order of time, unless chance explains it."""
    apart, rows = pool.nearest(burst.descriptor, burst.start, burst.end, _NEIGHBOURS)
    if len(rows) > KEPT_EXAMPLES and apart[-1] < _LEAST_GAP * apart[1]:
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


def _occurrences(model: Model, known: list[Match], chance: float, signal: Signal) -> list[Match]:
    found = search(model, signal, limit(model, chance))
    return sorted([*found, *(match for match in known if not any(map(match.overlaps, found)))])
