import math

import pytest

from devices.live.pedometer import LivePedometer
from devices.live.readings import Diagnostics, Moment, Steps

NOW = 1_750_000_000.0


def count(reports, every_s=60.0, last=-math.inf):
    diagnostics = Diagnostics()
    pedometer = LivePedometer(diagnostics, last)
    moments = (Moment(n * every_s, NOW + n * every_s) for n in range(len(reports)))
    blocks = [b for pair in zip(reports, moments, strict=True) for b in pedometer.take(*pair)]
    return blocks, diagnostics.dropped


def total(blocks):
    return sum(block.values.sum() for block in blocks)


@pytest.mark.parametrize("every_s", [0.0, 60.0])
@pytest.mark.parametrize(
    ("totals", "steps"),
    [
        ([5000, 4999, 5010], 10),
        ([5000, 3], 3),
        ([5000, 5020, 3, 10], 30),
        ([5000, 5000, 5000], 0),
        ([5000, 0, 5010], 10),
        ([5000, 4000, 4010], 10),
        ([20, 0, 30], 30),
    ],
)
def test_a_counter_gives_the_steps_that_were_walked(totals, steps, every_s):
    blocks, _ = count([Steps(value, is_total=True) for value in totals], every_s)
    assert total(blocks) == steps
    assert len({block.times[0] for block in blocks}) == len(blocks)


def test_a_counters_gain_covers_the_time_since_its_last_report():
    (_, block), _ = count([Steps(100, True), Steps(700, True)], every_s=900)
    assert (block.times[0], block.epoch_s) == pytest.approx((NOW, 900), abs=0.01)


def test_a_late_total_is_no_reset():
    reports = [
        Steps(value, True, NOW + at) for value, at in ((10, 0), (90, 120), (30, 60), (95, 180))
    ]
    blocks, dropped = count(reports)
    assert (total(blocks), dropped) == (85, {"late": 1})


def test_late_steps_still_count_at_their_own_time():
    blocks, _ = count([Steps(5, False, NOW), Steps(7, False, NOW - 600)])
    assert [block.times[0] for block in blocks] == [NOW, NOW - 600]


def test_a_leap_into_the_future_is_confirmed_only_if_the_next_report_follows_it():
    outlier, dropped = count([Steps(n, False, NOW + at) for n, at in ((1, 0), (2, 9e5), (4, 60))])
    assert (total(outlier), dropped) == (5, {"future": 1})
    stale, dropped = count(
        [Steps(n, False, NOW + 9e5 + at) for n, at in ((1, 0), (2, 60), (4, 120))]
    )
    assert (total(stale), dropped) == (7, {})


def test_steps_go_on_after_the_state_when_this_machines_clock_is_behind():
    blocks, _ = count([Steps(1, False)] * 3, last=NOW + 1000)
    assert [block.times[0] - NOW for block in blocks] == pytest.approx([1000, 1030, 1060], abs=0.1)


def test_impossible_counts_are_dropped():
    blocks, dropped = count([Steps(value, False) for value in (-1, math.nan, 1e9)])
    assert (blocks, dropped) == ([], {"unreadable": 3})


def test_hourly_reports_far_ahead_of_this_machines_clock_are_accepted():
    blocks, dropped = count([Steps(100, False, NOW + 9e5 + 3600 * hour) for hour in range(5)])
    assert (total(blocks), dropped) == (500, {})
