import io
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamer.hub import Hub
from streamer.store import StateReader, Store
from tests.broker import wait_for
from tests.streamer.commands import wristwise
from tests.streamer.mqtt.test_publisher import daemon
from tests.streamer.states import stored_events, workout

GONE = "zelda"


@pytest.fixture
def state(tmp_path, broker):
    """A state whose two wearers a broker knows. The last events are those of the one to go."""
    with daemon(tmp_path, broker) as (hub, connection):
        connection.connect()
        hub.report("bob", "imu", "connected")
        hub.commit()
        hub.feed(GONE, workout().block[:3000])
        assert hub.apply(GONE, {"command": "name", "id": "m1", "name": "a secret"})["ok"]
    broker.client().publish(f"wristwise/{GONE}/steps", '{"total": 9}', retain=True)
    assert len(topics_of(GONE, broker)) == 6
    return tmp_path


def topics_of(wearer, broker):
    return [topic for topic in broker.retained() if wearer in topic]


def assert_gone(state, broker):
    files = b"".join(path.read_bytes() for path in state.iterdir() if path.is_file())
    assert GONE.encode() not in files
    assert b"a secret" not in files
    assert (topics_of(GONE, broker), len(topics_of("bob", broker))) == ([], 5)
    assert {event["wearer"] for event in stored_events(state)} == {"bob"}


def test_a_running_daemon_erases_a_wearer_and_delivers_the_next_event(state, broker):
    client = broker.client("+/bob/events/#")
    with daemon(state, broker) as (hub, connection), ThreadPoolExecutor() as shell:
        connection.connect()
        erasing = shell.submit(wristwise, "erase", GONE, "--state", state, "--yes")
        wait_for(lambda: erasing.done() and not hub.store.erased(), hub.tick)
        assert erasing.result().status == 0
        hub.report("bob", "imu", "lost")
        wait_for(lambda: client.json("#"), hub.tick)
        client.publish("homeassistant/status", "online")

    assert_gone(state, broker)


@pytest.mark.parametrize("by", ["the next daemon", "the command"])
def test_a_wearer_is_erased_at_rest_and_their_topics_are_cleared(state, broker, by):
    assert "as soon as it has the broker" in wristwise("erase", GONE, "--state", state, "--yes").out
    if by == "the command":
        assert wristwise("erase", GONE, "--state", state, "--yes", "--mqtt", broker.url).status == 0
    else:
        with daemon(state, broker) as (_, connection):
            connection.connect()

    assert_gone(state, broker)


def test_nothing_is_erased_unconfirmed_under_a_replay_or_by_a_correction(tmp_path, monkeypatch):
    with Hub(Store(tmp_path), strict=True) as hub:
        hub.report(GONE, "imu", "connected")
        answer = hub.submit(GONE, {"command": "erase"})
        hub.tick()
        assert not answer.result()["ok"]
        assert "a replay is using it" in wristwise("erase", GONE, "--state", tmp_path, "--yes").err
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))

    assert wristwise("erase", GONE, "--state", tmp_path).status == 1
    assert f"it has {GONE}" in wristwise("erase", "eve", "--state", tmp_path).err
    with StateReader(tmp_path) as reader:
        assert reader.wearers() == [GONE]
