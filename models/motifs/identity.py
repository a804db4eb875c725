"""Whether two models show the same motif, done another time or with the watch turned a little."""

import math

import numpy as np

from models.arrays import Floats
from models.motifs.alignment import align, stretch
from models.motifs.features import ACC, GYRO, NOISE_G
from models.motifs.model import Model

# Two sets of one exercise differ by this much in g, plus these shares of their amplitude and of
# the RMS error of a single repetition.
_ALLOWED_G, _OF_AMPLITUDE, _OF_ERROR = 0.04, 0.06, 0.5
# A gesture's style drifts, by about as much as its occurrences differ from their mean. But an
# unsteady wearer's gestures are no more alike for that, so this share of the amplitude caps it.
_GESTURE_OF_ERROR, _GESTURE_MOST_OF_AMPLITUDE = 1.0, 0.4
# However small two movements are, they must have more in common than their posture.
_MOST_OF_AMPLITUDE = 0.75
# Posture varies more from set to set than the movement does, so a constant offset counts
# little, up to this many times the allowed distance.
_OFFSET_WEIGHT, _MOST_OFFSET = 0.1, 2.5
# Gestures all start from the same posture, so where the arm goes tells them apart.
_GESTURE_OFFSET_WEIGHT = 0.3
# A strap slips by no more than this. Turning makes any two curves closer, so it has a price.
_MOST_TURN_RAD, _TURN_PRICE = math.radians(25), 1.25
# From one day to the next a person differs this many times more than from set to set.
_ANOTHER_DAY = 1.35
_TEMPO_RANGE, _AMPLITUDE_RANGE, _PACE_RANGE = 2.2, 1.8, 1.4
# A channel counts inversely to its variance plus this share of the mean variance. That makes the
# differences between two sets of one exercise this many times larger too.
_EVENING, _EVENED_TIMES = 0.5, 1.4
_POINTS = 32
_SHIFTS = (np.arange(_POINTS) + np.arange(_POINTS)[:, None]) % _POINTS


def difference(one: Model, other: Model, may_turn: bool) -> float:
    """Return the distance of the mean curves at their best phase: up to 1, they are one motif."""
    allowed = _allowed(one, other) * (_ANOTHER_DAY if may_turn else 1)
    offset = math.dist(one.centre, other.centre) - may_turn * _MOST_TURN_RAD
    if (
        not 1 / _TEMPO_RANGE < one.frames / other.frames < _TEMPO_RANGE
        or not 1 / _AMPLITUDE_RANGE < one.amplitude / other.amplitude < _AMPLITUDE_RANGE
        or offset > _MOST_OFFSET * allowed
    ):
        return math.inf
    first, second = stretch(one.means, _POINTS), stretch(other.means, _POINTS)
    second[:, GYRO] *= _pace(first, second)
    offset_weight = _GESTURE_OFFSET_WEIGHT
    if one.cyclic or other.cyclic:
        second, offset_weight = _in_phase(second, first), _OFFSET_WEIGHT
    apart = _distance(first, second, offset_weight)
    if may_turn:
        turned = _turned(second, first)
        turned = _turned(second, first[align(first, turned)[0]])
        apart = min(apart, _distance(first, turned, offset_weight) * _TURN_PRICE)
    return apart / allowed


def _allowed(one: Model, other: Model) -> float:
    amplitude = (one.amplitude + other.amplitude) / 2
    error = amplitude * math.sqrt((one.misfit + other.misfit) / 2)
    allowed = _ALLOWED_G + _OF_AMPLITUDE * amplitude + _OF_ERROR * error
    if not (one.cyclic or other.cyclic):
        return min(max(allowed, _GESTURE_OF_ERROR * error), _GESTURE_MOST_OF_AMPLITUDE * amplitude)
    return min(allowed, _MOST_OF_AMPLITUDE * amplitude)


def _pace(one: Floats, other: Floats) -> float:
    """The same path taken faster turns faster; return the factor that evens that out."""
    ratio = (np.linalg.norm(one[:, GYRO]) + NOISE_G) / (np.linalg.norm(other[:, GYRO]) + NOISE_G)
    return min(max(float(ratio), 1 / _PACE_RANGE), _PACE_RANGE)


def _in_phase(cycle: Floats, target: Floats) -> Floats:
    best = np.einsum("spc,pc->s", cycle[_SHIFTS], target - target.mean(axis=0)).argmax()
    phases: list[Floats] = [cycle[_SHIFTS[(best + nudge) % _POINTS]] for nudge in (-3, 0, 3)]
    return min(phases, key=lambda phase: align(target, phase)[1])


def _distance(one: Floats, other: Floats, offset_weight: float) -> float:
    errors = np.concatenate((other - one[align(one, other)[0]], other[align(other, one)[0]] - one))
    errors -= (1 - offset_weight) * errors.mean(axis=0)
    # Similar exercises share their main axis, and differ in the lesser ones.
    variances = one.var(axis=0) + other.var(axis=0) + NOISE_G**2
    weights = 1 / (variances + _EVENING * variances.mean())
    weights *= variances.sum() / (weights @ variances)
    return math.sqrt(np.square(errors).mean(axis=0) @ weights) / _EVENED_TIMES


def _turned(frames: Floats, target: Floats) -> Floats:
    """Rotate towards the target by least squares (Kabsch), but no further than a strap slips."""
    products = target[:, ACC].T @ frames[:, ACC] + target[:, GYRO].T @ frames[:, GYRO]
    left, _, right = np.linalg.svd(products)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    best = left @ right
    angle = math.acos(min(max((np.trace(best) - 1) / 2, -1), 1))
    axis = (best - best.T) / max(2 * math.sin(angle), 1e-3)
    angle = min(angle, _MOST_TURN_RAD)
    turn = np.eye(3) + math.sin(angle) * axis + (1 - math.cos(angle)) * axis @ axis
    turned = frames.copy()
    turned[:, ACC], turned[:, GYRO] = frames[:, ACC] @ turn.T, frames[:, GYRO] @ turn.T
    return turned
