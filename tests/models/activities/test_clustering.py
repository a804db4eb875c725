import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.activities import sticky
from models.activities.catalogue import MOST_CLUSTERS, Catalogue
from models.activities.clusters import NEW, STRAY, UNKNOWN, Clusters
from models.activities.dbstream import DbstreamJudge
from models.activities.findings import Merged

VALUES = 16


def codes_at(places, rng, spread=0.8):
    return rng.normal(np.float32(places)[:, None], spread, (len(places), VALUES)).astype("f")


def clusters_at(*places):
    clusters = Clusters(VALUES)
    for place in places:
        clusters.append(np.full(VALUES, place), 100.0, 70.0)
    return clusters


def plain_visit(codes, clusters, current):
    """Return the cost and the owner of one segment, trying every cluster near enough."""
    count, scatter = len(codes), codes.var(axis=0).mean() * len(codes)
    options = [(sticky._NEW_PRICE + plain_misfit(count, scatter, 0.85, sticky._NEW_FIRMNESS), NEW)]
    distances = clusters.distances(codes.mean(axis=0))
    for index in np.flatnonzero(distances < 1.6 * distances.min() + 0.1):
        cost = sticky._KNOWN_PRICE + plain_cost(codes, clusters, index)
        sure = sticky._SURE_DISTANCE + sticky._SURE_SPREADS * clusters.spreads[index] / count
        options.append((cost, index if distances[index] < sure or index == current else NEW))
    return min(options)


def plain_cost(codes, clusters, index):
    spread, mean = clusters.spreads[index], codes.mean(axis=0)
    doubt = sticky._WINDOWS_PER_SAMPLE / clusters.weights[index] + sticky._LEEWAY / spread
    doubt += 1 / len(codes)
    squares = codes.var(axis=0).mean() * len(codes) + clusters.distances(mean)[index] / doubt
    return plain_misfit(len(codes), squares, spread, sticky._KNOWN_FIRMNESS)


def plain_misfit(count, squares, spread, firmness):
    variance = (firmness * spread + squares) / (firmness + count)
    return (firmness + count) * np.log(variance) - firmness * np.log(spread)


def plain_change(codes, clusters, current):
    """Return the cost, first owner and its length, of the best cut that begins with a change."""
    if len(codes) < 2:
        return sticky._LAST_WINDOW_PRICE * len(codes), current, 0
    options = []
    for end in range(min(1 + sticky._SHORTEST_WINDOWS, len(codes)), len(codes) + 1):
        cost, owner = plain_visit(codes[1:end], clusters, current)
        options.append((cost + plain_change(codes[end:], clusters, current)[0], owner, end - 1))
    return min(options)


@given(st.integers(0, 10_000), st.lists(st.sampled_from([0, 1, 2, 4]), min_size=2, max_size=3))
def test_the_sticky_judge_finds_the_cheapest_of_all_cuts(seed, places):
    rng = np.random.default_rng(seed)
    ahead, clusters = (
        codes_at(
            np.repeat(places, rng.integers(2, 5, len(places)) * [2, 1, 1][: len(places)]), rng
        ),
        clusters_at(0, 1, 2),
    )
    stay = min(
        plain_cost(ahead[:end], clusters, 0) + plain_change(ahead[end:], clusters, 0)[0]
        for end in range(1, len(ahead) + 1)
    )
    change, owner, length = plain_change(ahead, clusters, 0)
    if owner == 0 or (owner == NEW and length < sticky._SHORTEST_NEW_WINDOWS):
        owner = STRAY
    assert sticky.judge(ahead, clusters, 0) == (0 if stay <= change else owner)


@pytest.mark.parametrize("make_judge", [lambda: sticky.judge, lambda: DbstreamJudge(VALUES)])
@pytest.mark.parametrize(
    ("places", "current", "verdict"),
    [
        pytest.param([0] * 11, 0, 0, id="stays"),
        pytest.param([9] + [0] * 10, 0, 0, id="forgives a stray window"),
        pytest.param([-4] * 4 + [3] * 7, 0, 0, id="founds nothing on a brief passage"),
        pytest.param([0] * 4 + [3] * 7, 0, 0, id="does not change early"),
        pytest.param([3] * 11, 0, 1, id="recognises"),
        pytest.param([3] * 11, UNKNOWN, 1, id="recognises after a gap"),
        pytest.param([-4] * 11, 0, NEW, id="notices something new"),
        pytest.param([-4], UNKNOWN, UNKNOWN, id="founds nothing on one window"),
    ],
)
def test_every_judge(make_judge, places, current, verdict):
    ahead = codes_at(places, np.random.default_rng(0), spread=0.5)
    answer = make_judge()(ahead, clusters_at(0, 3), current)
    assert (current if answer == STRAY else answer) == verdict


def test_a_cluster_holds_the_mean_and_scatter_of_its_windows_also_when_pooled():
    codes = codes_at([0] * 20 + [1] * 10, np.random.default_rng(0))
    clusters = Clusters(VALUES)
    for index, part in enumerate(np.split(codes, [20])):
        clusters.append(part[0])
        for code in part[1:]:
            clusters.absorb(index, code)
    clusters.pool(1, into=0)
    np.testing.assert_allclose(clusters.centres[0], codes.mean(axis=0), atol=1e-5)
    assert clusters.scatters[0] == pytest.approx(30 * codes.var(axis=0).mean(), rel=1e-4)


def catalogue_at(places, named=()):
    catalogue = Catalogue(named, VALUES)
    for place in places:
        catalogue.found(np.full(VALUES, place, np.float32), np.zeros(3, np.float32), at=0.0)
    return catalogue


@pytest.mark.parametrize(
    ("named", "merged"),
    [((), [Merged("a2", 5, "a1")]), (("a2",), [Merged("a1", 5, "a2")]), (("a1", "a2"), None)],
)
def test_a_duplicate_goes_into_the_older_or_the_named_and_a_name_is_never_merged_away(
    named, merged
):
    catalogue = catalogue_at([0, 0.1, 5], named)
    merger = catalogue.merge_duplicate(catalogue.entries[1], at=5)
    assert (merger and merger[1]) == merged


def test_a_full_catalogue_folds_its_least_used_unnamed_activity_into_the_likest():
    catalogue = catalogue_at(np.arange(MOST_CLUSTERS) ** 2, named={"a1"})
    for entry in catalogue.entries[1:]:
        entry.sample.seen = 10 if entry.activity == "a9" else 100
    assert catalogue.make_room(at=5) == [Merged("a9", 5, "a8")]
    assert catalogue.make_room(at=5) == []
    assert len(catalogue.entries) == len(catalogue.clusters) == MOST_CLUSTERS - 1
