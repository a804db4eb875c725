"""A seed's left-right hidden Markov model, trained by Baum-Welch (section 3.3)."""

import logging
from dataclasses import dataclass

import numpy as np
from hmmlearn.hmm import GaussianHMM

from models.arrays import Doubles
from models.motifs.minnen.curves import stretch
from models.motifs.minnen.runs import NOISE, JoinedRuns, Seed, thinned

# It warns of few frames per parameter and of a falling likelihood: the priors see to the first,
# and cause the second.
logging.getLogger("hmmlearn").setLevel(logging.ERROR)

_FRAMES_PER_STATE = 2
_ITERATIONS = 3
# Before training, skipping a state is this much less likely than staying or stepping on.
_SKIP_ODDS = 0.25
# More examples cost time and no longer change the model.
_MOST_EXAMPLES = 30
# The starting moves and variances count for this many frames, which keeps a rare state sane.
_PRIOR_FRAMES = 8.0
# Even a flawless seed's next occurrence may be off by this share of the seed's own variance.
_LEAST_VARIANCE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Hmm:
    """`means` and `variances` are (states, channels).

    `log_moves` (states, 3) holds the log probability to stay in a state, step on, and skip one.
    No path stays in the first state.
    """

    means: Doubles
    variances: Doubles
    log_moves: Doubles


def train(runs: JoinedRuns, seed: Seed) -> Hmm:
    """Fit a model to a seed's occurrences, starting from equal shares of each for every state."""
    examples = runs.examples(thinned(seed, _MOST_EXAMPLES))
    lengths = [len(example) for example in examples]
    states = int(np.median(lengths)) // _FRAMES_PER_STATE
    curves = np.array([stretch(example, states) for example in examples])
    means = curves.mean(axis=0)
    floor = _LEAST_VARIANCE_SHARE * means.var(axis=0).mean() + NOISE**2
    variances = np.tile(curves.var(axis=0).mean(axis=0), (states, 1)) + floor
    moves = np.eye(states) + np.eye(states, k=1) + _SKIP_ODDS * np.eye(states, k=2)
    moves[0, 0] = 0  # the modified trellis needs a first state that nothing leads to
    moves /= moves.sum(axis=1, keepdims=True)
    hmm = GaussianHMM(
        states,
        "diag",
        transmat_prior=1 + _PRIOR_FRAMES * moves,
        means_prior=means,
        means_weight=1.0,
        covars_prior=_PRIOR_FRAMES * variances,
        covars_weight=_PRIOR_FRAMES + 1,
        n_iter=_ITERATIONS,
        params="tmc",
        init_params="",
    )
    hmm.startprob_, hmm.transmat_ = np.eye(states)[0], moves
    hmm.means_, hmm.covars_ = means, variances
    hmm.fit(np.concatenate(examples), lengths)
    bands = [np.append(np.diagonal(hmm.transmat_, step), np.zeros(step)) for step in range(3)]
    with np.errstate(divide="ignore"):
        log_moves = np.log(np.column_stack(bands))
    return Hmm(hmm.means_, np.maximum(floor, np.diagonal(hmm.covars_, axis1=1, axis2=2)), log_moves)
