import numpy as np
import pytest
from dtaidistance import dtw as peer
from hypothesis import given
from hypothesis import strategies as st

from models.routines.dtw import all_distances, block_distances, distances_to, pair_distances


def plain_dtw(x, y, band):
    table = np.full((len(x) + 1, len(y) + 1), np.inf)
    table[0, 0] = 0
    for i in range(len(x)):
        for j in range(max(0, i - band), min(len(y), i + band + 1)):
            best = min(table[i, j], table[i, j + 1], table[i + 1, j])
            table[i + 1, j + 1] = (x[i] - y[j]) ** 2 + best
    return table[-1, -1] ** 0.5


@given(st.integers(1, 7), st.integers(1, 19), st.integers(0, 22), st.integers(0, 99))
def test_the_kernel_agrees_with_a_plain_table_at_any_length_and_band(count, length, band, seed):
    series = np.random.default_rng(seed).normal(size=(count, length))
    expected = [[plain_dtw(x, y, band) for y in series] for x in series]
    np.testing.assert_allclose(all_distances(series, band), expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("band", [60, 540])
def test_whole_days_agree_with_dtaidistance(band):
    days = np.random.default_rng(0).gamma(0.3, 900, (5, 1440))
    expected = peer.distance_matrix_fast(days, window=band + 1, parallel=False)
    np.testing.assert_allclose(all_distances(days, band), expected, rtol=1e-4)


def test_a_distance_is_the_same_bit_for_bit_whatever_it_is_computed_with():
    series = np.random.default_rng(1).random((21, 50), np.float32)
    whole = all_distances(series, 6)
    assert (block_distances(series[:9], series[9:], 6) == whole[:9, 9:]).all()
    assert (distances_to(series[20], series[:20], 6) == whole[20, :20]).all()


def test_known_distances_are_not_computed_again():
    series = np.random.default_rng(2).random((3, 8))
    known = np.full((3, 3), np.nan)
    known[0, 1] = known[1, 0] = 99.0
    distances = all_distances(series, 2, known)
    assert distances[0, 1] == 99.0
    assert distances[0, 2] == pytest.approx(plain_dtw(series[0], series[2], 2), rel=1e-4)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30])
def test_values_that_would_poison_the_table_are_refused(value):
    with pytest.raises(ValueError, match="finite"):
        all_distances(np.array([[0.0, value], [1.0, 2.0]]), 1)


def test_a_pair_outside_the_series_is_refused():
    with pytest.raises(ValueError, match="row"):
        pair_distances(np.zeros((2, 4)), np.array([0]), np.array([2]), 1)
