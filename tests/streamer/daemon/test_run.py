"""The daemon as a process, with real pseudo-terminals and a real broker."""

import json
import os
import random
import re
import resource
import socket
import threading
import time
import urllib.request
from pathlib import Path

import numpy as np
import pytest

from devices import simulator
from devices.recordings import read
from devices.samples import ImuBlock
from streamer.store import StateReader
from tests.broker import find_mosquitto, wait_for
from tests.conftest import SHARED_DATA
from tests.devices.test_witmotion import log as witmotion_log
from tests.streamer.commands import wristwise
from tests.streamer.daemon.harness import (
    PAST,
    SHORT_DISK_WAITS,
    SHORT_SILENCE,
    counts,
    lines,
    occurrences,
    payloads,
    replayed,
)
from tests.streamer.states import stored_events

IMU = "wristwise/me/imu"


def joined(blocks):
    blocks = list(blocks)
    return ImuBlock(
        *(np.concatenate([getattr(b, k) for b in blocks]) for k in ("times", "acc", "gyro"))
    )


def workout(seed, start=PAST, **size):
    return simulator.workout(seed, start=start, **{"exercises": 2, "sets": 2} | size).block


def online(daemon, broker):
    client = broker.client("wristwise/status", "wristwise/+/events/#", "wristwise/+/command/result")
    daemon.ready().until(lambda: client.payloads("wristwise/status")[-1:] == [b"online"])
    return client


def publish(client, block, topic=IMU):
    for payload in payloads(block):
        client.publish(topic, payload)


def wait_until_received(daemon, client, marker="last"):
    """A broker keeps the order of one client's messages."""
    client.publish(f"wristwise/{marker}/imu", "the end")
    daemon.status("connected", wearer=marker)


def kill_in_mid_stream(daemon, client, wearer, seed):
    """Kill it a random moment after it has begun to count, while samples keep coming."""
    unsent = payloads(workout(seed, PAST + 1000 * seed, exercises=1, sets=8))

    def send_one():
        if unsent:
            client.publish(f"wristwise/{wearer}/imu", unsent.pop(0))

    daemon.until(lambda: daemon.events("motif.occurrence", wearer=wearer), send_one)
    threading.Timer(random.Random(seed).uniform(0, 1), daemon.process.kill).start()
    wait_for(daemon.process.poll, send_one)


def steps(reader, wearer):
    """The clock decides over how many minutes they are spread, and each minute is rounded."""
    return round(sum(minute.steps or 0 for minute in reader.minutes(wearer)), 1)


def resident_mb(daemon):
    return int(Path(f"/proc/{daemon.process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


@pytest.fixture
def recording(tmp_path):
    """A real recording if there is one beside the checkout. It counts from zero at 50 Hz."""
    real = SHARED_DATA / "motifs/shoulder/person01_left.csv.gz"
    return real if real.exists() else simulator.workout(3).write_csv(tmp_path / "workout.csv")


def test_a_recording_gives_its_replays_occurrences_over_mqtt_and_its_counts_over_serial(
    recording, run, broker, board, tmp_path
):
    block = joined(read(recording, start=PAST))
    expected = replayed([block])
    daemon = run("--mqtt", broker.url, "--serial", board.plug().path, "--record", tmp_path / "kept")
    client = online(daemon, broker)

    batches = payloads(block, size=10)
    shuffled = sorted(range(len(batches)), key=lambda n: n + random.Random(n).uniform(0, 4))
    for n in [*shuffled[:100], *shuffled[90:]]:
        client.publish("wristwise/ada/imu", batches[n])
    board.write(b"MPU6050 Found!\r\n" + lines(joined(read(recording))))
    wait_until_received(daemon, client)
    daemon.stop()

    assert len(occurrences(expected)) > 30
    assert occurrences(daemon.events(wearer="ada")) == occurrences(expected)
    assert counts(daemon.events(wearer="me")) == counts(expected)
    assert daemon.samples("ada") == daemon.samples("me") == len(block)
    assert daemon.dropped(wearer="ada") == {
        "repeated": sum(len(batches[n]["acc"]) for n in shuffled[90:100])
    }

    wait_for(lambda: client.payloads("wristwise/status")[-1] == b"offline")
    assert client.json("wristwise/ada/events/#") == daemon.events(wearer="ada")
    kept = joined(read(*sorted((tmp_path / "kept" / "ada").iterdir())))
    assert kept.times == pytest.approx(block.times, abs=1e-5, rel=0)
    assert np.allclose(kept.acc, block.acc, atol=1e-6)


def test_after_sigkill_ids_and_names_are_kept_every_event_is_delivered_and_motifs_are_known(
    run, broker
):
    daemon = run("--mqtt", broker.url)
    client = online(daemon, broker)
    publish(client, workout(0, exercises=1, sets=4))
    motif = daemon.until(lambda: daemon.events("motif.occurrence"))[0]["motif"]
    client.publish(IMU, "the end")
    daemon.until(lambda: daemon.dropped(sensor=IMU))
    client.publish("wristwise/ada/steps", {"total": 5000})
    daemon.status("connected", wearer="ada")
    client.publish("wristwise/me/command", {"command": "name", "id": motif, "name": "curl"})
    assert daemon.until(lambda: client.json("wristwise/me/command/result"))[0]["ok"]

    # What is learned up to a kill depends on the machine's speed, so that is another wearer's.
    for life in range(1, 3):
        kill_in_mid_stream(daemon, client, "bob", life)
        wait_for(lambda: client.payloads("wristwise/status")[-1] == b"offline")
        daemon = run("--mqtt", broker.url)
        daemon.until(lambda: client.payloads("wristwise/status")[-1] == b"online")

    one_set = simulator.workout(9, exercises=1, sets=1, start=PAST + 9000)
    publish(client, one_set.block)
    client.publish("wristwise/ada/steps", {"total": 5070})
    wait_until_received(daemon, client)
    daemon.stop()
    found = daemon.events("motif.occurrence", wearer="me", motif=motif, name="curl", backfill=False)
    assert len(found) >= 9
    assert found[0]["start"] < one_set.truth[1].end
    with StateReader(daemon.state) as reader:
        assert steps(reader, "ada") == 70

    wait_for(lambda: client.payloads("wristwise/status")[-1] == b"offline")
    delivered = dict.fromkeys(event["id"] for event in client.json("+/+/events/#"))
    assert list(delivered) == [event["id"] for event in stored_events(daemon.state)]


@pytest.mark.skipif(not find_mosquitto(), reason="amqtt keeps nothing for an anonymous client")
def test_steps_sent_during_a_restart_count_and_commands_do_not(run, broker):
    daemon = run("--mqtt", broker.url)
    client = online(daemon, broker)
    client.publish("wristwise/ada/steps", {"steps": 100})
    daemon.stop()
    client.publish("wristwise/ada/steps", {"steps": 20})
    client.publish("wristwise/ada/command", {"command": "forget", "id": "m1", "request": "stale"})

    daemon = run("--mqtt", broker.url)
    online(daemon, broker).publish("wristwise/ada/steps", {"steps": 3})
    client.publish("wristwise/ada/command", {"command": "forget", "id": "m1", "request": "fresh"})
    results = daemon.until(lambda: client.json("+/+/command/result"))
    wait_until_received(daemon, client)
    assert wristwise("erase", "last", "--state", daemon.state, "--yes").status == 0
    daemon.stop()

    assert [result["request"] for result in results] == ["fresh"]
    with StateReader(daemon.state) as reader:
        assert (steps(reader, "ada"), reader.wearers()) == (123, ["ada"])


def test_when_the_broker_comes_back_input_resumes_and_the_backlog_arrives(run, broker, board):
    client = broker.client("wristwise/+/events/#")
    daemon = run("--mqtt", broker.url, "--serial", board.path).ready()
    board.plug()
    daemon.until(lambda: "connected" in str(client.json("wristwise/me/events/sensor/status")))
    broker.stop()

    board.write(lines(workout(1, start=0, exercises=1, sets=26, rest_s=5)))
    daemon.until(lambda: len(daemon.events("motif.occurrence")) > 220)
    before_mb = resident_mb(daemon)
    board.write(lines(workout(2, start=2000, exercises=1, sets=26, rest_s=5), header=b""))
    daemon.until(lambda: len(daemon.events("motif.occurrence")) > 480)
    assert resident_mb(daemon) < before_mb + 25

    # The subscriber has to be there first: this broker has no memory.
    with daemon.held_still():
        broker.start()
        late = broker.client("wristwise/status", "wristwise/+/events/#")
    daemon.until(lambda: late.payloads("wristwise/status")[-1:] == [b"online"])
    late.publish("homeassistant/status", "online")
    publish(late, workout(2)[:500], "wristwise/ada/imu")
    wait_until_received(daemon, late)
    daemon.stop()

    def heard():
        events = client.json("wristwise/me/events/#") + late.json("wristwise/me/events/#")
        return list(dict.fromkeys(event["id"] for event in events))

    issued = [event["id"] for event in daemon.events(wearer="me")]
    wait_for(lambda: issued[-1] in heard())
    assert heard() == issued
    assert daemon.samples("ada") == 500


def test_bad_messages_are_reported_and_disturb_no_other_wearer(run, broker, tmp_path):
    (tmp_path / "few.toml").write_text('record = "kept"\n[limits]\nwearers = 3\n')
    daemon = run(
        "--config", tmp_path / "few.toml", "--mqtt", broker.url, "--subscribe", "ha/+/state"
    )
    client = online(daemon, broker)
    block = workout(0)
    junk = [b"{broken", b"\xff\x00", b"[" * 50_000, b'{"rate":50,"acc":[[1,2]]}', b" " * 2**21]
    for n, payload in enumerate(payloads(block)):
        client.publish(IMU, payload)
        if n < len(junk):
            client.publish("wristwise/eve/imu", junk[n])
            client.publish(IMU, junk[n])
        if n == 50:
            client.publish(IMU, payload | {"t0": time.time() + 10**8})
    publish(client, block[:100], "wristwise/../imu")
    for total in ("5000", "unavailable", "4999", "5010"):
        client.publish("ha/ada_steps/state", total)
    daemon.status("connected", wearer="ada_steps")
    publish(client, block[:100], "wristwise/fourth/imu")
    assert "limits.wearers" in daemon.status("connected", sensor="mqtt")["detail"]
    daemon.stop()

    assert occurrences(daemon.events(wearer="me")) == occurrences(replayed([block]))
    assert daemon.dropped(wearer="eve") == {"malformed": 4, "too_large": 1}
    assert daemon.dropped(sensor=IMU) == {"malformed": 4, "too_large": 1, "future": 50}
    assert "not JSON" in daemon.log()
    with StateReader(daemon.state) as reader:
        assert steps(reader, "ada_steps") == 10
    assert {path.parent.parent for path in tmp_path.rglob("*.csv.gz")} == {tmp_path / "kept"}


def test_a_port_may_be_missing_unplugged_and_come_back_as_another_board(run, board):
    notices = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    notices.bind(f"\0wristwise-test-{os.getpid()}")
    heard = []
    threading.Thread(
        target=lambda: heard.extend(iter(lambda: notices.recv(99), b"STOPPING=1")), daemon=True
    ).start()
    daemon = run(
        "--serial", board.path, "--rate", 50, "--http", "127.0.0.1:0", constants=SHORT_SILENCE,
        NOTIFY_SOCKET=f"@wristwise-test-{os.getpid()}", WATCHDOG_USEC="900000",
    ).ready()  # fmt: skip
    assert "not there" in daemon.status("lost")["detail"]

    block = workout(0, exercises=1, sets=4)
    text = lines(block)
    board.plug()
    daemon.status("connected")
    # Unplugging discards what is unread, so wait until the last line has been counted.
    board.write(text + b"the end\n")
    daemon.until(lambda: daemon.dropped() == {"skipped_lines": 1})
    daemon.until(lambda: daemon.events("motif.occurrence"))
    board.unplug()
    assert "unplugged" in daemon.status("lost", count=2)["detail"]

    connections, silences = (len(daemon.events(status=s)) for s in ("connected", "silent"))
    board.plug()
    daemon.status("connected", count=connections + 1)
    board.write(b"".join(witmotion_log(11)))
    daemon.until(lambda: daemon.samples() >= len(block) + 60)
    daemon.status("silent", count=silences + 1)
    url = re.search(r"http://\S+", daemon.log())[0]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"{url.rstrip('/')}/now"
    ) as page:
        assert json.load(page)["wearer"] == "me"
    daemon.stop()

    assert daemon.samples() == len(block) + 60
    assert len(daemon.events("activity.started")) == len(daemon.events("activity.ended"))
    pings = [note.split(b"\n")[0] for note in heard if not note.startswith(b"EXTEND")]
    assert pings[0] == b"READY=1"
    assert pings.count(b"WATCHDOG=1") > 3


def test_a_full_disk_is_reported_and_nothing_is_lost_once_there_is_room(run, board, tmp_path):
    # Under the limit, Python would leave half a .pyc behind for every later process.
    flags = "--serial", board.plug().path, "--record", tmp_path / "kept"
    daemon = run(*flags, constants=SHORT_DISK_WAITS, PYTHONDONTWRITEBYTECODE="1").ready()
    daemon.status("connected")
    unlimited = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1000, unlimited[1]))
    block = workout(0, start=0)
    board.write(lines(block))
    daemon.until(lambda: "held back" in daemon.log() and "not being recorded" in daemon.log())
    assert not daemon.events("motif")

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, unlimited)
    daemon.until(lambda: daemon.events("motif.occurrence"))
    daemon.stop()
    assert counts(daemon.events()) == counts(replayed([block]))
    assert "being saved again" in daemon.log()


def test_beyond_its_queue_it_sheds_load_says_so_and_recovers(run, broker, tmp_path):
    (tmp_path / "tiny.toml").write_text("[limits]\nqueue_mb = 0.2\n")
    daemon = run("--config", tmp_path / "tiny.toml", "--mqtt", broker.url)
    client = online(daemon, broker)
    block = workout(0)
    with daemon.held_still():
        for payload in payloads(block[:4000], size=200):
            for wearer in range(8):
                client.publish(f"wristwise/{wearer}/imu", payload)
    daemon.until(lambda: "more arrives than can be processed" in daemon.log())
    wait_until_received(daemon, client)
    publish(client, block[:500])
    daemon.status("connected", wearer="me")
    wait_until_received(daemon, client, "very last")

    status, _, errors = wristwise("run", "--state", daemon.state, "--mqtt", broker.url)
    assert (status, str(daemon.state) in errors) == (2, True)
    daemon.stop()
    for wearer in map(str, range(8)):
        assert (
            daemon.samples(wearer) + 200 * daemon.dropped(wearer=wearer).get("overload", 0) == 4000
        )
    assert daemon.samples("me") == 500
