"""A left-right hidden Markov model of one way of doing a motif, and its training.

Minnen et al. train by Baum-Welch. Viterbi training needs no heavy import and is fast enough to
repeat every few occurrences, so a model follows its wearer as they tire.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats
from models.motifs.alignment import align, by_state, stretch
from models.motifs.features import NOISE_G, in_sensor_units

# A model is trained on its latest occurrences, this many at most.
KEPT_EXAMPLES = 12
# A state lasts two frames, but a quick motif needs one a frame, or the steps dominate its misfit.
_FRAMES_PER_STATE, _FEWEST_STATES = 2, 16
_TRAINING_ROUNDS = 2
# A state's variance is mostly that of the whole motif, as it sees too few frames for its own.
_OWN_VARIANCE_SHARE = 0.4
# Even a flawless motif may be off by this share of its own variance next time.
_LEAST_MISFIT = 0.06
# The last repetition of a hard set can take more than twice the usual time.
_TEMPO_RANGE = 2.5
# A set starts and stops wherever it likes. More than half a repetition counts as one.
_SLACK_SHARE = 0.4
# The least deviation of the log misfit, so that a few even examples do not make `score` a step.
_LEAST_MISFIT_SD = 0.2


@dataclass(frozen=True, eq=False)
class Model:
    """`means` and `variances` are (states, channels); `examples` are (frames, channels) each.

    `frames` is the usual length. `misfit` is what to expect of a new occurrence, and `misfit_sd`
    the deviation of its logarithm. A `cyclic` model was learned from repetitions in a row.
    """

    means: Floats
    variances: Floats
    examples: tuple[Floats, ...]
    frames: int
    misfit: float
    misfit_sd: float
    cyclic: bool

    @cached_property
    def amplitude(self) -> float:
        """The RMS distance of the mean curve from its centre, in g."""
        return math.sqrt(self.means.var(axis=0).sum() + NOISE_G**2)

    @cached_property
    def centre(self) -> list[float]:
        """The mean of each channel."""
        return list(map(float, self.means.mean(axis=0)))

    @property
    def slack(self) -> int:
        """How many states an occurrence may leave out at an end, as a set's first and last do."""
        return int(_SLACK_SHARE * len(self.means)) if self.cyclic else 0

    def could_last(self, frames: float) -> bool:
        """Say whether an occurrence can be this long."""
        return self.frames / _TEMPO_RANGE <= frames <= self.frames * _TEMPO_RANGE

    def curve(self) -> Floats:
        """Return the mean occurrence, (frames, 6) in g and rad/s."""
        return in_sensor_units(stretch(self.means, self.frames))

    def score(self, misfit: float) -> float:
        """Return the paper's sigmoid, with -log(misfit) as the log-likelihood per frame."""
        deviations = math.log(misfit / self.misfit) / self.misfit_sd
        return 0.5 - 0.5 * math.tanh(deviations / 2)


def train(examples: Sequence[Floats], cyclic: bool, start: Floats | None = None) -> Model:
    """Fit a model to occurrences, from the curve `start` or else from their typical one."""
    examples = tuple(examples[-KEPT_EXAMPLES:])
    typical = sorted(examples, key=len)[len(examples) // 2]
    # A path skips at most every other state, and the shortest example too must reach the last.
    states = min(state_count(len(typical)), 2 * min(map(len, examples)) - 1)
    means = stretch(typical if start is None else start, states)
    for _ in range(_TRAINING_ROUNDS):
        means = _consensus([by_state(one, align(means, one)[0]) for one in examples])
    paths, misfits = zip(*(align(means, example) for example in examples), strict=True)
    pairs = zip(examples, paths, strict=True)
    squares = np.mean([by_state((one - means[path]) ** 2, path) for one, path in pairs], axis=0)
    logs = np.log(misfits)
    return Model(
        means,
        _shrunk_variances(optimism(len(examples)) * squares, means),
        examples,
        frames=len(typical),
        misfit=math.exp(logs.mean()) * optimism(len(examples)),
        misfit_sd=max(_LEAST_MISFIT_SD, float(logs.std())),
        cyclic=cyclic,
    )


def optimism(examples: int) -> float:
    """Return how many times worse than its own examples a fresh occurrence fits a model."""
    return (examples + 1) / max(1, examples - 1)


def state_count(frames: int) -> int:
    """Return the number of states for a motif of this length."""
    return max(min(_FEWEST_STATES, frames), frames // _FRAMES_PER_STATE)


def _consensus(curves: list[Floats]) -> Floats:
    """Average without each value's extremes, so that one odd example leaves no mark."""
    ordered, cut = np.sort(curves, axis=0), int(len(curves) >= 3)
    means: Floats = ordered[cut : len(curves) - cut].mean(axis=0)
    return means


def _shrunk_variances(own: Floats, means: Floats) -> Floats:
    by_channel = own.mean(axis=0)
    shared = (by_channel + by_channel.mean()) / 2
    floor = (_LEAST_MISFIT * means.var(axis=0).sum() + NOISE_G**2) / means.shape[1]
    blend = _OWN_VARIANCE_SHARE * own + (1 - _OWN_VARIANCE_SHARE) * shared + floor
    return np.asarray(blend, np.float32)
