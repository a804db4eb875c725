"""Grows a seed into a model with its occurrences, and judges whether that is a motif."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.motifs.alignment import misfit, stretch
from models.motifs.features import RATE_HZ
from models.motifs.history import Signal
from models.motifs.matching import Match, runs, search
from models.motifs.model import KEPT_EXAMPLES, Model, train
from models.motifs.seeds.bursts import find_bursts, motion
from models.motifs.seeds.periodic import SHORTEST_PERIOD

FEWEST = 3
EVIDENCE_SET = 5.0
EVIDENCE_GESTURE = 8.0
CHANCE_MISFIT = 0.6
SELF_SIMILAR = 0.3
MOST_UNEVEN = 0.4
QUICK_S = 1.7
STROKES = 8


class Candidate(NamedTuple):
    model: Model
    matches: list[Match]


def evidence(candidate: Candidate) -> float:
    """How much shorter the description of the signal gets, in nats per channel or so."""
    model, matches = candidate
    count = len(matches)
    optimism = (min(count, KEPT_EXAMPLES) + 1) / max(1, min(count, KEPT_EXAMPLES) - 1)
    each = sum(math.log(CHANCE_MISFIT / (m.misfit * optimism)) for m in matches) / count
    return (count - 1) * each * math.sqrt(model.frames / RATE_HZ)


def grow_gesture(seed: list[slice], signal: Signal) -> Candidate | None:
    model = train([signal.values[rows] for rows in seed], cyclic=False)
    for _ in range(2):
        matches = search(model, signal)
        if len(matches) < FEWEST:
            return None
        model = _refit(model, matches, signal)
    candidate = Candidate(model, matches)
    return candidate if evidence(candidate) >= EVIDENCE_GESTURE else None


def grow_set(seed: list[slice], signal: Signal) -> Candidate | None:
    model = train([signal.values[rows] for rows in seed], cyclic=True)
    if _repeats_inside(model):
        return None
    best = None
    for phase in _turning_points(model):
        turned = replace(model, **{
            "means": np.roll(model.means, -phase, axis=0),
            "variances": np.roll(model.variances, -phase, axis=0),
        })
        run = max(runs(search(turned, signal)), key=len, default=[])
        if len(run) >= FEWEST and (best is None or _onset(run) < _onset(best.matches)):
            best = Candidate(turned, run)
    if best is None:
        return None
    model = _refit(best.model, best.matches, signal)
    run = max(runs(search(model, signal)), key=len, default=[])
    if sum(m.is_whole for m in run) < FEWEST or _is_inside_gesture(run, model, signal):
        return None
    candidate = Candidate(_refit(model, run, signal), run)
    if _unevenness(candidate.model) > MOST_UNEVEN:
        return None
    return candidate if evidence(candidate) >= EVIDENCE_SET else None


def _is_inside_gesture(run: list[Match], model: Model, signal: Signal) -> bool:
    if model.frames > QUICK_S * RATE_HZ or len(run) > STROKES:
        return False
    rows = signal.rows(run[0].start, run[-1].end)
    if rows.stop > len(signal) - 2.5 * RATE_HZ:
        return True
    return any(
        burst.start <= rows.start + model.frames and rows.stop - model.frames <= burst.stop
        for burst in find_bursts(signal.values)
    )


def _unevenness(model: Model) -> float:
    cycles = np.array([stretch(example, 32) for example in model.examples])
    changes = (np.diff(cycles, axis=0) ** 2).sum(axis=2).mean(axis=1)
    return float(np.median(changes) / (2 * cycles.var(axis=1).sum(axis=1).mean()))


def _onset(run: list[Match]) -> float:
    return _typical(run)[0].start


def _typical(matches: list[Match]) -> list[Match]:
    middle = sorted(m.misfit for m in matches)[(len(matches) - 1) // 2]
    typical = [m for m in matches if m.misfit <= 2 * middle + 0.02]
    return [m for m in typical if m.is_whole] or typical


def _turning_points(model: Model) -> list[int]:
    states = len(model.means)
    moving = motion(np.tile(model.means, (3, 1)))[states : 2 * states]
    calmest = int(moving.argmin())
    opposite = (calmest + np.arange(states // 4 + 1, states - states // 4)) % states
    return [calmest, int(opposite[moving[opposite].argmin()])]


def _repeats_inside(model: Model) -> bool:
    curve = stretch(model.means, 48)
    variance = curve.var(axis=0).sum()
    return any(
        ((curve - np.roll(curve, 48 // parts, axis=0)) ** 2).sum(axis=1).mean() < 2 * SELF_SIMILAR * variance
        for parts in (2, 3, 4)
    )


def _refit(model: Model, matches: list[Match], signal: Signal) -> Model:
    typical = _typical(matches)[-KEPT_EXAMPLES:]
    examples = [signal.values[signal.rows(m.start, m.end)].copy() for m in typical]
    return train(examples, model.cyclic, model.means)
