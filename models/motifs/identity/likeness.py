"""Whether two models show the same motif, done another time or with the watch worn differently."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from models.arrays import Floats
from models.kernel import vector_kernel
from models.motifs.detection.matching import Found
from models.motifs.features import CHANNELS
from models.motifs.identity.catalogue import Entry, seen_last
from models.motifs.identity.distance import (
    POINTS,
    UNREACHABLE,
    best_phase,
    descriptor_of,
    distance,
    least_distance,
)
from models.motifs.identity.sides import SLOWEST_STRIDE, is_a_stride
from models.motifs.training.alignment import stretch
from models.motifs.training.model import Model

# Two models of one motif lie within this plus half their spread. Each reason to expect a motif,
# or to expect it changed, adds the leeway.
_SAME, _LEEWAY = 0.09, 0.075
# A motif unseen for this long, or since a gap, may come back with the watch worn differently.
SAME_WEARING_S = 8 * 60.0


def same_motif(found: Found, entries: Collection[Entry], worn_since: float) -> Entry | None:
    """Return the motif that a model belongs to, if any. What was taught is held to its teaching.

    The likeliest set is one more of the last exercise, and the likeliest quick cycle is walking.
    """
    new, matches = found
    least, same, is_walking = 1.0, None, is_a_stride(new)
    exercises = [one for one in entries if one.models[-1].cyclic and not one.continuous]
    latest = seen_last(exercises) if exercises else None
    for entry in entries:
        if is_walking and entry.continuous and any(map(is_a_stride, entry.models)):
            return entry
        carries_on = any(m.start - entry.last_seen < m.end - m.start for m in matches)
        goes_on = entry is latest, carries_on, entry.continuous and new.frames < SLOWEST_STRIDE
        for model in [entry.taught] if entry.taught else entry.models:
            reasons = (entry.last_seen < worn_since) + model.cyclic * sum(goes_on)
            if (apart := difference(new, model, reasons)) <= least:
                least, same = apart, entry
    return same


def nearest_model(
    descriptor: Floats, owners: Mapping[Model, Entry]
) -> tuple[Entry, Model, float] | None:
    """Return the motif and the model nearest to a movement, and their distance."""
    if not (models := tuple(owners)):
        return None
    index, apart = _nearest(_descriptors(models), descriptor)
    return owners[models[index]], models[index], apart


def difference(one: Model, other: Model, reasons: int = 0) -> float:
    """Return how far apart two models are: up to 1, they are one motif. See `_LEEWAY`.

    Averaging leaves a model's slopes clean, and they tell like exercises apart where curves do not.
    """
    allowed = _SAME + (one.spread + other.spread) / 4 + _LEEWAY * reasons
    if least_distance(one.descriptor, other.descriptor) > 2 * allowed:
        return math.inf
    shift = best_phase(other.descriptor, one.descriptor) if one.cyclic or other.cyclic else 0
    return _unlike(one.means, one.descriptor, other.means, float(other.frames), shift) / allowed


@lru_cache(maxsize=1)
def _descriptors(models: tuple[Model, ...]) -> Floats:
    """Bursts come far more often than the models change."""
    return np.array([model.descriptor for model in models])


@vector_kernel
def _nearest(descriptors: Floats, wanted: Floats) -> tuple[int, float]:
    """Posture, size and duration alone rule most out, and spare their warping."""
    nearest, least = 0, float(UNREACHABLE)
    for row in range(len(descriptors)):
        if least_distance(descriptors[row], wanted) < least:
            apart = distance(descriptors[row], wanted)
            nearest, least = row if apart < least else nearest, min(least, apart)
    return nearest, least


@vector_kernel
def _unlike(means: Floats, descriptor: Floats, other: Floats, frames: float, shift: int) -> float:
    """Return the mean of the curves' and the slopes' distances, the other begun at that point."""
    ours, unshifted = stretch(means, 2 * POINTS), stretch(other, 2 * POINTS)
    theirs = np.empty_like(unshifted)
    for row in range(len(theirs)):
        for channel in range(CHANNELS):
            theirs[row, channel] = unshifted[(row + 2 * shift) % len(theirs), channel]
    curves = distance(descriptor, descriptor_of(theirs, frames))
    return (curves + distance(_slopes(ours), _slopes(theirs))) / 2


@vector_kernel
def _slopes(curve: Floats) -> Floats:
    """Describe how a curve changes from each point to the next."""
    return descriptor_of(curve[2:] - curve[:-2], float(len(curve) - 2))
