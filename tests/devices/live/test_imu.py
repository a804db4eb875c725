import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices import simulator
from devices.live.imu import LiveImu
from devices.live.readings import Diagnostics, Moment, Motion, Scales
from devices.samples import GAP_S, ImuBlock
from tests.devices.recordings.made_up import wrist

NOW = 1_750_000_000.0
PAST = NOW - 30 * 86400
KNOWN = Scales(1.0, 1.0, 1.0)


class Bench:
    """Drives an IMU by a clock of its own. Each sample carries its number, to be known by."""

    def __init__(self, last=-math.inf, wire=False):
        self.diagnostics = Diagnostics()
        self.imu = LiveImu(self.diagnostics, last, wire)
        self.steady, self.wall_offset = 0.0, NOW
        self.blocks = []

    def send(self, numbers, stamps=None, after_s=0.0, scales=KNOWN, rate_hz=None):
        self.steady += after_s
        values = np.tile([0.0, 0, 1, 0, 0, 0], (len(numbers), 1))
        values[:, 3] = numbers
        stamps = None if stamps is None else np.asarray(stamps, float)
        arrival = Moment(self.steady, self.steady + self.wall_offset)
        self.imu.take(Motion(values, stamps, scales, rate_hz), arrival)
        self.blocks += self.imu.release(self.steady)

    def batch(self, index, origin=PAST, after_s=0.0):
        """Send the ten samples that begin at `index` fifths of a second."""
        numbers = np.arange(10 * index, 10 * index + 10)
        self.send(numbers, origin + numbers / 50, after_s)

    def live(self, indices, origin=NOW):
        for index in indices:
            self.batch(index, origin, after_s=0.2)

    def result(self):
        self.blocks += self.imu.release(self.steady + 100)
        times = np.concatenate([block.times for block in self.blocks])
        assert (np.diff(times) > 0).all()
        return times, np.concatenate([block.gyro[:, 0] for block in self.blocks]).astype(
            int
        ).tolist()


def count_gaps(times):
    return int((np.diff(times) > GAP_S).sum())


@pytest.mark.parametrize("origin", [PAST, NOW])
def test_stamps_rule_even_when_they_come_faster_than_real_time(origin):
    bench = Bench()
    indices = [*range(2000), *range(4000, 4100)]
    for index in indices:
        bench.batch(index, origin, after_s=1e-4)
    times, numbers = bench.result()
    assert len(numbers) == 10 * len(indices)
    assert times.tolist() == (origin + np.array(numbers) / 50).tolist()


def test_a_batch_that_follows_on_the_last_does_not_wait():
    bench = Bench()
    bench.live(range(30))
    assert sum(map(len, bench.blocks)) == 300


@given(st.randoms(), st.sampled_from([0.0, 0.1]))
def test_reordered_and_repeated_batches_arrive_once_and_in_order(random, after_s):
    bench = Bench()
    indices = [*range(60), *random.sample(range(60), 9)]
    for index in sorted(indices, key=lambda index: index + random.uniform(0, 6)):
        bench.batch(index, after_s=after_s)
    assert bench.result()[1] == list(range(600))
    assert bench.diagnostics.dropped == {"repeated": 90}


def test_single_samples_are_put_in_order_too():
    bench = Bench()
    for number in np.arange(600).reshape(-1, 2)[:, ::-1].ravel():
        bench.send([number], [NOW + number / 50], after_s=0.02)
    assert bench.result()[1] == list(range(600))


def test_a_lost_batch_delays_the_rest_only_briefly_and_is_counted_if_it_comes_late():
    bench = Bench()
    bench.live([*range(20), *range(21, 40)])
    assert sum(map(len, bench.blocks)) == 390
    bench.live([20, 40])
    assert bench.diagnostics.dropped == {"late": 10}


def test_a_recording_that_is_sent_twice_counts_once():
    bench = Bench()
    for index in [*range(1000)] * 2:
        bench.batch(index, after_s=0.002)
    assert bench.result()[1] == list(range(10_000))


@pytest.mark.parametrize("leap_s", [3600, 86400 * 30, 86400 * 4000, 1e30])
@pytest.mark.parametrize("place", [0, 50, 100])
def test_a_outlier_future_stamp_does_not_block_the_samples_after_it(leap_s, place):
    bench = Bench()
    bench.live(range(place))
    bench.batch(-7, origin=NOW + leap_s)
    bench.live(range(place, 100))
    assert bench.result()[1] == list(range(1000))
    assert bench.diagnostics.dropped.total() == 10


def test_a_phone_is_confirmed_when_this_machine_has_a_stale_clock():
    bench = Bench()
    bench.live(range(100), origin=NOW + 3 * 86400)
    times, numbers = bench.result()
    assert (times[0], numbers) == (NOW + 3 * 86400, list(range(1000)))


def test_a_sensor_whose_clock_is_set_back_loses_nothing_and_returns_to_its_stamps_in_a_gap():
    bench = Bench()
    bench.live(range(100))
    bench.live(range(100, 200), origin=NOW - 600)
    bench.steady += 1000
    bench.live(range(200, 300), origin=NOW + 400)
    times, numbers = bench.result()
    assert numbers == list(range(3000))
    assert times[-1] == pytest.approx(NOW + 400 + 2999 / 50, abs=1e-3)


def test_a_sensor_with_the_right_time_is_heard_though_the_state_is_ahead():
    bench = Bench(last=NOW + 5000)
    bench.live(range(20))
    times, numbers = bench.result()
    assert (numbers, times[0] > NOW + 5000 + GAP_S) == (list(range(200)), True)


@pytest.mark.parametrize("tick_s", [1, 1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("after_s", [0.2, 0.0])
def test_a_counter_is_tied_to_this_machines_time_whatever_its_unit(tick_s, after_s):
    bench = Bench(wire=True)
    for numbers in np.arange(1000).reshape(-1, 10):
        bench.send(numbers, (400 + numbers / 50) / tick_s, after_s, Scales(1, 1))
    times, _ = bench.result()
    assert np.diff(times) == pytest.approx(np.full(999, 0.02), abs=1e-5)
    assert times[-1] == pytest.approx(NOW + bench.steady, abs=0.01)


@pytest.mark.parametrize(
    ("tick_s", "turn"), [(1e-6, 2**32), (1e-3, 2**32), (1e-3, 2**16), (1, 86400)]
)
def test_a_counter_that_wraps_does_not_cut_the_stream(tick_s, turn):
    bench = Bench(wire=True)
    for numbers in np.arange(1000).reshape(-1, 10):
        bench.send(numbers, (numbers / 50 - 10.05) / tick_s % turn, 0.2, Scales(1, 1))
    assert np.diff(bench.result()[0]) == pytest.approx(np.full(999, 0.02), abs=1e-5)


@pytest.mark.parametrize("wire", [True, False])
@pytest.mark.parametrize("after_s", [0.2, 0.001])
def test_a_reboot_cuts_the_stream_and_loses_nothing(wire, after_s):
    bench = Bench(wire=wire)
    for numbers in np.arange(4000).reshape(-1, 10):
        bench.send(numbers, 0.3 + numbers % 3000 / 50, after_s)
    times, numbers = bench.result()
    assert (numbers, count_gaps(times)) == (list(range(4000)), 1)


@pytest.mark.parametrize("wrong_ms", [512, 40_000, 9_999_999, math.nan])
def test_one_garbled_stamp_costs_one_sample(wrong_ms):
    bench = Bench(wire=True)
    stamps = 5000.0 + 20 * np.arange(1000)
    stamps[504] = wrong_ms
    for numbers in np.arange(1000).reshape(-1, 10):
        bench.send(numbers, stamps[numbers], 0.2, Scales(1, 1))
    times, numbers = bench.result()
    assert [n for n in numbers if n != 504] == [n for n in range(1000) if n != 504]
    assert count_gaps(times[:999]) == 0


def stream_untimed(bench, true_hz, seconds, first=0, stamp=None, **options):
    """Deliver what a board has sent, at uneven moments, as a USB adapter does."""
    rng, began, sent = np.random.default_rng(0), bench.steady, 0
    while bench.steady - began < seconds:
        bench.steady += rng.uniform(0.03, 0.12)
        due = int((bench.steady - began - rng.uniform(0, 0.02)) * true_hz)
        if due > sent:
            numbers = first + np.arange(sent, due)
            bench.send(numbers, stamp and stamp(numbers), **options)
            sent = due
    return sent


@pytest.mark.parametrize("rate_hz", [12.5, 54.3, 400])
def test_a_board_without_a_clock_gets_a_smooth_one_at_its_true_rate(rate_hz):
    bench = Bench(wire=True)
    sent = stream_untimed(bench, rate_hz, 45)
    times, numbers = bench.result()
    assert numbers == list(range(sent))
    assert np.diff(times[len(times) // 3 :]) * rate_hz == pytest.approx(1, abs=0.02)
    assert times[-1] == pytest.approx(NOW + bench.steady, abs=0.6)


@pytest.mark.parametrize("stamp", [lambda n: n, lambda n: NOW + n // 50], ids=["rows", "seconds"])
def test_stamps_that_are_no_use_as_a_clock_are_ignored(stamp):
    bench = Bench(wire=True)
    sent = stream_untimed(bench, 50, 30, stamp=stamp, scales=Scales(1, 1))
    times, _ = bench.result()
    assert (len(times), times[-1] - times[0]) == (sent, pytest.approx(30, abs=0.6))


def test_a_stated_rate_that_is_a_little_off_does_not_drift():
    bench = Bench()
    stream_untimed(bench, 104, 120, rate_hz=100)
    times, _ = bench.result()
    assert (count_gaps(times), times[-1]) == (0, pytest.approx(NOW + bench.steady, abs=0.6))


def test_a_stated_rate_times_a_backlog():
    bench = Bench()
    for numbers in np.arange(5000).reshape(-1, 50):
        bench.send(numbers, after_s=0.05, rate_hz=50)
    assert np.diff(bench.result()[0]) == pytest.approx(np.full(4999, 0.02), abs=1e-4)


def test_a_pause_is_a_gap_but_a_held_up_delivery_is_not():
    bench = Bench(wire=True)
    sent = stream_untimed(bench, 50, 10)
    bench.send(sent + np.arange(150), after_s=3)
    sent += 150 + stream_untimed(bench, 50, 10, sent + 150)
    bench.steady += 4
    stream_untimed(bench, 50, 10, sent)
    times, _ = bench.result()
    assert (count_gaps(times), np.diff(times).max()) == (1, pytest.approx(4, abs=0.3))


@pytest.mark.parametrize("stamp", [None, lambda n: n / 50], ids=["untimed", "counter"])
def test_the_stream_follows_this_machines_clock_forward(stamp):
    bench = Bench(wire=True)
    sent = stream_untimed(bench, 50, 15, stamp=stamp)
    bench.wall_offset += 86400
    stream_untimed(bench, 50, 35, sent, stamp=stamp)
    times, _ = bench.result()
    assert count_gaps(times) == 1
    assert times[-1] == pytest.approx(bench.wall_offset + bench.steady, abs=0.6)


def test_the_stream_does_not_follow_this_machines_clock_back_but_meets_it_again():
    bench = Bench(wire=True)
    sent = stream_untimed(bench, 50, 15)
    bench.wall_offset -= 3600
    sent += stream_untimed(bench, 50, 35, sent)
    bench.steady += 4000
    sent += stream_untimed(bench, 50, 5, sent)
    times, numbers = bench.result()
    assert (numbers, count_gaps(times)) == (list(range(sent)), 1)
    assert times[-1] == pytest.approx(bench.wall_offset + bench.steady, abs=0.6)


def test_a_boot_with_a_stale_clock_goes_on_after_what_the_state_holds():
    bench = Bench(last=NOW + 500, wire=True)
    sent = stream_untimed(bench, 50, 15)
    bench.wall_offset += 40_000
    sent += stream_untimed(bench, 50, 35, sent)
    times, _ = bench.result()
    assert (len(times), times[0] > NOW + 500 + GAP_S) == (sent, True)
    assert times[-1] == pytest.approx(bench.wall_offset + bench.steady, abs=0.6)


def test_a_stray_batch_without_stamps_does_not_move_a_stamped_stream():
    bench = Bench()
    bench.live(range(50), PAST)
    bench.send(np.arange(10), rate_hz=50)
    bench.live(range(50, 100), PAST)
    assert (bench.result()[1], bench.diagnostics.dropped) == (list(range(1000)), {"stray": 10})


def test_a_board_that_learns_the_date_goes_over_to_it():
    bench = Bench()
    bench.live(range(50), origin=3.0)
    bench.live(range(50, 100), origin=NOW + 5)
    times, numbers = bench.result()
    assert (numbers, times[-1]) == (list(range(1000)), NOW + 5 + 999 / 50)


@pytest.mark.parametrize("is_stamped", [True, False])
def test_a_sensor_too_slow_for_motifs_is_told_so_once(is_stamped):
    bench, told = Bench(), []
    for number in range(30):
        bench.send([number], [number * 10_000] if is_stamped else None, 10, Scales(1, 1))
        told += [bench.diagnostics.advice.pop("slow")] if "slow" in bench.diagnostics.advice else []
    assert told == ["a sample every 10 s is too slow for motifs; send 20 a second"]


@pytest.mark.parametrize(("rate_hz", "is_told"), [(10, True), (12.5, False)])
def test_a_sensor_slower_than_motifs_are_matched_is_told_so(rate_hz, is_told):
    bench = Bench()
    for number in range(60):
        bench.send([number], [number / rate_hz], 1 / rate_hz)
    assert ("may confuse" in bench.diagnostics.advice.get("slow", "")) == is_told


@pytest.mark.parametrize("origin", [43_200, NOW])
def test_samples_that_share_a_whole_second_are_spaced_by_their_arrival(origin):
    diagnostics, blocks = Diagnostics(), []
    imu = LiveImu(diagnostics, -math.inf, wire=False)
    for number in range(500):
        values, stamps = (
            np.array([[number / 1e4, 0, 1, 0, 0, 0]]),
            np.array([origin + number // 50]),
        )
        imu.take(Motion(values, stamps, KNOWN), Moment(number / 50, NOW + number / 50))
        blocks += imu.release(number / 50)
    steps_s = np.diff(np.concatenate([block.times for block in blocks]))
    assert steps_s == pytest.approx(np.full(499, 0.02), rel=0.02)


def test_a_flood_without_a_clock_is_dropped_and_counted():
    bench = Bench(wire=True)
    for numbers in np.arange(100_000).reshape(-1, 1000):
        bench.send(numbers, after_s=0.01)
    assert bench.blocks + bench.imu.release(math.inf) == []
    assert bench.diagnostics.dropped == {"too_fast": 100_000}


def play(block, acc_factor, gyro_factor, stated=Scales(time=1.0), tweak=np.array):  # noqa: B008
    diagnostics, blocks = Diagnostics(), []
    imu = LiveImu(diagnostics, -math.inf, wire=True)
    values = tweak(np.hstack((block.acc * acc_factor, block.gyro * gyro_factor)).astype(float))
    for at in range(0, len(block), 12):
        motion = Motion(values[at : at + 12], block.times[at : at + 12], stated)
        imu.take(motion, Moment(block.times[at], NOW + block.times[at]))
        blocks += imu.release(block.times[at])
    return blocks, diagnostics


@pytest.mark.parametrize(("per_g", "per_rad_s"), [(1, 1), (9.80665, 1), (1000, 180 / math.pi)])
def test_units_are_found_from_the_readings(per_g, per_rad_s):
    truth = simulator.workout(0, exercises=1, sets=1).block
    blocks, diagnostics = play(truth, per_g, per_rad_s)
    assert np.concatenate([block.acc for block in blocks]) == pytest.approx(truth.acc, abs=1e-4)
    assert np.concatenate([block.gyro for block in blocks]) == pytest.approx(truth.gyro, abs=1e-4)
    assert not diagnostics.advice


@pytest.mark.parametrize("duration_s", [3, 60])
@pytest.mark.parametrize(
    ("per_g", "per_deg_s", "tweak"),
    [(16384, 131, np.round), (2048, 16.4, np.round), (1000, 1000, np.array)],
)
def test_a_raw_gyroscope_is_right_from_the_first_sample(per_g, per_deg_s, tweak, duration_s):
    truth = simulator.workout(0, exercises=1, sets=2).block
    truth = truth[truth.times < duration_s]
    blocks, diagnostics = play(truth, per_g, math.degrees(per_deg_s), tweak=tweak)
    gyro = np.concatenate([block.gyro for block in blocks])
    assert gyro == pytest.approx(truth.gyro, rel=0.05, abs=0.002)
    assert len([text for text in diagnostics.advice.values() if "unknown counts" in text]) == 1


def test_a_wide_gyroscope_beside_a_narrow_accelerometer_is_sized_by_the_first_movement():
    times, acc, gyro = wrist(2.4)
    blocks, _ = play(ImuBlock(times, acc, gyro), 16384, math.degrees(16.4), tweak=np.round)
    assert np.concatenate([block.gyro for block in blocks]) == pytest.approx(gyro, abs=0.06)


def test_an_analogue_sensors_zero_point_is_subtracted_from_the_first_sample():
    truth = simulator.workout(0, exercises=1, sets=1).block
    blocks, diagnostics = play(truth, 68, 0, tweak=lambda v: np.round(v + np.repeat([338, 0], 3)))
    assert np.abs(np.concatenate([block.acc for block in blocks]) - truth.acc).max() < 0.08
    assert "zero point is subtracted" in diagnostics.advice["acc"]


def test_a_stated_unit_that_gravity_contradicts_is_pointed_out():
    _, diagnostics = play(simulator.workout(0, exercises=1, sets=1).block, 9.8, 1, KNOWN)
    assert "looks like m/s2" in diagnostics.advice["acc"]
