"""The slow projection: onto directions that differ between activities and hold still within one.

It is linear slow feature analysis (Wiskott and Sejnowski, 2002), shrunk toward doing nothing.
`clips` are (clips, windows, values): the codes of consecutive windows.
"""

import numpy as np

from models.arrays import Doubles, Floats

# Five seconds: far enough that two windows share no samples, nor one stroke of a slow movement.
LAG_WINDOWS = 4
_MOST_DIRECTIONS = 32


def incoherence(clips: Floats) -> float:
    """Return the variance, per value, of a window about its neighbours in time.

    Embeddings are scaled to make this one, so it is the unit of all the clusterers' distances.
    """
    return float(np.mean(_changes(clips) ** 2))


def slow_projection(clips: Floats, trust: float, prior_variance: float) -> Doubles:
    """Return a (values, directions) projection under which a window's jitter is round and unit.

    The jitter in `clips` has the weight `trust`. The rest is assumed to be round already.
    """
    changes = _changes(clips)
    jitter = trust * changes.T @ changes / len(changes)
    jitter += (1 - trust) * prior_variance * np.eye(len(jitter))
    variances, axes = np.linalg.eigh(jitter)
    whitening = axes / np.sqrt(variances)
    spread = np.cov(clips.reshape(-1, len(jitter)) @ whitening, rowvar=False)
    projection: Doubles = whitening @ np.linalg.eigh(spread)[1][:, ::-1][:, :_MOST_DIRECTIONS]
    return projection


def _changes(clips: Floats) -> Doubles:
    changes: Doubles = (clips[:, LAG_WINDOWS:] - clips[:, :-LAG_WINDOWS]) / np.sqrt(2)
    return changes.reshape(-1, clips.shape[-1])
