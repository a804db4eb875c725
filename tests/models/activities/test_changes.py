import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.activities import changes
from models.activities.changes import (
    FIRST_CLUSTER,
    NEW,
    NONE,
    Prices,
    _least_distances,
    find_change,
    novelty,
)
from models.activities.cluster import USUAL_SPREAD, Cluster
from models.activities.kinds import LIGHT, RESTING, WALKING

VALUES = 16
QUIET, BUSY = 1, 3
A, B = FIRST_CLUSTER, FIRST_CLUSTER + 1
PRICES = Prices(45, 5.5, 7.5, 11.5, 0.26, 0.2, 0.5, 0.1, 6.0, chance=0.5, evidence=14.0)
PRICES = PRICES._replace(new_kinds=(LIGHT, WALKING))
CLUSTERS = [
    Cluster(key, f"a{key}", np.full(VALUES, place, np.float32), weight=100.0, scatter=70.0)
    for key, place in [(1, 2), (2, 4)]
]
ORDINARY = np.random.default_rng(0).normal(0, 0.2, (4, 20, VALUES)).astype(np.float32)


def windows(*visits, seed=0):
    """Each visit is a number of windows, their place, their kind, and what other kinds cost."""
    _, places, kinds, costs = np.repeat(visits, [visit[0] for visit in visits], axis=0).T
    codes = np.random.default_rng(seed).normal(places[:, None], 0.8, (len(places), VALUES))
    kind_costs = costs[:, None] * (kinds[:, None] != np.arange(FIRST_CLUSTER))
    return codes.astype(np.float32), kind_costs.astype(np.float32)


def change_in(*visits, current=QUIET, **options):
    change = find_change(
        *windows(*visits), CLUSTERS, [False] * 2, ORDINARY, PRICES, current, **options
    )
    return change and (change.state, change.found - change.window + 1)


def test_a_clear_change_is_known_within_eleven_windows_and_a_doubtful_one_later():
    assert change_in((5, 0, QUIET, 2), (60, 0, WALKING, 2.8)) == (WALKING, 11)
    assert change_in((5, 0, QUIET, 2), (60, 4, BUSY, 2)) == (B, 11)
    assert change_in((5, 0, QUIET, 2), (60, -3, BUSY, 2)) == (NEW, 11)
    state, waited = change_in((5, 0, QUIET, 2), (60, 0, BUSY, 0.7))
    assert state == BUSY
    assert 25 < waited < 45


def test_no_change_is_reported_later_than_the_horizon():
    assert change_in((5, 0, QUIET, 2), (90, 0, BUSY, 0.3)) == (BUSY, 45)


def test_a_brief_stir_and_a_stray_window_change_nothing():
    assert change_in((5, 0, QUIET, 2), (7, 0, BUSY, 2), (40, 0, QUIET, 2)) is None
    assert change_in((5, 2, BUSY, 2), (1, 30, BUSY, 2), (40, 2, BUSY, 2), current=A) is None


def test_an_id_waits_for_evidence_and_ordinary_movement_never_has_it():
    state, waited = change_in((5, 0, QUIET, 2), (60, -1.1, BUSY, 2))
    assert state == NEW
    assert waited > 15
    assert change_in((5, 0, QUIET, 2), (60, -0.5, BUSY, 2))[0] == BUSY


@pytest.mark.parametrize("kind", [RESTING, QUIET, WALKING])
def test_postures_and_ways_of_walking_get_no_new_id_however_novel(kind):
    assert change_in((5, 0, BUSY, 2), (60, -3, kind, 2), current=BUSY)[0] == kind


def test_a_cluster_that_is_no_different_from_ordinary_movement_is_recognised_only_if_named():
    plain = [Cluster(1, "a1", np.full(VALUES, 0.5, np.float32), weight=100.0, scatter=64.0)]
    codes, costs = windows((40, 0, BUSY, 2))
    found = [
        find_change(codes, costs, plain, [each], ORDINARY * 0, PRICES, BUSY)
        for each in (False, True)
    ]
    assert [change and change.state for change in found] == [None, A]


def test_a_loose_cluster_does_not_take_over_stillness_in_a_posture_not_seen_before():
    loose = [Cluster(1, "a1", np.full(VALUES, 2, np.float32), weight=100.0, scatter=120.0)]
    codes, costs = windows((40, 3.1, RESTING, 2))
    assert find_change(codes, costs, loose, [True], ORDINARY, PRICES, A).state == RESTING


def test_the_end_of_a_run_is_not_waited_out():
    assert change_in((6, 4, BUSY, 2), current=NONE) is None
    assert change_in((6, 4, BUSY, 2), current=NONE, is_last=True) == (B, 6)


def test_a_state_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="no state 8"):
        change_in((5, 0, QUIET, 2), current=8)


def distances(codes, centres):
    return np.square(codes[:, None] - centres).mean(axis=2)


def plain_paths(codes, kind_costs, current):
    """Return the cheapest path over all the windows, as (window, state) changes, by segments."""
    baseline = 1 + np.log(distances(codes, ORDINARY[0]).min(axis=1).clip(max=6.0) + 0.05)
    spread = CLUSTERS[0].spread
    misfit = distances(codes, [c.centre for c in CLUSTERS]) / (spread * 1.024 + changes._LEEWAY)
    misfit = np.where(misfit > 2, 2 + 2 * np.log(misfit / 2), misfit)
    own = misfit + np.log(spread) - baseline[:, None] - PRICES.known_favour
    costs = np.hstack((PRICES.kind_weight * kind_costs, own))
    best = [(0.0, [])]
    for end in range(1, len(codes) + 1):
        options, new = [(costs[:end, current].sum(), [])], []
        for start in range(end):
            cheapest, second = np.sort(costs[start])[:2]
            total, path = best[start]
            total += cheapest + 0.5 + changes._LEAD_SHARE * (second - cheapest)
            for state, cost in enumerate(costs[start + 1 : end].sum(axis=0)):
                price = PRICES.kind if state < FIRST_CLUSTER else PRICES.known
                is_change = path or state != current
                options.append((total + price + cost, [*path, (start, state)] * bool(is_change)))
            if len(part := codes[start + 1 : end]) >= changes.SHORTEST_NEW:
                count = len(part)
                variance = (4 * USUAL_SPREAD + count * part.var(axis=0).mean()) / (4 + count)
                total += (4 + count) * np.log(variance) - 4 * np.log(USUAL_SPREAD) + PRICES.new
                total += count * (1 + PRICES.new_margin) - baseline[start + 1 : end].sum()
                new.append((total, [*path, (start, NEW)], part))
        if new:
            total, path, part = min(new, key=lambda option: option[0])
            nearest = np.sort(distances(part.mean(axis=0)[None], np.vstack(ORDINARY))[0])[:8]
            if (nearest.mean() - PRICES.chance) * len(part) >= PRICES.evidence:
                options.append((total, path))
        best.append(min(options))
    return best[-1][1]


@settings(max_examples=30)
@given(st.integers(0, 10_000), st.lists(st.sampled_from([-2, 0, 2, 4]), min_size=3, max_size=3))
def test_the_kernel_finds_the_cheapest_of_all_paths(seed, places):
    rng = np.random.default_rng(seed)
    visits = [(rng.integers(4, 11), place, rng.choice([LIGHT, BUSY]), 2) for place in places]
    codes, costs = windows(*visits, seed=seed)
    costs += rng.uniform(0, 0.1, costs.shape).astype(np.float32)
    last = len(codes) - 1
    change = find_change(
        codes, costs, CLUSTERS, [False] * 2, ORDINARY, PRICES, A, last, is_last=True
    )
    path = plain_paths(codes, costs, A)
    if not path:
        assert change is None
    elif last - path[0][0] > 3:
        assert (change.window, change.state) == path[0]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("unclear", [9, 10])
def test_a_change_is_placed_in_the_less_clear_of_the_two_windows_around_it(seed, unclear):
    codes, costs = windows((10, 0, QUIET, 2), (30, 0, WALKING, 2), seed=seed)
    costs += np.random.default_rng(seed).uniform(0, 0.1, costs.shape).astype(np.float32)
    costs[unclear] /= 2
    assert find_change(codes, costs, [], [], ORDINARY, PRICES, QUIET).window == unclear


def test_novelty_is_the_mean_distance_from_the_nearest_clips_in_any_mounting():
    code = np.ones(VALUES, np.float32)
    nearest = np.sort(distances(code[None], np.vstack(ORDINARY))[0])[:8]
    assert novelty(code, ORDINARY) == pytest.approx(nearest.mean())
    assert novelty(code, ORDINARY[:, :1].copy()) == math.inf


@pytest.mark.parametrize("values", [5, 32])
@pytest.mark.parametrize("count", [0, 1, 8, 13])
def test_the_nearest_clip_is_that_of_a_plain_search(count, values):
    rows = np.random.default_rng(count).normal(size=(count + 6, values)).astype(np.float32)
    clips, codes = rows[:count], rows[count:]
    plain = np.square(codes[:, None] - clips).mean(axis=2).min(axis=1, initial=1e6)
    assert np.minimum(_least_distances(clips, codes), 1e6) == pytest.approx(plain, rel=1e-5)
