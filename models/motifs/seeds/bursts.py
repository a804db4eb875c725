"""Seeds from bursts: gestures that are done one at a time.

No level of stillness carries from one wearer to the next, and some never pause. But a gesture
leaves the posture that the arm keeps coming back to, and returns to it. So a burst lies between
two valleys in the distance from that home, and a valley is judged by the peaks beside it.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from models.arrays import Doubles, Floats
from models.motifs.alignment import misfit, stretch
from models.motifs.features import ACC, CHANNELS, NOISE_G, RATE_HZ, frames_in
from models.motifs.history import Signal
from models.motifs.model import state_count

SHORTEST_BURST = frames_in(0.7)
LONGEST_BURST = frames_in(13)
# A valley parts two bursts if both rise to this many times its height.
VALLEY_RATIO = 2.0
# Motion counts for less than posture, because some people swing through home without stopping.
MOTION_WEIGHT = 0.7
# Postures this close, in g, are the same place: about ten degrees.
HOME_RADIUS_G = 0.18
# The ends of a burst that rise less than this share of its height are rest.
EDGE = 0.12
_SMOOTHING = np.array([1, 3, 5, 6, 5, 3, 1]) / 24
_POOL_SIZE = 500
_OUTLINE_POINTS = 8
_COMPARED = 8
# Two single bursts differ by twice what either differs from their mean.
MOST_PAIR_MISFIT = 0.35
PARTNERS = 2


@dataclass(frozen=True, eq=False)
class Pool:
    """Bursts that belong to no motif yet: `spans` (n, 2) in seconds, and coarse `outlines`."""

    spans: Doubles = field(default_factory=lambda: np.empty((0, 2)))
    outlines: Floats = field(
        default_factory=lambda: np.empty((0, _OUTLINE_POINTS * CHANNELS), np.float32)
    )

    @property
    def end(self) -> float:
        """When the latest burst ended."""
        return float(self.spans[-1, 1]) if len(self.spans) else -np.inf

    def plus(self, signal: Signal, rows: slice) -> "Pool":
        """Return the pool with one more burst, and without its oldest if it is full."""
        spans = np.vstack((self.spans, signal.span(rows.start, rows.stop)))
        outlines = np.vstack((self.outlines, _outline(signal.values[rows])))
        return Pool(spans[-_POOL_SIZE:], outlines[-_POOL_SIZE:])

    def seed(self, signal: Signal, rows: slice) -> list[slice]:
        """Return the rows of this burst's likes and of itself, or nothing if it has too few."""
        burst = signal.values[rows]
        curve = stretch(burst, state_count(len(burst)))
        distances = ((self.outlines - _outline(burst)) ** 2).sum(axis=1)
        alike = []
        for start, end in self.spans[np.argsort(distances)[:_COMPARED]]:
            other = signal.rows(start, end)
            length = other.stop - other.start
            is_whole = length == round((end - start) * RATE_HZ)
            if is_whole and 0.6 < length / len(burst) < 1.67 and not signal.claimed[other].any():
                alike.append((misfit(curve, signal.values[other]), other))
        alike.sort(key=lambda pair: pair[0])
        if len(alike) < PARTNERS or alike[PARTNERS - 1][0] > MOST_PAIR_MISFIT:
            return []
        return [other for _, other in alike[:PARTNERS]] + [rows]


def find_bursts(values: Floats) -> list[slice]:
    """Return the rows of the bursts that are complete in `values` (n, channels)."""
    if len(values) < 2 * SHORTEST_BURST:
        return []
    away = _away_from_home(values)
    bursts = []
    for start, stop in pairwise(_valleys(away)):
        heights = away[start:stop]
        base = max(away[start], away[stop])
        high = np.flatnonzero(heights > base + EDGE * (heights.mean() - base))
        first, last = max(start, start + high[0] - 2), min(stop, start + high[-1] + 3)
        if SHORTEST_BURST <= last - first <= LONGEST_BURST:
            bursts.append(slice(int(first), int(last)))
    return bursts


def motion(values: Floats) -> Doubles:
    """Return how fast the arm moves at each frame, in g."""
    turning = np.gradient(values[:, ACC], axis=0) * (0.3 * RATE_HZ)
    squares = (values[:, ACC.stop :] ** 2).sum(axis=1) + (turning**2).sum(axis=1)
    return _smooth(np.sqrt(squares))


def _away_from_home(values: Floats) -> Doubles:
    moving, posture = motion(values), values[:, ACC]
    calmest = np.minimum.reduceat(moving, np.arange(0, len(moving), 8))
    lulls = np.flatnonzero(moving == np.repeat(calmest, 8)[: len(moving)])
    weights = 1 / (moving[lulls] + np.median(moving[lulls]) / 2 + NOISE_G)
    apart = ((posture[lulls, None] - posture[lulls]) ** 2).sum(axis=2)
    nearness = np.exp(-apart / (2 * HOME_RADIUS_G**2)) * weights
    around_home = nearness[nearness.sum(axis=1).argmax()]
    home = around_home @ posture[lulls] / around_home.sum()
    distance = _smooth(np.sqrt(((posture - home) ** 2).sum(axis=1)))
    away: Doubles = np.hypot(distance, MOTION_WEIGHT * moving) + 2 * NOISE_G
    return away


def _valleys(heights: Doubles) -> list[int]:
    """Return the lowest point between each two peaks; the last counts once it is left behind."""
    valleys, falling = [], True
    turn, extreme = 0, heights[0]
    for row, height in enumerate(heights.tolist()):
        if height < extreme if falling else height > extreme:
            turn, extreme = row, height
        elif height > extreme * VALLEY_RATIO if falling else height < extreme / VALLEY_RATIO:
            if falling:
                valleys.append(turn)
            falling, turn, extreme = not falling, row, height
    if falling and turn < len(heights) - frames_in(1):
        valleys.append(turn)
    return valleys


def _smooth(series: Floats) -> Doubles:
    reach = len(_SMOOTHING) // 2
    padded = np.concatenate((series[reach:0:-1], series, series[-2 : -reach - 2 : -1]))
    return np.convolve(padded, _SMOOTHING, "valid")


def _outline(burst: Floats) -> Floats:
    edges = np.arange(_OUTLINE_POINTS + 1) * len(burst) // _OUTLINE_POINTS
    return (np.add.reduceat(burst, edges[:-1]) / np.diff(edges)[:, None]).astype(np.float32).ravel()
