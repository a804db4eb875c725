"""A left-right hidden Markov model of one way of doing a motif, and its training.

Minnen et al. train by Baum-Welch. Viterbi training needs no heavy import and is fast enough to
repeat every few occurrences, so a model follows its wearer as they tire.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from statistics import median

import numpy as np

from models.arrays import Doubles, Floats, Ints
from models.kernel import kernel, vector_kernel
from models.motifs.features import CHANNELS, NOISE_G, in_sensor_units, variance_of
from models.motifs.identity.distance import describe, descriptor_of, distance
from models.motifs.training.alignment import align, average_by_state, stretch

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
        return math.sqrt(variance_of(self.means, 0, len(self.means)))

    @cached_property
    def harmonics(self) -> Doubles:
        """The magnitude's power by beats in a cycle, in shares of the acceleration's variance."""
        return _harmonics(self.means)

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
    frames = np.concatenate(examples, dtype=np.float32)
    bounds = np.array([0, *accumulate(map(len, examples))])
    means, variances, distances = _fit(frames, bounds, guess, float(len(typical)))
    spread = math.hypot(median(distances.tolist()), LEAST_SPREAD)
    return Model(means, variances, examples, len(typical), spread, cyclic)


def widened(model: Model) -> Model:
    """Return a freshly trained model as a taught motif needs it, which must not miss a gesture."""
    spread = max(model.spread, _TAUGHT_SPREAD)
    variances = model.variances + np.float32((spread * model.amplitude) ** 2 / CHANNELS)
    return replace(model, spread=spread, variances=variances)


@vector_kernel
def _fit(
    frames: Floats, bounds: Ints, guess: Floats, duration: float
) -> tuple[Floats, Floats, Doubles]:
    """Return means, variances and each example's distance. The examples lie between `bounds`."""
    count, states = len(bounds) - 1, len(guess)
    curves = np.empty((count, states, CHANNELS), np.float32)
    for one in range(count):
        example = frames[bounds[one] : bounds[one + 1]]
        average_by_state(example, align(guess, example), curves[one])
    means = _consensus(curves)
    # A fresh occurrence fits worse than those that the model was made from.
    bias = (count + 1) / max(1, count - 1)
    descriptor, distances = descriptor_of(means, duration), np.empty(count)
    for one in range(count):
        example = frames[bounds[one] : bounds[one + 1]]
        own = descriptor_of(example, float(len(example)))
        distances[one] = distance(descriptor, own) * math.sqrt(bias)
    return means, _shared_variances(curves, means, bias), distances


@vector_kernel
def _consensus(curves: Floats) -> Floats:
    """Average without each value's extremes, so that one odd example leaves no mark."""
    means, cut = np.empty(curves.shape[1:], np.float32), int(len(curves) >= FEWEST_EXAMPLES)
    for state in range(len(means)):
        for channel in range(CHANNELS):
            total, least, most = 0.0, curves[0, state, channel], curves[0, state, channel]
            for one in range(len(curves)):
                value = curves[one, state, channel]
                total, least, most = total + value, min(least, value), max(most, value)
            means[state, channel] = (total - cut * least - cut * most) / (len(curves) - 2 * cut)
    return means


@vector_kernel
def _shared_variances(curves: Floats, means: Floats, bias: float) -> Floats:
    """A state sees too few frames for variances of its own, so all have the same."""
    by_channel, variances = np.zeros(CHANNELS), np.empty_like(means)
    for one in range(len(curves)):
        for state in range(len(means)):
            for channel in range(CHANNELS):
                by_channel[channel] += (curves[one, state, channel] - means[state, channel]) ** 2
    scale, overall = bias / len(curves) / len(means), by_channel.sum() / CHANNELS
    floor = (_LEAST_VARIANCE_SHARE * variance_of(means, 0, len(means)) + NOISE_G**2) / CHANNELS
    for state in range(len(means)):
        for channel in range(CHANNELS):
            variances[state, channel] = scale * (by_channel[channel] + overall) / 2 + floor
    return variances


@kernel
def _harmonics(means: Floats) -> Doubles:
    """A cycle has so few states that Fourier's plain sums take less than a call of numpy's."""
    states, variance = len(means), NOISE_G**2
    magnitudes, turns = np.zeros(states), np.empty(states, np.complex128)
    for axis in range(3):
        mean = means[:, axis].sum() / states
        for state in range(states):
            magnitudes[state] += means[state, axis] ** 2
            variance += (means[state, axis] - mean) ** 2 / states
    for state in range(states):
        magnitudes[state] = math.sqrt(magnitudes[state])
        turns[state] = cmath.exp(2j * math.pi * state / states)
    powers = np.empty(states // 2 + 1)
    for beats in range(len(powers)):
        total = 0j
        for state in range(states):
            total += magnitudes[state] * turns[beats * state % states]
        powers[beats] = 2 * abs(total / states) ** 2 / variance
    return powers
