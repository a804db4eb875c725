"""The real exports beside the checkout, against the readings that come with them."""

import json
from datetime import UTC, datetime

import pytest

from devices.errors import InputError
from devices.recordings.inspection import inspect_files
from devices.recordings.options import ReadOptions

REFUSALS = {"metawear_Gyroscope.csv": "no accelerometer", "witmotion_11byte.bin": "--rate"}


def test_each_export_is_read_as_expected_or_refused_with_its_cause(shared_data):
    folder = shared_data / "exports"
    for name, expected in json.loads((folder / "expected.json").read_text())["files"].items():
        if name in REFUSALS:
            with pytest.raises(InputError, match=REFUSALS[name]):
                inspect_files([folder / name], ReadOptions())
            continue
        found = inspect_files([folder / name], ReadOptions())
        size_g = expected.get("median_total_magnitude_g", expected["median_magnitude_g"])
        assert found["samples"] == expected["data_rows"], name
        assert found["rate_hz"] == pytest.approx(expected["rate_hz"], abs=0.01), name
        assert found["duration_s"] == pytest.approx(expected["duration_s"], abs=0.001), name
        assert found["median_magnitude_g"] == pytest.approx(size_g, abs=0.001), name
        assert ("gx" in found["channels"]) == bool(expected["gyroscope"]), name
        assert instant(found["start"]) == instant(expected["start_time"]), name


def instant(text):
    moment = text and datetime.fromisoformat(text)
    return moment and moment.replace(tzinfo=moment.tzinfo or UTC)


@pytest.mark.parametrize(
    ("name", "samples", "epoch_s", "start"),
    [
        ("depresjon_control_31.csv", 4320, 60, "2003-03-18T15:00"),
        ("fitabase_dailyActivity_merged.csv", 31, 86400, "2016-04-12"),
        ("fitabase_hourlySteps_merged.csv", 336, 3600, "2016-04-12"),
        ("fitabase_minuteStepsWide_merged.csv", 336 * 60, 60, "2016-04-13"),
        ("nhanes_accel-38088.txt", 2880, 60, None),
        ("repdata_activity.csv", 2016, 300, "2012-10-01"),
    ],
)
def test_each_export_of_totals_is_whole_and_even(shared_data, name, samples, epoch_s, start):
    found = inspect_files([shared_data / "routines" / "exports" / name], ReadOptions())
    assert (found["samples"], found["epoch_s"], found["gaps"]) == (samples, epoch_s, 0)
    assert found["duration_s"] == (samples - 1) * epoch_s
    assert instant(found["start"]) == instant(start)
