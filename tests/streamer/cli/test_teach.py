import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from devices import simulator
from streamer.hub import Hub
from streamer.store import StateReader, Store
from tests.broker import DEADLINE_S
from tests.streamer.commands import wristwise


@pytest.fixture
def shown(tmp_path):
    return simulator.repeated().write_csv(tmp_path / "wave.csv")


@contextlib.contextmanager
def running(state, answer=None):
    """A hub on a thread of its own, whose wearer does `answer` once teaching has started."""
    is_up, is_over, issued = threading.Event(), threading.Event(), []

    def run():
        with Hub(Store(state), [issued.extend], strict=True) as hub:
            hub.feed("ada", simulator.repeated(count=0).block)
            hub.commit()
            is_up.set()
            while not is_over.wait(0.01):
                hub.tick()
                if issued and issued[-1].type == "teaching.started":
                    for block in answer:
                        hub.feed("ada", block)
                    hub.commit()

    with ThreadPoolExecutor() as pool:
        hub = pool.submit(run)
        assert is_up.wait(DEADLINE_S)
        try:
            yield issued
        finally:
            is_over.set()
            hub.result()


def names(state, wearer):
    with StateReader(state) as reader:
        return reader.names(wearer)


def test_a_file_teaches_a_new_state_which_then_finds_the_gesture(shown, tmp_path):
    state = tmp_path / "state"
    outcome = wristwise("teach", "lights", shown, "--state", state)

    assert outcome[:2] == (0, "lights is m1, learned from 3 examples\n")
    with StateReader(state) as reader:
        assert (reader.quality("me")["samples"], list(reader.minutes("me"))) == (0, [])
    assert wristwise("name", "m1", "lamp", "--state", state).status == 0
    later = simulator.repeated(1, count=2).write_csv(tmp_path / "later.csv")
    events = wristwise("replay", later, "--state", state, "--events", "-").events
    assert [e["name"] for e in events if e["type"] == "motif.occurrence"] == ["lamp", "lamp"]


@pytest.mark.parametrize("wearer", ["ada", "bo"])
def test_a_file_teaches_through_the_daemon_that_holds_the_state(shown, tmp_path, wearer):
    with running(tmp_path):
        outcome = wristwise("teach", "lights", shown, "--state", tmp_path, "--wearer", wearer)

    assert outcome.status == 0, outcome.err
    assert names(tmp_path, wearer) == {"m1": "lights"}


@pytest.mark.parametrize("scene", [simulator.repeated(count=0), simulator.weeks(days=1)])
def test_a_file_without_repetitions_is_named_and_teaches_nothing(scene, tmp_path):
    outcome = wristwise("teach", "x", scene.write_csv(tmp_path / "no.csv"), "--state", tmp_path)

    assert (outcome.status, "no.csv" in outcome.err, outcome.out) == (2, True, "")
    assert [path.name for path in tmp_path.iterdir()] == ["no.csv"]


def test_the_wearer_teaches_the_daemon_and_then_rejects_a_mistake(tmp_path):
    answer = [simulator.repeated(start=10).block, simulator.repeated(1, count=1, start=60).block]
    with running(tmp_path, answer) as issued:
        assert wristwise("teach", "lights", "--state", tmp_path).out.startswith("lights is m1")
        assert wristwise("reject", "m1", "--state", tmp_path, "--start", 5).status == 2
        assert wristwise("reject", "m1", "--state", tmp_path).status == 0

    assert [event.type for event in issued].count("motif.rejected") == 1


def test_a_wearer_who_keeps_still_is_told_that_nothing_was_learned(tmp_path):
    with running(tmp_path, [simulator.repeated(count=0, start=t).block for t in (10, 20)]):
        outcome = wristwise("teach", "lights", "--state", tmp_path)

    assert (outcome.status, "lights was not learned" in outcome.err) == (2, True)
    assert names(tmp_path, "ada") == {}


def test_without_a_file_it_takes_a_daemon(shown, tmp_path):
    for _ in ("no state", "a state at rest"):
        outcome = wristwise("teach", "lights", "--state", tmp_path)
        assert (outcome.status, "no daemon is running" in outcome.err) == (2, True)
        wristwise("teach", "lights", shown, "--state", tmp_path)
