"""Seeds from recurrence: the group that a burst forms with its nearest earlier ones."""

import numpy as np

from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.identity.distance import UNREACHABLE, UNRELATED, distance
from models.motifs.training.model import FEWEST_EXAMPLES, KEPT_EXAMPLES, LEAST_SPREAD

# A larger group is less likely to be chance: its contrast grows with this power of its size.
_SIZE_POWER = 0.2


@vector_kernel
def find_group(descriptors: Floats) -> tuple[Ints, float]:
    """Return the members of the first descriptor's group, and its contrast with the others.

    The group grows by average linkage, and is cut where its contrast is greatest. That is how many
    times further off the next two lie than its members do from each other. It counts for less if
    the group is uneven: the occurrences of one gesture lie about equally far from each other,
    while movements that are alike by chance form pairs and chains.
    """
    members = np.zeros(min(KEPT_EXAMPLES, len(descriptors)), np.int64)
    totals, nearest = np.zeros(len(descriptors)), np.full(len(descriptors), UNRELATED)
    within, size, best = 0.0, 0, 0.0
    for count in range(1, len(members) + 1):
        latest, following = members[count - 1], 0
        first = second = UNRELATED
        within, totals[latest] = within + totals[latest], UNREACHABLE
        for other in range(len(descriptors)):
            if other != latest:
                apart = max(LEAST_SPREAD, distance(descriptors[latest], descriptors[other]))
                totals[other] += apart
                nearest[other] = min(nearest[other], apart)
                mean = totals[other] / count
                if mean < first:
                    following, first, second = other, mean, first
                else:
                    second = min(second, mean)
        if count >= FEWEST_EXAMPLES:
            width = within / (count * (count - 1) / 2)
            evenness = nearest[members[:count]].mean() / width
            growth = (count - 1) / (FEWEST_EXAMPLES - 1)
            contrast = (first + second) / 2 / width * evenness**2 * growth**_SIZE_POWER
            if contrast > best:
                size, best = count, contrast
        if not following or count == len(members):
            break
        members[count] = following
    return members[:size], best
