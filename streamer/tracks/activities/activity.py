"""An activity as people see it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.activities.cluster import SAMPLE_WINDOWS
from models.activities.learner import ActivityLearner
from models.activities.traits import measure
from models.arrays import Floats
from streamer.tracks.activities.usage import Usage


@dataclass(frozen=True, eq=False)
class Activity:
    """Something that the wearer does for a while, such as walking or typing.

    `kind` is the everyday kind that it is, or is most like, such as "resting" or "walking".
    `intensity_g` is the deviation of the acceleration. The next three are None if there is no
    steady beat, no steady posture or no habit; `usual_hours` is (from, to) in local hours.
    `points` (n, 2) are some of its windows, on a map that all the wearer's activities share.
    """

    id: str
    name: str | None
    description: str
    kind: str
    total_s: float
    last_seen: float
    intensity_g: float
    cadence_per_min: float | None
    posture: str | None
    usual_hours: tuple[int, int] | None
    points: Floats


def describe(
    learner: ActivityLearner, usages: Mapping[str, Usage], names: Mapping[str, str]
) -> list[Activity]:
    """Return the activities that have a usage, in that order."""
    if not usages:
        return []
    centres = np.array([cluster.centre for cluster in learner.catalogue.clusters])
    origin = centres.mean(axis=0)
    plane = np.linalg.svd(centres - origin)[2][:2].T
    worn = np.sum([usage.by_hour for usage in usages.values()], axis=0, dtype=float)
    activities = []
    for item, usage in usages.items():
        clusters = learner.catalogue.of(item)
        features = np.concatenate([cluster.sample.items for cluster in clusters])
        main = learner.catalogue.main(item)
        traits = measure(features, main.kind, main.everyday is not None, usage.habit, worn)
        shown = features[:: -(-len(features) // SAMPLE_WINDOWS)]
        activities.append(
            Activity(
                id=item,
                name=names.get(item),
                total_s=usage.total_s,
                last_seen=usage.last_seen,
                points=(learner.embedding(shown) - origin) @ plane,
                **vars(traits),
            )
        )
    return activities
