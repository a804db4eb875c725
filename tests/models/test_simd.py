import numpy as np
import pytest
from numba import TypingError

from models.simd import LANES, sum_of_squares


@pytest.mark.parametrize("count", range(LANES, 4 * LANES + 2))
def test_a_sum_of_squares_counts_each_element_once(count):
    one, other = np.random.default_rng(count).normal(size=(2, 40)).astype(np.float32)
    plain = np.square(one[3 : 3 + count] - other[5 : 5 + count]).sum()
    assert sum_of_squares(one, 3, other, 5, count) == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("array", [np.zeros(16), np.zeros(32, np.float32)[::2]])
def test_only_contiguous_float32_is_read(array):
    with pytest.raises(TypingError):
        sum_of_squares(array, 0, array, 0, LANES)
