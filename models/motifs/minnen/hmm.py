"""The paper's last phase: a left-right HMM per seed, trained by Baum-Welch, and its occurrences."""

import logging
from dataclasses import replace

import numpy as np
from hmmlearn.hmm import GaussianHMM

from models.motifs.alignment import misfit
from models.motifs.discovery import Lesson
from models.motifs.history import Signal
from models.motifs.matching import Match
from models.motifs.minnen.seeds import FEWEST_OCCURRENCES, Seed
from models.motifs.model import KEPT_EXAMPLES, Model, train
from models.motifs.trellis import Trellis

# It warns of few frames per parameter and of a falling likelihood: the priors see to the first,
# and cause the second.
logging.getLogger("hmmlearn").setLevel(logging.ERROR)

_ITERATIONS = 5
# The starting means and variances count for this many frames, which keeps a rare state sane.
_PRIOR_FRAMES = 4.0
# The paper's one threshold for all motifs: three deviations below the seed's mean.
_LEAST_SCORE = 0.047


def fit_hmm(seed: Seed, signal: Signal) -> Model:
    """Return a seed's model. hmmlearn's means and variances replace those it starts from."""
    spread_out = seed[:: max(1, len(seed) // KEPT_EXAMPLES)]
    start = train([signal.values[rows] for rows in spread_out], cyclic=False)
    states = len(start.means)
    hmm = GaussianHMM(
        states,
        "diag",
        means_prior=start.means,
        means_weight=_PRIOR_FRAMES,
        covars_prior=start.variances * _PRIOR_FRAMES,
        covars_weight=_PRIOR_FRAMES + 1,
        n_iter=_ITERATIONS,
        params="mc",
        init_params="",
    )
    moves = np.eye(states) + np.eye(states, k=1) + 0.5 * np.eye(states, k=2)
    hmm.startprob_, hmm.transmat_ = np.eye(states)[0], moves / moves.sum(axis=1, keepdims=True)
    hmm.means_, hmm.covars_ = start.means.astype(np.float64), start.variances.astype(np.float64)
    examples = [signal.values[rows] for rows in seed]
    hmm.fit(np.concatenate(examples).astype(np.float64), [len(one) for one in examples])
    variances = np.diagonal(hmm.covars_, axis1=1, axis2=2)
    return replace(
        start,
        means=np.ascontiguousarray(hmm.means_, np.float32),
        variances=np.ascontiguousarray(variances, np.float32),
    )


def detect(models: list[Model], signal: Signal) -> list[Lesson]:
    """Return each model with the occurrences whose sigmoid score passes, if they are enough."""
    if not models:
        return []
    trellis, lessons = Trellis(models), [Lesson(model, [], like=[]) for model in models]
    for found in trellis.push(signal.values, signal.spread) + trellis.flush():
        model = models[found.model]
        if model.could_last(found.stop - found.start):
            fit = misfit(model.means, signal.values[found.start : found.stop])
            if model.score(fit) >= _LEAST_SCORE:
                lessons[found.model].matches.append(Match(*signal.span(*found[1:3]), fit))
    return [lesson for lesson in lessons if len(lesson.matches) >= FEWEST_OCCURRENCES]
