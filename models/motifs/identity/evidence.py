"""Whether recurrence is more than chance, for this wearer. An id is earned on this evidence alone.

Evidence is the number of repeats, times the weight of such a movement, times the logarithm of the
*contrast*: how many times further other movement lies from them than they lie from each other.
"""

import math

import numpy as np

from models.motifs.detection.matching import Found
from models.motifs.features import ACC, RATE_HZ, variance_of
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import LEAST_AMPLITUDE_G, amplitude_of, describe, distances
from models.motifs.identity.likeness import SAME_WEARING_S
from models.motifs.identity.sides import SLOWEST_STRIDE, repetitions_in
from models.motifs.seeds.bursts import ONE_WAY
from models.motifs.seeds.pool import REPEATING, SIZE, Pool
from models.motifs.seeds.selection import Burst
from models.motifs.training.model import FEWEST_EXAMPLES, LEAST_SPREAD, Model

# What a new id needs. Half of it does for a set that joins a known motif, or is part of a workout.
SET_EVIDENCE, GESTURE_EVIDENCE = 3.3, 1.4
# A movement's weight grows with its duration squared up to this, and by this power of its size.
_DELIBERATE_S, _AMPLITUDE_POWER = 2.6, 0.7
# A group's contrast falls with this power of its latest burst's clarity, where that is below 1.
_CLARITY_POWER = 0.2
# A set's model that is wider than this lumps different movements, and so does a gesture's.
_WIDEST_SET, _WIDEST_GESTURE = 0.44, 0.62
# A motif that has lost its evidence is retired once it has not occurred for this long.
FADING_S = 3600.0


def by_luck(pool: Pool) -> float:
    """Return the evidence that the best of all this wearer's tries would have by luck.

    A new id needs that much more. It stops rising after some days of wear.
    """
    return min(GESTURE_EVIDENCE, math.log10(1 + pool.chosen / SIZE))


def chance_for(model: Model, pool: Pool, start: float, end: float) -> float:
    """Return how near ordinary movement comes to a model that occurs in that span.

    For a set the minutes before are left out, or a meal's own first bites would count against it.
    """
    return pool.chance(model.descriptor, start - SAME_WEARING_S * model.cyclic, end)


def set_evidence(found: Found, pool: Pool) -> float:
    """Return the evidence of repetitions in a row."""
    model, run = found
    chance = chance_for(model, pool, run[0].start, run[-1].end)
    count = len(run) * repetitions_in(model)
    return _evidence(count, model.frames / RATE_HZ, model.amplitude, chance / _width(model))


def gesture_evidence(latest: Burst, count: int, contrast: float, pool: Pool) -> float:
    """Return the evidence of a group of bursts beyond luck. See `find_group` for their contrast.

    Three alike are a gesture while the wearer does little but repeat gestures. At work, where most
    bursts have no near one, they are the best of thousands of tries, and need more contrast.
    """
    contrast *= min(1, latest.clarity) ** _CLARITY_POWER / max(1, pool.usual / REPEATING)
    duration_s, amplitude_g = latest.end - latest.start, amplitude_of(latest.descriptor)
    return _evidence(count, duration_s, amplitude_g, contrast) - by_luck(pool)


def is_a_mixture(model: Model) -> bool:
    """Say whether a model lumps different movements.

    A gesture's counts as wider if its examples have near partners. A set's have, as form drifts.
    """
    if model.cyclic or len(model.examples) < FEWEST_EXAMPLES:
        return _width(model) > _WIDEST_SET
    descriptors = np.array([describe(example) for example in model.examples])
    apart = np.maximum(LEAST_SPREAD, [distances(descriptors, one) for one in descriptors])
    others = np.sort(apart)[:, 1:]
    return bool(_width(model) * others.mean() / others[:, 0].mean() > _WIDEST_GESTURE)


def has_faded(entry: Entry, pool: Pool, worn_s: float) -> bool:
    """Say whether a motif has not come back, or has turned out to be ordinary movement."""
    if worn_s > entry.lasts_until_s:
        return True
    return worn_s - entry.worn_s >= FADING_S and all(
        _is_one_way(model) or pool.chance(model.descriptor) < model.spread for model in entry.models
    )


def _evidence(count: int, duration_s: float, amplitude_g: float, contrast: float) -> float:
    """Quick, small movements recur in walking, wiping and fidgeting, so they weigh little."""
    size = math.pow(max(0, amplitude_g - LEAST_AMPLITUDE_G), _AMPLITUDE_POWER)
    return (count - 1) * size * min(duration_s, _DELIBERATE_S) ** 2 * math.log(contrast)


def _width(model: Model) -> float:
    """Return the spread, plus how much the examples' postures differ.

    Different gestures can be warped into one shape, but seldom share a posture. That of a movement
    of over 1 g is less exact, and a cycle as quick as a stride has too few frames to tell.
    """
    if model.frames < SLOWEST_STRIDE:
        return model.spread
    postures = np.array([example.sum(axis=0) / len(example) for example in model.examples])
    unsteadiness = math.sqrt(variance_of(postures, 0, len(postures)))
    return model.spread + unsteadiness / max(1, model.amplitude)


def _is_one_way(model: Model) -> bool:
    postures = model.means[:, ACC]
    path = np.linalg.norm(np.diff(postures, axis=0), axis=1).sum()
    return bool(np.linalg.norm(postures[-1] - postures[0]) > ONE_WAY * path)
