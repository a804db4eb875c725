"""Seeds from recurrence: the group that a burst forms with its nearest earlier ones."""

import numpy as np

from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.identity.distance import UNREACHABLE, UNRELATED, distance
from models.motifs.training.model import FEWEST_EXAMPLES, LEAST_SPREAD

# In a group of one gesture, a member's nearest lies about this share of the group's width away.
_NEAREST_SHARE = 0.8


@vector_kernel
def find_group(descriptors: Floats, most: int) -> tuple[Ints, float]:
    """Return the members of the first descriptor's group, and its contrast with the others.

    The group grows by average linkage, and is cut where the next two lie furthest off for its
    width. It loses contrast if it has tighter parts, which would be different gestures.
    """
    members = np.zeros(min(most, len(descriptors)), np.int64)
    totals, nearest = np.zeros(len(descriptors)), np.full(len(descriptors), UNRELATED)
    width, size, contrast, purity = 0.0, 0, 0.0, 1.0
    for count in range(1, len(members) + 1):
        latest, following = members[count - 1], 0
        first = second = UNRELATED
        totals[latest] = UNREACHABLE
        for other in range(len(descriptors)):
            if other != latest:
                apart = distance(descriptors[latest], descriptors[other])
                totals[other] += apart
                nearest[other] = min(nearest[other], apart)
                mean = totals[other] / count
                if mean < first:
                    following, first, second = other, mean, first
                else:
                    second = min(second, mean)
        if count >= FEWEST_EXAMPLES and (first + second) / 2 > contrast * width:
            size, contrast = count, (first + second) / 2 / width
            typical = max(np.sort(nearest[members[:count]])[count // 2], LEAST_SPREAD)
            purity = min(1.0, typical / width / _NEAREST_SHARE)
        if not following or count == len(members):
            break
        members[count], width = following, max(width, first, LEAST_SPREAD)
    return members[:size], contrast * purity
