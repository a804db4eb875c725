"""Decides which of the trellis's detections are occurrences."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.motifs.alignment import align
from models.motifs.history import Signal
from models.motifs.model import Model
from models.motifs.trellis import BARRIER, Trellis

# An occurrence on its own may fit this much worse than usual: (times, plus, at most).
STRICT = (1.6, 0.02, 0.5)
SLACK_G = 0.06
# One that adjoins another of its motif is likely anyway, and may fit worse.
LENIENT = (4.0, 0.2, 0.9)
# Repetitions adjoin if the pause between them is shorter than this share of one.
ADJOINING = 0.6
EDGE = 0.08
LEAST_SHARE = 0.55
YOUNG = (0.22, 0.02)


class Match(NamedTuple):
    """A stretch of the signal, in seconds, and how badly a model fits it."""

    start: float
    end: float
    misfit: float
    is_whole: bool = True


def measure(model: Model, signal: Signal, rows: slice) -> Match | None:
    """Return the match of the model with those rows, unless it is out of the question."""
    if not 2 <= rows.stop - rows.start <= 4 * model.frames:
        return None
    path, misfit = align(model.means, signal.values[rows], model.slack)
    edge = max(1, round(EDGE * len(model.means)))
    kept = round(edge * model.frames / len(model.means)) + 1
    early = max(0, int(path.searchsorted(edge)) - kept)
    late = max(0, len(path) - int(path.searchsorted(len(model.means) - edge)) - kept)
    if early or late:
        rows = slice(rows.start + early, rows.stop - late)
        path, misfit = align(model.means, signal.values[rows], model.slack)
    share = (path[-1] + 1 - path[0]) / len(model.means)
    if share < LEAST_SHARE or not model.could_last(len(path) / share):
        return None
    match = Match(*signal.span(rows.start, rows.stop), misfit, share > 0.8)
    return match if match.misfit <= _limit(model, LENIENT) else None


def is_sure(model: Model, match: Match) -> bool:
    """Say whether a match is an occurrence even with no other beside it."""
    return match.is_whole and match.misfit <= min(_limit(model, STRICT), 1 if model.cyclic else YOUNG[0] + YOUNG[1] * len(model.examples))


def adjoin(earlier: Match, later: Match) -> bool:
    """Say whether one follows the other as repetitions in a set do."""
    longer = max(earlier.end - earlier.start, later.end - later.start)
    return earlier.start < later.start and later.start - earlier.end < ADJOINING * longer


def runs(matches: Sequence[Match]) -> list[list[Match]]:
    """Group matches, which are in order of time, into runs that adjoin."""
    groups: list[list[Match]] = []
    for match in matches:
        if groups and adjoin(groups[-1][-1], match):
            groups[-1].append(match)
        else:
            groups.append([match])
    return groups


def search(model: Model, signal: Signal) -> list[Match]:
    """Return the model's occurrences in the frames that are not claimed yet."""
    trellis = Trellis([model])
    spread = np.where(signal.claimed, np.float32(BARRIER), signal.spread)
    detections = trellis.push(signal.values, spread) + trellis.flush()
    measured = (measure(model, signal, slice(d.start, d.stop)) for d in detections)
    found = runs([match for match in measured if match])
    return [m for run in found for m in run if any(is_sure(model, other) for other in (run if model.cyclic else [m]))]


def _limit(model: Model, rule: tuple[float, float, float]) -> float:
    times, plus, most = rule
    return min(times * model.misfit + plus + (SLACK_G / model.amplitude) ** 2, most)
