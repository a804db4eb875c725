"""river's DBSTREAM (Hahsler and Bolanos, 2016) as the clusterer.

DBSTREAM renumbers its clusters as it goes and cannot be saved as data. So it only says where a
window's cluster lies; the id is that of the activity there, which outlasts it.
"""

import numpy as np
from river.cluster import DBSTREAM

from models.arrays import Floats

# In the clusters' distance: a little over a window's usual jitter.
_RADIUS = 1.3
# Micro-clusters that are no longer fed fade by half in about 20 minutes, and are then dropped.
_FADING = 0.001


class Dbstream:
    """Learns from codes, and moves each to the centre of its cluster."""

    def __init__(self, values: int) -> None:
        radius = (_RADIUS * values) ** 0.5
        self._model = DBSTREAM(clustering_threshold=radius, fading_factor=_FADING)

    def __call__(self, codes: Floats) -> Floats:
        """Take the next (n, values) codes, and return their clusters' centres."""
        centres = np.empty_like(codes)
        for row, code in enumerate(codes.tolist()):
            point = dict(enumerate(code))
            self._model.learn_one(point)
            centres[row] = list(
                self._model.centers.get(self._model.predict_one(point), point).values()
            )
        return centres
