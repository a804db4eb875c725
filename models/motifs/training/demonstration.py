"""Finds the examples in a demonstration: the like pieces that best account for its movement."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean

import numpy as np

from models.motifs.detection.matching import Found, Match
from models.motifs.features import RATE_HZ, Features
from models.motifs.history import RECENT_FRAMES, Signal, as_signal
from models.motifs.identity.distance import LEAST_AMPLITUDE_G, UNRELATED, describe, distances
from models.motifs.seeds.bursts import LONGEST, SHORTEST, find_bursts
from models.motifs.seeds.periodic import CycleFinder
from models.motifs.training.model import FEWEST_EXAMPLES, KEPT_EXAMPLES, Model, train
from models.motifs.training.sets import grow_set

# Motion below this share of the way from the calmest frame to the usual movement is a pause.
_PAUSE_SHARE = 0.12
# The examples must hold more than this share of all the movement.
_LEAST_SHARE = 0.5


class TeachingError(ValueError):
    """Nothing was learned. The message tells the wearer why, and what to do."""


def demonstrated(runs: Sequence[Features]) -> Model:
    """Return the model of a gesture that was done a few times, or of a set's repetition.

    The times of the `runs` must rise.
    """
    signal = as_signal(runs)
    if not any(run.values.std(axis=0).max() >= LEAST_AMPLITUDE_G / 2 for run in runs):
        raise TeachingError("nothing moved; do the gesture three times, with a pause after each")
    effort = np.sqrt(np.maximum(0, signal.motion - min(run.motion.min() for run in runs)))

    def share(found: Found) -> float:
        is_held = np.zeros(len(signal), bool)
        for match in found.matches:
            is_held[signal.rows(match.start, match.end)] = True
        return float(effort[is_held].sum() / effort.sum())

    def merit(option: tuple[Found, float]) -> float:
        found, clarity = option
        enough = min(1, len(found.matches) / FEWEST_EXAMPLES)
        return float(share(found) * enough * (1 - found.model.spread) * clarity**0.25)

    pieces = {span: clarity for run in runs for span, clarity in _pieces(run)}
    sets = [(found, 1.0) for found in _sets(signal)]
    options = [*_gestures(pieces, signal), *sets]
    best = max((one for one in options if share(one[0]) > _LEAST_SHARE), key=merit, default=None)
    if best is None:
        raise TeachingError(
            "the examples disagree, or there was only one; do the same gesture three times, "
            "and come back to rest after each"
        )
    # Each repetition of a set is a burst too.
    same = (found for found, _ in sets if len(found.matches) == len(best[0].matches))
    return next(same, best[0]).model


def _pieces(run: Features) -> Iterator[tuple[Match, float]]:
    """Yield the bursts with their clarity, and whatever lies between two pauses."""
    calmest, usual = run.motion.min(), np.average(run.motion, weights=run.motion**2)
    is_moving = run.motion > calmest + _PAUSE_SHARE * (usual - calmest)
    edges = np.flatnonzero(np.diff(is_moving[:-1], prepend=False, append=False)).reshape(-1, 2)
    pieces = find_bursts(run.values, run.motion, 0, len(run) - 1).tolist()
    pieces += [(a, b, 1.0) for a, b in edges.tolist() if SHORTEST <= b - a <= LONGEST]
    for start, stop, clarity in pieces:
        yield Match(float(run.times[int(start)]), float(run.times[int(stop)])), clarity


def _gestures(pieces: dict[Match, float], signal: Signal) -> Iterator[tuple[Found, float]]:
    """Yield the group around each of the clearest pieces, and its clarity."""
    spans = sorted(pieces, key=lambda span: -pieces[span])
    frames = [signal.values[signal.rows(span.start, span.end)] for span in spans]
    descriptors = np.array([describe(one) for one in frames])
    for seed in descriptors[: FEWEST_EXAMPLES * KEPT_EXAMPLES]:
        apart, members = distances(descriptors, seed), list[int]()
        for other in apart.argsort()[: np.count_nonzero(apart < UNRELATED)].tolist():
            if not any(spans[other].overlaps(spans[member]) for member in members):
                members.append(other)
        if len(members) > 1:
            model = train([frames[member].copy() for member in members], cyclic=False)
            group = [spans[member] for member in members]
            yield Found(model, group), fmean(pieces[span] for span in group)


def _sets(signal: Signal) -> Iterator[Found]:
    """Yield the runs of repetitions with no pause. Three waves, or one too many, are no set."""
    for end in range(len(signal), 0, -LONGEST // FEWEST_EXAMPLES):
        around = signal[max(0, end - RECENT_FRAMES) : end + RECENT_FRAMES]
        before = around[: min(end, RECENT_FRAMES)]
        stop, period = CycleFinder().find(before.values, before.claimed, LONGEST // FEWEST_EXAMPLES)
        found = grow_set(around, stop, period) if period else None
        if found is None:
            continue
        run = found.matches
        pauses = [n for n in range(1, len(run)) if run[n].start - run[n - 1].end > period / RATE_HZ]
        first, last = max(pairwise([0, *pauses, len(run)]), key=lambda rows: rows[1] - rows[0])
        if last - first > FEWEST_EXAMPLES + 1:
            yield Found(found.model, run[first:last])
