import math
import queue
import threading

import numpy as np
import pytest

from devices import simulator
from devices.live.readings import Diagnostics
from devices.serial.decoder import Decoder
from devices.serial.port import Lost, Port
from streamer.playback import PseudoTerminal, batches
from tests.broker import DEADLINE_S, wait_for
from tests.streamer.commands import wristwise


def test_a_recording_is_published_as_our_own_payloads_with_its_gaps(broker, tmp_path):
    block = simulator.workout(0, exercises=1, sets=1).block
    block = block[(block.times < 10) | (block.times > 14)]
    table = np.column_stack((block.times, block.acc))
    np.savetxt(tmp_path / "a.csv", table, "%.4f", ",", header="time,ax,ay,az", comments="")
    client = broker.client("wristwise/ada/imu")
    status, _, errors = wristwise(
        "simulate", tmp_path / "a.csv", "--mqtt", broker.url, "--wearer", "ada", "--speed", "inf",
        "--start", "1700000000",
    )  # fmt: skip
    assert status == 0, errors
    wait_for(lambda: sum(len(batch["acc"]) for batch in client.json("#")) == len(block))
    times = [b["t0"] + np.arange(len(b["acc"])) / b["rate"] for b in client.json("#")]
    assert np.concatenate(times) - 1.7e9 == pytest.approx(block.times, abs=1e-4)


def test_the_simulated_board_waits_for_its_reader_and_is_unplugged_at_the_end(tmp_path):
    block = simulator.workout(0, exercises=1, sets=1).block
    terminal, received = PseudoTerminal(tmp_path / "tty"), queue.Queue()

    def play():
        for batch in batches([block], math.inf):
            terminal.send(batch)

    (player := threading.Thread(target=play, daemon=True)).start()
    port = Port(str(tmp_path / "tty"), None, received.put)
    port.start()
    decoder, rows = Decoder(Diagnostics()), []
    while len(rows) < len(block):
        if isinstance(data := received.get(timeout=DEADLINE_S), bytes):
            rows += [row for motion in decoder.feed(data) for row in motion.values]
    player.join()
    terminal.close()
    assert isinstance(received.get(timeout=DEADLINE_S), Lost)
    port.stop()
    assert np.allclose(rows, np.hstack((block.acc, block.gyro)), atol=1e-3)
    assert not (tmp_path / "tty").is_symlink()


def test_a_file_is_never_replaced_by_the_link(tmp_path):
    (tmp_path / "notes").write_text("mine")
    status, _, errors = wristwise("simulate", "--serial", tmp_path / "notes")
    assert (status, "is no link" in errors, (tmp_path / "notes").read_text()) == (2, True, "mine")


def test_dated_steps_are_published_at_their_own_times_without_a_warning(broker, tmp_path):
    day = simulator.weeks(days=1)
    client = broker.client("wristwise/me/steps")
    flags = ["--mqtt", broker.url, "--speed", "inf", "--duration", 600, "--timezone", "UTC"]
    status, _, errors = wristwise("simulate", day.write_csv(tmp_path / "steps.csv"), *flags)
    assert (status, errors) == (0, f"publishing under wristwise/me/ on {broker.url}\n")
    wait_for(lambda: [report["t"] for report in client.json("#")] == list(day.block.times[:10]))
