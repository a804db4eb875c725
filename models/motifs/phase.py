"""Where in its cycle a repetition starts.

A cycle has two turning points, such as the bottom and the top of a curl. A repetition starts at
the one where the set does, which is also, as a rule, the calmer.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from models.arrays import Doubles
from models.motifs.features import NOISE_G
from models.motifs.matching import Match
from models.motifs.model import Model
from models.motifs.seeds.bursts import motion

# Taking up the weights can pass for half a repetition, so the earlier start is believed only up to
# this doubt: its misfit over the usual, times the square of how much less calm it is.
_MOST_DOUBT = 2.6


def from_turning_points(cycle: Model) -> list[Model]:
    """Return the cycle begun at its calmest point, and at the calmest of the opposite half."""
    states, moving = len(cycle.means), _motion(cycle)
    calmest = int(moving.argmin())
    opposite = (calmest + np.arange(states // 4 + 1, states - states // 4)) % states
    return [
        replace(
            cycle,
            means=np.roll(cycle.means, -first, axis=0),
            variances=np.roll(cycle.variances, -first, axis=0),
        )
        for first in (calmest, int(opposite[moving[opposite].argmin()]))
    ]


def likeliest(phases: Sequence[tuple[Model, list[Match]]]) -> tuple[Model, list[Match]]:
    """Choose among a cycle's phases, each with its run of matches."""
    calm = [float(_motion(model)[0]) for model, _ in phases]
    onsets = []
    for (_, run), own, other in zip(phases, calm, reversed(calm), strict=True):
        usual = median(match.misfit for match in run) + 0.01
        limit = _MOST_DOUBT * usual * (other / own) ** 2
        believed = (m.start for m in run if m.is_whole and m.misfit <= limit)
        onsets.append(next(believed, np.inf))
    return phases[int(np.argmin(onsets))]


def _motion(cycle: Model) -> Doubles:
    states = len(cycle.means)
    return motion(np.tile(cycle.means, (3, 1)))[states : 2 * states] + NOISE_G
