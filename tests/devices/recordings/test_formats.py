"""Look-alikes of what apps and devices write. All hold the same wrist, and need no flag."""

import json

import numpy as np
import pytest

from tests.devices.recordings.made_up import GRAVITY, UNIX, load, save, stamps, table, wrist

T, ACC, GYRO = wrist()
MS2, DEG, MS = ACC * GRAVITY, np.degrees(GYRO), np.round(T * 1000).astype(int)
NS = [int(UNIX) * 10**9 + int(ms) * 10**6 for ms in MS]
ROW = np.arange(len(T))
FIELD = np.roll(ACC, 1, axis=1) * 48
DOWN = ACC / np.linalg.norm(ACC, axis=1, keepdims=True)
SIZE = np.linalg.norm(MS2, axis=1)
ISO = stamps(T, "%Y-%m-%d %H:%M:%S.%3")
ACTIGRAPH = (
    "------------ Data File Created By ActiGraph GT3X+ ActiLife v6 date format dd/MM/yyyy at 50 Hz"
    "  Filter Normal -----------\nSerial Number: X1\nStart Time 09:26:53\nStart Date 14/03/2024\n"
    "Epoch Period (hh:mm:ss) 00:00:00\nDownload Time 10:00:00\nDownload Date 15/03/2024\n"
    "Current Memory Address: 0\nCurrent Battery Voltage: 4.1     Mode = 12\n" + "-" * 50
)


def names(template, axes="XYZ", delimiter=","):
    return delimiter.join(template.replace("@", axis) for axis in axes)


def turns(*tables):
    return "".join(
        line + "\n" for lines in zip(*map(str.splitlines, tables), strict=True) for line in lines
    )


# Each is (has a date, has a gyroscope, text).
FORMATS = {
    "plain in m/s2 and deg/s": (False, True, table("time,ax,ay,az,gx,gy,gz", T, MS2, DEG)),
    "no header": (False, True, table("", T, ACC, GYRO)),
    "no header, rotation first": (False, True, table("", MS, DEG, MS2)),
    "no header, with a counter and a magnetometer": (
        False,
        True,
        table("", ROW, MS, MS2, GYRO, FIELD),
    ),
    "no header, ids before the clock": (
        False,
        False,
        table("", "7", "Walking", MS * 10**6 + 5 * 10**13, MS2).replace("\n", ";\n"),
    ),
    "numpy's savetxt": (False, True, table("# t ax ay az gx gy gz", T, ACC, GYRO, delimiter=" ")),
    "R's write.table": (
        False,
        False,
        table('"time" "x" "y" "z"', [f'"{n + 1}"' for n in ROW], T, ACC, delimiter=" "),
    ),
    "pandas' index": (False, False, table(",timestamp,x_acc,y_acc,z_acc", ROW, T, MS2)),
    "spaces inside names and stamps": (
        True,
        False,
        table("Timestamp X (g) Y (g) Z (g)", ISO, ACC, delimiter="  "),
    ),
    "numbered axes": (
        False,
        True,
        table("t,acc_0,acc_1,acc_2,gyro[1],gyro[2],gyro[3]", T, ACC, GYRO),
    ),
    "units after underscores": (
        False,
        True,
        table(f"time_us,{names('a@_mg')},{names('g@_dps')}", MS * 1000, ACC * 1000, DEG),
    ),
    "groups above the axes": (
        False,
        True,
        table(",Gyroscope,,,Accelerometer,,\nTime,X,Y,Z,X,Y,Z", T, GYRO, MS2),
    ),
    "axes under the groups": (
        False,
        True,
        table("Time,Gyro,,,Accel,,\ns,x,y,z,x,y,z", T, GYRO, MS2),
    ),
    "unknown words": (False, False, table("aika,kiihtyvyys1,kiihtyvyys2,kiihtyvyys3", T, MS2)),
    "German": (
        False,
        False,
        table(
            f"Zeit (s);{names('Beschleunigung @ (m/s²)', 'xyz', ';')}", T, MS2, delimiter=";"
        ).replace(".", ","),
    ),
    "rate in a comment": (False, False, table("# Sample rate: 50 Hz\nx,y,z", ACC)),
    "counter beside a declared rate": (
        False,
        False,
        table("Frequency,50\nsample,ax,ay,az", ROW, ACC),
    ),
    "time between rows": (False, False, table("dt,millis,ax,ay,az", 20 + ROW % 2, MS, ACC)),
    "gravity called gx": (
        False,
        False,
        table("time,ax,ay,az,gx,gy,gz", T, (ACC - DOWN) * GRAVITY, DOWN * GRAVITY),
    ),
    "several places on the body": (
        False,
        False,
        table(f"time,{names('ankle_acc_@')},{names('wrist_acc_@')}", T, ACC[::-1], ACC),
    ),
    "sensors in turns": (
        False,
        True,
        "time,sensor,x,y,z\n"
        + turns(
            table("", MS, "GYRO", GYRO), table("", MS, "MAG", FIELD), table("", MS, "ACC", MS2)
        ),
    ),
    "sensors in turns, in their own columns": (
        False,
        True,
        "time,ax,ay,az,gx,gy,gz\n" + turns(table("", T, ",,", GYRO), table("", T, ACC, ",,")),
    ),
    "steps beside the axes": (False, False, table("time,x,y,z,steps", T, ACC, ROW // 30)),
    "sensors that are switched off": (False, False, table("time,ax,ay,az,gx,gy,gz", T, ACC, ",,")),
    "labelled cells": (
        False,
        True,
        "MPU6050 Found!\n"
        + "".join(
            f"ms:{t},AccelX:{a[0]},AccelY:{a[1]},AccelZ:{a[2]}, GyroX:{g[0]},GyroY:{g[1]},"
            f"GyroZ:{g[2]}\n"
            for t, a, g in zip(MS, MS2, GYRO, strict=True)
        ),
    ),
    "JSON lines": (
        True,
        True,
        "".join(
            f'{{"time": "{t}", "acc": {a.tolist()}, "gyro": {{"x": {g[0]}, "y": {g[1]},'
            f' "z": {g[2]}}}}}\n'
            for t, a, g in zip(ISO, ACC, GYRO, strict=True)
        ),
    ),
    "a JSON array": (
        False,
        False,
        json.dumps(
            [{"t": t, "acc": acc} for t, acc in zip(T.tolist(), ACC.tolist(), strict=True)],
            indent=2,
        ),
    ),
    "sensors in brackets": (
        False,
        True,
        table(f"time,{names('@ (gyro)')},{names('@ (accel)')}", T, DEG, ACC),
    ),
    "a period that is called a rate": (False, False, table("@ Sampling Rate:20ms\nx,y,z", ACC)),
    "a rate in kHz": (False, False, table("# sample rate: 0.05 kHz\nx,y,z", ACC)),
    "an interval in a comment": (False, False, table("# interval_ms: 20\nx,y,z", ACC)),
    "a rate that was only asked for": (
        False,
        False,
        table("# Target Sample Rate: 500 Hz\ntime,gFx,gFy,gFz", T, ACC),
    ),
    "seconds and nanoseconds apart": (
        True,
        False,
        table("stamp.sec,stamp.nanosec,x,y,z", UNIX + MS // 1000, MS % 1000 * 10**6, ACC),
    ),
    "stamps and milliseconds apart": (
        True,
        False,
        table("time,ms,x,y,z", [stamp[:-4] for stamp in ISO], MS % 1000, ACC),
    ),
    "milliseconds that are not padded": (
        True,
        False,
        table("time,x,y,z", [f"{stamp[:-3]}{int(stamp[-3:])}" for stamp in ISO], ACC),
    ),
    "pandas' time spans": (
        False,
        False,
        table("time,x,y,z", [f"0 days 00:00:{t:09.6f}" for t in T], ACC),
    ),
    "MATLAB's serial dates": (True, False, table("", (T + UNIX) / 86400 + 719529, ACC)),
    "raw columns beside calibrated ones": (
        False,
        False,
        table(
            f"Timestamp,Timestamp,{names('Accel @')},{names('Accel @')}\n"
            "no units,mSecs" + ",no units" * 3 + ",m/(sec^2)" * 3,
            np.round(T * 32768) % 65536,
            MS,
            np.round(MS2 * 83 + 2047),
            MS2,
        ),
    ),
    "a stale time of the last location": (
        True,
        False,
        table(
            "loggingTime(txt),locationTimestamp_since1970(s),x,y,z", ISO, UNIX - 40 + T // 5, ACC
        ),
    ),
    "ActiGraph with numbered axes": (True, False, table(f"{ACTIGRAPH}\nAxis1,Axis2,Axis3", ACC)),
    "Polar Sensor Logger with spaces": (
        True,
        False,
        table(
            "Phone timestamp sensor timestamp [ns] X [mg] Y [mg] Z [mg]",
            stamps(T, "%Y-%m-%dT%H:%M:%S.%3"),
            MS * 10**6 + 599616 * 10**12,
            ACC * 1000,
            delimiter=" ",
        ),
    ),
    "Arduino's serial monitor": (
        False,
        False,
        table(
            "",
            [
                f"{stamp} -> {x}"
                for stamp, x in zip(stamps(T, "%H:%M:%S.%3"), ACC[:, 0], strict=True)
            ],
            ACC[:, 1:],
            delimiter="\t",
        ),
    ),
    "ActiGraph without a header": (True, False, table(ACTIGRAPH, ACC)),
    "ActiGraph with stamps": (
        True,
        False,
        table(
            f"{ACTIGRAPH}\nTimestamp,{names('Accelerometer @')}",
            stamps(T, "%d/%m/%Y %H:%M:%S.%3"),
            ACC,
        ),
    ),
    "AndroSensor": (
        True,
        True,
        table(
            ";".join(
                names(f"{sensor} @ ({unit})", delimiter=";")
                for sensor, unit in [
                    ("ACCELEROMETER", "m/s²"),
                    ("GRAVITY", "m/s²"),
                    ("LINEAR ACCELERATION", "m/s²"),
                    ("GYROSCOPE", "rad/s"),
                    ("MAGNETIC FIELD", "μT"),
                ]
            )
            + ";Time since start in ms ;YYYY-MO-DD HH-MI-SS_SSS",
            MS2,
            DOWN * GRAVITY,
            (ACC - DOWN) * GRAVITY,
            GYRO,
            FIELD,
            MS,
            stamps(T, "%Y-%m-%d %H:%M:%S:%3"),
            delimiter=";",
        ),
    ),
    "Axivity AX6": (True, True, table("", ISO, ACC, DEG)),
    "Empatica E4": (
        True,
        False,
        table(f"{UNIX:f}, {UNIX:f}, {UNIX:f}\n50.000000, 50.000000, 50.000000", ACC * 64),
    ),
    "GENEActiv": (
        True,
        False,
        table(
            "Device Type,GENEActiv  \nMeasurement Frequency,50.0 Hz\nTime Zone,GMT -04\n"
            "Notes,\0\0\0\n\nRange,-8 to 8",
            stamps(T - 4 * 3600, "%Y-%m-%d %H:%M:%S:%3"),
            ACC,
            "0,0,31.6",
        ),
    ),
    "MicroPython": (
        False,
        False,
        table("", [str((int(ms), *map(float, acc))) for ms, acc in zip(MS, ACC, strict=True)]),
    ),
    "Gulf Coast Data Concepts": (
        True,
        False,
        table(
            ";Start_time, 2024-03-14, 09:26:53.000\n;SampleRate, 50,Hz\n;Headers, time,Ax,Ay,Az",
            T,
            ACC * 2048,
        ),
    ),
    "HIMU": (
        True,
        True,
        table(
            "@ HyperIMU - ianovir\n@ Date:Thu Mar 14 2024, Sampling Rate:20ms\n\ntimestamp,"
            f"{names('lsm6dso_Accelerometer.@', 'xyz')},{names('lsm6dso_Gyroscope.@', 'xyz')}",
            MS + int(UNIX) * 1000,
            MS2,
            GYRO,
        ),
    ),
    "MATLAB Mobile": (
        True,
        False,
        table("Timestamp,X,Y,Z", stamps(T, "%d-%b-%Y %H:%M:%S.%3"), MS2),
    ),
    "Movesense": (False, False, table("timestamp,x,y,z", MS // 160 * 160 + 81234, MS2)),
    "OpenLog Artemis": (
        True,
        True,
        table(
            "rtcDate,rtcTime,aX,aY,aZ,gX,gY,gZ,mX,mY,mZ,imu_degC,output_Hz,",
            "03/14/2024",
            [s[:-1] for s in stamps(T, "%H:%M:%S.%3")],
            ACC * 1000,
            DEG,
            FIELD,
            "25.1,50.0,",
        ),
    ),
    "phyphox": (
        False,
        False,
        table(
            '"Time (s)"\t'
            + names('"Acceleration @ (m/s^2)"', "xyz", "\t")
            + '\t"Absolute acceleration (m/s^2)"',
            *[[f"{v:.9E}".replace(".", ",") for v in c] for c in (T, *MS2.T, SIZE)],
            delimiter="\t",
        ),
    ),
    "Physics Toolbox": (
        False,
        True,
        table(
            "\ntime,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,",
            stamps(T, "%H:%M:%S:%3"),
            ACC,
            (ACC - DOWN) * GRAVITY,
            GYRO,
            "",
        ),
    ),
    "Polar Sensor Logger": (
        True,
        False,
        table(
            "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]",
            stamps(T // 0.72 * 0.72, "%Y-%m-%dT%H:%M:%S.%3"),
            MS * 10**6 + 599616 * 10**12,
            ACC * 1000,
            delimiter=";",
        ),
    ),
    "ROS": (
        True,
        True,
        table(
            f"%time,field.header.seq,{names('field.orientation.@', 'xyz')},"
            f"{names('field.angular_velocity.@', 'xyz')},"
            f"{names('field.linear_acceleration.@', 'xyz')}",
            NS,
            ROW,
            DOWN,
            GYRO,
            MS2,
        ),
    ),
    "Sensor Logger": (True, False, table("time,seconds_elapsed,z,y,x", NS, T, MS2[:, ::-1])),
    "Sensor Logger on a watch": (
        True,
        True,
        table(
            f"time,seconds_elapsed,{names('rotationRate@')},{names('gravity@')},"
            f"{names('acceleration@')},{names('quaternion@')}",
            NS,
            T,
            GYRO,
            DOWN,
            ACC - DOWN,
            DOWN,
        ),
    ),
    "SensorLog": (
        True,
        True,
        table(
            "loggingTime(txt),loggingSample(N),accelerometerTimestamp_sinceReboot(s),"
            f"{names('accelerometerAcceleration@(G)')},{names('motionRotationRate@(rad/s)')},"
            f"{names('motionUserAcceleration@(G)')},{names('motionGravity@(G)')},"
            "activity(txt),pedometerNumberofSteps(N)",
            stamps(T + 3600, "%Y-%m-%d %H:%M:%S.%3 +0100"),
            ROW,
            T + 5021,
            ACC,
            GYRO,
            ACC - DOWN,
            DOWN,
            "walking",
            ROW // 30,
        ),
    ),
    "Shimmer": (
        True,
        True,
        table(
            '"sep=\t"\nS_A1_Timestamp_Unix_CAL\t'
            + names("S_A1_Accel_LN_@_CAL\t", delimiter="")
            + names("S_A1_Gyro_@_CAL\t", delimiter="")
            + "\nms"
            + "\tm/(s^2)" * 3
            + "\tdeg/s" * 3,
            MS + UNIX * 1000,
            MS2,
            DEG,
            "",
            delimiter="\t",
        ),
    ),
    "WitMotion for Windows": (
        True,
        True,
        table(
            f"Time,Device name,Chip Time(),{names('Acceleration @(g)')},"
            f"{names('Angular velocity @(°/s)')},{names('Angle @(°)')}",
            stamps(T // 0.1 * 0.1, " %H:%M:%S.%3"),
            "COM3",
            ISO,
            ACC,
            DEG,
            DOWN * 90,
        ),
    ),
    "WitMotion in Chinese": (
        True,
        True,
        table(
            f"时间,{names('加速度@(g)')},{names('角速度@(°/s)')},{names('角度@(°)')}",
            ISO,
            ACC,
            DEG,
            DOWN * 90,
        ).encode("gbk"),
    ),
    "Xsens DOT": (
        True,
        True,
        table(
            "sep=,\nOutputRate:,60Hz\nStartTime: ,2024-03-14_17:26:53_000 GMT+8\n\n"
            f"PacketCounter,SampleTimeFine,{names('Euler_@')},{names('Acc_@')},"
            f"{names('Gyr_@')}",
            ROW,
            (MS * 1000 + 2**32 - 5 * 10**6) % 2**32,
            DOWN * 90,
            MS2,
            DEG,
        ),
    ),
    "Xsens MT": (
        False,
        True,
        table(
            "// Update Rate: 50.0Hz\nPacketCounter\tSampleTimeFine\t"
            + "\t".join(names(sensor, delimiter="\t") for sensor in ("Acc_@", "Gyr_@")),
            ROW,
            MS * 10,
            MS2,
            GYRO,
            delimiter="\t",
        ),
    ),
}


@pytest.mark.parametrize("title", FORMATS)
def test_an_export_gives_the_wrist_that_was_written(tmp_path, title):
    is_dated, has_gyro, text = FORMATS[title]
    whole = load(save(tmp_path, text))
    assert whole.recording.is_dated == is_dated
    assert whole.recording.skipped_rows == 0
    np.testing.assert_allclose(whole.times - UNIX * is_dated, T, atol=2e-3)
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-4)
    if has_gyro:
        np.testing.assert_allclose(whole.gyro, GYRO, atol=1e-4)
    else:
        assert whole.gyro is None
