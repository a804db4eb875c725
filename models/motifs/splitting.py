"""The paper's split step: two gestures that were taken for one come apart.

Minnen et al. compare the last two merges of a dendrogram. We halve the examples along their
residuals' main direction, and ask of the two halves what is asked of any two models.
"""

from itertools import compress

import numpy as np

from models.arrays import Floats
from models.motifs.alignment import align, by_state
from models.motifs.identity import difference
from models.motifs.model import Model, train

# Well above the difference at which two models are one motif, so that the two cannot see-saw.
_SPLIT_DIFFERENCE = 1.6
_FEWEST_EXAMPLES = 3


def split(model: Model) -> list[Model]:
    """Return two models, the one with the oldest example first, or else this one alone."""
    examples = model.examples
    if model.cyclic or len(examples) < 2 * _FEWEST_EXAMPLES:
        return [model]
    residuals = np.array([_residual(model, example) for example in examples])
    sides = np.linalg.eigh(residuals @ residuals.T)[1][:, -1] > 0
    if not _FEWEST_EXAMPLES <= sides.sum() <= len(examples) - _FEWEST_EXAMPLES:
        return [model]
    first, second = (
        train(list(compress(examples, half)), cyclic=False)
        for half in (sides == sides[0], sides != sides[0])
    )
    are_two = difference(first, second, may_turn=False) > _SPLIT_DIFFERENCE
    return [first, second] if are_two else [model]


def _residual(model: Model, example: Floats) -> Floats:
    path, _ = align(model.means, example)
    return (by_state(example, path) - model.means).ravel()
