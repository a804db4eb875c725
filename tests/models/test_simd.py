import numba
import numpy as np
import pytest
from numba import TypingError

from models import simd


@numba.njit
def keep_where_positive(signs, values):
    zero = simd.broadcast(np.float32(0))
    kept = simd.where_greater(simd.load_at(signs, 0), zero, simd.load_at(values, 0), zero)
    simd.store_at(values, 0, kept)


def test_a_choice_between_lanes_keeps_every_bit_so_that_it_can_carry_whole_numbers():
    numbers = np.array([1, 2, 2**23, 2**31 - 2**23, 2**31 - 2**23 + 1, -1, -(2**31), 7], np.int32)
    expected = [*numbers[:-1].tolist(), 0]
    keep_where_positive(np.arange(7, -1, -1, dtype=np.float32), numbers.view(np.float32))
    assert numbers.tolist() == expected


@pytest.mark.parametrize("array", [np.zeros(16), np.zeros(32, np.float32)[::2]])
def test_only_contiguous_float32_is_read(array):
    with pytest.raises(TypingError):
        keep_where_positive(array, array)


def test_a_table_begins_on_a_cache_line():
    tables = [simd.aligned_zeros(rows, 24) for rows in range(1, 20)]
    assert {table.ctypes.data % (4 * simd.LINE) for table in tables} == {0}
    assert np.array_equal(tables[2], np.zeros((3, 24)))
