import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from streamer.store.parts import decode, encode, pack, unpack

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=4,
)
ARRAYS = arrays.arrays(
    st.sampled_from(["?", "u1", "<i8", "<f2", "<f4", ">f8"]),
    arrays.array_shapes(min_dims=0, min_side=0),
)


@given(JSON, ARRAYS, ARRAYS)
def test_values_and_arrays_come_back_as_they_were(value, first, second):
    part = decode(encode({"first": first, "value": value, "deep": [{"second": second.T}]}))

    assert part["value"] == value
    for back, given_array in ((part["first"], first), (part["deep"][0]["second"], second.T)):
        np.testing.assert_array_equal(back, given_array.astype(back.dtype), strict=True)
        assert back.dtype == given_array.dtype.newbyteorder("<")
        assert back.flags.writeable


def test_the_layout_is_the_documented_one():
    head = b'{"n":3,"x":{"$array":["<i2",[1,2],0]}}'

    data = encode({"n": np.int64(3), "x": np.array([[1, 258]], "i2")})

    assert data == head.ljust(63) + b"\n\x01\x00\x02\x01"


@pytest.mark.parametrize("value", [np.array([None]), np.array(["text"]), {1, 2}, print])
def test_what_would_need_pickle_is_refused(value):
    with pytest.raises(TypeError, match="JSON values and numeric arrays"):
        encode({"value": value})


@given(st.dictionaries(st.text(), st.binary()))
def test_packed_parts_come_back_whatever_follows_them(parts):
    assert unpack(pack(parts) + bytes(9)) == parts
