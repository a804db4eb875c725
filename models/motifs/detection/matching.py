"""Decides which of the trellis's detections are occurrences."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.kernel import vector_kernel
from models.motifs.detection.trellis import Trellis
from models.motifs.history import BARRIER, Signal, overlap
from models.motifs.identity.distance import (
    DESCRIPTOR,
    UNREACHABLE,
    UNRELATED,
    distance,
    fill_descriptor,
)
from models.motifs.training.alignment import align
from models.motifs.training.model import Model

# Limits on a match's distance, in spreads of its model. A set opens only on a close match: if it
# is another exercise, it must be left to be discovered.
# One that follows another repetition is likely anyway, and need only be nearer than `UNRELATED`.
_OPENS_A_SET, _GESTURE = 1.0, 1.4
# It must also lie nearer than this share of the way to ordinary movement.
_OF_CHANCE = 0.8
# Only an occurrence within this many spreads is learned from.
TYPICAL = 1.6
# Repetitions follow one another if the arm moves less between them than in this many, which
# allows for a missed one.
_BETWEEN, LONGEST_PAUSE_S = 1.2, 20.0
# The last repetition of a hard set can take more than twice the usual time.
_TEMPO_RANGE = 2.5
# Frames that linger in this share of the states at either end are rest, and are trimmed off.
_EDGE_SHARE = 0.08
# The shares of a model's states that a match must cover, and that make it whole.
_LEAST_SHARE, _WHOLE_SHARE = 0.55, 0.8


class Match(NamedTuple):
    """A stretch of the signal, in seconds, and its distance from a model."""

    start: float
    end: float
    distance: float = 0.0
    is_whole: bool = True

    def overlaps(self, other: "Match") -> bool:
        """Say whether the two share more than neighbours may, by a doubtful boundary."""
        return overlap(self.start, self.end, other.start, other.end)


class Found(NamedTuple):
    """A model, with its occurrences that nothing has claimed, in order of time."""

    model: Model
    matches: list[Match]


def measure(model: Model, signal: Signal, start: int, stop: int) -> Match | None:
    """Return the match of the model with those rows, unless it is out of the question."""
    early, late, share, apart = _measure(
        model.means, model.frames, model.slack, signal.values[start:stop]
    )
    if apart > UNRELATED:
        return None
    return Match(*signal.span(start + early, stop - late), apart, share > _WHOLE_SHARE)


def limit(model: Model, chance: float = math.inf) -> float:
    """Return the distance up to which a match needs no neighbour to confirm it.

    `chance` is how near to the model the wearer's ordinary movement comes.
    """
    return min((_OPENS_A_SET if model.cyclic else _GESTURE) * model.spread, _OF_CHANCE * chance)


def follows(earlier: Match, later: Match, signal: Signal) -> bool:
    """Say whether one follows the other as repetitions do: with a pause, but little else."""
    if not earlier.start < later.start < earlier.end + LONGEST_PAUSE_S:
        return False
    between, own = signal.rows(earlier.end, later.start), signal.rows(later.start, later.end)
    effort = _effort(signal.motion, signal.background, between.start, own.start)
    return effort <= _BETWEEN * _effort(signal.motion, signal.background, own.start, own.stop)


def runs(matches: Sequence[Match], signal: Signal) -> list[list[Match]]:
    """Group matches, which are in order of time, into runs that follow one another."""
    groups: list[list[Match]] = []
    for match in matches:
        if groups and follows(groups[-1][-1], match, signal):
            groups[-1].append(match)
        else:
            groups.append([match])
    return groups


def candidates(model: Model, signal: Signal) -> list[Match]:
    """Return all matches of the model in the frames that are not claimed yet."""
    trellis = Trellis([model])
    background = np.where(signal.claimed, np.float32(BARRIER), signal.background)
    detections = trellis.push(signal.values, background) + trellis.flush()
    measured = (measure(model, signal, found.start, found.stop) for found in detections)
    return [match for match in measured if match]


def search(model: Model, signal: Signal, most: float) -> list[Match]:
    """Return the matches up to that distance, and the repetitions in a row with those."""
    matches = candidates(model, signal)
    groups = runs(matches, signal) if model.cyclic else [[match] for match in matches]
    sure = (run for run in groups if any(m.is_whole and m.distance <= most for m in run))
    return [match for run in sure for match in run]


@vector_kernel
def _effort(motion: Floats, background: Floats, first: int, stop: int) -> float:
    """Return the sum of the squared motion in those rows. Anything may have happened in a gap."""
    total = 0.0
    for row in range(first, stop):
        total += float(UNREACHABLE if background[row] == BARRIER else motion[row] ** 2)
    return total


@vector_kernel
def _measure(
    means: Floats, usual: int, slack: int, frames: Floats
) -> tuple[int, int, float, float]:
    """Return the frames to trim at each end, the share of the states covered, and the distance."""
    if not 2 <= len(frames) <= 2 * _TEMPO_RANGE * usual:
        return 0, 0, 0.0, 1.0
    states, path = len(means), align(means, frames, slack)
    edge = max(1, round(_EDGE_SHARE * states))
    dwell = round(edge * usual / states) + 1
    early = max(0, int(np.sum(path < edge)) - dwell)
    late = max(0, int(np.sum(path >= states - edge)) - dwell)
    frames, covered = frames[early : len(frames) - late], means[path[0] : path[-1] + 1]
    share = len(covered) / states
    if (
        share < _LEAST_SHARE
        or not 1 / _TEMPO_RANGE <= len(frames) / (share * usual) <= _TEMPO_RANGE
    ):
        return 0, 0, 0.0, 1.0
    if share <= _WHOLE_SHARE and len(frames) < _LEAST_SHARE * usual:
        return 0, 0, 0.0, 1.0
    expected, found = np.empty(DESCRIPTOR, np.float32), np.empty(DESCRIPTOR, np.float32)
    fill_descriptor(covered, share * usual, expected)
    fill_descriptor(frames, float(len(frames)), found)
    return early, late, share, distance(expected, found)
