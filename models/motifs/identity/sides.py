"""Cycles that are a left and a right of one movement: the steps of a walk, or alternate lunges.

The two sides differ in their axes, but the magnitude of the acceleration repeats.
"""

from models.motifs.features import frames_in
from models.motifs.training.model import Model

# A quicker cycle may be a stride, and a side that takes longer is a repetition of its own.
SLOWEST_STRIDE = frames_in(1.6)
# What repeats must be this share of all variance in a stride, and in a slower cycle.
_STEP_SHARE, _SIDE_SHARE = 0.3, 0.12


def is_a_stride(model: Model) -> bool:
    """Say whether a cycle is walking: mostly the jolts of steps, however the arm is held.

    A stride that is no whole number of frames can be learned as two.
    """
    if not model.cyclic or model.frames >= 2 * SLOWEST_STRIDE:
        return False
    steps = 2 if model.frames < SLOWEST_STRIDE else 4
    return bool(model.harmonics[steps : steps + 1].sum() > _STEP_SHARE)


def repetitions_in(model: Model) -> int:
    """Return how many repetitions the wearer would count in one occurrence."""
    if not model.cyclic or model.frames < 2 * SLOWEST_STRIDE:
        return 1
    alike, unlike = model.harmonics[2::2].sum(), model.harmonics[1::2].sum()
    return 2 if alike - 2 * unlike > _SIDE_SHARE else 1
