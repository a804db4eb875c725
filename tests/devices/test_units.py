import numpy as np
import pytest

from devices.acceleration import infer_acc_unit
from devices.rotation import GyroUnitEstimator
from devices.units import find_unit
from tests.devices.recordings.made_up import GRAVITY, wrist

T, ACC, GYRO = wrist(60)


def infer_gyro_unit(times, acc, gyro):
    estimator = GyroUnitEstimator()
    estimator.update(times, acc, gyro)
    return estimator.unit() if estimator.is_sure else None


@pytest.mark.parametrize(
    ("spellings", "name"),
    [
        (["m/s^2", "m/s²", "M/S/S", "m s-2", "m/(s^2)", "m/sÂ²", "mps2"], "m/s2"),
        (["°/s", "deg/sec", "dps", "º/s", "degrees per second", "Â°/s"], "deg/s"),
        (["rad/s", "rads", "radians/second"], "rad/s"),
        (["µs", "us", "micros"], "us"),
        (["ms", "millis"], "ms"),
    ],
)
def test_a_unit_is_known_by_its_usual_spellings(spellings, name):
    assert {find_unit(spelling)[1].name for spelling in spellings} == {name}


@pytest.mark.parametrize("text", ["", "°", "m/s", "µT", "deg", "-"])
def test_other_units_are_not_mistaken_for_ours(text):
    assert find_unit(text) is None


@pytest.mark.parametrize("per_g", [1, GRAVITY, 64, 100, 128, 256, 1000, 2048, 8192, 16384])
def test_gravity_gives_the_unit_of_acceleration(per_g):
    unit = infer_acc_unit(ACC * per_g if per_g < 10 else np.round(ACC * per_g))
    assert unit.scale == pytest.approx(1 / per_g)
    assert unit.warning is None


def test_an_unusual_unit_is_warned_of():
    assert "no usual unit" in infer_acc_unit(ACC * 48).warning


@pytest.mark.parametrize("acc", [np.zeros((9, 3)), np.full((9, 3), np.nan), GYRO * 5])
def test_readings_without_gravity_give_no_unit(acc):
    assert infer_acc_unit(acc) is None


@pytest.mark.parametrize("tempo", [0.7, 1, 1.5])
@pytest.mark.parametrize("gain", [0.5, 1, 2])
@pytest.mark.parametrize("per_rad_s", [1, 180 / np.pi])
def test_the_turning_of_gravity_gives_the_unit_of_rotation(per_rad_s, gain, tempo):
    unit = infer_gyro_unit(T / tempo, ACC, GYRO[:, ::-1] * gain * per_rad_s)
    assert unit.scale == pytest.approx(1 / per_rad_s)


@pytest.mark.parametrize("per_deg_s", [16.4, 131, 1000])
def test_counts_come_out_within_about_an_octave(per_deg_s):
    unit = infer_gyro_unit(T, ACC, np.round(np.degrees(GYRO) * per_deg_s))
    assert 0.45 < np.degrees(unit.scale) * per_deg_s < 2.3
    assert "counts" in unit.warning


@pytest.mark.parametrize(("bias", "name"), [(0.02, "rad/s"), (1.5, "deg/s")])
def test_a_still_sensor_is_judged_by_size_and_not_for_good(bias, name):
    noise = np.random.default_rng(0).normal(0, 0.003, (len(T), 3))
    estimator = GyroUnitEstimator()
    estimator.update(T, noise + np.array([0, 0, 1]), bias * (1 + 10 * noise[::-1]))
    assert (estimator.unit().name, estimator.is_sure) == (name, False)
