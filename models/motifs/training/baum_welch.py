"""A last refinement of a model by hmmlearn. Only `discover` can afford the import."""

import logging
from dataclasses import replace

import numpy as np

from models.motifs.training.model import Model

# The model's own means and variances count for this many frames, which keeps a rare state sane.
_PRIOR_FRAMES = 4.0


def refined(model: Model) -> Model:
    """Return the model with its means and variances re-estimated by a round of Baum-Welch."""
    from hmmlearn.hmm import GaussianHMM

    # It warns of few frames per parameter, which the priors see to.
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    states = len(model.means)
    hmm = GaussianHMM(
        states,
        "diag",
        means_prior=model.means,
        means_weight=_PRIOR_FRAMES,
        covars_prior=_PRIOR_FRAMES * model.variances,
        covars_weight=_PRIOR_FRAMES + 1,
        n_iter=1,
        params="mc",
        init_params="",
    )
    moves = np.eye(states) + np.eye(states, k=1) + 0.5 * np.eye(states, k=2)
    hmm.startprob_, hmm.transmat_ = np.eye(states)[0], moves / moves.sum(axis=1, keepdims=True)
    hmm.means_, hmm.covars_ = model.means.astype(np.float64), model.variances.astype(np.float64)
    hmm.fit(np.vstack(model.examples).astype(np.float64), [len(one) for one in model.examples])
    return replace(
        model,
        means=np.ascontiguousarray(hmm.means_, np.float32),
        variances=np.ascontiguousarray(np.diagonal(hmm.covars_, axis1=1, axis2=2), np.float32),
    )
