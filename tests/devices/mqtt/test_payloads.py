import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.errors import InputError
from devices.live.imu import LiveImu
from devices.live.pedometer import LivePedometer
from devices.live.readings import Diagnostics, Moment, Motion, Steps
from devices.mqtt.payloads import Payloads, parse_payload, sender_of
from devices.mqtt.routes import Address, Route

G = 9.80665
T0 = 1_700_000_000


def decode(*documents, **options):
    payloads = Payloads(Diagnostics())
    texts = (d if isinstance(d, bytes) else json.dumps(d).encode() for d in documents)
    return [r for text in texts for r in payloads.decode(parse_payload(text), **options)]


def in_g(readings):
    return np.concatenate([r.values[:, :3] * (r.scales.acc or 1) for r in readings])


def logger(*entries, device="phone"):
    payload = [
        {"name": name, "time": T0 * 10**9 + ms * 10**6, "values": values}
        for name, ms, values in entries
    ]
    return {"messageId": 1, "sessionId": "s", "deviceId": device, "payload": payload}


def xyz(x, y, z):
    return {"x": x, "y": y, "z": z}


OWN = {"t0": T0, "rate": 50, "acc": [[0, 0, 1], [0, 0.5, 1]], "gyro": [[1, 2, 3], [4, 5, 6]]}
SPOT = {"type": "android.sensor.accelerometer", "timestamp": 81234 * 10**9, "values": [0, 0, G]}
SENML = [
    {"bn": "wrist/", "bt": T0, "bu": "m/s2", "n": "ax", "v": 0},
    {"n": "ay", "v": 0},
    {"n": "az", "v": G},
    {"n": "gx", "u": "rad/s", "v": 2},
    {"n": "temperature", "u": "Cel", "v": 21},
    {"n": "ax", "t": 0.02, "v": G},
    {"n": "ay", "t": 0.02, "v": 0},
    {"n": "az", "t": 0.02, "v": 0},
]


@pytest.mark.parametrize("t0", [T0, T0 * 1000, str(T0), "2023-11-14T22:13:20Z"])
def test_our_own_payload_is_stamped_from_its_start_and_rate(t0):
    (motion,) = decode(OWN | {"t0": t0})
    assert motion.stamps.tolist() == [T0, T0 + 0.02]
    assert motion.values.tolist() == [[0, 0, 1, 1, 2, 3], [0, 0.5, 1, 4, 5, 6]]


def test_our_own_payload_needs_neither_a_start_nor_rotation():
    (motion,) = decode({"rate": 25, "acc": OWN["acc"]})
    assert (motion.stamps, motion.rate_hz) == (None, 25)
    assert np.isnan(motion.values[:, 3:]).all()


@pytest.mark.parametrize(
    ("payload", "complaint"),
    [
        (b"{not json", "not JSON"),
        (b"\xff\xfe\xfd", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        ({"hello": 1}, "no acceleration or steps"),
        (OWN | {"acc": [[0, 0], [0, 1]]}, "n x 3"),
        (OWN | {"acc": [[0, 0, 1], [0]]}, "unequal"),
        (OWN | {"acc": [["a", "b", "c"]]}, "more than numbers"),
        (OWN | {"gyro": [[1, 2, 3]]}, "2 x 3"),
        (OWN | {"rate": 0}, "above 0"),
        (OWN | {"rate": 10**6}, "up to 2000"),
        (OWN | {"rate": None}, '"rate" must be a number'),
        (OWN | {"t0": "soon"}, '"t0"'),
        ({"t": T0, "steps": "many"}, '"steps"'),
        (SPOT | {"values": [1]}, "too short"),
        (logger(("gravity", 0, {"x": 1})), "lacks"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_payload_is_refused_with_its_cause(payload, complaint):
    with pytest.raises(InputError, match=complaint):
        decode(payload)


def test_sensor_logger_gets_gravity_added_and_rotation_aligned():
    batch = logger(
        ("accelerometer", 20, xyz(G, 0, 0)),
        ("gyroscope", 0, xyz(0, 0, 0)),
        ("gravity", 0, xyz(0, 0, G)),
        ("accelerometer", 10, xyz(0, 0, 0)),
        ("location", 5, {"latitude": 1}),
        ("gyroscope", 40, xyz(4, 0, 0)),
    )
    first, second = decode(batch, logger(("accelerometer", 50, xyz(0, G, 0))))
    assert in_g([first, second]) == pytest.approx(np.array([[0, 0, 1], [1, 0, 1], [0, 1, 1]]))
    assert first.values[:, 3] == pytest.approx([1, 2], abs=1e-3)
    assert first.stamps * first.scales.time - T0 == pytest.approx([0.01, 0.02], abs=1e-6)
    assert sender_of(batch) == "phone"


def test_sensor_logger_prefers_the_watch_and_stays_with_it():
    wrist = {f"{v}{a}": 0.0 for v in ("acceleration", "gravity", "rotationRate") for a in "XYZ"}
    wrist |= {"accelerationX": 0.25, "gravityZ": -1, "rotationRateY": 2}
    phone = ("totalacceleration", 0, xyz(0, G, 0))
    (motion,) = decode(logger(phone, ("wrist motion", 0, wrist)), logger(phone))
    assert motion.values.tolist() == [[0.25, 0, -1, 0, 2, 0]]


@pytest.mark.parametrize("per_g", [1, G])
def test_sensor_loggers_watch_is_in_the_unit_that_its_gravity_shows(per_g):
    wrist = {f"{v}{a}": 0.0 for v in ("acceleration", "gravity", "rotationRate") for a in "XYZ"}
    wrist |= {"accelerationX": 4 * per_g, "gravityZ": per_g}
    assert in_g(decode(logger(("wrist motion", 0, wrist)))) == pytest.approx(np.array([[4, 0, 1]]))


def test_sensor_logger_reports_steps_as_a_total():
    assert decode(logger(("pedometer", 0, {"steps": 40}))) == [Steps(40, True, T0)]


def test_sensor_spot_joins_the_latest_rotation_to_each_acceleration():
    gyro = SPOT | {"type": "android.sensor.gyroscope", "values": [1, 2, 3]}
    light = SPOT | {"type": "android.sensor.light", "values": [300]}
    (motion,) = decode(gyro, light, SPOT)
    assert in_g([motion]) == pytest.approx(np.array([[0, 0, 1]]))
    assert motion.values[0, 3:].tolist() == [1, 2, 3]
    assert motion.stamps * motion.scales.time == pytest.approx([81234])


def test_senml_carries_its_base_fields_forward():
    readings = decode(SENML)
    assert in_g(readings) == pytest.approx(np.array([[0, 0, 1], [1, 0, 0]]))
    assert np.concatenate([r.stamps for r in readings]).tolist() == [T0, T0 + 0.02]
    assert readings[0].values[0, 3] == 2


@pytest.mark.parametrize("first", [-0.08, 0, 5000])
def test_senml_series_by_axis_with_relative_times_give_a_rate(first):
    pack = [
        {"bn": f"urn:dev:mac:0024/accel/{axis}", "bv": 1, "t": t, "v": value}
        for value, axis in enumerate("xyz")
        for t in (first, first + 0.04, first + 0.08)
    ]
    (motion,) = decode(pack)
    assert motion.values[:, :3].tolist() == [[1, 2, 3]] * 3
    assert (motion.stamps, motion.rate_hz) == (None, pytest.approx(25))


def test_senml_steps_are_a_total():
    assert decode([{"bn": "band:", "n": "steps", "t": T0, "v": 12}]) == [Steps(12, True, T0)]


def test_senml_adds_the_base_sum_and_dates_steps_back_from_their_arrival():
    [steps] = decode([{"n": "steps", "bs": 5000, "bv": 7, "s": 12, "t": -3600}])
    [block] = LivePedometer(Diagnostics(), -math.inf, peak=5000).take(steps, Moment(0, T0))
    assert (block.times.tolist(), block.values.tolist()) == ([T0 - 3600], [12])


def test_senml_takes_the_whole_acceleration_and_not_the_linear():
    linear = [{"n": f"linear_accel_{axis}", "v": 5} for axis in "xyz"]
    assert in_g(decode([*SENML[:3], *linear])) == pytest.approx(np.array([[0, 0, 1]]))


@pytest.mark.parametrize(
    "stamp",
    [
        {"secs": T0, "nsecs": 250_000_000},
        {"sec": T0, "nanosec": 250_000_000},
        {"seconds": T0, "nanos": 250_000_000},
        {"tv_sec": T0, "tv_usec": 250_000},
    ],
)
def test_a_stamp_in_two_parts_keeps_its_fraction(stamp):
    message = {"header": {"seq": 7, "stamp": stamp}, "linear_acceleration": xyz(0, 0, G)}
    motion = decode(*[message] * 5)[0]
    assert motion.stamps[0] * motion.scales.time == T0 + 0.25


@pytest.mark.parametrize(
    ("message", "subject"),
    [
        (b"0.1,0.2,0.9", ""),
        (b"[0.1, 0.2, 0.9]", ""),
        (b"[0.1, 0.2, 0.9]", "accel"),
        (b"0.1 0.2 0.9", "accel"),
        (b'"0.1,0.2,0.9"', ""),
        (b"{'ax': 0.1, 'ay': 0.2, 'az': 0.9}", ""),
        (b"imu,board=left ax=0.1,ay=0.2,az=0.9", ""),
        (b"ax=0.1 ay=0.2 az=0.9\r\n", ""),
        (b"ax,ay,az\n0.1,0.2,0.9", ""),
        (b'{"ax":0.1}\n{"ay":0.2,"az":0.9}', ""),
    ],
)
def test_lines_are_read_as_on_a_port(message, subject):
    assert in_g(decode(*[message] * 40, subject=subject)).tolist() == [[0.1, 0.2, 0.9]] * 40


def test_a_topic_that_tells_the_time_is_no_pedometer():
    payloads = Payloads(Diagnostics())
    for second in range(10, 20):
        with pytest.raises(InputError, match="nor a line of readings"):
            payloads.decode(parse_payload(b"2025-01-02T03:04:%d" % second))


@pytest.mark.parametrize(
    "document",
    [
        {"Time": "2025-01-02T03:04:05", "MPU6050": {"Temperature": 21.0, "AccelXAxis": 1,
            "AccelYAxis": 2, "AccelZAxis": 3, "GyroXAxis": 4, "GyroYAxis": 5, "GyroZAxis": 6}},
        {"accelerometer": xyz(1, 2, 3), "magnetometer": xyz(7, 8, 9), "gyroscope": xyz(4, 5, 6)},
        {"ts": 5, "acc": [1, 2, 3], "gyro": [4, 5, 6]},
        {"samples": [{"t": 5, "acc": xyz(1, 2, 3), "gyro": xyz(4, 5, 6)}]},
        {"ax": [1], "ay": [2], "az": [3], "gx": [4], "gy": [5], "gz": [6]},
        {"t": [5], "accel": [[1, 2, 3]], "gyro": [[4, 5, 6]]},
        {"data": {"acc_x": "1", "acc_y": "2", "acc_z": "3", "gyr_x": 4, "gyr_y": 5, "gyr_z": 6}},
    ],
)  # fmt: skip
def test_any_json_whose_keys_say_what_they_are_is_read(document):
    readings = decode(document, document)
    assert np.concatenate([r.values for r in readings]).tolist() == [[1, 2, 3, 4, 5, 6]] * 2


def test_axes_on_topics_of_their_own_make_one_sample():
    payloads = Payloads(Diagnostics())
    messages = [(f"mpu6050_accel_{axis}", float(n)) for n, axis in enumerate("xyzxyz")]
    readings = [r for subject, value in messages for r in payloads.decode(value, subject)]
    assert in_g(readings).tolist() == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    ("payload", "is_own", "expected"),
    [
        ({"t": T0, "steps": 12}, True, [Steps(12, False, T0)]),
        ({"steps": 12}, True, [Steps(12, False)]),
        ({"t": T0, "total": 12}, True, [Steps(12, True, T0)]),
        ([{"t": T0, "steps": 1}, {"total": 2}], True, [Steps(1, False, T0), Steps(2, True)]),
        (b"5000", True, [Steps(5000, True)]),
        (b'"5000"', False, [Steps(5000, True)]),
        ({"steps": 5000, "battery": 80}, False, [Steps(5000, True)]),
        ({"stepCount": 5000, "timestamp": T0 * 1000}, False, [Steps(5000, True, T0)]),
        ({"state": "5000"}, False, [Steps(5000, True)]),
        ({"value": 5000}, False, [Steps(5000, True)]),
        (b"unavailable", False, []),
        (b"unknown", False, []),
    ],
)
def test_steps_are_told_from_totals(payload, is_own, expected):
    assert decode(payload, subject="steps", is_own=is_own) == expected


@pytest.mark.parametrize(
    ("topic_filter", "topic", "address"),
    [
        ("sensor-logger", "sensor-logger", Address("sensor-logger", "", None)),
        ("tele/+/SENSOR", "tele/ada/SENSOR", Address("tele/ada/SENSOR", "", "ada")),
        ("lab/#", "lab/ada/gyro", Address("lab/ada/+", "gyro", "ada")),
        (
            "n/sensor/+/state",
            "n/sensor/accel_x/state",
            Address("n/sensor/+/state", "accel_x", None),
        ),
        ("ha/+/state", "ha/ada_steps/state", Address("ha/ada_steps/state", "steps", "ada_steps")),
        ("tele/+/SENSOR", "tele/ada/STATE", None),
    ],
)
def test_a_topic_names_the_wearer_and_what_it_carries(topic_filter, topic, address):
    assert Route(topic_filter).match(topic) == address


def test_a_filter_covers_only_what_is_narrower():
    assert Route("a/#").covers(Route("a/+/imu"))
    assert not Route("a/+").covers(Route("a/#"))
    assert not Route("a/b/imu").covers(Route("a/+/imu"))


KEYS = "t0 rate acc gyro t steps total x y z ax time type values payload name n v bt bn u state"
SOUND = [
    OWN,
    SPOT,
    SENML,
    logger(("totalacceleration", 0, xyz(0, 0, G)), ("gyroscope", 0, xyz(1, 2, 3))),
]
SOUND += [{"t": T0, "total": 5}, {"time": [1, 2, 3, 4], "acc": [[0, 0, 1]] * 4}, xyz(0, 0, 1)]
VALUES = st.recursive(
    st.sampled_from([None, True, 0, -1, T0, 1e308, -1e308, 5e-324, 10**400, math.nan, math.inf])
    | st.floats()
    | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(KEYS.split()), inner)
    ),
    max_leaves=8,
)


@st.composite
def damaged(draw, document):
    """Return a valid document with one part, at any depth, replaced by anything."""
    if not isinstance(document, dict | list) or not draw(st.integers(0, 9)):
        return draw(VALUES)
    key = draw(
        st.sampled_from(list(document if isinstance(document, dict) else range(len(document))))
    )
    copy = document.copy()
    copy[key] = draw(damaged(document[key]))
    return copy


DOCUMENTS = st.sampled_from(SOUND) | st.sampled_from(SOUND).flatmap(damaged)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(
    st.lists(st.binary() | DOCUMENTS.map(lambda d: json.dumps(d).encode()), max_size=6),
    st.sampled_from(["", "steps", "accel"]),
)
def test_any_bytes_give_valid_samples_or_our_own_error(messages, subject):
    payloads, diagnostics, blocks = Payloads(Diagnostics()), Diagnostics(), []
    imu, pedometer = (
        LiveImu(diagnostics, -math.inf, wire=False),
        LivePedometer(diagnostics, -math.inf),
    )
    for second, message in enumerate(messages * 3):
        readings = []
        with contextlib.suppress(InputError):
            readings = payloads.decode(parse_payload(message), subject, is_own=True)
        for reading in readings:
            if isinstance(reading, Motion):
                imu.take(reading, Moment(second, T0 + second))
            else:
                for block in pedometer.take(reading, Moment(second, T0 + second)):
                    assert np.isfinite(block.times).all()
                    assert (block.values >= 0).all()
        blocks += imu.release(second)
    blocks += imu.release(math.inf)
    assert (np.diff(np.concatenate([[-1e300], *(block.times for block in blocks)])) > 0).all()
    assert all(np.isfinite(block.acc).all() for block in blocks)
