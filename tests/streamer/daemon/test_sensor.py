import numpy as np

from devices.live.readings import Motion, Scales, Steps
from streamer.daemon.sensor import LiveSensor
from streamer.daemon.settings import SensorSettings

ONE = Motion(np.zeros((1, 6)), np.zeros(1), Scales(acc=2.0, gyro=3.0))


def make(**settings):
    return LiveSensor("ada", "port", None, SensorSettings(**settings))


def silences(sensor, reading, arrivals):
    found = []
    for now in range(max(arrivals) + 20):
        before = sensor.status
        if now in arrivals:
            sensor.note_reading(reading, now)
        sensor.watch(now)
        found += [now] if (before, sensor.status) == ("connected", "silent") else []
    return found


def test_an_imu_is_silent_after_five_seconds():
    assert silences(make(), ONE, [*range(10), *range(100, 110)]) == [15, 115]


def test_a_sensor_that_always_pauses_is_soon_not_called_silent_for_it():
    assert silences(make(), ONE, range(0, 600, 30)) == [6, 36]


def test_a_long_batch_or_a_pedometer_may_be_followed_by_a_long_silence():
    assert silences(make(), Motion(np.zeros((1500, 6)), rate_hz=50), [0, 30, 60]) == []
    assert silences(make(), Steps(1, True), [0, 900]) == []


def test_a_loose_plug_cannot_fill_the_store_and_its_last_status_is_told():
    sensor, reports = make(), []
    for second in range(3700):
        if second < 3600:
            sensor.connect(second) if second % 2 else sensor.lose("unplugged")
            sensor.diagnostics.drop("skipped_lines")
        reports += filter(None, [sensor.report(second)])
    assert len(reports) < 80
    last = sensor.report(3700, is_last=True) or reports[-1]
    assert (last.status, last.dropped) == ("connected", {"skipped_lines": 3600})


def test_what_the_user_states_overrules_what_was_detected():
    sensor = make(units="mg", rate=25, steps="increment")
    motion = sensor.apply_settings(ONE)
    assert (motion.scales, motion.stamps, motion.rate_hz) == (Scales(1e-3, 3.0), None, 25)
    assert sensor.apply_settings(Steps(7, is_total=True)) == Steps(7, is_total=False)
