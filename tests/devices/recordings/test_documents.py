"""JSON documents with several sensors, and cells with several lines."""

import json

import numpy as np
import pytest

from devices.recordings import sources
from tests.devices.recordings.made_up import GRAVITY, UNIX, load, save, stamps, table, wrist

T, ACC, GYRO = wrist(8.0)


def vectors(values):
    return [dict(zip("xyz", row, strict=True)) for row in values.tolist()]


def batches(key, values):
    starts = range(0, len(values), 8)
    return [{"Timestamp": 1000 + 20 * at, key: vectors(values[at : at + 8])} for at in starts]


def records(values, **more):
    return [{"t": UNIX + t, **row, **more} for t, row in zip(T, vectors(values), strict=True)]


ACCS, GYROS = batches("ArrayAcc", ACC * GRAVITY), batches("ArrayGyro", np.degrees(GYRO))
DOCUMENTS = {
    "a list a sensor": {"Meas": {"Acc": ACCS, "Gyro": GYROS}},
    "other lists first": {"Meas": {"HR": [{"average": 70}] * 9, "Gyro": GYROS, "Acc": ACCS}},
    "sensors take turns": {
        "Samples": [
            record
            for acc, gyro in zip(ACCS, GYROS, strict=True)
            for record in ({"MeasAcc": acc}, {"MeasGyro": gyro})
        ]
    },
    "bare axes": {"app": {"v": 1}, "gyroscope": records(GYRO), "accelerometer": records(ACC)},
    "records name their sensor": records(ACC, sensor="Accel") + records(GYRO, sensor="Gyroscope"),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_each_sensor_of_a_document_is_read(tmp_path, caplog, monkeypatch, name):
    monkeypatch.setattr(sources, "CHUNK_BYTES", 20_000)
    whole = load(save(tmp_path, json.dumps(DOCUMENTS[name], indent=1), "log.json"))
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-5)
    np.testing.assert_allclose(whole.gyro, GYRO, atol=1e-4)
    assert not caplog.text


def test_a_document_cut_off_in_its_second_list_keeps_the_first(tmp_path, caplog):
    whole = load(save(tmp_path, json.dumps(DOCUMENTS["a list a sensor"])[:-5000], "log.json"))
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-5)
    np.testing.assert_allclose(whole.gyro[:200], GYRO[:200], atol=1e-4)
    assert "cut short" in caplog.text


@pytest.mark.parametrize("clock", [{"meta": {"rate": 50}}, {"time": T.tolist()}])
def test_a_clock_before_the_list_is_kept(tmp_path, clock):
    whole = load(save(tmp_path, json.dumps(clock | {"acc": vectors(ACC)}), "log.json"))
    np.testing.assert_allclose(whole.times, T, atol=1e-9)


def test_steps_in_google_fits_json_are_read(tmp_path):
    points = [
        {
            "fitValue": [{"value": {"intVal": 40 - at % 7}}],
            "endTimeNanos": (int(UNIX) + 60 * at + 60) * 10**9,
            "dataTypeName": "com.google.step_count.delta",
            "startTimeNanos": (int(UNIX) + 60 * at) * 10**9,
        }
        for at in range(14)
    ]
    path = save(tmp_path, json.dumps({"Data Source": "derived", "Data Points": points}), "a.json")
    assert load(path).values.tolist() == [40 - at % 7 for at in range(14)]


def test_a_log_with_one_label_gives_its_steps(tmp_path):
    lines = stamps(np.arange(20) * 60, "%Y-%m-%d %H:%M:%S Steps:")
    whole = load(save(tmp_path, table("", lines, np.arange(20) * 30 + 500, delimiter=" ")))
    assert (whole.times[0], whole.values.sum()) == (UNIX, 570)


@pytest.mark.parametrize("chunk_bytes", [1 << 19, 1000])
def test_line_breaks_in_quoted_cells_lose_no_row(tmp_path, caplog, monkeypatch, chunk_bytes):
    monkeypatch.setattr(sources, "CHUNK_BYTES", chunk_bytes)
    notes = ['"fell,\n1,2,3,4\n\n""twice"""' if at % 7 == 3 else "-" for at in range(len(T))]
    text = table('t,note,"x\n(g)","y\n(g)","z\n(g)"', T, notes, ACC) + "end,-,-,-,-\n"
    np.testing.assert_allclose(load(save(tmp_path, text)).acc, ACC, atol=1e-6)
    assert (
        f"skipped 1 row with a missing or unreadable value, at line {text.count(chr(10))}"
        in caplog.text
    )


def test_a_stray_quote_loses_only_its_own_row(tmp_path):
    notes = ['"oops' if at in (5, 9, len(T) - 3) else "-" for at in range(len(T))]
    whole = load(save(tmp_path, table("t,note,x,y,z", T, notes, ACC)))
    np.testing.assert_allclose(whole.acc, np.delete(ACC, [5, 9, -3], axis=0), atol=1e-6)
