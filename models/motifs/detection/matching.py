"""Decides which of the trellis's detections are occurrences."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import vector_kernel
from models.motifs.detection.trellis import Trellis
from models.motifs.history import BARRIER, Signal, overlap, rows_of, span_of
from models.motifs.identity.distance import UNREACHABLE, UNRELATED, descriptor_of, distance
from models.motifs.seeds.bursts import LULL_REACH
from models.motifs.training.alignment import LONGEST_STEP, align
from models.motifs.training.model import Model

# An occurrence within this many spreads of its model is typical, and is learned from.
TYPICAL = 1.6
# A sure match is typical, and lies nearer than this share of the way to ordinary movement.
_OF_CHANCE = 0.73
# Repetitions follow one another if the arm moves less between them than in this many, which
# allows for a missed one.
_BETWEEN, LONGEST_PAUSE_S = 1.5, 20.0
# The ends of a match that hold less than this share of its squared motion are rest.
_RESTING_SHARE = 0.002


class Match(NamedTuple):
    """A stretch of the signal, in seconds, and its distance from a model."""

    start: float
    end: float
    distance: float = 0.0

    def overlaps(self, other: "Match") -> bool:
        """Say whether the two share more than neighbours may, by a doubtful boundary."""
        return overlap(self.start, self.end, other.start, other.end)


class Found(NamedTuple):
    """A model, with its occurrences that nothing has claimed, in order of time."""

    model: Model
    matches: list[Match]


def measure(model: Model, signal: Signal, start: int, stop: int) -> Match | None:
    """Return the match of the model with those rows, unless it is out of the question."""
    start_s, end_s, apart = _measure(
        model.means, model.descriptor, model.frames, signal.times, signal.values, signal.motion,
        start, stop,
    )  # fmt: skip
    return Match(start_s, end_s, apart) if apart <= UNRELATED else None


def limit(model: Model, chance: float = math.inf) -> float:
    """Return the distance up to which a match needs no neighbour to confirm it.

    `chance` is how near to the model the wearer's ordinary movement comes. A set opens only on a
    close match: if it is another exercise, it must be left to be discovered.
    """
    return min((1 if model.cyclic else TYPICAL) * model.spread, _OF_CHANCE * chance)


def follows(earlier: Match, later: Match, signal: Signal) -> bool:
    """Say whether one follows the other as repetitions do: with a pause, but little else."""
    if not earlier.start < later.start < earlier.end + LONGEST_PAUSE_S:
        return False
    return _is_calm_between(signal.times, signal.motion, signal.background, earlier.end, *later[:2])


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
    sure = (run for run in groups if any(m.distance <= most for m in run))
    return [match for run in sure for match in run]


@vector_kernel
def _is_calm_between(
    times: Doubles, motion: Floats, background: Floats, last_end: float, start: float, end: float
) -> bool:
    """Say whether the arm moves little between the end of one match and the span of the next."""
    pause, (first, stop) = rows_of(times, last_end, start)[0], rows_of(times, start, end)
    own = _effort(motion, background, first, stop)
    return _effort(motion, background, pause, first) <= _BETWEEN * own


@vector_kernel
def _effort(motion: Floats, background: Floats, first: int, stop: int) -> float:
    """Return the sum of the squared motion in those rows. Anything may have happened in a gap."""
    total = 0.0
    for row in range(first, stop):
        total += float(UNREACHABLE if background[row] == BARRIER else motion[row] ** 2)
    return total


@vector_kernel
def _moving(motion: Floats, first: int, stop: int) -> tuple[int, int]:
    """Return those rows less the rest at their ends, which a set's model takes for its cycle."""
    calmest, total = motion[first], 0.0
    for row in range(first, stop):
        calmest = min(calmest, motion[row])
    for row in range(first, stop):
        total += (motion[row] - calmest) ** 2
    early, late, so_far = 0, -1, 0.0
    for row in range(first, stop):
        so_far += (motion[row] - calmest) ** 2
        early += so_far < _RESTING_SHARE * total
        late += so_far > (1 - _RESTING_SHARE) * total
    return first + max(0, early - LULL_REACH), stop - max(0, late - LULL_REACH)


@vector_kernel
def _measure(
    means: Floats,
    expected: Floats,
    usual: int,
    times: Doubles,
    values: Floats,
    motion: Floats,
    first: int,
    stop: int,
) -> tuple[float, float, float]:
    """Return the span of those rows less their rest, and its distance from the `expected`.

    Frames that linger within a step of either end of the model are rest.
    """
    frames = values[first:stop]
    if len(frames) < 2:
        return 0.0, 0.0, 1.0
    dwell = round(LONGEST_STEP * usual / len(means)) + 1
    early = late = -dwell
    for state in align(means, frames):
        early += state < LONGEST_STEP
        late += state >= len(means) - LONGEST_STEP
    first, stop = first + max(0, early), stop - max(0, late)
    apart = distance(expected, descriptor_of(values[first:stop], float(stop - first)))
    start, end = span_of(times, *_moving(motion, first, stop))
    return start, end, apart
