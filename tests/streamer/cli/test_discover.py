from collections import Counter

import pytest

from devices import simulator
from tests.streamer.commands import wristwise


@pytest.fixture(scope="module")
def workout(tmp_path_factory):
    path = tmp_path_factory.mktemp("discover") / "workout.csv"
    return simulator.workout(0, exercises=2, sets=2).write_csv(path)


def test_it_prints_each_motif_with_its_bouts_and_writes_the_report(workout, tmp_path):
    status, out, _ = wristwise("discover", workout, "--report", tmp_path / "report.html")
    assert status == 0
    rows = [line.split() for line in out.splitlines() if line.startswith(("m1", "m2", "m3"))]
    assert [int(count) for row in rows for count in row[-2:]] == pytest.approx([10] * 4, abs=1)
    assert '"m2"' in (tmp_path / "report.html").read_text()


def test_it_finds_all_that_a_replay_does_and_gives_only_the_final_answer(workout):
    found, replayed = (
        wristwise(c, workout, "--events", "-").events for c in ("discover", "replay")
    )
    assert {event["type"] for event in found} == {
        "motif.discovered",
        "motif.occurrence",
        "motif.bout",
    }
    ends = [{e["end"] for e in one if e["type"] == "motif.occurrence"} for one in (found, replayed)]
    assert ends[0] >= ends[1]


def test_the_papers_pipeline_finds_repeated_gestures(tmp_path):
    scene = simulator.gestures(0, kinds=1, each=20)
    path = scene.write_csv(tmp_path / "gestures.csv")
    events = wristwise("discover", path, "--method", "minnen", "--events", "-").events
    hits = Counter(
        event["motif"]
        for span in scene.truth
        for event in events
        if event["type"] == "motif.occurrence"
        and event["start"] < (span.start + span.end) / 2 < event["end"]
    )
    assert hits.most_common(1)[0][1] >= 15


@pytest.mark.parametrize("method", ["default", "minnen"])
@pytest.mark.parametrize("rows", [3, 60, 3000])
def test_a_tiny_or_frozen_recording_has_no_motifs(tmp_path, method, rows):
    path = tmp_path / "still.csv"
    path.write_text("time,ax,ay,az\n" + "".join(f"{n / 50},0,0,1\n" for n in range(rows)))
    status, out, _ = wristwise("discover", path, "--method", method)
    assert (status, "No motifs" in out) == (0, True)


def test_steps_are_sent_to_the_right_command(tmp_path):
    status, _, err = wristwise(
        "discover", simulator.weeks(0, days=2, odd_days=()).write_csv(tmp_path / "s.csv")
    )
    assert (status, "wristwise routines" in err) == (2, True)
