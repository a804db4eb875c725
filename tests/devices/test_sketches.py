"""What stock sketches print is read alike on a port, over MQTT and from a saved capture."""

import math

import numpy as np
import pytest

from devices.live.imu import LiveImu
from devices.live.readings import Diagnostics, Moment, Motion
from devices.mqtt.payloads import Payloads, parse_payload
from devices.serial.decoder import Decoder
from tests.devices.recordings.made_up import GRAVITY, UNIX, Whole, load, save, stamps, wrist

T, ACC, GYRO = wrist(3.0)
LINEAR = np.random.default_rng(0).normal(0, 0.1, ACC.shape)
SERIES = {
    "g": ACC,
    "ms2": ACC * GRAVITY,
    "linear": LINEAR,
    "raw": np.round(ACC * 256).astype(int),
    "hundredths": np.round(ACC * 100).astype(int),
    "adc": np.round(338 + ACC * 68).astype(int),
    "volts": 1.65 + ACC * 0.33,
    "rad": GYRO,
    "deg": np.degrees(GYRO),
}
# In a sample, {g} is three numbers parted by commas, and {g0} is the first of them.
G_LINE = "g-x   = {g0}  |  g-y   = {g1}  |  g-z   = {g2}\n"
RAW_LINE = "Raw-x = {raw0}  |  Raw-y = {raw1}  |  Raw-z = {raw2}\n"
WITHOUT_GYRO = {
    "raw, and in g": RAW_LINE + G_LINE + "\n",
    "in g, beside angles": G_LINE + "Angle x = 3.1 | Angle y = 4.2 | Angle z = 80.3\n",
    "in g, with its unit": "G-X: {g0} G | G-Y: {g1} G | G-Z: {g2} G\n",
    "in g, after the axis": "Xg= {g0}  Yg= {g1}  Zg= {g2}\n",
    "twice in a line": "ax:{raw0} ay:{raw1} az:{raw2} gx:{g0} gy:{g1} gz:{g2}\n",
    "twice in JSON": '{{"raw":[{raw}],"g":[{g}]}}\n',
    "twice without labels": "{raw},{g}\n",
    "twice by one label": "X: {raw0} Y: {raw1} Z: {raw2}\nX: {ms20} Y: {ms21} Z: {ms22}\tm/s^2\n",
    "gravity apart": "Linear: {linear}\nGravity: {ms2}\n",
    "gravity apart, as g": "ax:{linear0} ay:{linear1} az:{linear2} gx:{ms20} gy:{ms21} gz:{ms22}\n",
    "an unknown word": " Xnorm = {ms20} Ynorm = {ms21} Znorm = {ms22}\n",
    "a logger's prefix": "<info> app: x={ms20}, y={ms21}, z={ms22}\n",
    "a named tuple": "acceleration(x={ms20}, y={ms21}, z={ms22})\n",
    "bare axes after angles": (
        '{{"angle_x":9,"angle_y":8,"angle_z":7,"x_axis":{g0},"y_axis":{g1},"z_axis":{g2}}}\n'
    ),
    "hundredths of g": "A,{hundredths}\n",
    "analogue counts": "{adc}\n",
    "analogue volts": "X: {volts0} Y: {volts1} Z: {volts2}\n",
    "analogue, and in g": "Raw: {adc}\nG: {g}\n",
}
WITH_GYRO = {
    "g beside a gyroscope": RAW_LINE + G_LINE + "Gyro (dps): {deg}\n",
    "g as a gyroscope": "ax:{g0} ay:{g1} az:{g2} gx:{rad0} gy:{rad1} gz:{rad2}\n",
    "two sensors in a line": (
        "Accel X: {ms20} Y: {ms21} Z: {ms22} Gyro X: {rad0} Y: {rad1} Z: {rad2}\n"
    ),
    "two lists in a line": "A:{g}|G:{deg}\n",
    "two tuples": "({ms2}) ({rad})\n",
    "tagged rows with a clock": "ACC,{millis},{g}\nGYR,{millis},{deg}\n",
    "flags before the axes": "1,1,{ms2},{rad}\n",
    "typed messages": (
        '{{"type":"accel","t":{millis},"x":{g0},"y":{g1},"z":{g2}}}\n'
        '{{"type":"gyro","t":{millis},"x":{rad0},"y":{rad1},"z":{rad2}}}\n'
    ),
    "a monitor's stamps": "{clock} -> Accel: {g}\n{clock} -> Gyro: {deg}\n{clock} -> \n",
    "a log's stamps": (
        "[{clock}][D][mpu6050:123]: Got accel={{x={ms20} m/s², y={ms21} m/s², z={ms22} m/s²}}, "
        "gyro={{x={deg0} °/s, y={deg1} °/s, z={deg2} °/s}}, temp=24.5°C\n"
    ),
}
SKETCHES = WITHOUT_GYRO | WITH_GYRO


def printed(sample):
    clocks = stamps(T, "%H:%M:%S.%3")
    samples = []
    for at, clock in enumerate(clocks):
        cells = {name: [f"{value:.4g}" for value in rows[at]] for name, rows in SERIES.items()}
        fields = {name: ",".join(row) for name, row in cells.items()}
        fields |= {f"{name}{xyz}": row[xyz] for name, row in cells.items() for xyz in range(3)}
        date = f"2024-03-14 {clock}"
        fields |= {"date": date, "logged": date.replace(".", ","), "unix": f"{UNIX + T[at]:.2f}"}
        fields["pulse"] = " hr=70" * (at % 3 == 0)
        samples.append(sample.format(millis=5000 + 20 * at, clock=clock, **fields).encode())
    return samples


def play(samples, over_mqtt=False):
    diagnostics = Diagnostics()
    port, payloads = Decoder(diagnostics), Payloads(diagnostics)
    imu = LiveImu(diagnostics, -math.inf, wire=not over_mqtt)
    for time, data in zip(np.arange(len(samples)) / 50, samples, strict=True):
        for motion in payloads.decode(parse_payload(data)) if over_mqtt else port.feed(data):
            imu.take(motion, Moment(time, UNIX + time))
    return Whole(diagnostics, imu.release(math.inf))


@pytest.mark.parametrize(
    ("name", "way"),
    [(name, way) for name in SKETCHES for way in ("port", "file")]
    + [(name, "mqtt") for name in SKETCHES if G_LINE in SKETCHES[name] or '"' in SKETCHES[name]],
)
def test_a_sketch_gives_the_right_values(tmp_path, name, way):
    samples = printed(SKETCHES[name])
    if way == "file":
        is_timed = "{clock}" in SKETCHES[name] or "{millis}" in SKETCHES[name]
        whole = load(save(tmp_path, b"".join(samples)), rate_hz=None if is_timed else 50)
    else:
        whole = play(samples, way == "mqtt")
    assert np.diff(whole.times) == pytest.approx(0.02, rel=0.05)
    assert whole.acc.shape == ACC.shape
    assert np.abs(whole.acc - ACC).mean() < 0.03
    if name in WITH_GYRO:
        assert np.abs(whole.gyro - GYRO).mean() < 0.05
    else:
        assert whole.gyro is None


def test_the_owner_is_told_when_a_label_is_overruled(tmp_path, caplog):
    samples = printed(RAW_LINE + G_LINE)
    load(save(tmp_path, b"".join(samples)), rate_hz=50)
    advice = play(samples).recording.advice["relabelled"]
    assert advice.startswith("'g-x' reads as gravity does")
    assert advice in caplog.text


def test_a_gyroscope_alone_is_not_taken_for_acceleration():
    whole = play(printed("gx:{deg0} gy:{deg1} gz:{deg2}\n"))
    assert whole.blocks == []
    assert "no acceleration" in whole.recording.advice["no acceleration"]


def test_a_gyroscope_whose_bias_looks_like_gravity_is_used_once_it_turns():
    still = [b"ax:0.01 ay:0.02 az:1.00 gx:0.02 gy:0.01 gz:1.10\n"] * 20
    moving = printed("ax:{g0} ay:{g1} az:{g2} gx:{deg0} gy:{deg1} gz:{deg2}\n")
    readings = Decoder(Diagnostics()).feed(b"".join(still + moving))
    values = np.concatenate([reading.values for reading in readings if isinstance(reading, Motion)])
    assert values[-10:, 3:] == pytest.approx(SERIES["deg"][-10:], rel=1e-3)


def test_a_gyroscope_in_use_stays_one_when_it_rests_like_gravity():
    moving = printed("ax:{g0} ay:{g1} az:{g2} gx:{deg0} gy:{deg1} gz:{deg2}\n")
    still = [b"ax:0.01 ay:0.02 az:1.00 gx:0.02 gy:0.01 gz:1.10\n"] * 300
    readings = Decoder(Diagnostics()).feed(b"".join(moving + still + moving[:1]))
    assert readings[-1].values[-1, 3:] == pytest.approx(SERIES["deg"][0], rel=1e-3)


def test_columns_that_the_user_names_are_those_of_the_lines(tmp_path):
    path = save(tmp_path, b"".join(printed("ACC,{g}\nMAG,{ms2}\n")))
    assert len(load(path, columns="-,ax,ay,az", rate_hz=100).acc) == len(ACC)


@pytest.mark.parametrize(
    "sample",
    [
        "device:1,{unix},{g}\n",
        "{date} ax={g0} ay={g1} az={g2}{pulse}\n",
        "{logged} - INFO - ax={g0} ay={g1} az={g2}{pulse}\n",
        "{logged} - INFO - Accel: {g}\n{logged} - INFO - Gyro: {deg}\n",
        "ACC,{date},{g}\nGYR,{date},{deg}\n",
    ],
)
def test_a_log_keeps_its_dates_whether_it_is_a_table_or_a_capture(tmp_path, sample):
    whole = load(save(tmp_path, b"".join(printed(sample))))
    assert whole.times == pytest.approx(UNIX + T, abs=1e-3)
    assert whole.acc == pytest.approx(ACC, abs=1e-3)
