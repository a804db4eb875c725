"""Grows a seed into a model, by rounds of search and training, and judges whether it is a motif."""

import math
from dataclasses import replace
from statistics import median, median_low

import numpy as np

from models.motifs.alignment import stretch
from models.motifs.extension import completions
from models.motifs.features import RATE_HZ
from models.motifs.history import Signal
from models.motifs.matching import Match, runs, search_afresh
from models.motifs.model import KEPT_EXAMPLES, Model, optimism, train
from models.motifs.phase import from_turning_points, likeliest
from models.motifs.splitting import split
from models.motifs.strokes import could_be_strokes, is_a_set

_FEWEST_OCCURRENCES = 3
# Unrelated movements of the same size can be warped to about this misfit.
_CHANCE_MISFIT = 0.6
# A gesture needs more evidence than a set, because its likes were picked from the whole history.
_SET_EVIDENCE, _GESTURE_EVIDENCE = 4.0, 8.0
# Smaller movement is breathing or tremor.
LEAST_AMPLITUDE_G = 0.04
# A cycle that differs less than this from itself, shifted by a whole part, is several cycles.
_SELF_SIMILAR = 0.3
# Different gestures in a row can be warped into a set, but differ by more than this unwarped.
_MOST_UNEVEN = 0.4
# A quick, short run waits this long after its end, in case a known gesture claims it.
_STROKES_WAIT_S = 3.0
_POINTS = 48


def evidence(model: Model, matches: list[Match]) -> float:
    """Return the description length that a model saves, in nats: the criterion for every seed.

    The first occurrence pays for the model. Frames are not independent, and warping absorbs more
    the longer a motif is, so length counts by its root.
    """
    fresh_misfit = median(m.misfit for m in matches) * optimism(min(len(matches), KEPT_EXAMPLES))
    saving = math.log(_CHANCE_MISFIT / fresh_misfit) * math.sqrt(model.frames / RATE_HZ)
    return (len(matches) - 1) * saving


def grow_gesture(seed: list[slice], signal: Signal) -> Model | None:
    """Return the gesture of which `seed` holds a few occurrences, if there is one."""
    model, matches = _grown(seed, signal)
    if not matches or evidence(model, matches) < _GESTURE_EVIDENCE:
        return None
    occurrences = [signal.rows(match.start, match.end) for match in matches]
    wholes = [_grown(whole, signal) for whole in completions(model, occurrences, signal)]
    if wholes := [whole for whole in wholes if whole[1]]:
        model, matches = max(wholes, key=lambda whole: evidence(*whole))
    sets = sum(map(is_a_set, model.examples))
    if 2 * sets >= len(model.examples) or evidence(model, matches) < _GESTURE_EVIDENCE:
        return None
    # Where each repetition of a set is a burst, they are found this way first.
    return replace(model, cyclic=median(map(len, runs(matches))) >= _FEWEST_OCCURRENCES)


def _grown(seed: list[slice], signal: Signal) -> tuple[Model, list[Match]]:
    model = train([signal.values[rows] for rows in seed], cyclic=False)
    for _ in range(2):
        matches = search_afresh(model, signal) if model.amplitude >= LEAST_AMPLITUDE_G else []
        if len(matches) < _FEWEST_OCCURRENCES:
            return model, []
        model = split(_refit(model, matches, signal))[0]
    return model, matches


def grow_set(seed: list[slice], signal: Signal, is_last: bool) -> Model | None:
    """Return the repetition of the set in which the cycles `seed` lie, if it is a set."""
    cycle = train([signal.values[rows] for rows in seed], cyclic=True)
    if cycle.amplitude < LEAST_AMPLITUDE_G or _repeats_inside(cycle):
        return None
    moment = float(signal.times[seed[1].start])
    phases = [(model, _run_at(moment, model, signal)) for model in from_turning_points(cycle)]
    phases = [(model, run) for model, run in phases if len(run) >= _FEWEST_OCCURRENCES]
    if not phases:
        return None
    model, run = likeliest(phases)
    model = _refit(model, run, signal)
    run = _run_at(moment, model, signal)
    if sum(match.is_whole for match in run) < _FEWEST_OCCURRENCES:
        return None
    has_waited = is_last or run[-1].end < signal.times[-1] - _STROKES_WAIT_S
    if could_be_strokes(model, len(run)) and not has_waited:
        return None
    model = _refit(model, run, signal)
    is_set = evidence(model, run) >= _SET_EVIDENCE and _unevenness(model) <= _MOST_UNEVEN
    return model if is_set else None


def _run_at(moment: float, model: Model, signal: Signal) -> list[Match]:
    found = runs(search_afresh(model, signal))
    return next((run for run in found if run[0].start - 1 <= moment <= run[-1].end), [])


def _refit(model: Model, matches: list[Match], signal: Signal) -> Model:
    typical = _typical(matches)[-KEPT_EXAMPLES:]
    examples = [signal.values[signal.rows(match.start, match.end)].copy() for match in typical]
    return train(examples, model.cyclic, model.means)


def _typical(matches: list[Match]) -> list[Match]:
    limit = 2 * median_low(match.misfit for match in matches) + 0.02
    typical = [match for match in matches if match.misfit <= limit]
    return [match for match in typical if match.is_whole] or typical


def _repeats_inside(cycle: Model) -> bool:
    curve = stretch(cycle.means, _POINTS)
    limit = 2 * _SELF_SIMILAR * cycle.amplitude**2 * _POINTS
    shifted = (np.roll(curve, _POINTS // parts, axis=0) for parts in (2, 3, 4))
    return any(np.square(curve - other).sum() < limit for other in shifted)


def _unevenness(model: Model) -> float:
    if len(model.examples) < 2:
        return math.inf
    cycles = np.array([stretch(example, _POINTS) for example in model.examples])
    changes = np.square(np.diff(cycles, axis=0)).sum(axis=2).mean(axis=1)
    return float(np.median(changes) / (2 * cycles.var(axis=1).sum(axis=1).mean()))
