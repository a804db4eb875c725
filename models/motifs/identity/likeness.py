"""Whether two models show the same motif, done another time or with the watch turned a little."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from models.arrays import Floats
from models.motifs.detection.matching import Found
from models.motifs.features import ACC, frames_in
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import POINTS, SHAPE, describe, distance
from models.motifs.identity.posing import best_phase, turned
from models.motifs.training.alignment import stretch
from models.motifs.training.model import Model

# Two models of one gesture lie within this many spreads of each other.
_SPREADS = 0.7
# Sets differ more than the repetitions within one do, by this distance.
_BETWEEN_SETS = 0.09
# A strap slips by no more than this. Turning makes any two curves closer, so it has a price.
_MOST_TURN_RAD, _TURN_PRICE = math.radians(25), 1.1
# Form changes as one tires, and few go from one exercise straight into another so like it.
_SAME_SET = 1.6
# A step takes no longer than this, and steps make this share of a walk's variance in acceleration.
_SLOWEST_STEP, _STEP_SHARE = frames_in(0.72), 0.3


def same_motif(found: Found, entries: Iterable[Entry], worn_since: float) -> Entry | None:
    """Return the motif that a model belongs to, if any. What was taught is held to its teaching."""
    least, same, is_walking = 1.0, None, is_a_stride(found.model)
    for entry in entries:
        if is_walking and entry.continuous and any(map(is_a_stride, entry.models)):
            return entry
        carries_on = any(m.start - entry.last_seen < m.end - m.start for m in found.matches)
        for model in [entry.taught] if entry.taught else entry.models:
            apart = difference(found.model, model, may_turn=entry.last_seen < worn_since)
            apart /= _SAME_SET if carries_on and model.cyclic else 1
            if apart <= least:
                least, same = apart, entry
    return same


def is_a_stride(model: Model) -> bool:
    """Say whether a cycle is walking: mostly the jolts of a few steps, however the arm is held."""
    if not model.cyclic or model.frames > 3 * _SLOWEST_STEP:
        return False
    acc = stretch(model.means, POINTS)[:, ACC]
    powers = 2 * np.abs(np.fft.rfft(np.linalg.norm(acc, axis=1)) / POINTS) ** 2
    steps = max(2, math.ceil(model.frames / _SLOWEST_STEP))
    return bool(powers[steps : 2 * steps].max(initial=0) > _STEP_SHARE * acc.var(axis=0).sum())


def nearest_model(
    descriptor: Floats, owners: Mapping[Model, Entry]
) -> tuple[Entry, Model, float] | None:
    """Return the motif and the model nearest to a movement, and their distance."""
    apart = {model: distance(model.descriptor, descriptor) for model in owners}
    model = min(apart, key=apart.__getitem__, default=None)
    return None if model is None else (owners[model], model, apart[model])


def difference(one: Model, other: Model, may_turn: bool) -> float:
    """Return how far apart two models are, for their spreads: up to 1, they are one motif."""
    is_set = one.cyclic or other.cyclic
    allowed = _SPREADS * (one.spread + other.spread) / 2 + _BETWEEN_SETS * is_set
    if math.dist(one.descriptor[SHAPE:].tolist(), other.descriptor[SHAPE:].tolist()) > 2 * allowed:
        return math.inf
    curve = stretch(other.means, POINTS)
    if is_set:
        curve = np.roll(curve, -best_phase(other.descriptor, one.descriptor), axis=0)
    apart = distance(one.descriptor, describe(curve, other.frames))
    if may_turn:
        curve = turned(curve, stretch(one.means, POINTS), _MOST_TURN_RAD)
        apart = min(apart, _TURN_PRICE * distance(one.descriptor, describe(curve, other.frames)))
    return apart / allowed
