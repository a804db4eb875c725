"""Seeds from bursts: a new burst and the few earlier ones that are most like it."""

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Doubles, Floats
from models.motifs.alignment import misfit, stretch
from models.motifs.features import CHANNELS, RATE_HZ
from models.motifs.history import Signal
from models.motifs.model import state_count

# About as many bursts as the history can hold.
_POOL_SIZE = 500
# Only the bursts with the nearest outlines, of this many points, are aligned.
_OUTLINE_POINTS, _ALIGNED = 8, 8
_TEMPO_RANGE = 1.67
# Two single bursts differ by twice what either differs from their mean. A gesture that is never
# done quite the same way needs more partners, so that their differences average out.
_MOST_MISFIT_BY_PARTNERS = {2: 0.42, 4: 0.7}


@dataclass(frozen=True, eq=False)
class Pool:
    """Bursts that belonged to no motif: `spans` (n, 2) in seconds, and their coarse `outlines`."""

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
        distances = np.square(self.outlines - _outline(burst)).sum(axis=1)
        alike = []
        for start, end in self.spans[distances.argsort()[:_ALIGNED]].tolist():
            frames = round((end - start) * RATE_HZ)
            if 1 / _TEMPO_RANGE < frames / len(burst) < _TEMPO_RANGE:
                other = signal.rows(start, end)
                if other.stop - other.start == frames and not signal.claimed[other].any():
                    alike.append((misfit(curve, signal.values[other]), start, other))
        alike.sort()
        for partners, limit in _MOST_MISFIT_BY_PARTNERS.items():
            close = [other for apart, _, other in alike if apart <= limit]
            if len(close) >= partners:
                return [*close[:partners], rows]
        return []


def _outline(burst: Floats) -> Floats:
    edges = np.arange(_OUTLINE_POINTS + 1) * len(burst) // _OUTLINE_POINTS
    sums: Floats = np.add.reduceat(burst, edges[:-1])
    return (sums / (edges[1:] - edges[:-1]).astype(np.float32)[:, None]).ravel()
