import base64

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.pages import envelope
from streamer.pages.envelope import Envelope


def unpack(trace):
    levels = np.frombuffer(base64.b64decode(trace["levels"]), np.uint8)
    values = trace["low"] + levels / 255 * (trace["high"] - trace["low"])
    return np.cumsum(trace["strides"]), values.reshape(-1, trace["channels"], 2)


@given(seed=st.integers(0, 1000), pieces=st.integers(1, 300))
def test_each_bin_holds_the_extremes_of_its_samples_however_they_came(seed, pieces):
    rng = np.random.default_rng(seed)
    times = 1.7e9 + np.cumsum(rng.choice([0.02, 500], 600, p=[0.98, 0.02]))
    values = rng.uniform(-2, 2, (600, 3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(envelope, "_MOST_BINS", 32)
        outline = Envelope("Accel.", "g", 0.125)
        for rows in np.array_split(np.arange(600), pieces):
            outline.add(times[rows], values[rows])
        trace = outline.trace()
    bins, levels = unpack(trace)
    assert len(bins) <= 32
    assert np.array_equal(bins, np.unique(times // trace["bin_s"]))
    for index, extremes in zip(bins, levels, strict=True):
        inside = values[times // trace["bin_s"] == index]
        np.testing.assert_allclose(extremes.T, [inside.min(axis=0), inside.max(axis=0)], atol=0.01)


def test_a_gap_of_years_costs_no_detail():
    outline = Envelope("Steps", "/min", 60)
    outline.add(np.array([0, 60, 1.7e9]), np.ones((3, 1)))
    assert outline.trace()["bin_s"] == 60
    assert len(outline.trace()["strides"]) == 3


def test_one_knock_does_not_set_the_scale():
    values = np.ones((5000, 1))
    values[7] = 400
    outline = Envelope("Accel.", "g", 1)
    outline.add(np.arange(5000.0), values)
    assert outline.trace()["high"] == 1
