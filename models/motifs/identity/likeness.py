"""Whether two models show the same motif, done another time or with the watch worn differently."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from models.arrays import Floats
from models.motifs.detection.matching import Found
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import POINTS, SHAPE, best_phase, describe, distance
from models.motifs.identity.sides import SLOWEST_STRIDE, is_a_stride
from models.motifs.training.alignment import stretch
from models.motifs.training.model import Model

# Two models of one motif lie within their spread of each other. Sets differ by this much more
# than the repetitions within one do, and wearings of the watch by this much more again.
_BETWEEN_SETS, _BETWEEN_WEARINGS = 0.04, 0.055
# A motif unseen for this long, or since a gap, may come back with the watch worn differently.
SAME_WEARING_S = 8 * 60.0
# Form changes as one tires, and few go from one exercise straight into another so like it.
_SAME_SET = 1.6


def same_motif(found: Found, entries: Iterable[Entry], worn_since: float) -> Entry | None:
    """Return the motif that a model belongs to, if any. What was taught is held to its teaching."""
    least, same, is_walking = 1.0, None, is_a_stride(found.model)
    for entry in entries:
        if is_walking and entry.continuous and any(map(is_a_stride, entry.models)):
            return entry
        carries_on = any(m.start - entry.last_seen < m.end - m.start for m in found.matches)
        is_likely = carries_on or (entry.continuous and found.model.frames < SLOWEST_STRIDE)
        for model in [entry.taught] if entry.taught else entry.models:
            apart = difference(found.model, model, is_worn_anew=entry.last_seen < worn_since)
            apart /= _SAME_SET if model.cyclic and is_likely else 1
            if apart <= least:
                least, same = apart, entry
    return same


def nearest_model(
    descriptor: Floats, owners: Mapping[Model, Entry]
) -> tuple[Entry, Model, float] | None:
    """Return the motif and the model nearest to a movement, and their distance."""
    apart = {model: distance(model.descriptor, descriptor) for model in owners}
    model = min(apart, key=apart.__getitem__, default=None)
    return None if model is None else (owners[model], model, apart[model])


def difference(one: Model, other: Model, is_worn_anew: bool) -> float:
    """Return how far apart two models are, for their spreads: up to 1, they are one motif."""
    is_set = one.cyclic or other.cyclic
    allowed = (one.spread + other.spread) / 2
    allowed += _BETWEEN_SETS * is_set + _BETWEEN_WEARINGS * is_worn_anew
    if math.dist(one.descriptor[SHAPE:].tolist(), other.descriptor[SHAPE:].tolist()) > 2 * allowed:
        return math.inf
    if not is_set:
        return distance(one.descriptor, other.descriptor) / allowed
    shift = best_phase(other.descriptor, one.descriptor)
    cycle = np.roll(stretch(other.means, 2 * POINTS), -2 * shift, axis=0)
    return distance(one.descriptor, describe(cycle, other.frames)) / allowed
