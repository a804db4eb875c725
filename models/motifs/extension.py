"""The paper's affix and extension steps: half a gesture is made whole.

Minnen et al. extend for as long as the occurrences agree, which also glues together gestures that
are done in a fixed order. We extend only a gesture that ends far from where it began, and only
until the arm is back.
"""

import numpy as np

from models.arrays import Floats, Ints
from models.motifs.features import ACC, frames_in
from models.motifs.history import Signal
from models.motifs.model import Model
from models.motifs.trellis import BARRIER

# A gesture is open if its ends are further apart than this share of its whole way.
_OPEN_SHARE = 0.6
# The arm is back when it is within this share of that distance.
_BACK_SHARE = 0.3
# The way back may take as long again, after a pause as long as this.
_PAUSE_FRAMES = frames_in(3)


def completions(model: Model, occurrences: list[slice], signal: Signal) -> list[list[slice]]:
    """Return the seeds, none to two, in which the way back is added after or before."""
    postures = model.means[:, ACC]
    away = np.linalg.norm(postures - postures[0], axis=1)
    if away[-1] < _OPEN_SHARE * away.max():
        return []
    reach, near = model.frames + _PAUSE_FRAMES, _BACK_SHARE * float(away[-1])
    later, earlier = [], []
    for rows in occurrences:
        after = np.arange(rows.stop, min(len(signal), rows.stop + reach))
        before = np.arange(rows.start - 1, max(-1, rows.start - 1 - reach), -1)
        if count := _frames_until_back(signal, after, postures[0], near):
            later.append(slice(rows.start, rows.stop + count))
        if count := _frames_until_back(signal, before, postures[-1], near):
            earlier.append(slice(rows.start - count, rows.stop))
    return [seed for seed in (later, earlier) if len(seed) > 0.7 * len(occurrences)]


def _frames_until_back(signal: Signal, rows: Ints, posture: Floats, near: float) -> int:
    """Return how many of those rows lead to the first close approach, or 0 if none do."""
    is_open = np.cumprod(~signal.claimed[rows] & (signal.spread[rows] != BARRIER)) > 0
    distances = np.linalg.norm(signal.values[rows[is_open], ACC] - posture, axis=1)
    has_arrived = (distances < near) & (np.diff(distances, append=np.inf) > -near / 20)
    return int(has_arrived.argmax()) + 1 if has_arrived.any() else 0
