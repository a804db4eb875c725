from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import AgglomerativeClustering, KMeans, SpectralClustering
from sklearn.metrics import adjusted_rand_score, rand_score, silhouette_score
from statsmodels.tsa.filters.hp_filter import hpfilter

from benchmarks.papers.yuruten import cylinder_bell_funnel
from models.routines import low_rank, partitions
from models.routines.curves import scaled
from models.routines.dtw import all_distances
from models.routines.indices import dunn, silhouette


@pytest.fixture
def distances():
    """Three clouds that touch, so that methods can disagree."""
    points = np.random.default_rng(0).normal(size=(60, 3)) + np.repeat(3 * np.eye(3), 20, axis=0)
    return cdist(points, points)


def kernel_space(distances):
    strengths, axes = np.linalg.eigh(partitions.gaussian_kernel(distances))
    return axes * np.sqrt(strengths.clip(0))


def test_kernel_kmeans_is_kmeans_in_the_kernels_space(distances):
    expected = KMeans(3, n_init=20, random_state=0).fit_predict(kernel_space(distances))
    assert adjusted_rand_score(expected, partitions.kernel_kmeans(distances, 3)) == 1


@pytest.mark.parametrize("k", [2, 3, 7])
def test_kernel_ward_is_wards_linkage_in_the_kernels_space(distances, k):
    expected = AgglomerativeClustering(k).fit_predict(kernel_space(distances))
    assert adjusted_rand_score(expected, partitions.kernel_ward(distances, k)) == 1


def test_spectral_agrees_with_scikit_learn(distances):
    peer = SpectralClustering(3, affinity="precomputed", random_state=0)
    expected = peer.fit_predict(partitions.gaussian_kernel(distances))
    assert adjusted_rand_score(expected, partitions.spectral(distances, 3)) > 0.94


def test_complete_linkage_agrees_with_scikit_learn(distances):
    peer = AgglomerativeClustering(4, metric="precomputed", linkage="complete")
    assert (
        adjusted_rand_score(peer.fit_predict(distances), partitions.complete_linkage(distances, 4))
        == 1
    )


def test_kernel_kmeans_drops_the_groups_that_it_cannot_fill():
    points = np.repeat([[0.0], [1.0]], [4, 2], axis=0)
    assert partitions.kernel_kmeans(cdist(points, points), 5).tolist() == [0, 0, 0, 0, 1, 1]


def test_the_silhouette_agrees_with_scikit_learn_and_skips_days_in_no_group(distances):
    labels = np.append(np.arange(57) // 20, [7, -1, -1])
    expected = silhouette_score(distances[:58, :58], labels[:58], metric="precomputed")
    assert silhouette(distances, labels) == pytest.approx(expected)


def test_the_dunn_index_is_the_narrowest_gap_over_the_widest_group(distances):
    labels = np.arange(60) // 20
    pairs = [(labels[i] == labels[j], distances[i, j]) for i, j in combinations(range(60), 2)]
    expected = min(d for same, d in pairs if not same) / max(d for same, d in pairs if same)
    assert dunn(distances, labels) == pytest.approx(expected)


def test_one_group_has_no_indices(distances):
    assert silhouette(distances, np.zeros(60, int)) is None
    assert dunn(distances, np.zeros(60, int)) is None


@pytest.mark.parametrize("length", [3, 4, 144])
def test_the_trend_agrees_with_statsmodels(length):
    series = np.random.default_rng(0).normal(size=(2, length))
    np.testing.assert_allclose(low_rank.trend(series), [hpfilter(row, 100)[1] for row in series])


def test_a_planted_low_rank_table_is_parted_from_its_spikes():
    rng = np.random.default_rng(0)
    habit = rng.normal(size=(60, 2)) @ rng.normal(size=(2, 90))
    spikes = (rng.random(habit.shape) < 0.05) * rng.normal(0, 20, habit.shape)
    low, sparse = low_rank.decompose(habit + spikes)
    np.testing.assert_allclose(low, habit, atol=0.01)
    np.testing.assert_allclose(sparse, spikes, atol=0.01)


def test_cylinders_bells_and_funnels_come_apart():
    series, truth = cylinder_bell_funnel(seed=0, each=64)
    labels = partitions.kernel_ward(all_distances(scaled(series, "shape"), 256), 3)
    assert rand_score(truth, labels) >= 0.95
