"""A left-right hidden Markov model of one way of doing a motif, and its training.

Minnen et al. train by Baum-Welch. Viterbi training needs no heavy import and is fast enough to
repeat every few occurrences, so a model follows its wearer as they tire.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median

import numpy as np

from models.arrays import Doubles, Floats
from models.motifs.features import ACC, CHANNELS, NOISE_G, in_sensor_units
from models.motifs.identity.distance import describe, distance
from models.motifs.training.alignment import align, by_state, stretch

# Two alike are an accident.
FEWEST_EXAMPLES = 3
# A model is trained on its latest occurrences, this many at most.
KEPT_EXAMPLES = 12
# A state lasts two frames, but a quick motif needs one a frame, or its steps are too coarse.
_FRAMES_PER_STATE, _FEWEST_STATES = 2, 16
# Even a flawless motif may be off by this share of its own variance next time.
_LEAST_VARIANCE_SHARE = 0.025
# However alike its examples are, the next occurrence may lie this far from them.
LEAST_SPREAD = 0.05
# A demonstration is more even than what follows it, so a taught model expects at least this.
_TAUGHT_SPREAD = 0.23


@dataclass(frozen=True, eq=False)
class Model:
    """`means` and `variances` are (states, channels); `examples` are (frames, channels) each.

    `frames` is the usual length, and `spread` the distance to expect of a new occurrence. A
    `cyclic` model was learned from repetitions in a row.
    """

    means: Floats
    variances: Floats
    examples: tuple[Floats, ...]
    frames: int
    spread: float
    cyclic: bool

    @cached_property
    def descriptor(self) -> Floats:
        """That of the mean occurrence."""
        return describe(self.means, self.frames)

    @cached_property
    def amplitude(self) -> float:
        """The RMS distance of the mean curve from its centre, in g."""
        return math.sqrt(self.means.var(axis=0).sum())

    @cached_property
    def harmonics(self) -> Doubles:
        """The magnitude's power by beats in a cycle, in shares of the acceleration's variance."""
        acc = self.means[:, ACC]
        powers = 2 * np.abs(np.fft.rfft(np.linalg.norm(acc, axis=1)) / len(acc)) ** 2
        return np.asarray(powers / (acc.var(axis=0).sum() + NOISE_G**2), np.float64)

    def curve(self) -> Floats:
        """Return the mean occurrence, (frames, 6) in g and rad/s."""
        return in_sensor_units(stretch(self.means, self.frames))

    def score(self, apart: float) -> float:
        """Return 1 for an occurrence at no distance, 0.5 for a usual one, and less for a worse."""
        return 1 / (1 + (apart / self.spread) ** 4)


def train(examples: Sequence[Floats], cyclic: bool, start: Floats | None = None) -> Model:
    """Fit a model to occurrences, from the curve `start` or else from their typical one."""
    examples = tuple(examples[-KEPT_EXAMPLES:])
    typical = sorted(examples, key=len)[len(examples) // 2]
    states = max(min(_FEWEST_STATES, len(typical)), len(typical) // _FRAMES_PER_STATE)
    # A path skips at most every other state, and the shortest example too must reach the last.
    states = min(states, 2 * min(map(len, examples)) - 1)
    guess = stretch(typical if start is None else start, states)
    curves = np.array([by_state(one, align(guess, one), states) for one in examples])
    means = _consensus(curves)
    # A fresh occurrence fits worse than those that the model was made from.
    bias = (len(examples) + 1) / max(1, len(examples) - 1)
    descriptor = describe(means, len(typical))
    spread = median(distance(descriptor, describe(one)) for one in examples) * math.sqrt(bias)
    variances = _shared_variances(bias * np.square(curves - means).mean(axis=(0, 1)), means)
    spread = math.hypot(spread, LEAST_SPREAD)
    return Model(means, variances, examples, len(typical), spread, cyclic)


def widened(model: Model) -> Model:
    """Return a freshly trained model as a taught motif needs it, which must not miss a gesture."""
    spread = max(model.spread, _TAUGHT_SPREAD)
    variances = model.variances + np.float32((spread * model.amplitude) ** 2 / CHANNELS)
    return replace(model, spread=spread, variances=variances)


def _consensus(curves: Floats) -> Floats:
    """Average without each value's extremes, so that one odd example leaves no mark."""
    ordered, cut = np.sort(curves, axis=0), int(len(curves) >= FEWEST_EXAMPLES)
    means: Floats = ordered[cut : len(curves) - cut].mean(axis=0)
    return means


def _shared_variances(by_channel: Floats, means: Floats) -> Floats:
    """A state sees too few frames for variances of its own, so all have the same."""
    floor = (_LEAST_VARIANCE_SHARE * means.var(axis=0).sum() + NOISE_G**2) / CHANNELS
    return np.full_like(means, (by_channel + by_channel.mean()) / 2 + floor)
