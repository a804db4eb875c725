"""The baseline: the paper's statistics in numpy, then river's scaler and DBSTREAM."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from river.cluster import DBSTREAM
from river.preprocessing import StandardScaler

from devices.samples import ImuBlock
from models.activities.windows import HOP_S, RATE_HZ, WINDOW_FRAMES

# The best radius of six settings tried, and a wider one, which has fewer clusters and is faster.
_BEST_RADIUS, FAST_RADIUS = 3.5, 5.0
_FADING = 0.001


def peer_labels(block: ImuBlock, radius: float, predict: bool = True) -> Iterator[int]:
    """Learn from each window in turn, and yield its cluster, or 0 if not asked to `predict`."""
    assert block.gyro is not None
    values = np.hstack((block.acc, block.gyro))
    starts = np.arange(block.times[0], block.times[-1] - WINDOW_FRAMES / RATE_HZ, HOP_S)
    bounds = np.searchsorted(block.times, (starts, starts + WINDOW_FRAMES / RATE_HZ))
    scaler, model = StandardScaler(), DBSTREAM(radius, fading_factor=_FADING)
    for first, end in bounds.T:
        window = values[first:end]
        least, lower, median, upper, most = np.percentile(window, (0, 25, 50, 75, 100), axis=0)
        variance = window.var(axis=0)
        statistics = (
            window.mean(axis=0),
            variance,
            variance**0.5,
            median,
            most,
            least,
            upper - lower,
        )
        point = dict(enumerate(np.concatenate(statistics).tolist()))
        scaler.learn_one(point)
        point = scaler.transform_one(point)
        model.learn_one(point)
        yield model.predict_one(point) if predict else 0


def peer_events(block: ImuBlock) -> list[dict[str, Any]]:
    """Return each window's cluster as a stretch of its own, for the scorer."""
    origin = block.times[0] + HOP_S / 2
    return [
        {
            "type": "activity.ended",
            "activity": str(label),
            "start": origin + number * HOP_S,
            "end": origin + (number + 1) * HOP_S,
        }
        for number, label in enumerate(peer_labels(block, _BEST_RADIUS))
    ]
