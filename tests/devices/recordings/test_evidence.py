"""Motion whose names, units or vendor say too little, or say it wrongly."""

import json

import numpy as np
import pytest

from devices.errors import InputError
from devices.recordings import sources
from tests.devices.recordings.made_up import GRAVITY, UNIX, load, save, stamps, table, wrist

T, ACC, GYRO = wrist()
DOWN = ACC / np.linalg.norm(ACC, axis=1, keepdims=True)
SHAKING = 1.6 * np.column_stack((np.sin(11 * T), np.cos(13 * T), np.sin(17 * T)))
ANGLES = np.degrees(np.cumsum(GYRO, axis=0) / 50)
SECONDS, NANOS = UNIX + T // 1, (T % 1 * 1e9).round()
XYZ = "{0}x{1},{0}y{1},{0}z{1}".format
PLAIN = "time,ax,ay,az"


def vectors(rows):
    return [dict(zip("xyz", row, strict=True)) for row in rows.tolist()]


def batches(spell):
    return [
        {
            "Timestamp": at * 20,
            "ArrayAcc": spell(ACC[at : at + 8]),
            "ArrayGyro": spell(GYRO[at : at + 8]),
        }
        for at in range(0, len(T), 8)
    ]


FORMS = {
    "a chip before the letter": table(
        f"t[ms],{XYZ('bmi160_a_', '[mg]')},{XYZ('bmi160_g_', '[mDeg]')}",
        T * 1000,
        ACC * 1000,
        np.degrees(GYRO) * 1000,
    ),
    "rpm": table(f"{PLAIN},{XYZ('g', ' (rpm)')}", T, ACC, GYRO * 60 / (2 * np.pi)),
    "gx is gravity": table(f"{PLAIN},gx,gy,gz,{XYZ('gyro', '')}", T, ACC, DOWN, GYRO),
    "gx is filtered gravity": table(f"{PLAIN},gx,gy,gz,wx,wy,wz", T, ACC, ACC * 0.95, GYRO),
    "roll, pitch and yaw": table(f"{PLAIN},roll,pitch,yaw", T, ACC, np.degrees(GYRO)),
    "rates beside angles": table(
        f"{PLAIN},roll,pitch,yaw,gyro_roll,gyro_pitch,gyro_yaw", T, ACC, ANGLES, GYRO
    ),
    "x, y and z again": table("time,x,y,z,x,y,z", T, ACC, GYRO),
    "x, y and z a third time": table("time,x,y,z,x.1,y.1,z.1,x.2,y.2,z.2", T, ACC, DOWN * 45, GYRO),
    "unknown names": table(f"{PLAIN},p,q,r", T, ACC, GYRO),
    "seconds and nanoseconds": table(
        f"secs,nsecs,{XYZ('a', '')},gx,gy,gz", SECONDS, NANOS, ACC, GYRO
    ),
    "a fraction of its own": table("unix,subsec,ax,ay,az,gx,gy,gz", SECONDS, T % 1, ACC, GYRO),
    "a batch that states its period": json.dumps(
        {"payload": {"interval_ms": 20, "acc": ACC.tolist(), "gyro": GYRO.tolist()}}
    ),
    "dates in 1900": table(f"{PLAIN},gx,gy,gz", stamps(T, "1900-01-01 %T.%3"), ACC, GYRO),
    "a stamp and milliseconds": table(
        "time,ms,ax,ay,az,gx,gy,gz", stamps(T // 1, "%F %T"), NANOS / 1e6, ACC, GYRO
    ),
    "batches in nested JSON": json.dumps({"Meas": {"IMU6": batches(vectors)}}),
    "a batch on each line": "\n".join(map(json.dumps, batches(np.ndarray.tolist))),
    "a list for each column": json.dumps(
        dict(
            zip(
                ["t", "ax", "ay", "az", "gx", "gy", "gz"],
                np.c_[T, ACC, GYRO].T.tolist(),
                strict=True,
            )
        ),
        indent=1,
    ),
    "a vector in each cell": table(
        "time,acc,gyro", T, *([f'"{row}"' for row in rows.tolist()] for rows in (ACC, GYRO))
    ),
    "lists that are no readings": "\n".join(
        json.dumps({"t": t, "acc": acc, "gyro": gyro, "quaternion": [1, 0, 0, 0]})
        for t, acc, gyro in zip(T.tolist(), ACC.tolist(), GYRO.tolist(), strict=True)
    ),
    "a logger's stamp before labels": "".join(
        f"{stamp} INFO ax:{a[0]} ay:{a[1]} az:{a[2]} gx:{g[0]} gy:{g[1]} gz:{g[2]}\n"
        for stamp, a, g in zip(stamps(T, "%F %T,%3"), ACC, GYRO, strict=True)
    ),
}


@pytest.mark.parametrize("title", FORMS)
def test_both_sensors_are_read_as_written(tmp_path, title):
    whole = load(save(tmp_path, FORMS[title]))
    np.testing.assert_allclose(whole.times - whole.times[0], T, atol=1e-4)
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-4)
    np.testing.assert_allclose(whole.gyro, GYRO, atol=1e-3)


@pytest.mark.parametrize(
    ("names", "values"),
    [("roll,pitch,yaw", ANGLES), ("x,y,z", DOWN * 45), ("p,q,r", ACC - np.roll(DOWN, 9, axis=0))],
)
def test_other_sensors_are_not_taken_for_the_gyroscope(tmp_path, names, values):
    assert load(save(tmp_path, table(f"time,x,y,z,{names}", T, ACC, values))).gyro is None


def test_a_still_sensor_s_unnamed_triple_is_pointed_out(tmp_path, caplog):
    noise = np.random.default_rng(0).normal(0, 0.01, (2, len(T), 3))
    load(save(tmp_path, table("time,x,y,z,x,y,z", T, noise[0] + [0, 0, 1], noise[1])))
    assert "columns 5, 6, 7 are not used" in caplog.text


@pytest.mark.parametrize("has_gravity", [False, True])
def test_gravity_is_in_vigorous_acceleration_once(tmp_path, has_gravity):
    written = (SHAKING + DOWN * has_gravity) * GRAVITY
    header = f"time,{XYZ('acc', '')},{XYZ('gravity', '')}"
    whole = load(save(tmp_path, table(header, T, written, DOWN * GRAVITY)))
    np.testing.assert_allclose(whole.acc, SHAKING + DOWN, atol=1e-4)


@pytest.mark.parametrize("per_g", [1, GRAVITY])
@pytest.mark.parametrize(
    ("name", "shaking"),
    [
        ("WatchAccelerometerUncalibrated", 0.6),
        ("TotalAcceleration", 0.6),
        ("WatchAccelerometer", 0),
    ],
)
def test_gravity_overrules_what_a_vendor_usually_writes(tmp_path, name, shaking, per_g):
    acc = ACC + shaking * SHAKING
    text = table("time,seconds_elapsed,x,y,z", (T + UNIX) * 1e9, T, acc * per_g)
    np.testing.assert_allclose(load(save(tmp_path, text, f"{name}.csv")).acc, acc, atol=1e-4)


@pytest.mark.parametrize("chunk_bytes", [20_000, sources.CHUNK_BYTES])
def test_a_saved_capture_is_read_as_it_would_be_on_a_port(tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(sources, "CHUNK_BYTES", chunk_bytes)
    line = "{} - x: {:.5f} y: {:.5f} z: {:.5f}\n".format
    text = "".join(
        line("Accelerometer", *acc * GRAVITY) + line("Gyro", *gyro) + line("Linear Accel", 0, 0, 0)
        for acc, gyro in zip(ACC, GYRO, strict=True)
    )
    whole = load(save(tmp_path, text), rate_hz=50)
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-4)
    np.testing.assert_allclose(whole.gyro, GYRO, atol=1e-3)


@pytest.mark.parametrize("per_g", [1, GRAVITY])
def test_a_watch_is_read_with_and_without_standardised_units(tmp_path, per_g):
    names = ",".join(XYZ(vector, "") for vector in ("acceleration", "gravity", "rotationRate"))
    text = table(f"seconds_elapsed,{names}", T, SHAKING * per_g, DOWN * per_g, GYRO)
    whole = load(save(tmp_path, text, "WristMotion.csv"))
    np.testing.assert_allclose(whole.acc, SHAKING + DOWN, atol=1e-4)


def test_the_size_of_acceleration_alone_is_no_counts(tmp_path):
    with pytest.raises(InputError, match="three axes"):
        load(save(tmp_path, table("time,acc", T, np.linalg.norm(ACC, axis=1))))


def test_a_long_run_of_digits_in_a_name_is_no_obstacle(tmp_path):
    whole = load(save(tmp_path, table(f"{PLAIN},serial{'7' * 80}", T, ACC, "1")))
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-4)
