from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from streamer import Engine, InputError
from streamer.dataframes import block_of
from tests.streamer.states import NOON, workout

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture(params=["pandas", "polars"])
def library(request):
    return pytest.importorskip(request.param)


def dates(seconds):
    return (np.asarray(seconds) * 1e6).astype("int64").astype("datetime64[us]")


def test_a_frame_gives_the_events_of_its_block(library):
    block = workout().block[:3000]
    axes = zip(
        ["ax", "ay", "AZ", "gx", "gy", "gz"], np.hstack((block.acc, block.gyro)).T, strict=True
    )
    frame = library.DataFrame({"time": block.times, "label": ["x"] * len(block), **dict(axes)})
    assert Engine().feed(frame) == Engine().feed(block) != []


def test_datetimes_keep_their_own_zone_or_take_the_wearers(library):
    frame = library.DataFrame({"time": dates([NOON, NOON + 60, NOON + 180]), "steps": [1, None, 3]})
    block = block_of(frame, BERLIN, 0)
    assert (block.times - NOON).tolist() == [-3600, -3540, -3420]
    assert (block.epoch_s, np.nan_to_num(block.values, nan=-1).tolist()) == (60, [1, -1, 3])

    if library is pd:
        frame = frame.set_index("time").rename_axis(None).tz_localize("Asia/Tokyo")
    else:
        frame = frame.with_columns(frame["time"].dt.replace_time_zone("Asia/Tokyo"))
    assert block_of(frame, BERLIN, 0).times[0] == NOON - 9 * 3600


@pytest.mark.parametrize("cut", [0, 3, 5])
def test_the_hour_that_comes_twice_is_read_in_order_wherever_the_frame_begins(cut):
    true = pd.date_range("2025-10-25 23:00", periods=8, freq="30min", tz=UTC)
    frame = pd.DataFrame({"steps": 1}, index=true.tz_convert(BERLIN).tz_localize(None))
    seconds = [time.timestamp() for time in true]
    assert block_of(frame[cut:], BERLIN, seconds[cut] - 1800).times.tolist() == seconds[cut:]


@pytest.mark.parametrize(
    ("columns", "complaint"),
    [
        ({"time": [0], "x": [1]}, "no column ax"),
        ({"time": [0], "ax": [1], "ay": [1], "az": [1], "gx": [1]}, "no column gy"),
        ({"time;steps": [1]}, "no column time, only .'time;steps'."),
        ({"time": ["noon"], "steps": [1]}, "give seconds or datetimes"),
        ({"time": [0], "steps": ["many"]}, "give numbers"),
    ],
)
def test_a_frame_that_is_not_understood_is_refused(library, columns, complaint):
    with pytest.raises(InputError, match=complaint):
        Engine().feed(library.DataFrame(columns))


def test_an_array_is_refused_and_metres_a_second_squared_are_pointed_out():
    with pytest.raises(InputError, match="cannot feed a ndarray"):
        Engine().feed(np.zeros((9, 4)))
    with pytest.warns(UserWarning, match="must be in g"):
        Engine().feed(pd.DataFrame({"time": [0, 0.02], "ax": 0, "ay": 0, "az": 9.8}))
