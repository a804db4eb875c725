"""Whether recurrence is more than chance, for this wearer. An id is earned on this evidence alone.

Both kinds of evidence grow with the *contrast*: how many times further other movement lies from a
group of occurrences than they lie from each other.
"""

import math

import numpy as np

from models.motifs.detection.matching import Found
from models.motifs.features import ACC, RATE_HZ
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import UNRELATED, describe, distances
from models.motifs.seeds.bursts import ONE_WAY
from models.motifs.seeds.pool import Pool
from models.motifs.training.model import Model

# Anything picked for being alike shows this much contrast, and a few show this much more, shared.
CHANCE_CONTRAST, _SHARED_CONTRAST = 1.15, 0.25
# What a set needs to become a new motif. Half of it does for joining a known one.
SET_EVIDENCE = 3.4
# Quick, small cycles come about in walking and wiping, so a repetition counts by its length squared
# and its amplitude in g. The limits keep it at three repetitions or more, however good they are.
_PER_SQUARE_SECOND, _PER_G, _MOST_WEIGHT, _MOST_CONTRAST = 0.4, 0.6, 2.5, 2.0
# A gesture has about this many ways to differ from another for each second, up to this length.
_DIMENSIONS_PER_S, _MOST_S = 7.0, 3.0
# A gesture needs this many nats. The more bursts a wearer has made, the more groups chance has had:
# within this range of their number, each factor of e asks for this many more.
_LEAST_NATS, _FEWEST_BURSTS, _MOST_BURSTS, _NATS_PER_E_FOLD = 2.0, 90, 1000, 2.5
# In a mixture, partners lie nearer than this share of the usual distance.
_MIXTURE = 0.6
# A motif that has lost its evidence is retired once it has not occurred for this long.
_FADING_S = 3600.0


def set_evidence(found: Found, pool: Pool) -> float:
    """Return the evidence of repetitions in a row."""
    model, run = found
    chance = pool.chance(model.descriptor, run[0].start, run[-1].end)
    weight = _PER_SQUARE_SECOND * (model.frames / RATE_HZ) ** 2 + _PER_G * model.amplitude
    likeness = min(math.log(_MOST_CONTRAST), _beyond_chance(chance / model.spread, len(run) - 1))
    return (len(run) - 1) * min(_MOST_WEIGHT, weight) * likeness


def is_a_gesture(
    ages: list[int], contrast: float, duration_s: float, clarity: float, bursts: int
) -> bool:
    """Say whether a burst and its likes, each that many of all `bursts` ago, are no accident.

    Three alike among a minute's five movements are; three among an hour's thousand are not.
    """
    likeness = _DIMENSIONS_PER_S * min(duration_s, _MOST_S) * _beyond_chance(contrast, len(ages))
    rarity = max(1, sorted(ages)[(len(ages) - 1) // 2] / len(ages))
    trials = min(max(bursts, _FEWEST_BURSTS), _MOST_BURSTS) / _FEWEST_BURSTS
    nats = len(ages) * (likeness + math.log(clarity / rarity))
    return nats >= _LEAST_NATS + _NATS_PER_E_FOLD * math.log(trials)


def is_a_mixture(model: Model) -> bool:
    """Say whether a loose model lumps gestures: its examples have much nearer partners."""
    if model.spread < UNRELATED / 2:
        return False
    descriptors = np.array([describe(example) for example in model.examples])
    apart = np.sort([distances(descriptors, one) for one in descriptors], axis=1)[:, 1:]
    partners = np.sort(apart[:, 0])[len(apart) // 3]
    usual = np.sort(apart, axis=None)[apart.size // 2]
    return bool(partners < _MIXTURE * usual)


def has_faded(entry: Entry, pool: Pool, worn_s: float) -> bool:
    """Say whether a motif has not come back, or has turned out to be ordinary movement."""
    if worn_s > entry.lasts_until_s:
        return True
    return worn_s - entry.worn_s > _FADING_S and all(
        _is_one_way(model) or pool.chance(model.descriptor) < model.spread for model in entry.models
    )


def _beyond_chance(contrast: float, partners: int) -> float:
    return math.log(contrast / (CHANCE_CONTRAST + _SHARED_CONTRAST / partners))


def _is_one_way(model: Model) -> bool:
    postures = model.means[:, ACC]
    path = np.linalg.norm(np.diff(postures, axis=0), axis=1).sum()
    return bool(np.linalg.norm(postures[-1] - postures[0]) > ONE_WAY * path)
