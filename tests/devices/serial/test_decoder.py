import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.errors import InputError
from devices.live.layout import parse_columns
from devices.live.lines import LONGEST_LINE_BYTES
from devices.live.readings import Diagnostics, Motion, Steps
from devices.serial.decoder import Decoder
from tests.devices.test_witmotion import COUNTS, log

RNG = np.random.default_rng(0)
ACC = (RNG.normal((0.1, -0.2, 0.97), 0.05, (60, 3))).round(3)
GYRO = RNG.normal(0, 0.4, (60, 3)).round(3)
MS2, DEG = 1 / 9.80665, math.pi / 180

# A name: (what comes first, a sample, the stated scales, whether it has rotation and a time).
BOARDS = {
    "bare commas": ("", "{ax},{ay},{az}\n", {}, ""),
    "bare tabs, six axes": ("", "{ax}\t{ay}\t{az}\t{gx}\t{gy}\t{gz}\r\n", {}, "g"),
    "bare, rotation first": ("", "{gx} {gy} {gz} {ax} {ay} {az}\n", {}, "g"),
    "bare with millis": ("", "{ms},{ax},{ay},{az},{gx},{gy},{gz}\n", {}, "gt"),
    "bare with millis last": ("", "{ax},{ay},{az},{ms}\n", {}, "t"),
    "bare with index and millis": ("", "{n},{ms},{ax},{ay},{az}\n", {}, "t"),
    "bare with a device id": ("", "7,{ax},{ay},{az}\n", {}, ""),
    "bare with a temperature": ("", "{ax},{ay},{az},24.5,{gx},{gy},{gz}\n", {}, "g"),
    "bare with a compass": ("", "{ax},{ay},{az},{gx},{gy},{gz},21,-3,40\n", {}, "g"),
    "bare with a tag": ("", "$IMU,{ms},{ax},{ay},{az}\n", {}, "t"),
    "old line ends": ("", "{ax};{ay};{az};\r", {}, ""),
    "tuples": ("MicroPython v1.13 on 2021-02-19\n", "({ax}, {ay}, {az})\r\n", {}, ""),
    "lists": ("", "[{ax}, {ay}, {az}]\n", {}, ""),
    "arduino lsm": (
        "Accelerometer sample rate = 104.00 Hz\n\nAcceleration in g's\nX\tY\tZ\n",
        "{ax}\t{ay}\t{az}\n", {}, "",
    ),
    "header with units": (
        "Time (ms),gx (deg/s),gy (deg/s),gz (deg/s),ax (m/s^2),ay (m/s^2),az (m/s^2)\n",
        "{ms},{gx},{gy},{gz},{ax},{ay},{az}\n", {"acc": MS2, "gyro": DEG, "time": 1e-3}, "gt",
    ),
    "openlog": (
        "rtcDate,rtcTime,aX,aY,aZ,gX,gY,gZ,mX,mY,mZ,imu_degC,output_Hz,\n",
        "01/02/2025,12:00:{s:05.2f},{ax},{ay},{az},{gx},{gy},{gz},1,2,3,25.1,10.0,\n", {}, "gt",
    ),
    "openlog joined late": (
        "", "01/02/2025,12:00:{s:05.2f},{ax},{ay},{az},{gx},{gy},{gz},1,2,3,25.1,10.0,\n", {}, "gt",
    ),
    "adafruit plotter": (
        "MPU6050 Found!\n",
        "AccelX:{ax},AccelY:{ay},AccelZ:{az}, GyroX:{gx},GyroY:{gy},GyroZ:{gz}\n", {}, "g",
    ),
    "adafruit readings": (
        "Accelerometer range set to: +-8G\nFilter bandwidth set to: 21 Hz\n",
        "Acceleration X: {ax}, Y: {ay}, Z: {az} m/s^2\nRotation X: {gx}, Y: {gy}, Z: {gz} rad/s\n"
        "Temperature: 24.1 degC\n\n", {"acc": MS2, "gyro": 1.0}, "g",
    ),
    "a compass on its own line": (
        "", "Accel X: {ax} g \tY: {ay} g \tZ: {az} g\nMag X: 21 uT \tY: 3 uT \tZ: 40 uT\n",
        {"acc": 1.0}, "",
    ),
    "micro:bit": ("y:1\nz:2\n", "x:{ax}    \r\ny:{ay}    \r\nz:{az}    \r\n", {}, ""),
    "teleplot": ("", ">ax:{ax}\n>ay:{ay}\n>az:{az}\n>gx:{gx}\n>gy:{gy}\n>gz:{gz}\n", {}, "g"),
    "i2cdev": ("", "a/g:\t{ax}\t{ay}\t{az}\t{gx}\t{gy}\t{gz}\n", {}, "g"),
    "playground": (
        "", "AcX = {ax} | AcY = {ay} | AcZ = {az} | Tmp = 24.5 | GyX = {gx} | GyY = {gy} | "
        "GyZ = {gz}\n", {}, "g",
    ),
    "sparkfun": (
        "", "Scaled. Acc (mg) [ {ax}, {ay}, {az} ], Gyr (DPS) [ {gx}, {gy}, {gz} ], "
        "Mag (uT) [ 1, 2, 3 ], Tmp (C) [ 25 ]\n", {"acc": 1e-3, "gyro": DEG}, "g",
    ),
    "esp-idf log": (
        "", "\x1b[0;32mI ({ms}) mpu6050: acce_x:{ax}, acce_y:{ay}, acce_z:{az}\x1b[0m\n", {}, "",
    ),
    "labels with a time": ("", "t={ms} ax={ax} ay={ay} az={az}\n", {}, "t"),
    "no spaces": ("", "X{ax} Y{ay} Z{az}\n", {}, ""),
    "st": (
        "", "Acceleration [mg]:{ax}\t{ay}\t{az}\nAngular rate [mdps]:{gx}\t{gy}\t{gz}\n",
        {"acc": 1e-3, "gyro": DEG / 1000}, "g",
    ),
    "zephyr": (
        "", "accel x:{ax} ms/2 y:{ay} ms/2 z:{az} ms/2\ngyro x:{gx} rad/s y:{gy} rad/s "
        "z:{gz} rad/s\ntrig_cnt:{n}\n\n", {"acc": MS2, "gyro": 1.0}, "g",
    ),
    "headings and numbered axes": (
        "", "Accelerometer:\n X1 = {ax}\n Y1 = {ay}\n Z1 = {az}\n\nGyroscope:\n X1 = {gx}\n"
        " Y1 = {gy}\n Z1 = {gz}\n\nThermometer:\n Degrees C1 = 25.1\n", {}, "g",
    ),
    "headings over rows": (
        "", "Accel (m/s^2):\n{ax} {ay} {az}\nMagnetometer:\n21 3 40\nGyro:\n{gx} {gy} {gz}\n",
        {"acc": MS2}, "g",
    ),
    "a banner that names a sensor": ("Gyroscope ready\n", "{ax},{ay},{az}\n", {}, ""),
    "linear lines after": (
        "", "Accelerometer - x: {ax} y: {ay} z: {az}\nGyro - x: {gx} y: {gy} z: {gz}\n"
        "Linear Acceration - x: 0.1 y: 0.2 z: 0.3\nGravity - x: 0 y: 0 z: 9.8\n", {}, "g",
    ),
    "linear lines first, and oftener": (
        "", "Linear: x= 1 | y= 2 | z= 3\n" * 2 + "Accl: x= {ax} | y= {ay} | z= {az}\n", {}, "",
    ),
    "only linear lines": ("", "Linear accel: {ax}, {ay}, {az}\n", {}, ""),
    "raw lines first": (
        "", "Raw acc: 12 -40 16384\nRaw gyro: 7 8 9\nAcc (g): {ax} {ay} {az}\n"
        "Gyro (dps): {gx} {gy} {gz}\n", {"acc": 1.0, "gyro": DEG}, "g",
    ),
    "raw in the same line": ("", "rawAccX:1 rawAccY:2 rawAccZ:9 ax:{ax} ay:{ay} az:{az}\n", {}, ""),
    "two sensors": ("", "ax1:{ax} ay1:{ay} az1:{az}\nax2:0 ay2:1 az2:0\n", {}, ""),
    "json of two kinds": (
        "", '{{"linear_acc":[1,2,3]}}\n{{"accel":[{ax},{ay},{az}]}}\n', {}, "",
    ),
    "motioncal": (
        "", "Raw:829,-1652,8014,-8,852,590,-56,369,113\n"
        "Uni:{ax},{ay},{az},{gx},{gy},{gz},-5.64,36.90,11.32\n", {}, "g",
    ),
    "json": ("", '{{"millis":{ms},"ax":{ax},"ay":{ay},"az":{az}}}\n', {"time": 1e-3}, "t"),
    "nested json": (
        "", '{{"accel":{{"x":{ax},"y":{ay},"z":{az}}},"gyro":[{gx},{gy},{gz}],"temp":24}}\n',
        {}, "g",
    ),
}  # fmt: skip


def transcript(board):
    banner, sample, _, _ = BOARDS[board]
    names = ("ax", "ay", "az", "gx", "gy", "gz")
    rows = (dict(zip(names, row, strict=True)) for row in np.hstack((ACC, GYRO)).tolist())
    lines = (sample.format(n=n, ms=5000 + 20 * n, s=n / 50, **row) for n, row in enumerate(rows))
    return (banner + "".join(lines)).encode()


def decode(data, step=97, **options):
    diagnostics = Diagnostics()
    decoder = Decoder(diagnostics, **options)
    pieces = (data[at : at + step] for at in range(0, len(data), step))
    return [reading for piece in pieces for reading in decoder.feed(piece)], diagnostics


def values_of(readings):
    return np.concatenate([r.values for r in readings if isinstance(r, Motion)])


@pytest.mark.parametrize("board", BOARDS)
def test_a_board_is_understood_without_being_told(board):
    *_, scales, parts = BOARDS[board]
    readings, _ = decode(transcript(board))
    assert values_of(readings)[:, :3] == pytest.approx(ACC)
    gyro = GYRO if "g" in parts else np.full_like(GYRO, np.nan)
    assert values_of(readings)[:, 3:] == pytest.approx(gyro, nan_ok=True)
    stated = {key: scale for key, scale in readings[-1].scales._asdict().items() if scale}
    assert stated == pytest.approx(scales)
    assert (readings[-1].stamps is not None) == ("t" in parts)
    if "t" in parts:
        steps = np.diff(np.concatenate([reading.stamps for reading in readings]))
        assert steps == pytest.approx(np.full(59, 0.02 if "openlog" in board else 20))


@pytest.mark.parametrize("board", ["zephyr", "headings and numbered axes", "motioncal"])
def test_what_a_stock_sketch_prints_beside_its_samples_is_no_loss(board):
    assert not decode(transcript(board))[1].dropped


def test_the_owner_is_told_which_of_two_series_is_used():
    advice = decode(transcript("linear lines after"))[1].advice["duplicate axes"]
    assert "'Accelerometer - x' is used, not 'Linear Acceration - x'" in advice


def test_a_board_that_changes_its_labels_is_followed():
    readings, _ = decode(transcript("labels with a time") + transcript("only linear lines"))
    assert values_of(readings)[-55:, :3] == pytest.approx(ACC[-55:])


def test_decimal_commas_are_read_between_semicolons():
    data = transcript("old line ends").replace(b".", b",")
    assert values_of(decode(data)[0])[:, :3] == pytest.approx(ACC)


@pytest.mark.parametrize("board", ["bare commas", "adafruit plotter", "json"])
def test_banners_half_lines_and_noise_are_skipped_and_counted(board):
    lines = transcript(board).splitlines(keepends=True)[-60:]
    junk = [
        b"MPU6050 Found!\n",
        lines[0][:9] + b"\n",
        b"\xff\xfe\x00\x81 12\n",
        b"rst:0x1,boot:0x13\n",
    ]
    data = b"".join([junk[0], *lines[:10], junk[1], *lines[10:45], *junk[2:], *lines[45:]])
    readings, diagnostics = decode(data)
    assert values_of(readings)[:, :3] == pytest.approx(ACC)
    assert diagnostics.dropped["skipped_lines"] >= 3


def test_calibration_offsets_in_a_banner_are_no_sample():
    data = b"Accel offsets X: 12, Y: 40, Z: -3\n" + transcript("adafruit plotter")
    assert values_of(decode(data)[0])[:, :3] == pytest.approx(ACC)


def test_a_board_that_changes_its_columns_is_followed():
    readings, _ = decode(transcript("bare commas") + transcript("bare with millis"))
    assert values_of(readings)[:, :3] == pytest.approx(np.vstack((ACC, ACC)))


def test_stated_columns_overrule_detection():
    columns = parse_columns("-,gx,gy,gz,az,ay,ax")
    readings, _ = decode(transcript("bare with millis"), columns=columns)
    assert values_of(readings) == pytest.approx(np.hstack((GYRO[:, ::-1], ACC)))


@pytest.mark.parametrize("text", ["ax,ay", "ax,ay,az,gx", "ax,ax,ay,az", "time", "a,b,c", ""])
def test_columns_that_make_no_sample_are_refused(text):
    with pytest.raises(InputError, match="list of columns"):
        parse_columns(text)


@pytest.mark.parametrize(
    "line",
    [
        "{}\n",
        "Steps: {}\n",
        "step_count={}\n",
        '{{"steps": {}}}\n',
        "Steps taken:\t{}\n",
        "{} steps\n",
    ],
)
def test_a_pedometer_line_is_a_running_total(line):
    readings, _ = decode("".join(map(line.format, (10, 10, 14, 30))).encode())
    assert readings == [Steps(total, is_total=True) for total in (10, 10, 14, 30)]


def test_steps_may_stand_beside_the_axes():
    readings, _ = decode(b"ax,ay,az,steps\n0,0,1,7\n0,0,1,8\n")
    assert [r.count for r in readings if isinstance(r, Steps)] == [7, 8]
    assert len(values_of(readings)) == 2


@pytest.mark.parametrize("length", [11, 20, 28])
def test_binary_frames_are_told_from_text(length):
    readings, _ = decode(b"AT+OK\r\n" + b"".join(log(length)), step=30)
    assert values_of(readings)[:59, :3] == pytest.approx(COUNTS[:59, :3] / 2048)


def test_an_endless_line_is_dropped_and_not_kept():
    readings, diagnostics = decode(
        b"7" * 100 * LONGEST_LINE_BYTES + b"\n" + transcript("json"), 4096
    )
    assert (len(values_of(readings)), diagnostics.dropped["too_long"]) == (60, 1)


def test_a_port_that_gives_no_readings_is_told_what_to_check():
    _, diagnostics = decode(RNG.bytes(20_000), 500)
    assert "baud rate" in diagnostics.advice["format"]


SCRAPS = st.one_of(
    st.binary(max_size=20),
    st.sampled_from([line for board in BOARDS for line in transcript(board).splitlines(True)[-2:]]),
    st.sampled_from([b"\n", b",", b"1e999", b"nan", b"-", b"steps:", b"99:99:99", log(11)[0] * 5]),
    st.recursive(
        st.none() | st.floats() | st.integers() | st.text(max_size=5),
        lambda inner: (
            st.lists(inner, max_size=4)
            | st.dictionaries(st.sampled_from(["acc", "rate", "t", "x", "y", "z", "steps"]), inner)
        ),
        max_leaves=8,
    ).map(lambda document: json.dumps(document).encode() + b"\n"),
)


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(SCRAPS, st.sampled_from([1, 1, 40])), max_size=12))
def test_any_bytes_give_readings_or_are_counted(scraps):
    decoder = Decoder(Diagnostics())
    for scrap, times in scraps:
        for reading in decoder.feed(scrap * times):
            if isinstance(reading, Motion):
                assert reading.values.shape == (len(reading), 6)
                assert reading.stamps is None or reading.stamps.shape == (len(reading),)
