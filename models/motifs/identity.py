"""Whether two models show the same motif, done on another day or with the watch turned a little."""

import numpy as np

from models.arrays import Floats
from models.motifs.alignment import align, stretch
from models.motifs.features import ACC, GYRO
from models.motifs.model import Model

ALLOWED = (0.10, 0.12, 0.0)
TURNED_SHARE = 0.8
GESTURE_NOISE = 0.9
MOST_TURN_RAD = np.radians(25)
_POINTS = 32
_SHIFTS = (np.arange(_POINTS) + np.arange(_POINTS)[:, None]) % _POINTS


def difference(one: Model, other: Model, may_turn: bool) -> float:
    """Return the distance of the mean curves at their best phase: up to 1, they are one motif."""
    amplitude = (one.amplitude + other.amplitude) / 2
    noise = amplitude * np.sqrt((one.misfit + other.misfit) / 2)
    allowed = ALLOWED[0] + ALLOWED[1] * amplitude + ALLOWED[2] * noise
    if not (one.cyclic or other.cyclic):
        allowed = max(allowed, GESTURE_NOISE * noise)
    offset = np.linalg.norm(one.centre - other.centre) - may_turn * MOST_TURN_RAD
    if (
        not 0.45 < one.frames / other.frames < 2.2
        or not 0.55 < one.amplitude / other.amplitude < 1.8
        or offset > 1.5 * allowed
    ):
        return np.inf
    allowed = min(allowed, 0.75 * amplitude)
    first, second = stretch(one.means, _POINTS), stretch(other.means, _POINTS)
    if one.cyclic or other.cyclic:
        best = np.einsum("spc,pc->s", second[_SHIFTS], first - one.centre).argmax()
        phases = [second[_SHIFTS[(best + nudge) % _POINTS]] for nudge in (-3, 0, 3)]
        second = min(phases, key=lambda phase: _distance(first, phase))
    apart = _distance(first, second)
    if may_turn:
        turned, _ = _turn_towards(second, first)
        turned, _ = _turn_towards(second, first[align(first, turned)[0]])
        apart = min(apart, _distance(first, turned) / TURNED_SHARE)
    return float(apart / allowed)


def _distance(one: Floats, other: Floats) -> float:
    errors = (other - one[align(one, other)[0]], one - other[align(other, one)[0]])
    return float(np.sqrt(sum((error**2).sum() for error in errors) / (2 * _POINTS)))


def _turn_towards(frames: Floats, target: Floats) -> tuple[Floats, float]:
    """Rotate by least squares (Kabsch), but no further than a strap slips."""
    left, _, right = np.linalg.svd(
        target[:, ACC].T @ frames[:, ACC] + target[:, GYRO].T @ frames[:, GYRO]
    )
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    best = left @ right
    angle = float(np.arccos(np.clip((np.trace(best) - 1) / 2, -1, 1)))
    cross = (best - best.T) / max(2 * np.sin(angle), 1e-6)
    angle = min(angle, MOST_TURN_RAD)
    turn = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    turned = frames.copy()
    turned[:, ACC], turned[:, GYRO] = frames[:, ACC] @ turn.T, frames[:, GYRO] @ turn.T
    return turned, angle
