"""Any bytes give samples, in order and finite, or our own error."""

import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.errors import InputError
from devices.recordings.inspection import inspect_files
from devices.recordings.options import ReadOptions
from devices.samples import ImuBlock
from tests.devices.recordings.made_up import load, save
from tests.devices.recordings.test_formats import FORMATS
from tests.devices.recordings.test_steps import EXPORTS

NAMES = "time date ax ay az gx gy gz x y z steps id hour minute weekday type end interval value"
CELLS = [
    *["0", "1", "-1", "0.5", "9.81", "1e308", "1e-320", "inf", "nan", "", "x", '"', "Thu"],
    *["1700000000", "1700000000000", "45000.5", "20240102", "12:30", "99:59:59", "steps"],
    *["2024-01-02", "01/02/03", "31/12/2099 23:59", "1970-01-01T00:00+14:00"],
]
TEXTS = [text for *_, text in FORMATS.values()] + [text for *_, text in EXPORTS.values()]
HEADS = [(text if isinstance(text, bytes) else text.encode())[:2500] for text in TEXTS]


def check(folder, content):
    path = save(folder, content)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        try:
            inspect_files([path], ReadOptions())
            whole = load(path, timezone="Europe/Berlin")
        except InputError as error:
            assert str(path) in str(error)  # noqa: PT017
            return
    assert np.isfinite(whole.times).all()
    assert (np.diff(whole.times) >= 0).all()
    if isinstance(whole.blocks[0], ImuBlock):
        assert np.isfinite(whole.acc).all()


@given(content=st.binary(max_size=300) | st.text(max_size=300).map(str.encode))
def test_noise(tmp_path, content):
    check(tmp_path, content)


@settings(max_examples=100)
@given(
    names=st.lists(st.sampled_from(NAMES.split()), max_size=7),
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=7), max_size=8),
    start=st.sampled_from(["", "time,ax,ay,az,", "time,steps,"]),
)
def test_tables_of_awkward_cells(tmp_path, names, rows, start):
    check(tmp_path, start + "\n".join(",".join(row) for row in [names, *rows]))


@settings(max_examples=150)
@given(
    head=st.sampled_from(HEADS),
    cuts=st.lists(st.tuples(st.integers(0, 2500), st.integers(0, 30), st.sampled_from(CELLS))),
)
def test_damaged_exports(tmp_path, head, cuts):
    for place, length, cell in cuts:
        head = head[:place] + cell.encode() + head[place + length :]
    check(tmp_path, head)
