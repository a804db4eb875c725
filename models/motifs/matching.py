"""Decides which of the trellis's detections are occurrences."""

from collections.abc import Callable, Sequence
from statistics import median_low
from typing import NamedTuple

import numpy as np

from models.motifs.alignment import align
from models.motifs.history import Signal
from models.motifs.model import Model
from models.motifs.trellis import BARRIER, Trellis


class Limit(NamedTuple):
    """A limit on the misfit, relative to what a model expects."""

    times: float
    plus: float
    at_most: float

    def of(self, model: Model) -> float:
        """Return the limit for that model."""
        slip = (_SLIP_G / model.amplitude) ** 2
        return min(self.times * model.misfit + self.plus + slip, self.at_most)


# A set opens only on a close match: if it is another exercise, it must be left to be discovered.
OPENS_A_SET = Limit(1.1, 0.0, 0.5)
# A repetition that adjoins another of its motif is likely anyway, and may fit much worse: even
# worse than its own mean would, if the posture is still settling.
CONTINUES_A_SET = Limit(4.0, 0.6, 1.3)
GESTURE = Limit(2.0, 0.05, 0.5)
# Only an occurrence within this limit is learned from.
TYPICAL = Limit(2.5, 0.05, 1.0)
# The wrist is never held quite as last time, which matters to a motif that hardly moves.
_SLIP_G = 0.05
# One repetition alone says less than several, and must fit within this share of that limit.
_ALONE = 0.6
# Discovery gets this many repetitions to take up a set that seems to start halfway.
_PATIENCE = 7
# A young gesture is strict, so that it does not swallow similar ones before they are discovered.
_YOUNG_MISFIT, _MISFIT_PER_EXAMPLE = 0.26, 0.02
# Once it has more examples than a seed, it accepts at least this many times its own misfit.
_PROVEN_TIMES = 1.3
# Repetitions adjoin if the pause between them is shorter than this share of one.
_ADJOINING = 0.6
# Frames that linger in this share of the states at either end are rest, and are trimmed off.
_EDGE_SHARE = 0.08
# The shares of a model's states that a match must cover, and that make it whole.
_LEAST_SHARE, _WHOLE_SHARE = 0.55, 0.8


class Match(NamedTuple):
    """A stretch of the signal, in seconds, and how badly a model fits it."""

    start: float
    end: float
    misfit: float = 0.0
    is_whole: bool = True


def measure(model: Model, signal: Signal, rows: slice) -> Match | None:
    """Return the match of the model with those rows, unless it is out of the question."""
    if not 2 <= rows.stop - rows.start <= 4 * model.frames:
        return None
    states = len(model.means)
    path, misfit = align(model.means, signal.values[rows], model.slack)
    edge = max(1, round(_EDGE_SHARE * states))
    usual = round(edge * model.frames / states) + 1
    early = max(0, int(path.searchsorted(edge)) - usual)
    late = max(0, len(path) - int(path.searchsorted(states - edge)) - usual)
    if early or late:
        rows = slice(rows.start + early, rows.stop - late)
        path, misfit = align(model.means, signal.values[rows], model.slack)
    share = int(path[-1] + 1 - path[0]) / states
    is_brief = share <= _WHOLE_SHARE and len(path) < _LEAST_SHARE * model.frames
    if share < _LEAST_SHARE or is_brief or not model.could_last(len(path) / share):
        return None
    match = Match(*signal.span(rows.start, rows.stop), misfit, share > _WHOLE_SHARE)
    return match if misfit <= CONTINUES_A_SET.of(model) else None


def are_sure(model: Model, run: Sequence[Match]) -> bool:
    """Say whether a lone match, or a run of a cyclic model's, is the model's motif."""
    if model.cyclic:
        misfits = [match.misfit for match in run if match.is_whole]
        limit = OPENS_A_SET.of(model) * (_ALONE if len(run) == 1 else 1)
        # If a set seems to start halfway, discovery may find a better phase for it.
        return (
            bool(misfits)
            and (run[0].is_whole or len(run) >= _PATIENCE)
            and median_low(misfits) <= limit
        )
    limit = _YOUNG_MISFIT + _MISFIT_PER_EXAMPLE * len(model.examples)
    if len(model.examples) > 3:
        limit = max(limit, _PROVEN_TIMES * model.misfit)
    return run[0].misfit <= min(limit, GESTURE.of(model))


def adjoin(earlier: Match, later: Match) -> bool:
    """Say whether one follows the other as repetitions in a set do."""
    longer = max(earlier.end - earlier.start, later.end - later.start)
    return earlier.start < later.start and later.start - earlier.end < _ADJOINING * longer


def runs(matches: Sequence[Match]) -> list[list[Match]]:
    """Group matches, which are in order of time, into runs that adjoin."""
    groups: list[list[Match]] = []
    for match in matches:
        if groups and adjoin(groups[-1][-1], match):
            groups[-1].append(match)
        else:
            groups.append([match])
    return groups


def search(
    model: Model, signal: Signal, vouches: Callable[[list[Match]], bool] | None = None
) -> list[Match]:
    """Return the model's occurrences in the frames that are not claimed yet.

    A run that is not sure by itself is kept if the caller `vouches` for it.
    """
    trellis = Trellis([model])
    spread = np.where(signal.claimed, np.float32(BARRIER), signal.spread)
    detections = trellis.push(signal.values, spread) + trellis.flush()
    measured = (measure(model, signal, slice(found.start, found.stop)) for found in detections)
    matches = [match for match in measured if match]
    if not model.cyclic:
        return [match for match in matches if are_sure(model, [match])]
    sure = (run for run in runs(matches) if are_sure(model, run) or (vouches and vouches(run)))
    return [match for run in sure for match in run]


def search_afresh(model: Model, signal: Signal) -> list[Match]:
    """Search with a model learned from these very frames: one close match vouches for its run."""
    limit = OPENS_A_SET.of(model)
    return search(model, signal, lambda run: any(m.is_whole and m.misfit <= limit for m in run))
