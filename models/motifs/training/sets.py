"""Grows three like cycles into the model of a set's repetition."""

import math
from dataclasses import replace
from statistics import median

import numpy as np

from models.arrays import Floats
from models.motifs.detection.matching import TYPICAL, Found, Match, candidates, runs
from models.motifs.features import ACC, GYRO_WEIGHT, RATE_HZ
from models.motifs.history import Signal
from models.motifs.identity.distance import LEAST_AMPLITUDE_G
from models.motifs.training.model import FEWEST_EXAMPLES, Model, train

# A set begins with the first match that lies within this many times its run's usual distance.
_BEGINNING = 2.4


def grow_set(signal: Signal, stop: int, period: int) -> Found | None:
    """Return the repetition and the run of the set whose three cycles end at the row `stop`."""
    rows = slice(stop - FEWEST_EXAMPLES * period, stop)
    cycle = train(np.split(signal.values[rows], FEWEST_EXAMPLES), cyclic=True)
    if cycle.amplitude < LEAST_AMPLITUDE_G:
        return None
    moment = float(signal.times[rows.start + period])
    found = _in_phase(cycle, moment, signal)
    if found is None:
        return None
    run = _run_at(moment, _refit(*found, signal), signal)
    if sum(match.is_whole for match in run) < FEWEST_EXAMPLES:
        return None
    return Found(_refit(found.model, run, signal), run)


def _in_phase(cycle: Model, moment: float, signal: Signal) -> Found | None:
    """Begin the cycle where the set does: at one of its two turning points, as a rule the calmer.

    Taking up the weights can pass for half a repetition, so the less calm point is believed only
    on a closer first match.
    """
    motion = _speeds(cycle)
    states, calmest = len(motion), int(motion.argmin())
    far_half = (calmest + np.arange(states // 4 + 1, states - states // 4)) % states
    opposite = int(far_half[motion[far_half].argmin()])
    onsets: list[tuple[float, Found]] = []
    for first, other in ((calmest, opposite), (opposite, calmest)):
        means, variances = (np.roll(one, -first, axis=0) for one in (cycle.means, cycle.variances))
        model = replace(cycle, means=means, variances=variances)
        if len(run := _run_at(moment, model, signal)) >= FEWEST_EXAMPLES:
            usual = median(match.distance for match in run)
            most = _BEGINNING * usual * motion[other] / motion[first]
            believed = (match.start for match in run if match.is_whole and match.distance <= most)
            onsets.append((next(believed, math.inf), Found(model, run)))
    return min(onsets, key=lambda onset: onset[0])[1] if onsets else None


def _speeds(cycle: Model) -> Floats:
    """Return how fast the arm moves in each state. Without a gyroscope, its posture must tell."""
    change = np.roll(cycle.means[:, ACC], -1, axis=0) - np.roll(cycle.means[:, ACC], 1, axis=0)
    turning = change / 2 * len(cycle.means) / cycle.frames * RATE_HZ * GYRO_WEIGHT
    speeds = np.linalg.norm(np.hstack((turning, cycle.means[:, ACC.stop :])), axis=1)
    smoothed: Floats = np.roll(speeds, 1) + speeds + np.roll(speeds, -1) + LEAST_AMPLITUDE_G
    return smoothed


def _run_at(moment: float, model: Model, signal: Signal) -> list[Match]:
    found = runs(candidates(model, signal), signal)
    return next((run for run in found if run[0].start - 1 <= moment <= run[-1].end), [])


def _refit(model: Model, run: list[Match], signal: Signal) -> Model:
    whole = [match for match in run if match.is_whole] or run
    apart = sorted(match.distance for match in whole)
    most = max(TYPICAL * median(apart), apart[:FEWEST_EXAMPLES][-1])
    rows = (signal.rows(match.start, match.end) for match in whole if match.distance <= most)
    return train([signal.values[one].copy() for one in rows], cyclic=True, start=model.means)
