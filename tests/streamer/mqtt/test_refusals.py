"""Brokers that do not take what they are given."""

import contextlib

import paho.mqtt.client as paho
import pytest

from streamer.mqtt import Broker, Connection, event_sender, publisher
from tests.broker import DEADLINE_S, wait_for
from tests.streamer.commands import wristwise
from tests.streamer.mqtt.test_publisher import daemon, latest
from tests.streamer.states import stored_events, workout

EVENTS = "wristwise/+/events/#"
ALL_BUT_ADAS_EVENTS = "topic readwrite #\ntopic deny wristwise/ada/events/#\n"


def details(client):
    return [event["detail"] for event in client.json("+/+/events/sensor/status")]


@pytest.mark.parametrize("restarts", [False, True])
def test_refused_events_wait_with_the_cause_in_health_and_hold_up_no_others(
    tmp_path, stopped_broker, monkeypatch, restarts
):
    monkeypatch.setattr(event_sender, "_RETRIES_PER_S", 1e9)
    monkeypatch.setattr(event_sender, "_RETRY_S", DEADLINE_S if restarts else 0.1)
    broker, adas = stopped_broker, [str(number) for number in range(250)]
    broker.start(broker.with_acl(ALL_BUT_ADAS_EVENTS))
    client = broker.client("wristwise/#")
    with contextlib.ExitStack() as running:
        hub, connection = running.enter_context(daemon(tmp_path, broker))
        connection.connect()
        for detail in adas:
            hub.report("ada", "imu", "connected", detail=detail)
        hub.report("bob", "imu", "connected", detail="bob")
        wait_for(lambda: details(client) == ["bob"], hub.tick)
        wait_for(
            lambda: latest(client, "+/ada/health", hub)["status"] == "not delivering", hub.tick
        )
        cause = client.json("+/ada/health")[-1]["trouble"]
        assert "wristwise/ada/events/sensor/status (Not authorized)" in cause

        if restarts:
            running.close()
        broker.with_acl("topic readwrite #\n")
        broker.reload()
        if restarts:
            wait_for(
                lambda: client.payloads("+/ada/events"),
                lambda: client.publish("wristwise/ada/events", "1"),
            )
            client.messages[:] = [m for m in client.messages if "/bob/" in m.topic]
            hub, connection = running.enter_context(daemon(tmp_path, broker))
            connection.connect()
        wait_for(lambda: not hub.store.outbox.count_refused(), hub.tick)
        wait_for(lambda: latest(client, "+/ada/health", hub)["trouble"] is None, hub.tick)

    wait_for(lambda: len(details(client)) > len(adas))
    assert sorted(details(client)) == sorted(["bob", *adas])
    assert details(client) == ["bob", *adas] or not restarts


@pytest.mark.parametrize("announces_its_limit", [True, False])
def test_an_event_too_large_for_the_broker_does_not_block_the_rest(
    tmp_path, stopped_broker, monkeypatch, announces_its_limit
):
    monkeypatch.setattr(publisher, "_HOLD_S", 0)
    stopped_broker.start("allow_anonymous true\nmax_packet_size 9000")
    client = stopped_broker.client(EVENTS)
    with daemon(tmp_path, stopped_broker) as (hub, connection):
        if not announces_its_limit:
            serve = connection._serve_connection
            monkeypatch.setattr(connection, "_serve_connection", lambda _: serve(paho.MQTTv311))
        connection.connect()
        for detail in ("before", "x" * 9000, "after"):
            hub.report("ada", "imu", "connected", detail=detail)

        wait_for(lambda: "after" in details(client) and hub.store.outbox.count_refused(), hub.tick)

        assert set(details(client)) == {"before", "after"}
        assert hub.store.outbox.count_refused() == 1
        assert (connection.generation == 1) == announces_its_limit


def test_replay_and_simulate_fail_when_the_broker_refuses(tmp_path, stopped_broker):
    broker, state = stopped_broker, tmp_path / "state"
    broker.start(broker.with_acl("topic read #\n"))
    recording = workout().write_csv(tmp_path / "gym.csv")

    replay = wristwise("replay", recording, "--mqtt", broker.url, "--state", state)
    simulate = wristwise("simulate", "--mqtt", broker.url, "--speed", "inf", "--duration", 5)

    assert (replay.status, simulate.status) == (2, 2)
    assert f"(Not authorized); once it takes these {len(stored_events(state))}," in replay.err
    assert "refuses wristwise/me/imu (Not authorized)" in simulate.err


def test_the_read_ahead_still_takes_the_place_of_pahos_private_create_socket(broker):
    with Connection(Broker.parse(broker.url)) as connection:
        connection.connect(DEADLINE_S)
        assert hasattr(connection._client.socket(), "unread_bytes")
