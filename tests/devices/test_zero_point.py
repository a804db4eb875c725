import numpy as np
import pytest

from devices.zero_point import ZeroPointEstimator, has_zero_point
from tests.devices.recordings.made_up import load, save, table

RANDOM = np.random.default_rng(0)
SIDES = RANDOM.normal(size=(24, 3))
SIDES = np.vstack(([0, 0, 1], SIDES / np.linalg.norm(SIDES, axis=1, keepdims=True)))
# It rests for two seconds on each side, and is shaken for one in between.
ACC = np.repeat(SIDES, 150, axis=0)
ACC += (
    RANDOM.normal(size=ACC.shape) * np.where(np.arange(len(ACC)) % 150 < 100, 0.005, 0.4)[:, None]
)
ERRORS_G = np.array([0.06, -0.04, 0.1])


@pytest.mark.parametrize(
    ("zero", "per_g"), [(338, 68), (512, 102), (1.65, 0.33), (1850, 410), (32768, 6000), (338, 164)]
)
def test_the_zero_point_and_the_size_of_1_g_are_fitted_once_it_has_been_turned(zero, per_g):
    readings, estimator = zero * (1 + 0.2 * ERRORS_G) + per_g * ACC, ZeroPointEstimator()
    for at in range(0, len(ACC), 200):
        estimator.update(readings[at : at + 200])
    assert estimator.is_sure
    assert np.abs((readings - estimator.unit.zero) * estimator.unit.scale - ACC).max() < 0.06


@pytest.mark.parametrize("side", [[0, 0, 1], [0, 0, -1], [0.6, -0.8, 0]])
def test_one_posture_gives_a_guess_from_the_middle_of_the_range(side):
    readings, estimator = np.tile(np.round(338 + 68 * np.array(side)), (9, 1)), ZeroPointEstimator()
    estimator.update(readings)
    assert (readings[0] - estimator.unit.zero) * estimator.unit.scale == pytest.approx(
        side, abs=0.02
    )
    assert "a guess" in estimator.unit.warning


@pytest.mark.parametrize("per_g", [1, 9.81, 100, 256, 1000, 4096, 16384])
def test_a_digital_sensor_whose_axes_are_alike_has_none(per_g):
    assert not has_zero_point(np.tile([0.55, 0.58, 0.6], (50, 1)) * per_g)


def test_a_digital_sensor_that_was_mistaken_is_put_right_when_it_turns():
    estimator = ZeroPointEstimator()
    estimator.update(np.tile([520.0, 530, 560], (50, 1)))
    assert estimator.unit is not None
    estimator.update(ACC[:200] * 930)
    assert (estimator.unit, estimator.is_sure) == (None, True)


@pytest.mark.parametrize("units", [None, "1/102g"])
def test_a_file_is_read_without_its_zero_point(tmp_path, caplog, units):
    path = save(tmp_path, table("x,y,z", np.round(512 + 102 * (ACC + ERRORS_G))))
    assert np.abs(load(path, rate_hz=50, units=units).acc - ACC).max() < 0.04
    assert "zero point" in caplog.text


def test_a_stated_unit_that_fits_gravity_rules_a_zero_point_out(tmp_path):
    path = save(tmp_path, table("x,y,z", np.tile([520, 530, 560], (50, 1))))
    assert load(path, rate_hz=50, units="mg").acc[0] == pytest.approx([0.52, 0.53, 0.56])


def test_a_stray_reading_or_a_hard_shake_does_not_undo_the_guess():
    estimator = ZeroPointEstimator()
    estimator.update(338 + 68 * ACC[:100])
    before = estimator.unit
    estimator.update(np.array([[400.0, 300, 460]]))
    estimator.update(np.tile([120.0, 338, 560], (15, 1)))
    assert before is not None
    assert estimator.unit == before
