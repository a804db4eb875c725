"""Clocks: their spellings, their units, and their faults."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.errors import InputError
from devices.recordings.files import TimedRows
from devices.recordings.log import ReadLog
from devices.recordings.motion.timeline import repair
from devices.recordings.tables.dates import parse_stamps
from tests.devices.recordings.made_up import UNIX, load, save, stamps, table, walker, wrist

T, ACC, _ = wrist()


def times_of(folder, clock, header="time", **options):
    return load(save(folder, table(f"{header},ax,ay,az", clock, ACC)), **options).times


@pytest.mark.parametrize(
    ("stamp", "extra_s"),
    [
        ("2024-03-14T09:26:53Z", 0),
        ("2024-03-14 10:26:53.25+01:00", 0.25),
        ("2024-03-14 03:56:53,5 -0530", 0.5),
        ("2024/3/14 9:26:53:20", 0.02),
        ("2024-03-14_17:26:53_829 GMT+8", 0.829),
        ("14.03.2024, 09:26", -53),
        ("14-Mar-24 09:26:53", 0),
        ("14. März 2024 09.26.53", 0),
        ("Thu, 14 Mar 2024 09:26:53 GMT", 0),
        ("Thu Mar 14 09:26:53 UTC 2024", 0),
        ("March 14th, 2024 at 9:26:53\N{NARROW NO-BREAK SPACE}PM", 43200),
        ("Mar 14 2024 12:26:53 a.m.", -32400),
        ("20240314T092653", 0),
        ("2024年3月14日 09:26:53", 0),
        ("2024-02-30 09:26:53", np.nan),
        ("2024-03-14 09:66:53", np.nan),
        ("09:26:53", np.nan),
    ],
)
def test_a_stamp_is_read_as_it_is_spelled(stamp, extra_s):
    np.testing.assert_allclose(
        parse_stamps(np.array([stamp]), None, True) - UNIX, [extra_s], atol=1e-6
    )


@given(st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2099, 1, 1)), min_size=1))
def test_stamps_of_many_shapes_agree_with_the_standard_library(moments):
    cells = np.array([moment.strftime("%-m/%-d/%Y %-I:%M:%S.%f %p") for moment in moments])
    expected = [moment.replace(tzinfo=UTC).timestamp() for moment in moments]
    np.testing.assert_allclose(parse_stamps(cells, "mdy", True), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("per_s", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize(("origin_s", "start"), [(0, 0), (1700.5, 0), (UNIX, UNIX)])
def test_a_clock_s_unit_and_origin_are_found(tmp_path, per_s, origin_s, start):
    np.testing.assert_allclose(times_of(tmp_path, (T + origin_s) * per_s) - start, T, atol=1e-4)


def test_a_time_of_day_runs_on_across_midnight(tmp_path):
    clock = stamps(T, "%H:%M:%S.%3", datetime(2024, 1, 1, 23, 59, 50))
    np.testing.assert_allclose(times_of(tmp_path, clock), T, atol=1e-6)


def test_an_imu_runs_on_as_the_clocks_go_back(tmp_path):
    times = datetime(2024, 10, 27, 0, 59, 50, tzinfo=UTC).timestamp() + T
    zone = ZoneInfo("Europe/Berlin")
    clock = [datetime.fromtimestamp(time, zone).strftime("%Y-%m-%d %H:%M:%S.%f") for time in times]
    np.testing.assert_allclose(times_of(tmp_path, clock, timezone=zone), times, rtol=0, atol=1e-5)
    assert len(times_of(tmp_path, clock, timezone="UTC")) == len(T)


def test_only_an_undated_recording_is_moved_to_its_start(tmp_path):
    assert (
        times_of(tmp_path, T + 7, start="2024-03-14T10:26:53", timezone="Europe/Berlin")[0] == UNIX
    )
    assert times_of(tmp_path, T + UNIX, start="2020-01-01")[0] == UNIX


@pytest.mark.parametrize("clock", [np.arange(len(T)), np.zeros(len(T))], ids=["rows", "stopped"])
def test_a_column_that_is_no_clock_needs_a_rate(tmp_path, clock):
    with pytest.raises(InputError, match="--rate"):
        times_of(tmp_path, clock)
    np.testing.assert_allclose(times_of(tmp_path, clock, rate_hz=50), T)


def test_a_clock_that_jitters_by_more_than_a_row_is_still_the_clock(tmp_path):
    times = times_of(tmp_path, T + np.random.default_rng(0).normal(0, 0.03, len(T)))
    assert len(times) > 500
    assert times[-1] == pytest.approx(T[-1], abs=0.2)


def test_an_imu_s_rows_in_reverse_are_refused(tmp_path):
    with pytest.raises(InputError, match="backwards"):
        times_of(tmp_path, T[::-1])


def test_a_lone_date_is_never_swapped_in_silence(tmp_path):
    clock = stamps(T, "03/04/2024 %H:%M:%S.%3")
    with pytest.raises(InputError, match=r"'03/04/2024 .*--date-order"):
        times_of(tmp_path, clock)
    for order, month in (("dmy", 4), ("mdy", 3)):
        first = times_of(tmp_path, clock, date_order=order)[0]
        assert datetime.fromtimestamp(first, UTC).month == month


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%y-%m-%d"])
def test_the_next_date_settles_the_order_however_late_it_comes(tmp_path, caplog, spelling):
    start, seconds = datetime(2024, 4, 3, 15), np.arange(0, 33_000, 1)
    text = table("time,steps", stamps(seconds, f"{spelling} %H:%M:%S", start), walker(33_000))
    assert load(save(tmp_path, text)).times[0] == start.replace(tzinfo=UTC).timestamp()
    assert "--date-order" in caplog.text


@pytest.mark.parametrize("tick_s", [0.1, 1.0])
def test_rows_that_share_a_coarse_stamp_are_spread(tmp_path, tick_s):
    true = T + 0.64 + 100 * (T >= 9.36)
    times = times_of(tmp_path, UNIX + np.floor(true / tick_s + 1e-6) * tick_s)
    np.testing.assert_allclose(times - UNIX, true, atol=2e-3)


@pytest.mark.parametrize("rows", [[0], [1], [400], [400, 401, 402], [999]])
@pytest.mark.parametrize("outlier", [0.0, UNIX + 4e5, 3.9e9])
def test_outlier_stamps_cost_only_their_own_rows(tmp_path, rows, outlier):
    clock = T + UNIX
    clock[rows] = outlier
    np.testing.assert_allclose(times_of(tmp_path, clock) - UNIX, np.delete(T, rows), atol=1e-4)


@pytest.mark.parametrize("row", [60, 500, 990])
def test_rows_after_a_restart_follow_on_after_a_gap(tmp_path, caplog, row):
    times = times_of(tmp_path, np.where(np.arange(len(T)) < row, T, T - T[row]))
    np.testing.assert_allclose(np.diff(times), np.where(np.arange(1, len(T)) == row, 2, 0.02))
    assert "clock was reset 1 time" in caplog.text


@given(
    st.lists(st.sampled_from([0.02] * 9 + [0, 0, 0, -0.03, 5, -5, 1e4, -1e4, 1e8]), max_size=200),
    st.integers(1, 70),
)
def test_repaired_times_rise_and_do_not_depend_on_the_pieces(steps, size):
    rows = TimedRows(np.cumsum([0.0, *steps]), np.arange(len(steps) + 1.0)[:, None])
    results = []
    for length in (size, len(rows)):
        log = ReadLog()
        pieces = [rows[at : at + length] for at in range(0, len(rows), length)]
        repaired = list(repair(pieces, 0.02, "", log))
        results.append(
            [(t, *v) for piece in repaired for t, v in zip(piece.times, piece.values, strict=True)]
        )
        assert len(results[-1]) + log.skipped_rows == len(rows)
    assert results[0] == results[1]
    assert (np.diff([time for time, _ in results[0]]) > 0).all()
