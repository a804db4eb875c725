"""What the first release promised: its public names stay, and what it stored opens whole.

The files beside this one were written by that release, with `freeze.py`, and are never rewritten.
"""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

from devices import simulator
from streamer import ImuBlock, read
from streamer.store import StateReader
from tests.released import freeze
from tests.streamer.commands import wristwise
from tests.streamer.states import stored_events

HERE = Path(__file__).parent


@pytest.fixture
def state(tmp_path):
    with tarfile.open(HERE / "state.tar.xz") as archive:
        (tmp_path / "state").mkdir()
        (tmp_path / "state/wristwise.db").write_bytes(archive.extractfile("wristwise.db").read())
    return tmp_path / "state"


def run(*arguments):
    status, out, err = wristwise(*arguments)
    assert status == 0, err
    return out


def names(state):
    with StateReader(state) as reader:
        engine = reader.engine("ada")
    items = [*engine.motifs, *engine.activities, *engine.routines]
    return {item.id: item.name for item in items if item.name}


def test_every_released_command_flag_setting_event_field_and_python_name_is_still_there():
    released = set((HERE / "surface.txt").read_text().splitlines())
    assert len(released) > 300
    assert released - set(freeze.surface()) == set()


def test_a_released_state_exports_what_it_did_before_and_after_it_is_written_to(state, tmp_path):
    released = json.loads((HERE / "exports.json").read_text())
    columns = {table: export["columns"] for table, export in released.items()}
    before = stored_events(state)

    assert freeze.exports(run, state, columns) == released
    run("report", "--state", state, "--out", tmp_path / "report.html")
    run("name", "m1", "curl", "--state", state)

    assert freeze.exports(run, state, columns) == released
    assert stored_events(state)[: len(before)] == before
    assert names(state) == freeze.NAMES


def test_a_released_state_goes_on_with_its_ids_and_names(state, tmp_path):
    before = stored_events(state)
    workout = simulator.workout(0, exercises=3, sets=2, start=freeze.EVENING + 86_400)
    flags = "--state", state, "--wearer", "ada", "--events", "-"

    issued = wristwise("replay", workout.write_csv(tmp_path / "again.csv"), *flags).events

    curls = [event for event in issued if event["type"] == "motif.occurrence" and event["name"]]
    assert {(event["motif"], event["name"]) for event in curls} == {("m1", "curl")}
    assert names(state) == freeze.NAMES
    every = stored_events(state)
    assert every == before + issued
    assert len({event["id"] for event in every}) == len(every)
    found = [e.get("motif") or e["activity"] for e in every if e["type"].endswith(".discovered")]
    assert len(found) == len(set(found))


def test_files_that_the_release_recorded_are_read():
    blocks = list(read(*sorted((HERE / "recorded" / "ada").iterdir())))
    motion = [block for block in blocks if isinstance(block, ImuBlock)]
    acc = np.concatenate([block.acc for block in motion])

    assert motion[0].times[0] == pytest.approx(1_742_320_800, abs=1e-5)
    assert acc.shape == (250, 3)
    assert np.linalg.norm(acc, axis=1).mean() == pytest.approx(1, abs=0.1)
    assert sum(len(block) for block in blocks if block not in motion) == 60
