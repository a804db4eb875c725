"""Grows a burst that recurs into the model of a gesture."""

from dataclasses import replace
from statistics import median

import numpy as np

from models.motifs.detection.matching import Found, Match, limit, runs, search
from models.motifs.history import Signal
from models.motifs.identity.distance import UNRELATED, describe, distance
from models.motifs.identity.evidence import GESTURE_EVIDENCE, gesture_evidence
from models.motifs.seeds.pool import Pool
from models.motifs.seeds.recurrence import find_group
from models.motifs.seeds.selection import Burst
from models.motifs.training.model import FEWEST_EXAMPLES, KEPT_EXAMPLES, train

# A group is looked for among this many of the nearest bursts.
_NEIGHBOURS = 18


def likes(burst: Burst, pool: Pool) -> list[tuple[float, float]]:
    """Return the spans of the burst's group in order of time, unless chance explains it."""
    if gesture_evidence(burst, KEPT_EXAMPLES, UNRELATED / burst.apart, pool) < GESTURE_EVIDENCE:
        return []  # not even a full group with nothing near it would do, so spare the search
    apart, rows = pool.nearest(burst.descriptor, burst.start, burst.end, _NEIGHBOURS)
    if len(rows) > KEPT_EXAMPLES:  # most bursts would fail even with the furthest as their contrast
        best = gesture_evidence(burst, FEWEST_EXAMPLES, apart[-1] / burst.apart, pool)
        if best < GESTURE_EVIDENCE:
            return []
    members, contrast = find_group(np.vstack((burst.descriptor, pool.descriptors[rows])))
    if not contrast or gesture_evidence(burst, len(members), contrast, pool) < GESTURE_EVIDENCE:
        return []
    earlier = pool.spans[rows[members[1:] - 1]].tolist()
    return sorted([(burst.start, burst.end), *map(tuple, earlier)])


def grow_gesture(group: list[tuple[float, float]], pool: Pool, signal: Signal) -> Found | None:
    """Return the gesture that occurs in those spans, if the signal still holds enough of them.

    It is no gesture if its own occurrences could not be told from ordinary movement.
    """
    spans = [span for span in group if signal.free_rows(*span)]
    if len(spans) < FEWEST_EXAMPLES:
        return None
    examples = [signal.values[signal.rows(*span)].copy() for span in spans]
    model = train(examples, cyclic=False)
    most = limit(model, pool.chance(model.descriptor, but=len(spans)))
    if most < model.spread:  # any large group has some contrast, even in random movement
        return None
    seed = [
        Match(*span, distance(model.descriptor, describe(example)))
        for span, example in zip(spans, examples, strict=True)
    ]
    found = search(model, signal, most)
    matches = sorted([*found, *(match for match in seed if not any(map(match.overlaps, found)))])
    # Where each repetition of a set, or each bite of a meal, is a burst, it is found this way.
    in_a_row = (len(run) * _is_dense(run) for run in runs(matches, signal) for _ in run)
    if median(in_a_row) >= FEWEST_EXAMPLES:
        model = replace(model, cyclic=True)
    return Found(model, matches)


def _is_dense(run: list[Match]) -> bool:
    """Say whether the matches fill most of their run's time."""
    return 2 * sum(match.end - match.start for match in run) > run[-1].end - run[0].start
