"""Sensors in files of their own, consecutive files, folders and archives."""

import shutil
import struct

import numpy as np
import pytest

from devices.errors import InputError
from devices.samples import StepBlock
from tests.devices.recordings.made_up import GRAVITY, UNIX, load, save, table, walker, wrist

T, ACC, GYRO = wrist()
DOWN = ACC / np.linalg.norm(ACC, axis=1, keepdims=True)


def logged(folder, **sensors):
    for name, values in sensors.items():
        text = table("time,seconds_elapsed,z,y,x", (T + UNIX) * 1e9, T, values[:, ::-1])
        save(folder, text, f"{name}.csv")
    save(folder, "version,device name,platform\n3,Phone 7,android\n", "Metadata.csv")
    save(folder, "", "Annotation.csv")
    return folder


@pytest.mark.parametrize("origin", [0, UNIX])
def test_a_gyroscope_at_another_rate_is_put_on_the_accelerometer_s_times(tmp_path, origin):
    header = "time (s),x-axis (@),y-axis (@),z-axis (@)"
    acc = save(tmp_path, table(header.replace("@", "g"), T[8::4] + origin, ACC[8::4]), "a.csv")
    gyro = save(
        tmp_path, table(header.replace("@", "deg/s"), T + origin, np.degrees(GYRO)), "b.csv"
    )
    np.testing.assert_allclose(load(gyro, acc).gyro, GYRO[8::4], atol=1e-4)
    with pytest.raises(InputError, match="a gyroscope but no accelerometer"):
        load(gyro)


def test_a_gyroscope_that_stops_early_is_warned_of(tmp_path, caplog):
    acc = save(tmp_path, table("t,x,y,z", T, ACC), "acc.csv")
    whole = load(acc, save(tmp_path, table("t,x,y,z", T[:500], GYRO[:500]), "gyro.csv"))
    assert len(whole.times) == 1000
    assert not whole.gyro[560:].any()
    assert "gyro.csv: has nothing for 450 rows" in caplog.text


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize("extra", ["TotalAcceleration", "Gravity"])
def test_a_phone_s_folder_gives_total_acceleration_and_rotation(tmp_path, caplog, extra, is_zipped):
    sensors = {
        "Accelerometer": (ACC - DOWN) * GRAVITY,
        "Gyroscope": GYRO,
        "Magnetometer": DOWN * 48,
    }
    sensors |= {
        "GyroscopeUncalibrated": GYRO + 1,
        extra: (DOWN if extra == "Gravity" else ACC) * GRAVITY,
    }
    path = logged(tmp_path / "walk", **sensors)
    whole = load(shutil.make_archive(path, "zip", tmp_path, "walk") if is_zipped else path)
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-4)
    np.testing.assert_allclose(whole.gyro, GYRO, atol=1e-3)
    assert not caplog.text


def test_the_watch_goes_before_the_phone(tmp_path):
    logged(tmp_path, TotalAcceleration=DOWN[::-1] * GRAVITY, WatchTotalAcceleration=ACC * GRAVITY)
    np.testing.assert_allclose(load(tmp_path).acc, ACC, atol=1e-4)


def test_a_folder_s_other_tables_are_not_taken_for_motion(tmp_path):
    logged(tmp_path, Accelerometer=(ACC - DOWN) * GRAVITY, Gravity=DOWN * GRAVITY)
    save(tmp_path, table("time,speed,bearing,altitude", T + UNIX, DOWN[::-1] * 9), "Location.csv")
    save(tmp_path, table("time,ax,ay,az", T + UNIX, DOWN[::-1]), "Headphone.csv")
    np.testing.assert_allclose(load(tmp_path).acc, ACC, atol=1e-4)


def test_a_file_from_a_dead_hour_is_not_left_out(tmp_path):
    save(tmp_path, table("time,ax,ay,az", T + UNIX, ACC), "day/1.csv")
    save(tmp_path, table("time,ax,ay,az", T + UNIX + 20, ACC * 0), "day/2.csv")
    assert len(load(tmp_path).times) == 2000


def test_missing_gravity_is_warned_of(tmp_path, caplog):
    whole = load(logged(tmp_path, Accelerometer=(ACC - DOWN) * GRAVITY))
    np.testing.assert_allclose(whole.acc, ACC - DOWN, atol=1e-4)
    assert "gravity is missing" in caplog.text


def test_dated_files_are_put_in_order_and_their_overlap_counts_once(tmp_path):
    late = save(tmp_path, table("time,ax,ay,az", T[450:] + UNIX, ACC[450:] * GRAVITY), "a.csv")
    early = save(tmp_path, table("time,ax,ay,az", T[:500] + UNIX, ACC[:500]), "b.csv")
    whole = load(late, early)
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-4)
    assert whole.recording.skipped_rows == 50


def test_undated_files_follow_on_with_a_gap_only_where_the_clock_restarts(tmp_path):
    for name, times in (("part1", T), ("part2", T + 20), ("part10", T)):
        save(tmp_path, table("time,ax,ay,az", times, ACC), f"{name}.csv")
    np.testing.assert_allclose(load(tmp_path).times, np.concatenate((T, T + 20, T + 41.98)))


def test_motion_and_steps_are_interleaved_in_time(tmp_path):
    steps = save(
        tmp_path, table("time,steps", UNIX + np.arange(-10, 30, 5), walker(8)), "steps.csv"
    )
    imu = save(tmp_path, table("time,ax,ay,az", T, ACC), "imu.csv")
    whole = load(steps, imu, start=UNIX)
    assert (np.diff(whole.times) >= 0).all()
    assert sum(len(block) for block in whole.blocks if isinstance(block, StepBlock)) == 8
    assert len(whole.times) == 1008
    with pytest.raises(InputError, match=r"imu\.csv: has no date.*--start"):
        load(steps, imu)


@pytest.mark.parametrize("name", ["Device name", "source"])
def test_two_devices_whose_rows_take_turns_are_not_mixed(tmp_path, name):
    text = table(f"time,{name},ax,ay,az", T, np.tile(["left", "right"], 500), ACC)
    with pytest.raises(InputError, match="2 sensors take turns"):
        load(save(tmp_path, text))


def frame(kind, payload):
    body = bytes([0x55, kind]) + payload
    return body + bytes([sum(body) % 256])


@pytest.mark.parametrize("has_time", [False, True])
def test_a_witmotion_log_is_timed_by_its_frames_or_by_a_given_rate(tmp_path, has_time):
    log = b""
    for ms, acc, gyro in zip(
        range(0, 5000, 20), ACC * 2048, np.degrees(GYRO) * 16.384, strict=False
    ):
        log += (
            frame(0x50, struct.pack("<6BH", 24, 3, 14, 9, 26, 53 + ms // 1000, ms % 1000))
            * has_time
        )
        log += frame(0x51, struct.pack("<4h", *map(round, acc), 0))
        log += frame(0x52, struct.pack("<4h", *map(round, gyro), 0))
    path = save(tmp_path, log, "WIT1.TXT")
    if not has_time:
        with pytest.raises(InputError, match="--rate"):
            load(path)
    whole = load(path, rate_hz=None if has_time else 50)
    np.testing.assert_allclose(whole.times - UNIX * has_time, T[:250], atol=1e-4)
    np.testing.assert_allclose(whole.gyro, GYRO[:250], atol=1e-3)
