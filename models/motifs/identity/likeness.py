"""Whether two models show the same motif, done another time or with the watch turned a little."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from models.arrays import Floats, Ints
from models.motifs.detection.matching import Found
from models.motifs.features import ACC, CHANNELS, GYRO
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import POINTS, SHAPE, describe, distance
from models.motifs.training.alignment import stretch
from models.motifs.training.model import Model

# Two models of one gesture lie within this many spreads of each other.
_SPREADS = 0.7
# Sets differ more than the repetitions within one do: by this distance, and by this many g, which
# matters where the wrist hardly moves.
_BETWEEN_SETS, _BETWEEN_SETS_G = 0.075, 0.012
# A strap slips by no more than this. Turning makes any two curves closer, so it has a price.
_MOST_TURN_RAD, _TURN_PRICE = math.radians(25), 1.1
# Form changes as one tires, and few go from one exercise straight into another so like it.
_SAME_SET = 1.3
_SHIFTS = (np.arange(POINTS) + np.arange(POINTS)[:, None]) % POINTS


def same_motif(found: Found, entries: Iterable[Entry], worn_since: float) -> Entry | None:
    """Return the motif that a model belongs to, if any. What was taught is held to its teaching."""
    least, same = 1.0, None
    for entry in entries:
        carries_on = any(abs(m.start - entry.last_seen) < m.end - m.start for m in found.matches)
        for model in [entry.taught] if entry.taught else entry.models:
            apart = difference(found.model, model, may_turn=entry.last_seen < worn_since)
            apart /= _SAME_SET if carries_on and model.cyclic and found.model.cyclic else 1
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


def difference(one: Model, other: Model, may_turn: bool) -> float:
    """Return how far apart two models are, for their spreads: up to 1, they are one motif."""
    is_set = one.cyclic or other.cyclic
    allowed = _SPREADS * (one.spread + other.spread) / 2
    if is_set:
        amplitude = max(_BETWEEN_SETS_G / _BETWEEN_SETS, min(one.amplitude, other.amplitude))
        allowed += _BETWEEN_SETS + _BETWEEN_SETS_G / amplitude
    if math.dist(one.descriptor[SHAPE:].tolist(), other.descriptor[SHAPE:].tolist()) > 2 * allowed:
        return math.inf
    curve = stretch(other.means, POINTS)
    if is_set:
        curve = curve[_best_phase(other.descriptor, one.descriptor)]
    apart = distance(one.descriptor, describe(curve, other.frames))
    if may_turn:
        turned = describe(_turned(curve, stretch(one.means, POINTS)), other.frames)
        apart = min(apart, _TURN_PRICE * distance(one.descriptor, turned))
    return apart / allowed


def _best_phase(cycle: Floats, target: Floats) -> Ints:
    shape, wanted = (one[:SHAPE].reshape(CHANNELS, POINTS) for one in (cycle, target))
    order: Ints = _SHIFTS[np.einsum("csp,cp->s", shape[:, _SHIFTS], wanted).argmax()]
    return order


def _turned(frames: Floats, target: Floats) -> Floats:
    """Rotate towards the target by least squares (Kabsch), but no further than a strap slips."""
    products = target[:, ACC].T @ frames[:, ACC] + target[:, GYRO].T @ frames[:, GYRO]
    left, _, right = np.linalg.svd(products)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    best = left @ right
    angle = math.acos(min(max((np.trace(best) - 1) / 2, -1), 1))
    axis = (best - best.T) / (2 * math.sin(angle) or 1)
    angle = min(angle, _MOST_TURN_RAD)
    turn = np.eye(3) + math.sin(angle) * axis + (1 - math.cos(angle)) * axis @ axis
    turned = frames.copy()
    turned[:, ACC], turned[:, GYRO] = frames[:, ACC] @ turn.T, frames[:, GYRO] @ turn.T
    return turned
