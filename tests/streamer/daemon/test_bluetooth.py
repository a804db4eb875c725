from tests.bluez import WITMOTION
from tests.devices.test_witmotion import log
from tests.streamer.daemon.harness import SHORT_SILENCE


def test_two_devices_are_two_wearers_and_one_may_leave_and_return(bluez, run):
    board, module = bluez.add("Wrist"), bluez.add("WT901BLE68", WITMOTION)
    daemon = run("--ble", "Wrist", "--ble", "WT901BLE68", constants=SHORT_SILENCE).ready()
    lines = b"".join(b"millis:%d ax:0 ay:0.%d az:0.9\n" % (20 * n, n % 9) for n in range(200))
    for visit in (1, 2):
        daemon.until(lambda: board.data.is_notifying)
        board.send(lines)
        losses = len(daemon.events("sensor.status", status="lost", sensor="Wrist"))
        board.leave()
        lost = daemon.status("lost", losses + 1, sensor="Wrist", wearer="me")
        assert "out of range" in lost["detail"]
        board.is_in_range = visit == 1

    daemon.until(lambda: module.data.is_notifying)
    module.send(b"".join(log(28)))
    daemon.until(lambda: daemon.samples("WT901BLE68") == len(log(28)) - 1)
    daemon.status("silent", sensor="WT901BLE68")
    daemon.stop()
    assert (daemon.samples("me"), daemon.samples("WT901BLE68")) == (400, len(log(28)) - 1)
    assert not module.values["Connected"]
