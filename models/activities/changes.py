"""Finds the next change of activity, by the Viterbi algorithm over the windows not yet settled.

The states are the everyday kinds, then the specific clusters, then a cluster that does not exist
yet. Every change has a price, so a clear one pays for itself soon and a doubtful one late or never.
A cluster's costs are negative log likelihoods, less that of the nearest clip of ordinary movement.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models import simd
from models.activities.cluster import USUAL_SPREAD, Cluster
from models.activities.kinds import KINDS, RESTING
from models.arrays import Doubles, Floats
from models.kernel import kernel, vector_kernel

FIRST_CLUSTER = len(KINDS)
# The other states: a cluster that must be created, and none at all.
NEW, NONE = -1, -2
# A change is weighed with at least the ten windows after it, so it is known 14 s late.
SHORTEST_WAIT = 11
# Nine seconds. Something unknown that is shorter is mostly the way from one activity to the next.
SHORTEST_NEW = 7
# Four seconds. Anything shorter is a gesture, and the motifs' business.
_SHORTEST_LAST = 4
# The window in which a change falls holds two activities. It costs this much more than the best.
_MIXED_WINDOW = 0.5
# The last window of one state and the first of the next would tie as its place, and rounding
# would decide. So it also costs this share of the best state's lead, and the less clear one wins.
_LEAD_SHARE = 0.001
# A window this many spreads from a centre is a stray, whose cost grows only by its logarithm.
_STRAY_SPREADS = 2.0
# Windows overlap by half, so it takes over two to say as much as one independent sample.
_WINDOWS_PER_SAMPLE = 2.4
# How far the mean of a visit strays from its cluster's centre.
_LEEWAY = 0.08
# How many windows it takes to outweigh the usual spread in a new cluster.
_PRIOR_WINDOWS = 4.0
# Novelty is the mean distance from this many of the nearest clips of ordinary movement.
_NEIGHBOURS = 8
_NOWHERE = np.finfo(np.float32).max
# The columns of the running sums over windows, after those of the kinds' costs: the cost as
# ordinary movement, the code's mean square, and the code.
_BASELINE, _SQUARE, _CODE = range(FIRST_CLUSTER, FIRST_CLUSTER + 3)
# The columns of a path: its cost, and the fields of its first `Change`.
_TOTAL, _WINDOW, _STATE = range(3)


class Prices(NamedTuple):
    """What it takes to change. `horizon` is how many windows late a change may be found.

    `kind`, `known` and `new` are paid once, on changing to a kind, a cluster or a new cluster.
    `kind_weight` scales the kinds' costs. A favour is taken off each window's cost in a known or
    a named cluster, and `new_margin` is added in a new one. Ordinary movement is never further from
    a window than `farthest`. A new cluster's windows times its novelty beyond `chance` must come to
    `evidence`, and its kind must be in the range `new_kinds`.
    """

    horizon: int
    kind: float
    known: float
    new: float
    kind_weight: float
    known_favour: float
    named_favour: float
    new_margin: float
    farthest: float
    chance: float = 0.0
    evidence: float = 0.0
    new_kinds: tuple[int, int] = (0, len(KINDS))


class Change(NamedTuple):
    """In `window` the wearer went over to `state`. That was clear at the window `found`."""

    window: int
    state: int
    found: int


def find_change(
    codes: Floats,
    kind_costs: Floats,
    clusters: Sequence[Cluster],
    are_named: Sequence[bool],
    ordinary: Floats,
    prices: Prices,
    current: int,
    first: int = 0,
    is_last: bool = False,
) -> Change | None:
    """Return the first change from the state `current` that is clear at window `first` or later.

    `codes` is (n, values), `kind_costs` (n, kinds) and `ordinary` (mountings, clips, values). If
    the last window `is_last` of its run, there is no waiting for more.
    """
    (count, values), states = codes.shape, FIRST_CLUSTER + len(clusters)
    if kind_costs.shape != (count, FIRST_CLUSTER) or ordinary.shape[2] != values:
        raise ValueError("the costs and the ordinary movement must go with these codes")
    if current != NONE and not 0 <= current < states:
        raise ValueError(f"there is no state {current}")
    centres = np.array([c.centre for c in clusters], np.float32).reshape(len(clusters), values)
    favours = (prices.named_favour if is_named else prices.known_favour for is_named in are_named)
    pairs = zip(clusters, favours, strict=True)
    shapes = np.array([(c.spread, c.weight, favour) for c, favour in pairs]).reshape(-1, 3)
    costs, sums = np.empty((count, states)), np.zeros((count + 1, _CODE + values))
    _price_windows(codes, kind_costs, centres, shapes, ordinary[0], prices, costs, sums)
    by_state, by_window = np.full((states, 3), float(NONE)), np.full((count + 1, 3), float(NONE))
    by_state[:, _TOTAL], by_window[0, _TOTAL] = np.inf, 0
    if current != NONE:
        by_state[current, _TOTAL] = 0
    window, state, found = _search(
        costs, sums, ordinary.reshape(-1, values), prices, current, first, is_last,
        by_state, by_window, np.empty(values, np.float32), np.empty(_NEIGHBOURS),
    )  # fmt: skip
    return None if state == NONE else Change(window, state, found)


def novelty(code: Floats, ordinary: Floats) -> float:
    """Return how far a code lies from the `ordinary` movement in any mounting."""
    return float(_novelty(code, ordinary.reshape(-1, len(code)), np.empty(_NEIGHBOURS)))


@vector_kernel
def _distance(codes: Floats, row: int, code: Floats) -> float:
    square = np.float32(0)
    for value in range(len(code)):
        step = codes[row, value] - code[value]
        square += step * step
    return float(square) / len(code)


@vector_kernel
def _least_distances(clips: Floats, codes: Floats) -> Doubles:
    """Return each code's distance from the nearest clip. The clips are taken a vector at a time."""
    values, vectors = codes.shape[1], (len(clips) + simd.LANES - 1) // simd.LANES
    by_value = np.empty((vectors * values, simd.LANES), np.float32)
    for place in range(vectors * simd.LANES):
        clip, first = min(place, len(clips) - 1), place // simd.LANES * values
        for value in range(values):
            by_value[np.uint64(first + value), place % simd.LANES] = clips[np.uint64(clip), value]
    least = np.empty(len(codes))
    for row in range(len(codes)):
        nearest = simd.broadcast(_NOWHERE)
        for vector in range(vectors):
            even = odd = simd.broadcast(np.float32(0))
            for value in range(values):
                own = simd.broadcast(codes[row, value])
                square = simd.squared_difference(simd.load(by_value, vector * values + value), own)
                even, odd = odd, simd.add(even, square)  # so that no addition waits for the last
            nearest = simd.minimum(nearest, simd.add(even, odd))
        least[row] = simd.least(nearest) / values
    return least


@kernel
def _price_windows(
    codes: Floats,
    kind_costs: Floats,
    centres: Floats,
    shapes: Doubles,
    ordinary: Floats,
    prices: Prices,
    costs: Doubles,
    sums: Doubles,
) -> None:
    """Fill `costs` by window and state, and `sums`. `shapes` are spreads, weights and favours."""
    from_ordinary = _least_distances(ordinary, codes)
    for row in range(len(codes)):
        code, nearest, square = codes[row], min(prices.farthest, from_ordinary[row]), 0.0
        if len(ordinary) and kind_costs[row, RESTING] == 0:
            # Stillness is ordinary in any posture, or a loose cluster could take over the night.
            nearest = min(USUAL_SPREAD, from_ordinary[row])
        baseline = 1 + np.log(nearest + 0.05)
        for kind in range(FIRST_CLUSTER):
            costs[row, kind] = prices.kind_weight * kind_costs[row, kind]
            sums[row + 1, kind] = sums[row, kind] + kind_costs[row, kind]
        for cluster in range(len(centres)):
            spread, weight = shapes[cluster, 0], shapes[cluster, 1]
            expected = spread * (1 + _WINDOWS_PER_SAMPLE / weight) + _LEEWAY
            misfit = _distance(centres, cluster, code) / expected
            if misfit > _STRAY_SPREADS:
                misfit = _STRAY_SPREADS * (1 + np.log(misfit / _STRAY_SPREADS))
            cost = misfit + np.log(spread) - baseline - shapes[cluster, 2]
            costs[row, FIRST_CLUSTER + cluster] = cost
        for value in range(len(code)):
            square += code[value] * code[value] / len(code)
            column = _CODE + value
            sums[row + 1, column] = sums[row, column] + code[value]
        sums[row + 1, _BASELINE] = sums[row, _BASELINE] + baseline
        sums[row + 1, _SQUARE] = sums[row, _SQUARE] + square


@kernel
def _search(
    costs: Doubles,
    sums: Doubles,
    ordinary: Floats,
    prices: Prices,
    current: int,
    first: int,
    is_last: bool,
    by_state: Doubles,
    by_window: Doubles,
    mean: Floats,
    nearest: Doubles,
) -> tuple[int, int, int]:
    """`by_state` are the cheapest paths into each state, and `by_window` those up to each window.

    `mean` and `nearest` are room to work in.
    """
    for row in range(len(costs)):
        _advance(costs, row, prices, current, by_state, by_window)
        best = by_window[row + 1]

        # A new cluster either wins, or is waited for while it is on course to win in time.
        # Against a known cluster, it must at least have paid as much as that has.
        start, total = _cheapest_new(sums, by_window, row, prices)
        length, is_promising = row - start, False
        paid = prices.known if best[_STATE] >= FIRST_CLUSTER else 0.0
        share = length / prices.horizon if len(ordinary) else 1.0
        is_allowed = prices.new_kinds[0] <= _kind(sums, start + 1, row + 1) < prices.new_kinds[1]
        if is_allowed and total + paid + share * (prices.new - paid) < best[_TOTAL]:
            for value in range(len(mean)):
                column = _CODE + value
                mean[value] = (sums[row + 1, column] - sums[start + 1, column]) / length
            excess = _novelty(mean, ordinary, nearest) - prices.chance
            if total + prices.new < best[_TOTAL] and excess * length >= prices.evidence:
                _extend(by_window, start, NEW, total + prices.new, by_window, row + 1)
            else:
                is_promising = excess * prices.horizon >= prices.evidence

        window, state = int(best[_WINDOW]), int(best[_STATE])
        wait = prices.horizon if is_promising and start - window < SHORTEST_WAIT else SHORTEST_WAIT
        if is_last and row == len(costs) - 1:
            wait = _SHORTEST_LAST
        if row >= first and state != NONE and row - window + 1 >= wait:
            return max(window, row - prices.horizon + 1), state, row
    return 0, NONE, 0


@kernel
def _advance(
    costs: Doubles, row: int, prices: Prices, current: int, by_state: Doubles, by_window: Doubles
) -> None:
    """Lengthen every path by a window. From now on `by_window[row]` pays for a change in it."""
    cheapest, second, winner = np.inf, np.inf, 0
    for cost in costs[row]:
        cheapest, second = min(cheapest, cost), min(second, max(cheapest, cost))
    by_window[row, _TOTAL] += cheapest + _MIXED_WINDOW + _LEAD_SHARE * (second - cheapest)
    for state in range(len(by_state)):
        by_state[state, _TOTAL] += costs[row, state]
        total = by_window[row, _TOTAL] + (prices.kind if state < FIRST_CLUSTER else prices.known)
        if total < by_state[state, _TOTAL]:
            # From the current state to itself is no change: it only allows for a stray window.
            _extend(by_window, row, NONE if state == current else state, total, by_state, state)
        if by_state[state, _TOTAL] < by_state[winner, _TOTAL]:
            winner = state
    for column in range(by_state.shape[1]):
        by_window[row + 1, column] = by_state[winner, column]


@kernel
def _extend(
    by_window: Doubles, window: int, state: int, total: float, paths: Doubles, row: int
) -> None:
    """Set `paths[row]` to the cheapest path up to `window`, followed by a change to `state`."""
    if by_window[window, _STATE] != NONE:
        window, state = int(by_window[window, _WINDOW]), int(by_window[window, _STATE])
    paths[row, _TOTAL], paths[row, _WINDOW], paths[row, _STATE] = total, window, state


@kernel
def _cheapest_new(sums: Doubles, by_window: Doubles, row: int, prices: Prices) -> tuple[int, float]:
    """Return the best window for a change to a new cluster that lasts until `row`, and the cost."""
    best_start, cheapest, end = 0, np.inf, row + 1
    for start in range(max(0, end - prices.horizon), end - SHORTEST_NEW):
        count, begin = row - start, start + 1
        variance = _PRIOR_WINDOWS * USUAL_SPREAD + _scatter(sums, begin, end)
        variance /= _PRIOR_WINDOWS + count
        cost = (_PRIOR_WINDOWS + count) * np.log(variance) - _PRIOR_WINDOWS * np.log(USUAL_SPREAD)
        baseline = sums[end, _BASELINE] - sums[begin, _BASELINE]
        total = by_window[start, _TOTAL] + cost + count * (1 + prices.new_margin) - baseline
        if total < cheapest:
            best_start, cheapest = start, total
    return best_start, cheapest


@kernel
def _kind(sums: Doubles, begin: int, end: int) -> int:
    """Return the kind that fits some windows best."""
    kind = 0
    for other in range(FIRST_CLUSTER):
        if sums[end, other] - sums[begin, other] < sums[end, kind] - sums[begin, kind]:
            kind = other
    return kind


@vector_kernel
def _scatter(sums: Doubles, begin: int, end: int) -> float:
    """Return the sum of the distances of some windows from their mean."""
    values, square = sums.shape[1] - _CODE, 0.0
    for value in range(values):
        square += (sums[end, _CODE + value] - sums[begin, _CODE + value]) ** 2
    squares: float = sums[end, _SQUARE] - sums[begin, _SQUARE]
    return max(0.0, squares - square / values / (end - begin))


@kernel
def _novelty(code: Floats, ordinary: Floats, nearest: Doubles) -> float:
    """`nearest` holds the least distances so far, in order. Too few clips give infinity."""
    for place in range(len(nearest)):
        nearest[place] = np.inf
    for clip in range(len(ordinary)):
        distance = _distance(ordinary, clip, code)
        if distance < nearest[-1]:
            for place in range(len(nearest)):
                if distance < nearest[place]:
                    nearest[place], distance = distance, nearest[place]
    total = 0.0
    for distance in nearest:
        total += distance
    return total / len(nearest)
