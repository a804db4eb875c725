"""A left-right hidden Markov model of one way of doing a motif, and its training.

Minnen et al. train by Baum-Welch. Viterbi training needs no heavy import and is fast enough to
repeat every few occurrences, so a model follows its wearer as they tire.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints
from models.motifs.alignment import align, stretch
from models.motifs.features import NOISE_G, in_sensor_units

FRAMES_PER_STATE = 2
_FEWEST_STATES = 16
# A model is trained on its latest occurrences, this many at most.
KEPT_EXAMPLES = 12
_TRAINING_ROUNDS = 2
# A state's variance is mostly that of the whole motif, as it sees too few frames for its own.
_OWN_VARIANCE_SHARE = 0.4
# Even a flawless motif may be off by this share of its own variance next time.
_LEAST_MISFIT = 0.03
# An occurrence may take this many times longer, or shorter, than usual.
_TEMPO_RANGE = 2.5
SLACK_SHARE = 0.4
TYPICAL = (2.5, 0.05)


@dataclass(frozen=True, eq=False)
class Model:
    """`means` and `variances` are (states, channels); `examples` are (frames, channels) each.

    `misfit` and `misfit_sd` describe what to expect of a new occurrence. A `cyclic` model was
    learned from repetitions in a row.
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
    def centre(self) -> Floats:
        """The mean of each channel."""
        return self.means.mean(axis=0)

    @property
    def slack(self) -> int:
        """How many states an occurrence may leave out at an end, as a set's first and last do."""
        return int(SLACK_SHARE * len(self.means)) if self.cyclic else 0

    def could_last(self, frames: int) -> bool:
        """Say whether an occurrence can be this long."""
        return self.frames / _TEMPO_RANGE <= frames <= self.frames * _TEMPO_RANGE

    def is_typical(self, misfit: float) -> bool:
        """Say whether an occurrence is good enough to learn from."""
        return misfit <= TYPICAL[0] * self.misfit + TYPICAL[1]

    def curve(self) -> Floats:
        """Return the mean occurrence, (frames, 6) in g and rad/s."""
        return in_sensor_units(stretch(self.means, self.frames))

    def score(self, misfit: float) -> float:
        """The paper's sigmoid of a log-likelihood per frame, which is -log(misfit) here."""
        deviations = math.log(misfit / self.misfit) / self.misfit_sd
        return 0.5 - 0.5 * math.tanh(deviations / 2)


def train(examples: Sequence[Floats], cyclic: bool, start: Floats | None = None) -> Model:
    """Fit a model to occurrences, from the curve `start` or else from their typical one."""
    examples = tuple(examples[-KEPT_EXAMPLES:])
    lengths = sorted(map(len, examples))
    frames = lengths[len(lengths) // 2]
    if start is None:
        start = next(example for example in examples if len(example) == frames)
    means = stretch(start, state_count(frames))
    stacked = np.concatenate(examples)
    for _ in range(_TRAINING_ROUNDS):
        paths, misfits = zip(*(align(means, example) for example in examples), strict=True)
        states = np.concatenate(paths)
        means = _state_means(stacked, states, means)
    # Fitted to few examples, a model flatters them; this is what a fresh one would show.
    optimism = (len(examples) + 1) / max(1, len(examples) - 1)
    squares = optimism * (stacked - means[states]) ** 2
    logs = np.log(misfits)
    return Model(
        means,
        _shrunk_variances(squares, states, means),
        examples,
        frames,
        misfit=float(np.exp(logs.mean())) * optimism,
        misfit_sd=max(0.2, float(logs.std())),
        cyclic=cyclic,
    )


def state_count(frames: int) -> int:
    """Return the number of states for a motif of this length."""
    return max(min(_FEWEST_STATES, frames), frames // FRAMES_PER_STATE)


def _state_means(values: Floats, states: Ints, prior: Floats) -> Floats:
    """Average by state. A state that every path skipped keeps its `prior` row."""
    members = (states == np.arange(len(prior))[:, None]).astype(np.float32)
    trace = np.float32(0.01)
    means: Floats = (members @ values + trace * prior) / (members.sum(1, keepdims=True) + trace)
    return means


def _shrunk_variances(squares: Floats, states: Ints, means: Floats) -> Floats:
    by_channel = squares.mean(axis=0)
    shared = (by_channel + by_channel.mean()) / 2
    own = _state_means(squares, states, np.broadcast_to(shared, means.shape))
    floor = (_LEAST_MISFIT * means.var(axis=0).sum() + NOISE_G**2) / means.shape[1]
    blend = _OWN_VARIANCE_SHARE * own + (1 - _OWN_VARIANCE_SHARE) * shared + floor
    return np.asarray(blend, np.float32)
