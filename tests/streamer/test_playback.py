import numpy as np
import pytest

from devices.samples import ImuBlock, StepBlock
from streamer import playback


class Watch:
    """Stands in for the `time` module, so that no test waits."""

    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += max(seconds, 1e-9)


@pytest.fixture
def watch(monkeypatch):
    monkeypatch.setattr(playback, "time", Watch())
    return playback.time


def imu(times):
    return ImuBlock(times, np.zeros((len(times), 3)))


def test_every_sample_comes_once_and_at_its_time(watch):
    times = 1000 + np.arange(1000) / 50
    played = [
        (watch.now, block.times)
        for block in playback.paced([imu(times[:333]), imu(times[333:])], 4, lambda: None)
    ]

    assert np.concatenate([piece for _, piece in played]).tolist() == times.tolist()
    for now, piece in played:
        assert now == pytest.approx((piece[-1] - 1000) / 4, abs=1e-6)
        assert np.ptp(piece) <= 0.4


def test_a_night_between_recordings_is_not_sat_out_but_a_pedometers_minute_is(watch):
    idled = []
    list(playback.paced([imu(np.array([0.0, 40_000.0]))], 1, lambda: idled.append(watch.now)))
    assert watch.now == pytest.approx(5)
    assert np.diff(idled).max() < 0.11

    list(playback.paced([StepBlock(np.array([0.0, 60.0]), np.ones(2), 60)], 1, lambda: None))
    assert watch.now == pytest.approx(65)
