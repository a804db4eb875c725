"""The six kinds of everyday movement, which are the same for every wearer, posture and wrist."""

import numpy as np

from models.activities.features import LOG_INTENSITY, band_powers
from models.arrays import Floats

KINDS = ("resting", "quiet hands", "light movement", "busy hands", "brisk movement", "walking")
RESTING, QUIET, LIGHT, _BUSY, WALKING = 0, 1, 2, 3, 5
# In daily life only these hold specific activities. What sets calmer movements apart is mostly
# posture, and a walk is a walk in any manner. In a session of exercises, all but rest do.
VARIED_KINDS, MOVING_KINDS = range(LIGHT, WALKING), range(QUIET, len(KINDS))

# The typical deviation of the acceleration, in g, of each kind but walking: about threefold.
_LOG_INTENSITIES = np.log(np.array([0.01, 0.033, 0.11, 0.36, 1.0], np.float32))
# So that a few wild windows do not outweigh many calm ones. Brisk movement and walking are surer
# signs than the rest, so a change to or from them may be known sooner.
_HIGHEST_COSTS = np.array([1.6, 1.6, 1.6, 1.6, 3, 3], np.float32)
# The bands of `band_powers` that hold changes of posture, steps, a run's steps, and tremors.
_TURNS, _STEPS, _RUNNING, _TREMORS = 0, 2, 3, slice(4, None)
# Steps shake the wrist by at least this much, and a walk by at most that, in g.
_SOFTEST_STEPS_G, _HARDEST_WALK_G = 0.04, 0.8
# Windows with clear steps count for more than those without: walkers gesture, and open doors.
_GAIT_WEIGHT, _GAIT_BIAS = 1.5, 0.3


def kind_costs(features: Floats) -> Floats:
    """Return (n, kinds): how badly each kind fits each window, from 0 for the best one."""
    costs = np.empty((len(features), len(KINDS)), np.float32)
    levels = np.abs(features[:, LOG_INTENSITY, None] - _LOG_INTENSITIES)
    costs[:, :WALKING] = levels - levels.min(axis=1, keepdims=True)
    too_calm = np.maximum(costs[:, _BUSY] - 0.5, 0)
    costs[:, WALKING] = too_calm - _GAIT_WEIGHT * (_gait(features) + _GAIT_BIAS)
    costs -= costs.min(axis=1, keepdims=True)
    highest = np.maximum(_HIGHEST_COSTS, _HIGHEST_COSTS[costs.argmin(axis=1), None])
    return np.minimum(costs, highest, out=costs)


def kind_of(features: Floats) -> int:
    """Return the kind that fits these windows best."""
    return int(kind_costs(features).sum(axis=0).argmin())


def _gait(features: Floats) -> Floats:
    """Return the weakest of the signs of steps in each window, from -1 (absent) to 1 (clear)."""
    powers = band_powers(features)
    vertical, bands = powers[:, 3], powers[:, :3].sum(axis=1)
    steps, total = vertical[:, _STEPS] + vertical[:, _RUNNING], bands.sum(axis=1)
    signs = (
        0.5 * np.log(steps / _SOFTEST_STEPS_G**2),
        0.5 * np.log(steps / bands[:, _TURNS]),
        np.log(steps / (0.05 * total)),
        0.5 * np.log(vertical[:, _STEPS] / (0.67 * vertical[:, _RUNNING])),
        np.log(0.37 * total / bands[:, _TREMORS].sum(axis=1)),
        3 * (float(np.log(_HARDEST_WALK_G)) - features[:, LOG_INTENSITY]),
    )
    weakest: Floats = np.min(signs, axis=0)
    return weakest.clip(-1, 1)
