import contextlib
import os
import threading
import tty

import pytest

from streamer.checks.machine import judge_memory, judge_speed
from tests.bluez import HEART_RATE, WITMOTION
from tests.streamer.commands import wristwise


@pytest.fixture
def check(monkeypatch):
    """Run the command without its trial of this machine, and return its status and lines."""
    monkeypatch.setattr("streamer.checks.machine.check_machine", lambda say: [])
    monkeypatch.setattr("devices.live.imu._WARM_UP_S", 0.5)

    def run(*flags, seconds=300):
        outcome = wristwise("check", "--seconds", seconds, *flags)
        return outcome.status, [" ".join(line.split()) for line in outcome.out.splitlines()]

    return run


@contextlib.contextmanager
def sending(send):
    """Send stamped lines in m/s2, at 25 Hz by their stamps and ten times that by the clock."""
    done = threading.Event()

    def play():
        count = 0
        while not done.wait(0.02):
            rows = range(count, count := count + 5)
            send("".join(f"millis:{40 * n} ax:0.{n % 7} ay:0 az:9.8\n" for n in rows).encode())

    player = threading.Thread(target=play)
    player.start()
    try:
        yield
    finally:
        done.set()
        player.join()


@pytest.fixture
def port():
    board, terminal = os.openpty()
    tty.setraw(terminal)
    os.set_blocking(board, False)

    def write(data):
        with contextlib.suppress(BlockingIOError):
            os.write(board, data)

    yield os.ttyname(terminal), write
    os.close(board)
    os.close(terminal)


MOVING = "sends acceleration at 25 Hz, of about 1.0 g"


def test_this_machine_is_tried_without_any_flags(monkeypatch):
    monkeypatch.setattr("streamer.checks.machine._TRIAL_S", 20)
    lines = wristwise("check").out.splitlines()
    assert [line.split()[1] for line in lines] == ["kernels:", "speed:", "memory:"]
    assert lines[0].startswith("ok")


def test_a_slow_or_full_machine_is_told_the_cure():
    assert [judge_speed(speed).level for speed in (50, 10, 2)] == ["ok", "warning", "failed"]
    assert [judge_memory(170, left).level for left in (200, 30, None)] == ["ok", "warning", "ok"]
    assert "stop other programs" in judge_memory(170, 30).text


def test_a_port_is_described_and_a_missing_one_fails(check, port, tmp_path):
    path, write = port
    with sending(write):
        status, lines = check("--serial", path, "--serial", tmp_path / "gone")
    assert (status, lines[0]) == (1, f"ok {path}: {MOVING}")
    assert lines[1].startswith(f"failed {tmp_path}/gone: it is not there; plug it in")


def test_wrong_units_are_a_warning(check, port):
    path, write = port
    with sending(write):
        status, [line] = check("--serial", path, "--units", "g")
    assert (status, line.split()[0]) == (0, "warning")
    assert "looks like m/s2" in line


def test_a_port_that_sends_no_readings_is_quoted(check, port):
    path, write = port
    write(b"Failed to find MPU6050 chip\n")
    status, [line] = check("--serial", path, seconds=2)
    assert status == 1
    assert "no readings in b'Failed to find MPU6050 chip" in line


def test_the_broker_and_its_topics_are_tried_and_nothing_is_published(check, broker):
    client = broker.client("#")
    with sending(lambda data: client.publish("board", data)):
        status, lines = check("--mqtt", broker.url, "--subscribe", "board")
    assert (status, lines) == (
        0,
        [f"ok {broker.url}: accepts the connection", f"ok board: {MOVING}"],
    )
    assert {message.topic for message in client.messages} == {"board"}


def test_a_broker_that_is_down_fails(check, stopped_broker):
    status, [line] = check("--mqtt", stopped_broker.url, "--subscribe", "board")
    assert status == 1
    assert "that the broker is running" in line


def test_bluetooth_devices_are_tried_but_one_in_use_is_left_connected(check, bluez):
    board, busy = bluez.add("Wrist"), bluez.add("Busy")
    busy.values["Connected"] = True
    with sending(board.send):
        status, lines = check("--ble", "Wrist", "--ble", "Busy")
    assert (status, lines[0]) == (1, f"ok Wrist: {MOVING}")
    assert "already connected" in lines[1]
    assert busy.values["Connected"]


def test_a_scan_lists_the_known_kinds_first(bluez):
    bluez.add("Strap\x1b[2J", HEART_RATE, signal_dbm=-40)
    bluez.add("WT901BLE68", WITMOTION, signal_dbm=-70)
    bluez.add("Bangle.js 1a2b").values["Connected"] = True
    bluez.add("Far").is_in_range = False
    assert wristwise("scan", "--seconds", 2).out.splitlines()[1:] == [
        "C0:FF:EE:00:00:03  connected  Bangle.js    Bangle.js 1a2b",
        "C0:FF:EE:00:00:02  -70 dBm    WitMotion    WT901BLE68",
        "C0:FF:EE:00:00:01  -40 dBm                 Strap?[2J",
    ]


def test_without_the_extra_a_scan_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("devices.bluetooth.find_spec", lambda name: None)
    outcome = wristwise("scan")
    assert outcome.status == 2
    assert "wristwise[ble]" in outcome.err
