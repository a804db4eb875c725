"""river's DBSTREAM (Hahsler and Bolanos, 2016) as the clusterer.

DBSTREAM renumbers its clusters as it goes and cannot be saved as data. So it only says where a
window's cluster lies; the id is that of the activity there, which outlasts it.
"""

from collections import Counter

import numpy as np
from river.cluster import DBSTREAM

from models.activities.clusters import NEW, Clusters
from models.arrays import Floats

# In the clusters' distance: a little over a window's usual jitter.
_RADIUS = 1.3
_SAME_PLACE = 0.8
# Micro-clusters that are no longer fed fade by half in about 20 minutes, and are then dropped.
_FADING = 0.001


class DbstreamJudge:
    """See `Judge`. The activity changes when most of the windows ahead agree on another."""

    def __init__(self, values: int) -> None:
        radius = (_RADIUS * values) ** 0.5
        self._model = DBSTREAM(clustering_threshold=radius, fading_factor=_FADING)
        self._places: dict[bytes, Floats] = {}

    def __call__(self, ahead: Floats, clusters: Clusters, current: int) -> int:
        known = self._places
        self._places = {}
        for code in ahead:
            key = code.tobytes()
            self._places[key] = known[key] if key in known else self._learn(code)
        votes = [_cluster_at(self._places[code.tobytes()], clusters) for code in ahead]
        winner, count = Counter(votes).most_common(1)[0]
        return winner if winner == votes[0] and count > max(1, len(votes) / 2) else current

    def _learn(self, code: Floats) -> Floats:
        point = dict(enumerate(code.tolist()))
        self._model.learn_one(point)
        label = self._model.predict_one(point)
        return np.fromiter(self._model.centers.get(label, point).values(), np.float32)


def _cluster_at(place: Floats, clusters: Clusters) -> int:
    # A cluster of few windows has not found its centre yet, and so is given more room.
    excess = clusters.distances(place) - 2 / clusters.weights
    return int(excess.argmin()) if excess.min(initial=np.inf) < _SAME_PLACE else NEW
