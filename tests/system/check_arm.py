"""`make arm`: the product as a Cortex-A53 runs it, beside the same product on this machine.

Emulation shows that the code works and which instructions it holds. It says nothing about speed.
"""

import io
import json
import os
import re
from pathlib import Path

import capstone
import pytest
from elftools.elf.elffile import ELFFile

from devices import simulator
from tests.system.processes import NATIVE, Service, output

ARM = [os.environ["ARM_PYTHON"], *NATIVE[1:]]
# Floating-point arithmetic on whole 128-bit registers.
NEON = re.compile(r"f(add|sub|mul|mla|mls|min|max|cm)\w* v\d+\.(4s|2d)")
SETS = 4


@pytest.fixture(scope="module")
def workout(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "workout.csv"
    return simulator.workout(exercises=2, sets=SETS // 2).write_csv(path)


@pytest.fixture(scope="module")
def replayed(workout):
    """The events of a replay, on ARM and here."""
    texts = [output(*command, "replay", workout, "--events", "-") for command in (ARM, NATIVE)]
    return [[json.loads(line) for line in text.splitlines()] for text in texts]


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    """The routines of three weeks, on ARM and here."""
    path = simulator.weeks(days=21).write_csv(tmp_path_factory.mktemp("input") / "steps.csv")
    return [json.loads(output(*command, "routines", path, "--json")) for command in (ARM, NATIVE)]


def bouts(events):
    found = {event["id"]: event for event in events if event["type"] == "motif.bout"}
    return [(bout["motif"], bout["count"]) for bout in found.values()]


def test_the_processor_is_arm():
    assert output(ARM[0], "-c", "import platform; print(platform.machine())") == "aarch64\n"


def test_a_replay_finds_the_same(replayed):
    arm, native = replayed
    assert len(bouts(native)) == SETS
    assert bouts(arm) == bouts(native)
    # Sums are reordered to suit the vectors, so a boundary may fall on a neighbouring frame.
    for there, here in zip(arm, native, strict=True):
        for key in ("type", "motif", "activity", "start", "end"):
            assert there.get(key) == pytest.approx(here.get(key), abs=0.2), (there, here)


def test_routines_are_the_same(studied):
    arm, native = ([(day["date"], day["routine"]) for day in s["days"]] for s in studied)
    assert len({routine for _, routine in native} - {None}) >= 2
    assert arm == native


def test_the_daemon_publishes_the_same_bouts_from_a_port(workout, replayed, broker, tmp_path):
    port = tmp_path / "port"
    listener = broker.client("wristwise/status", "wristwise/me/events/motif/bout")
    flags = ["--serial", port, "--mqtt", broker.url, "--state", tmp_path / "state"]
    with Service(tmp_path, "daemon", *ARM, "run", *flags).running() as daemon:
        daemon.until(lambda: b"online" in listener.payloads("wristwise/status"))
        output(*NATIVE, "simulate", workout, "--serial", port, "--speed", "100")
        daemon.stop()
    assert "Traceback" not in daemon.log()
    published = bouts(listener.json("wristwise/me/events/motif/bout"))
    assert published == bouts(replayed[1])


@pytest.mark.usefixtures("replayed", "studied")
@pytest.mark.parametrize("module", ["trellis", "dtw"])
def test_the_hot_kernels_hold_neon_instructions(module):
    """This reads the machine code that has just run, from numba's cache."""
    cached = list(Path(os.environ["ARM_KERNELS"]).rglob(f"{module}.*.nbc"))
    assert cached, f"no kernel of a module called {module} was compiled"
    found = [line for path in cached for line in disassemble(path) if NEON.match(line)]
    print(f"{module}: {len(found)} NEON instructions")
    assert len(found) >= 16


def disassemble(path):
    data = path.read_bytes()
    disassembler = capstone.Cs(capstone.CS_ARCH_ARM64, capstone.CS_MODE_ARM)
    for section in ELFFile(io.BytesIO(data[data.index(b"\x7fELF") :])).iter_sections():
        if "text" in section.name and section["sh_type"] == "SHT_PROGBITS":
            for *_, mnemonic, operands in disassembler.disasm_lite(section.data(), 0):
                yield f"{mnemonic} {operands}"
