"""Grows three like cycles into the model of a set's repetition."""

import math
from dataclasses import replace
from statistics import median

import numpy as np

from models.arrays import Floats
from models.kernel import kernel
from models.motifs.detection.matching import TYPICAL, Found, Match, candidates, runs
from models.motifs.features import CHANNELS, GYRO_WEIGHT, RATE_HZ
from models.motifs.history import Signal
from models.motifs.identity.distance import LEAST_AMPLITUDE_G
from models.motifs.training.model import FEWEST_EXAMPLES, LEAST_SPREAD, Model, train

# A first match that is shorter than this share of the cycle may be half a repetition.
_WHOLE_SHARE = 0.8


def grow_set(signal: Signal, stop: int, period: int) -> Found | None:
    """Return the repetition and the run of the set whose three cycles end at the row `stop`."""
    rows = slice(stop - FEWEST_EXAMPLES * period, stop)
    cycle = train(list(signal.values[rows].reshape(FEWEST_EXAMPLES, period, -1)), cyclic=True)
    if cycle.amplitude < LEAST_AMPLITUDE_G:
        return None
    moment = float(signal.times[rows.start + period])
    found = _in_phase(cycle, moment, signal)
    if found is None:
        return None
    run = _run_at(moment, _refit(*found, signal), signal)
    if len(run) < FEWEST_EXAMPLES:
        return None
    return Found(_refit(found.model, run, signal), run)


def _in_phase(cycle: Model, moment: float, signal: Signal) -> Found | None:
    """Begin the cycle where the set does: at one of its two turning points, as a rule the calmer.

    A set begins with its first typical match. Taking up the weights can pass for half a repetition,
    so the less calm point is believed only on a closer first match.
    """
    motion = _speeds(cycle.means, cycle.frames)
    states, calmest = len(motion), int(motion.argmin())
    far_half = (calmest + np.arange(states // 4 + 1, states - states // 4)) % states
    opposite = int(far_half[motion[far_half].argmin()])
    onsets: list[tuple[float, Found]] = []
    for first, other in ((calmest, opposite), (opposite, calmest)):
        model = replace(cycle, means=np.concatenate((cycle.means[first:], cycle.means[:first])))
        if len(run := _run_at(moment, model, signal)) >= FEWEST_EXAMPLES:
            usual = math.hypot(median(match.distance for match in run), LEAST_SPREAD)
            most = TYPICAL * usual * motion[other] / motion[first]
            whole = (m for m in run if m.end - m.start >= _WHOLE_SHARE * cycle.frames / RATE_HZ)
            believed = (match.start for match in whole if match.distance <= most)
            onsets.append((next(believed, math.inf), Found(model, run)))
    return min(onsets, key=lambda onset: onset[0])[1] if onsets else None


@kernel
def _speeds(means: Floats, frames: int) -> Floats:
    """Return how fast the arm moves in each state. Without a gyroscope, its posture must tell."""
    states = len(means)
    smoothed = np.full(states, np.float32(LEAST_AMPLITUDE_G))
    for state in range(states):
        after, squares = (state + 1) % states, 0.0
        for channel in range(CHANNELS):
            change = (means[after, channel] - means[state - 1, channel]) / 2
            turning = change * states / frames * RATE_HZ * GYRO_WEIGHT
            squares += (turning if channel < 3 else means[state, channel]) ** 2
        for near in (state - 1, state, after):
            smoothed[near] += math.sqrt(squares)
    return smoothed


def _run_at(moment: float, model: Model, signal: Signal) -> list[Match]:
    found = runs(candidates(model, signal), signal)
    return next((run for run in found if run[0].start - 1 <= moment <= run[-1].end), [])


def _refit(model: Model, run: list[Match], signal: Signal) -> Model:
    apart = sorted(match.distance for match in run)
    most = max(TYPICAL * median(apart), apart[:FEWEST_EXAMPLES][-1])
    rows = (signal.rows(match.start, match.end) for match in run if match.distance <= most)
    return train([signal.values[one].copy() for one in rows], cyclic=True, start=model.means)
