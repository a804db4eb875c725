import csv
import io
import shutil
import subprocess
from collections import Counter

import numpy as np
import pytest

from devices import simulator
from streamer.hub import Hub
from streamer.store import Store
from tests.broker import wait_for
from tests.streamer.commands import WRISTWISE, wristwise
from tests.streamer.states import NOON, stored_events, workout

STEPS = simulator.weeks(days=9)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    for name, data in {"gym.csv": workout(), "steps.csv": STEPS}.items():
        flags = "--state", folder / "state", "--timezone", "UTC"
        assert wristwise("replay", data.write_csv(folder / name), *flags).status == 0
    return folder / "state"


@pytest.fixture
def state(original, tmp_path, monkeypatch):
    """A copy of a state with a workout and nine days of steps, as the default state."""
    monkeypatch.setenv("WRISTWISE_STATE", str(tmp_path / "state"))
    return shutil.copytree(original, tmp_path / "state")


def exported(table, *flags):
    status, out, err = wristwise("export", table, *flags)
    assert status == 0, err
    return list(csv.DictReader(io.StringIO(out)))


def counts(table="occurrences", column="motif"):
    return Counter(row[column] for row in exported(table))


def later_events(state, tmp_path):
    later = workout(1, NOON + 10 * 86_400).write_csv(tmp_path / "later.csv")
    events = wristwise("replay", later, "--state", state, "--events", "-").events
    return [event for event in events if event["type"].startswith("motif")]


def test_a_name_shows_in_the_past_and_in_later_events(state, tmp_path):
    assert wristwise("name", "m1", " curl ")[:2] == (0, "m1 is now called curl\n")

    assert counts(column="name")["curl"] == counts()["m1"] > 0
    assert {e["name"] for e in later_events(state, tmp_path) if e["motif"] == "m1"} == {"curl"}


def test_a_merge_moves_the_past_and_the_future(state, tmp_path):
    before = counts()

    assert wristwise("merge", "m2", "m1").status == 0

    assert counts() == {"m1": before["m1"] + before["m2"]}
    assert set(counts("bouts")) == {"m1"}
    assert {event["motif"] for event in later_events(state, tmp_path)} == {"m1"}


def test_what_is_forgotten_loses_its_past_and_does_not_come_straight_back(state, tmp_path):
    before = counts()

    assert wristwise("forget", "m1").status == 0

    assert counts() == {"m2": before["m2"]}
    assert {event["motif"] for event in later_events(state, tmp_path)} == {"m2"}


def test_activities_and_routines_are_corrected_likewise(state):
    activity = next(iter(counts("activities", "activity")))

    assert wristwise("name", "r1", "office").status == wristwise("forget", activity).status == 0

    assert counts("days", "name")["office"] == counts("days", "routine")["r1"] > 0
    assert activity not in counts("activities", "activity")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("name", "m99", "x"), "no motif, activity or routine with the id 'm99'"),
        (("name", "m1", ""), "1 to 80 characters"),
        (("merge", "m1", "r1"), "two ids of the same kind"),
        (("merge", "m1", "m1"), "two ids of the same kind"),
        (("forget", "m1", "--wearer", "eve"), "has no wearer 'eve'; it has me"),
        (("forget", "m1", "--state", "no-such-state"), "holds no state"),
        (("export",), "give --out DIR"),
    ],
)
def test_a_wrong_command_says_why_and_changes_nothing(state, arguments, message):
    before = stored_events(state)

    status, out, err = wristwise(*arguments)

    assert (status, out) == (2, "")
    assert message in err
    assert stored_events(state) == before


def test_corrections_and_export_work_while_another_process_holds_the_state(state):
    heard = []
    with Hub(Store(state), [heard.extend], strict=True) as hub:
        hub.feed("bob", workout().block)
        hub.commit()
        assert "holds bob, me; say which with --wearer" in wristwise("forget", "m1").err

        command = [*WRISTWISE, "name", "m1", "curl", "--wearer", "me"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as naming:
            wait_for(lambda: naming.poll() is not None, hub.tick)

        assert naming.returncode == 0
        assert (heard[-1].type, heard[-1].name) == ("motif.named", "curl")
        assert set(counts(column="wearer")) == {"bob", "me"}
        assert {row["name"] for row in exported("bouts", "--wearer", "bob")} == {""}
        assert "curl" in counts(column="name")


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((formula, f"'{formula}") for formula in ("=1+1", "+1", "-1", "@SUM(A1)", "\uff1d1")),
        *((text, text) for text in ('a, "b" <i>/#', "Zoë's")),
    ],
)
def test_a_name_stays_text_in_a_spreadsheet(state, name, cell):
    wristwise("name", "--", "m1", name)

    assert {row["name"] for row in exported("bouts") if row["motif"] == "m1"} == {cell}


def test_all_five_tables_are_written_and_no_step_is_lost(state, tmp_path):
    assert wristwise("export", "--out", tmp_path / "csv").status == 0

    tables = {
        path.stem: list(csv.DictReader(path.read_text().splitlines()))
        for path in (tmp_path / "csv").iterdir()
    }
    assert set(tables) == {"occurrences", "bouts", "activities", "minutes", "days"}
    assert all(tables.values())
    for table in ("minutes", "days"):
        steps = sum(float(row["steps"]) for row in tables[table])
        assert steps == np.nansum(STEPS.block.values)
    assert [row["date"] for row in tables["days"]] == [f"2025-03-{day:02}" for day in range(3, 12)]
    assert tables["occurrences"][0]["time"].startswith("2025-03-03T12:00:")
