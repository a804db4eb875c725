"""Units and columns that the names do not give, and the flags that settle them."""

import numpy as np
import pytest

from devices.errors import InputError
from tests.devices.recordings.made_up import GRAVITY, load, save, table, wrist

T, ACC, GYRO = wrist(60)
PLAIN = "time,ax,ay,az,gx,gy,gz"


@pytest.mark.parametrize(
    "columns",
    ["-,time,gx,gy,gz,ax,ay,az", "time=Uhr,ax=6,ay=q,az=r,gx=3,gy=4,gz=5", "Uhr,p,q,r,u,v,w"],
)
def test_columns_can_be_listed_paired_or_named(tmp_path, columns):
    path = save(tmp_path, table("time,Uhr,u,v,w,p,q,r", T * 3, T, GYRO, ACC))
    whole = load(path, columns=columns)
    np.testing.assert_allclose(whole.times, T)
    np.testing.assert_allclose(
        np.hstack((whole.acc, whole.gyro)), np.hstack((ACC, GYRO)), atol=1e-6
    )


def test_given_units_rule(tmp_path):
    path = save(tmp_path, table(PLAIN, T * 32768, ACC * 3000, np.degrees(GYRO) * 131))
    whole = load(path, units="1/3000 g, 1/131deg/s, 1/32768s")
    np.testing.assert_allclose(whole.times, T)
    np.testing.assert_allclose(
        np.hstack((whole.acc, whole.gyro)), np.hstack((ACC, GYRO)), atol=1e-6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "ax=Nope"}, "no column 'Nope'"),
        ({"columns": "wx=2"}, "names 'wx'"),
        ({"columns": "time,ax,ay,az,-,-,-,-"}, "lists 8 columns"),
        ({"columns": "time,ax,ay"}, "--columns"),
        ({"units": "furlongs"}, "not a unit"),
        ({"rate_hz": float("nan")}, "--rate"),
        ({"date_order": "ydm"}, "--date-order"),
        ({"timezone": "Mars/Base"}, "time zone"),
        ({"start": "soon"}, "--start"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        load(save(tmp_path, table(PLAIN, T, ACC, GYRO)), **options)


def test_gravity_overrules_a_header_that_is_plainly_wrong(tmp_path, caplog):
    whole = load(save(tmp_path, table("t,x (g),y (g),z (g)", T, ACC * GRAVITY)))
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-6)
    assert "should be in g" in caplog.text


@pytest.mark.parametrize(
    ("name", "header"),
    [("a.csv", "t,x (µT),y (µT),z (µT)"), ("a.csv", "t,mx,my,mz"), ("Magnetometer.csv", "t,x,y,z")],
)
def test_a_magnetometer_is_no_accelerometer(tmp_path, name, header):
    with pytest.raises(InputError, match="no accelerometer"):
        load(save(tmp_path, table(header, T, ACC * 48), name))


@pytest.mark.parametrize("name", ["bangle.csv", "image_protocol.csv", "accel_and_gyro.csv"])
def test_a_file_s_name_counts_only_by_whole_words(tmp_path, name):
    assert len(load(save(tmp_path, table("t,x,y,z", T, ACC), name)).acc) == len(T)


@pytest.mark.parametrize("header", ["t,gx,gy,gz", "t,x,y,z,gx,gy,gz"])
def test_g_that_carries_gravity_is_acceleration(tmp_path, header):
    analogue = [np.round(338 + 68 * ACC)] * ("t,x" in header)
    whole = load(save(tmp_path, table(header, T, *analogue, ACC)))
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-6)
    assert whole.gyro is None


def test_a_gyroscope_at_rest_in_a_file_of_its_own_stays_one(tmp_path):
    save(tmp_path, table("t,ax,ay,az", T, ACC), "a.csv")
    bias = np.random.default_rng(0).normal([0.5, -0.6, 0.4], 0.05, ACC.shape)
    save(tmp_path, table("t,gx,gy,gz", T, bias), "b.csv")
    whole = load(tmp_path, units="deg/s,g")
    np.testing.assert_allclose(whole.gyro, np.radians(bias), atol=1e-6)


def test_counts_and_a_dead_axis_are_normalised_with_a_warning(tmp_path, caplog):
    counts = np.round(np.degrees(GYRO) * 16.4 * [1, 1, 0]) - [0, 0, 1]
    whole = load(save(tmp_path, table(PLAIN, T, ACC, counts)))
    assert 0.45 < whole.gyro[:, 1].std() / GYRO[:, 1].std() < 2.2
    assert not whole.gyro[:, 2].any()
    assert "unknown counts" in caplog.text
    assert "z axis is dead" in caplog.text


@pytest.mark.parametrize("per_rad_s", [1, 180 / np.pi])
@pytest.mark.parametrize("still_rows", [5000, 40_000])
def test_rotation_is_scaled_right_after_a_long_still_start(tmp_path, per_rad_s, still_rows):
    noise = np.random.default_rng(0).normal(0, 0.001, (still_rows, 6)).round(5)
    values = np.vstack((noise + np.array([0, 0, 1, 0, 0, 0]), np.hstack((ACC, GYRO))))
    values[:, 3:] *= per_rad_s
    whole = load(save(tmp_path, table(PLAIN, np.arange(len(values)) / 50, values)))
    np.testing.assert_allclose(whole.gyro[still_rows:], GYRO, atol=1e-5)
    assert np.abs(whole.gyro[:still_rows]).max() < 0.3


def test_acceleration_is_scaled_right_after_a_long_start_of_zeros(tmp_path):
    acc = np.vstack((np.zeros((60_000, 3)), ACC * GRAVITY))
    whole = load(save(tmp_path, table("time,ax,ay,az", np.arange(len(acc)) / 50, acc)))
    np.testing.assert_allclose(whole.acc[60_000:], ACC, atol=1e-6)


def test_a_missing_rotation_is_bridged_and_costs_no_row(tmp_path):
    gyro = GYRO.copy()
    gyro[100:103, 1] = np.nan
    whole = load(save(tmp_path, table(PLAIN, T, ACC, gyro)))
    np.testing.assert_allclose(whole.gyro[99:104], GYRO[[99, 99, 99, 99, 103]], atol=1e-6)
