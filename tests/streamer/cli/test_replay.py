import os
import re
import subprocess
import sys
import time

import numpy as np
import pytest

from devices import simulator
from streamer.hub import Hub
from streamer.store import StateReader
from tests.broker import wait_for
from tests.streamer.commands import WRISTWISE, wristwise
from tests.streamer.states import NOON, of_type, stored_events, workout


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    recordings = {
        "undated": workout(0, 0.0),
        "another": workout(1, 0.0),
        "monday": workout(0, NOON),
        "tuesday": workout(1, NOON + 86_400),
        "steps": simulator.weeks(days=8),
    }
    return {name: data.write_csv(folder / f"{name}.csv") for name, data in recordings.items()}


def samples_in(state):
    with StateReader(state) as reader:
        return reader.quality("me")["samples"]


def test_the_summary_counts_what_the_events_tell(files):
    events = wristwise("replay", files["undated"], "--events", "-").events
    status, out, _ = wristwise("replay", files["undated"])

    assert status == 0
    assert out.startswith(f"me: {len(workout(0, 0.0).block):,} samples over ")
    rows = re.findall(r"^m\d+ +(\d+) +[\d.]+ s +([\d ]*)", out, re.MULTILINE)
    assert sum(int(count) for count, _ in rows) == len(of_type(events, "motif.occurrence")) >= 30
    assert sorted(int(count) for _, bouts in rows for count in bouts.split()) == sorted(
        bout["count"] for bout in of_type(events, "motif.bout")
    )


def test_the_summary_of_steps_is_about_routines(files):
    out = wristwise("replay", files["steps"], "--timezone", "UTC").out

    assert "over 8.0 days" in out
    assert re.search(r"^r1 +\d+ +[\d,]+ steps", out, re.MULTILINE)
    assert "motif" not in out.lower()


def test_the_events_are_the_same_in_a_file_in_a_state_and_on_a_broker(files, tmp_path, broker):
    client = broker.client("wristwise/#")
    replay = ("replay", files["monday"], "--wearer", "a/b")
    printed = wristwise(*replay, "--events", "-")

    outputs = ("--events", tmp_path / "out", "--state", tmp_path / "state", "--mqtt", broker.url)
    assert wristwise(*replay, *outputs)[:2] == (0, "")

    assert (tmp_path / "out").read_text() == printed.out
    assert stored_events(tmp_path / "state") == printed.events
    wait_for(
        lambda: client.payloads("wristwise/a%2Fb/events/#") == printed.out.encode().splitlines()
    )
    assert client.json("wristwise/a%2Fb/motifs")[-1]["motifs"]
    assert not client.payloads("wristwise/status")


def test_speed_paces_the_replay_and_changes_no_event(files):
    expected = wristwise("replay", files["undated"], "--events", "-").events
    began = time.monotonic()

    paced = wristwise("replay", files["undated"], "--events", "-", "--speed", 200).events

    assert time.monotonic() - began > workout(0, 0.0).end / 200
    assert paced == expected


def test_a_plain_replay_from_a_pipe_imports_neither_sqlite_nor_mqtt(files, tmp_path):
    command = [sys.executable, "-X", "importtime", *WRISTWISE[1:], "replay", "-", "--events", "-"]
    text = files["undated"].read_text()

    done = subprocess.run(command, input=text, capture_output=True, text=True, cwd=tmp_path)

    assert "motif.occurrence" in done.stdout
    assert "streamer.engine" in done.stderr
    assert not re.search(r"sqlite|paho|streamer\.pages", done.stderr)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["undated", "monday", "steps"])
def test_a_file_replayed_twice_into_a_state_doubles_nothing(files, tmp_path, name):
    first = wristwise("replay", files[name], "--state", tmp_path, "--events", "-").events
    renamed = tmp_path / "renamed.csv"
    renamed.write_bytes(files[name].read_bytes())

    second = wristwise("replay", renamed, "--state", tmp_path, "--events", "-")

    assert second.events == []
    assert "holds it already" in second.err
    assert stored_events(tmp_path) == first != []


def test_the_same_input_through_a_pipe_twice_doubles_nothing(files, tmp_path, monkeypatch):
    runs = []
    for _ in range(2):
        with files["undated"].open() as piped:
            monkeypatch.setattr(sys, "stdin", piped)
            runs.append(wristwise("replay", "-", "--state", tmp_path, "--events", "-").events)

    assert runs == [stored_events(tmp_path), []]
    assert runs[0]


def test_an_undated_file_starts_after_what_the_state_holds(files, tmp_path):
    wristwise("replay", files["monday"], "--state", tmp_path)

    both = files["monday"], files["another"]
    events = wristwise("replay", *both, "--state", tmp_path, "--events", "-").events

    starts = [event["start"] for event in of_type(events, "motif.occurrence")]
    assert workout().end + 60 <= min(starts) < workout().end + 180
    assert samples_in(tmp_path) == len(workout().block) + len(workout(1, 0.0).block)


def test_one_file_at_two_starts_is_two_recordings(files, tmp_path):
    for start in ("2025-03-03T08:00", "2025-03-04T08:00", "2025-03-04T08:00"):
        assert not wristwise("replay", files["undated"], "--state", tmp_path, "--start", start)[0]

    assert samples_in(tmp_path) == 2 * len(workout().block)


@pytest.mark.parametrize(
    ("name", "between"), [("undated", None), ("undated", "another"), ("monday", None)]
)
def test_an_interrupted_replay_goes_on_where_it_stopped(
    files, tmp_path, monkeypatch, name, between
):
    tick, whole = Hub.tick, len(workout().block)

    def tick_until_half_way(hub):
        tick(hub)
        if hub.session("me").coverage.samples > whole / 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Hub, "tick", tick_until_half_way)
        assert wristwise("replay", files[name], "--state", tmp_path, "--speed", 300).status == 130
    assert samples_in(tmp_path) < whole
    if between:
        wristwise("replay", files[between], "--state", tmp_path)

    assert wristwise("replay", files[name], "--state", tmp_path).status == 0

    assert samples_in(tmp_path) == whole + (len(workout(1, 0.0).block) if between else 0)
    with StateReader(tmp_path) as reader:
        spans = np.array([(event.start, event.end) for event in reader.occurrences("me")])
    assert (spans[1:, 0] >= spans[:-1, 1] - 0.1).all()
    assert len(spans) == pytest.approx(80 if between else 40, abs=6)


def test_an_older_recording_is_refused_and_an_overlapping_one_is_warned_of(files, tmp_path):
    wristwise("replay", files["tuesday"], "--state", tmp_path, "--timezone", "Asia/Tokyo")
    before = stored_events(tmp_path)
    overlapping = workout(2, NOON + 86_400 + 100).write_csv(tmp_path / "overlapping.csv")

    status, _, err = wristwise("replay", files["monday"], "--state", tmp_path)
    assert status == 2
    assert re.search(r"monday\.csv.*up to 2025-03-04 21:0.*oldest first", err)
    assert stored_events(tmp_path) == before

    outcome = wristwise("replay", overlapping, "--state", tmp_path, "--events", "-")
    assert "samples are left out" in outcome.err
    assert outcome.events[-1]["time"].endswith("+09:00")


def test_a_report_is_written_also_when_the_state_holds_the_file_already(files, tmp_path):
    for name in ("first.html", "second.html"):
        flags = "--state", tmp_path / "state", "--report", tmp_path / name
        assert wristwise("replay", files["undated"], *flags).status == 0
        assert '"m1"' in (tmp_path / name).read_text()


def test_a_reader_that_leaves_ends_the_replay_without_a_word(files):
    command = [*WRISTWISE, "replay", files["steps"], "--events", "-"]
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.stderr, done.returncode) == (b"", 141)


def test_slips_of_the_hand_get_one_message_and_cost_no_file(files, tmp_path, stopped_broker):
    recording, earlier = files["undated"], tmp_path / "events.jsonl"
    earlier.write_text("earlier")
    text = recording.read_text()
    slips = {
        "holds no events": (files["another"], "--events", recording),
        "cannot write events there": (recording, "--events", tmp_path / "no" / "file"),
        "it is a file": (recording, "--state", recording),
        "absent.csv": (tmp_path / "absent.csv", "--events", earlier),
        "/dev/full: No space left on device": (recording, "--events", "/dev/full"),
        "cannot be a wearer's name": (recording, "--wearer", ""),
        "not a number": (recording, "--speed", "nan"),
        "that the broker is running": (recording, "--mqtt", stopped_broker.url),
    }

    for message, arguments in slips.items():
        status, out, err = wristwise("replay", *arguments)
        assert (status, out, len(err.splitlines())) == (2, "", 1), err
        assert message in err

    assert (recording.read_text(), earlier.read_text()) == (text, "earlier")
