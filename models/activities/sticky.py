"""The default clusterer: does the activity change at this window, given the ones that follow?

It finds the cheapest way to cut the windows ahead into segments, each a visit to a known cluster
or to a new one. A visit has a mean and a spread of its own, near its cluster's. The window on which
a change falls holds two activities, so it is paid for by a flat price and belongs to neither. That
also forgives a stray window: the activity changes to itself. Costs are negative log likelihoods, in
units that allow for how much the windows and the values of a code repeat each other.
"""

import numpy as np

from models.activities.clusters import NEW, STRAY, UNKNOWN, USUAL_SPREAD, Clusters
from models.arrays import Doubles, Floats, Ints
from models.kernel import kernel, vector_kernel

# The prices of a change to a known cluster and to a new one, and of one that has only just begun.
_KNOWN_PRICE = 2.5
_NEW_PRICE = 5.4
_LAST_WINDOW_PRICE = 0.6
# Four seconds. Anything shorter is a gesture, and the motifs' business.
_SHORTEST_WINDOWS = 3
# Nine seconds. Something unknown that is shorter is mostly the way from one activity to the next.
_SHORTEST_NEW_WINDOWS = 7
# How far the mean of a few windows strays from its cluster's centre, beyond their jitter.
_LEEWAY = 0.035
# Windows overlap by half, so it takes over two to say as much as one independent sample.
_WINDOWS_PER_SAMPLE = 2.4
# How many windows it takes to outweigh the spread that was expected of a visit.
_KNOWN_FIRMNESS = 7.0
_NEW_FIRMNESS = 5.0
# A visit further than this from its best cluster gets a new one, since a duplicate is merged
# later, while two activities in one cluster are never parted.
_SURE_DISTANCE = 0.25
_SURE_SPREADS = 2.5


def judge(ahead: Floats, clusters: Clusters, current: int) -> int:
    """See `Judge`."""
    count, (known, values) = len(ahead), clusters.centres.shape
    if count <= _SHORTEST_WINDOWS:
        return current
    if ahead.shape[1] != values or not UNKNOWN <= current < known:
        raise ValueError("the codes and the current cluster must be of these clusters")
    sums = np.empty((count + 1, values + 1 + known))
    costs, owners = np.empty((count + 1, count + 1)), np.empty(count + 1, np.int64)
    _accumulate(ahead, clusters.centres, sums)
    _price_segments(
        sums, clusters.spreads, clusters.weights, current, np.empty(known), costs, owners
    )
    return int(_choose(costs, owners, current))


@vector_kernel
def _accumulate(ahead: Floats, centres: Floats, sums: Doubles) -> None:
    """Fill running sums of each window's code, mean square, and distance from every centre."""
    values = ahead.shape[1]
    for column in range(sums.shape[1]):
        sums[0, column] = 0
    for row in range(len(ahead)):
        square = np.float32(0)
        for value in range(values):
            sums[row + 1, value] = sums[row, value] + ahead[row, value]
            square += ahead[row, value] * ahead[row, value]
        sums[row + 1, values] = sums[row, values] + square / values
        for cluster in range(len(centres)):
            square = np.float32(0)
            for value in range(values):
                step = ahead[row, value] - centres[cluster, value]
                square += step * step
            sums[row + 1, values + 1 + cluster] = sums[row, values + 1 + cluster] + square / values


@vector_kernel
def _price_segments(
    sums: Doubles,
    spreads: Doubles,
    weights: Doubles,
    current: int,
    distances: Doubles,
    costs: Doubles,
    owners: Ints,
) -> None:
    """Fill `costs[first, end]`: from window 0 as the current visit, and otherwise as a new visit.

    `owners[end]` is the cluster of the visit from window 1.
    """
    for first in range(len(sums) - 1):
        for end in range(first + 1, len(sums)):
            count = end - first
            scatter = _summarise(sums[first], sums[end], count, distances)
            if first:
                cost, owner = _best_visit(count, scatter, distances, spreads, weights, current)
                costs[first, end] = cost
                if first == 1:
                    owners[end] = owner
            elif current >= 0:
                costs[0, end] = _visit_cost(
                    count, scatter, distances[current], spreads[current], weights[current]
                )


@vector_kernel
def _summarise(before: Doubles, after: Doubles, count: int, distances: Doubles) -> float:
    """Return a segment's scatter about its mean, and fill in the mean's distances from centres."""
    values = len(after) - 1 - len(distances)
    square = 0.0
    for value in range(values):
        square += (after[value] - before[value]) ** 2
    scatter: float = max(0.0, after[values] - before[values] - square / values / count)
    for cluster in range(len(distances)):
        total = after[values + 1 + cluster] - before[values + 1 + cluster]
        distances[cluster] = max(0.0, total - scatter) / count
    return scatter


@kernel
def _best_visit(
    count: int, scatter: float, distances: Doubles, spreads: Doubles, weights: Doubles, current: int
) -> tuple[float, int]:
    best, owner = _NEW_PRICE + _misfit(count, scatter, USUAL_SPREAD, _NEW_FIRMNESS), NEW
    nearest = np.inf
    for distance in distances:
        nearest = min(nearest, distance)
    for cluster in range(len(distances)):
        # Only the few nearest can win, and logarithms are most of the work.
        if distances[cluster] < 1.6 * nearest + 0.1:
            distance, spread = distances[cluster], spreads[cluster]
            cost = _visit_cost(count, scatter, distance, spread, weights[cluster])
            if _KNOWN_PRICE + cost < best:
                is_sure = distance < _SURE_DISTANCE + _SURE_SPREADS * spread / count
                best, owner = _KNOWN_PRICE + cost, cluster if is_sure or cluster == current else NEW
    return best, owner


@kernel
def _visit_cost(count: int, scatter: float, distance: float, spread: float, weight: float) -> float:
    """The mean's distance counts for less, the less is known of where this visit should lie."""
    doubt = _WINDOWS_PER_SAMPLE / weight + _LEEWAY / spread
    return _misfit(count, scatter + distance * count / (1 + count * doubt), spread, _KNOWN_FIRMNESS)


@kernel
def _misfit(count: int, squares: float, spread: float, firmness: float) -> float:
    """The cost of `squares` under the variance that fits them best, given the one expected."""
    variance = (firmness * spread + squares) / (firmness + count)
    return float((firmness + count) * np.log(variance) - firmness * np.log(spread))


@kernel
def _choose(costs: Doubles, owners: Ints, current: int) -> int:
    """Work back from the last window. `rest[i]` is the cheapest way on from a change at i."""
    count = len(costs) - 1
    rest, visit_end = costs[count], count
    rest[count], rest[count - 1] = 0.0, _LAST_WINDOW_PRICE
    for change in range(count - 2, -1, -1):
        rest[change] = np.inf
        for end in range(min(change + 1 + _SHORTEST_WINDOWS, count), count + 1):
            if costs[change + 1, end] + rest[end] < rest[change]:
                rest[change], visit_end = costs[change + 1, end] + rest[end], end
    for end in range(1, count + 1):
        if current >= 0 and costs[0, end] + rest[end] <= rest[0]:
            return current
    owner = owners[visit_end]
    is_brief = owner == NEW and visit_end - 1 < _SHORTEST_NEW_WINDOWS
    return STRAY if current >= 0 and (owner == current or is_brief) else int(owner)
