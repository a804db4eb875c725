import contextlib
import shutil

import pytest

from streamer.mqtt import Broker, BrokerSession, Connection, broker_session
from tests.broker import DEADLINE_S, find_mosquitto, wait_for

pytestmark = pytest.mark.skipif(not find_mosquitto(), reason="needs mosquitto")


@contextlib.contextmanager
def listening(broker, state, *filters):
    """Yield a connection in the state's session, and the payloads that come over it."""
    session, payloads = BrokerSession(state, lambda: DEADLINE_S), []
    with Connection(Broker.parse(broker.url), session=session) as connection:
        for topic_filter in filters:
            connection.subscribe(topic_filter, lambda message: payloads.append(message.payload))
        connection.connect(DEADLINE_S)
        yield connection, payloads


def test_what_is_sent_meanwhile_is_kept_for_the_present_filters_alone(broker, tmp_path):
    client = broker.client()
    with listening(broker, tmp_path, "old", "kept"):
        pass
    client.publish("kept", "1")
    with listening(broker, tmp_path, "kept") as (_, payloads):
        wait_for(lambda: payloads == [b"1"])
    client.publish("old", "stale")
    client.publish("kept", "2")

    with listening(broker, tmp_path, "old", "kept") as (_, payloads):
        assert wait_for(lambda: payloads) == [b"2"]


def test_a_moved_state_keeps_its_id_and_a_copied_or_spoiled_one_does_not(tmp_path):
    def client_id(name):
        session = BrokerSession(tmp_path / name, lambda: 0)
        session.subscribed(["a"])
        return session.client_id()

    (tmp_path / "first").mkdir()
    first = client_id("first")
    shutil.copytree(tmp_path / "first", tmp_path / "copy")
    (tmp_path / "first").rename(tmp_path / "moved")
    assert client_id("moved") == first != client_id("copy")

    (tmp_path / "moved" / broker_session.FILE_NAME).write_text('{"place": 3}')
    assert client_id("moved") == client_id("moved") != first


def test_two_clones_stop_pushing_each_other_off(broker, tmp_path, caplog):
    with listening(broker, tmp_path, "in") as one, listening(broker, tmp_path, "in") as other:
        wait_for(lambda: "taking a new one" in caplog.text)
        wait_for(lambda: min(one[0].uptime_s(), other[0].uptime_s()) > 1)
        broker.client().publish("in", "both")

        wait_for(lambda: one[1] == other[1] == [b"both"])


def test_a_broker_that_keeps_restarting_is_not_taken_for_a_clone(tmp_path):
    session = BrokerSession(tmp_path, lambda: 0.0)
    before = session.client_id()
    for _ in range(9):
        session.note_loss()
    assert session.client_id() == before
