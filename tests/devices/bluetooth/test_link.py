import json
import queue
import shutil
import subprocess

import numpy as np
import pytest

from devices.bluetooth.link import BluetoothLink
from devices.live.readings import Diagnostics
from devices.serial.decoder import Decoder
from devices.serial.port import Lost, Opened
from tests.bluez import HEART_RATE, WITMOTION
from tests.broker import DEADLINE_S, wait_for


@pytest.fixture
def listen(private_bus, monkeypatch):
    monkeypatch.setattr("devices.bluetooth.link._RETRY_S", 0.05)
    links = []

    def start(wanted):
        events = queue.Queue()
        links.append(BluetoothLink(wanted, events.put))
        links[-1].start()
        return lambda: events.get(timeout=DEADLINE_S)

    start.links = links
    yield start
    for link in links:
        link.stop()


def until_open(next_event, device):
    wait_for(lambda: next_event() == Opened())
    wait_for(lambda: device.data.is_notifying)


@pytest.mark.parametrize("wanted", ["Wrist", "wrist", "c0:ff:ee:00:00:02"])
def test_a_board_is_found_by_name_or_address_and_never_written_to(bluez, listen, wanted):
    other, board = bluez.add("Wrist 2"), bluez.add("Wrist")
    next_event = listen(wanted)
    until_open(next_event, board)
    board.send(b"ax:0.01,ay:-0.20,az:0.98\n")
    assert next_event() + next_event() == b"ax:0.01,ay:-0.20,az:0.98\n"
    assert (board.control.written, other.values["Connected"]) == (b"", False)

    listen.links[0].stop()
    wait_for(lambda: not board.values["Connected"])


def test_leaving_range_is_told_once_and_each_return_sets_witmotions_rate(bluez, listen):
    module = bluez.add("WT901BLE68", WITMOTION)
    next_event = listen("WT901BLE68")
    for visit in range(1, 4):
        until_open(next_event, module)
        assert module.control.written.hex() == "ffaa6988b5ffaa030800" * visit
        module.leave()
        assert "out of range" in next_event().reason
        module.is_in_range = True


def test_a_connection_that_fails_is_tried_again(bluez, listen):
    bluez.add("Wrist").refusals = 3
    next_event = listen("Wrist")
    assert "connection abort" in next_event().reason
    assert next_event() == Opened()


def test_a_link_that_a_killed_daemon_left_is_taken_up(bluez, listen):
    board = bluez.add("Wrist")
    board.values |= {"Connected": True, "ServicesResolved": True}
    assert listen("Wrist")() == Opened()


def test_an_adapter_that_is_off_is_explained_and_waited_for(bluez, listen):
    bluez.add("Wrist")
    bluez.set_power(False)
    next_event = listen("Wrist")
    assert "rfkill" in next_event().reason
    bluez.set_power(True)
    assert next_event() == Opened()


def test_a_device_of_another_kind_is_refused(bluez, listen):
    bluez.add("Strap", HEART_RATE)
    reason = "it is of no kind that Wristwise reads; those are Bangle.js, Nordic UART, WitMotion"
    assert listen("Strap")() == Lost(reason)


def test_a_machine_without_bluez_is_told_to_start_it(listen):
    assert "systemctl start bluetooth" in listen("Wrist")().reason


WATCH = """
const {EventEmitter} = require("events");
let time = 1700000000;
const getTime = () => time, Bluetooth = {println: console.log}, NRF = new EventEmitter();
const Bangle = Object.assign(new EventEmitter(), {setOptions() {}, setPollInterval() {}});
const move = () => { time += 0.08; Bangle.emit("accel", {x: 0.1, y: -0.2, z: 0.97}); };
eval(program); eval(program);
for (let n = 0; n < 10; n++) move();
NRF.emit("disconnect");
move();
"""


@pytest.mark.skipif(not shutil.which("node"), reason="needs node")
def test_the_program_sent_to_a_bangle_prints_each_sample_once_until_the_link_ends(bluez, listen):
    watch = bluez.add("Bangle.js 1a2b")
    until_open(listen("Bangle.js 1a2b"), watch)
    program = watch.control.written.decode().removeprefix("\x03\x10")
    script = f"const program = {json.dumps(program)};{WATCH}"
    printed = subprocess.run(["node", "-e", script], capture_output=True, check=True).stdout
    [motion] = Decoder(Diagnostics()).feed(printed)
    assert motion.values[:, :3] * motion.scales.acc == pytest.approx(
        np.tile([0.1, -0.2, 0.97], (10, 1))
    )
    assert np.diff(motion.stamps) * motion.scales.time == pytest.approx([0.08] * 9)
