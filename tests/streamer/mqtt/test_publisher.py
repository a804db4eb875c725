import contextlib
import json
import re

import pytest

from devices import simulator
from streamer import events
from streamer.hub import Hub
from streamer.mqtt import Broker, Connection, Publisher, publisher
from streamer.mqtt.retained import RetainedState
from streamer.store import Store
from tests.broker import DEADLINE_S, wait_for
from tests.streamer.commands import wristwise
from tests.streamer.states import ManualClock, full_disk, of_type, play, stored_events, workout

EVENTS = "wristwise/ada/events/#"
CONFIG = "homeassistant/device/+/config"
AWKWARD = '=<b>"a/b"</b> #+ {{ 1 }}'


@contextlib.contextmanager
def daemon(directory, broker, serves_everyone=False, **options):
    """A hub and its connection, wired as the daemon wires them. The test starts the connection."""
    connection = Connection(Broker.parse(broker.url), status_topic="wristwise/status")
    with connection, Hub(Store(directory), **options) as hub:
        Publisher(hub, connection, serves_everyone=serves_everyone)
        hub.resume()
        yield hub, connection


@pytest.fixture
def hub(tmp_path, broker):
    """A connected hub that has seen the workout."""
    with daemon(tmp_path, broker) as (hub, connection):
        connection.connect()
        hub.feed("ada", workout().block)
        hub.commit()
        yield hub


def first_copies(heard):
    return list({event["id"]: event for event in heard}.values())


def latest(client, topic, hub):
    return wait_for(lambda: client.json(topic), hub.tick)[-1]


def test_events_go_to_their_topics_in_order_at_qos_1(tmp_path, broker):
    client, clock = broker.client(EVENTS), ManualClock()
    with daemon(tmp_path, broker, clock=clock) as (hub, connection):
        connection.connect()
        play(hub, workout(), clock=clock)

    wait_for(lambda: client.json(EVENTS) == stored_events(tmp_path))
    assert len(client.json("wristwise/ada/events/motif/occurrence")) >= 30
    assert {(message.qos, message.retained) for message in client.messages} == {(1, False)}


def test_a_backlog_waits_on_disk_for_the_broker_and_arrives_in_order(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(publisher, "_HOLD_S", DEADLINE_S)
    with daemon(tmp_path, broker) as (hub, connection):
        connection.connect()
        broker.stop()
        for number in range(900):
            hub.report("ada", "imu", "lost", {"lines": number})
            hub.tick()
        hub.commit()
        assert connection.unacknowledged < 300

        # Home Assistant comes back later than the daemon, and still misses nothing.
        broker.start()
        latest(broker.client(CONFIG), CONFIG, hub)
        for _ in range(20):
            hub.tick()
            connection.wait_for_acknowledgements(DEADLINE_S)
        client = broker.client(EVENTS)
        client.publish("homeassistant/status", "online")
        wait_for(lambda: not hub.store.outbox.count_new(), hub.tick)

        wait_for(lambda: client.json(EVENTS)[-1:] == stored_events(tmp_path)[-1:])
    numbers = [event["dropped"]["lines"] for event in first_copies(client.json(EVENTS))]
    assert numbers == list(range(900))


def test_what_one_run_could_not_deliver_the_next_does_and_the_third_does_not(
    tmp_path, stopped_broker
):
    with daemon(tmp_path, stopped_broker) as (hub, connection):
        connection.start()
        hub.feed("ada", workout().block)
    stopped_broker.start()
    client = stopped_broker.client(EVENTS)

    for _ in range(2):
        with daemon(tmp_path, stopped_broker) as (hub, connection):
            connection.connect()
            hub.report("ada", "imu", "connected")

    wait_for(lambda: client.json(EVENTS) == stored_events(tmp_path))


def test_a_late_subscriber_gets_the_present_state_also_after_restarts(tmp_path, broker):
    with daemon(tmp_path, broker) as (hub, connection):
        hub.feed("ada", workout().block)
        hub.report("ada", "a port that is no longer used", "lost")
    last_bout = of_type(stored_events(tmp_path), "motif.bout")[-1]

    with daemon(tmp_path, broker) as (hub, connection):
        connection.connect()
        hub.report("ada", "imu", "silent", {"lines": 2})
        latest(broker.client("wristwise/ada/health"), "#", hub)
        broker.stop()
        broker.start()
        latest(broker.client("wristwise/ada/health"), "#", hub)
        late = broker.client("wristwise/ada/+")
        leaves = ("motifs", "activity", "routines", "health")
        motifs, activity, routines, health = (latest(late, f"+/+/{leaf}", hub) for leaf in leaves)

        assert [m["motif"] for m in motifs["motifs"]] == [m.id for m in hub.engine("ada").motifs]
    assert (motifs["motif"], motifs["repetitions"]) == (last_bout["motif"], last_bout["count"])
    assert (activity["activity"], routines["date"]) == (None, "2025-03-03")
    assert health["status"] == "silent"
    assert [(s["sensor"], s["dropped"]) for s in health["sensors"]] == [("imu", {"lines": 2})]


def test_a_sensor_is_not_called_connected_for_having_been_so_before_a_restart(tmp_path, broker):
    with daemon(tmp_path, broker) as (hub, connection):
        hub.report("ada", "imu", "connected")

    with daemon(tmp_path, broker) as (hub, connection):
        connection.connect()
        health = latest(broker.client("wristwise/ada/health"), "#", hub)

    assert (health["status"], health["sensors"]) == (None, [])


def test_a_full_disk_shows_in_the_health_topic(hub, broker):
    client = broker.client("wristwise/ada/health")
    with full_disk(hub.store):
        for _ in range(99):
            hub.report("ada", "imu", "connected")
        hub.commit()
        wait_for(lambda: latest(client, "#", hub)["status"] == "not saving", hub.tick)
    hub.commit()

    wait_for(lambda: latest(client, "#", hub)["status"] == "connected", hub.tick)


def test_commands_are_answered_and_a_name_shows_in_events_and_state(hub, broker):
    client = broker.client("wristwise/ada/#")
    naming = {"command": "name", "id": "m1", "name": AWKWARD, "request": 7}
    wrongs = [
        b"\xff",
        "[" * 4000,
        " " * 5000,
        [],
        {"command": []},
        {"command": "merge", "id": "m1"},
    ]
    wrongs += [{"command": "forget", "id": "m99"}, naming | {"name": "\ud800"}]

    for command in (*wrongs, naming):
        client.publish("wristwise/ada/command", command)

    wait_for(lambda: len(client.json("+/+/command/result")) == len(wrongs) + 1, hub.tick)
    *refusals, result = client.json("+/+/command/result")
    assert result == {"ok": True, **naming}
    assert all(refusal["error"] and not refusal["ok"] for refusal in refusals)
    assert latest(client, "+/+/events/motif/named", hub)["name"] == AWKWARD
    wait_for(lambda: latest(client, "+/+/motifs", hub)["motifs"][0]["name"] == AWKWARD, hub.tick)


def test_a_retained_command_and_one_for_another_daemons_wearer_are_left_alone(tmp_path, broker):
    client = broker.client("wristwise/+/command/result")
    client.publish("wristwise/a%2Fb/command", {"command": "forget", "id": "m1"}, retain=True)
    with daemon(tmp_path, broker) as (hub, connection):
        hub.feed("a/b", workout().block)
        connection.connect()

        client.publish("wristwise/bob/command", {"command": "forget", "id": "m1"})
        client.publish("wristwise/a%2Fb/command", {"command": "name", "id": "m1", "name": "curl"})

        assert latest(client, "#", hub)["name"] == "curl"
        assert [result["ok"] for result in client.json("#")] == [True]


def test_a_daemon_that_serves_everyone_answers_for_a_wearer_who_is_not_there(tmp_path, broker):
    client = broker.client("wristwise/+/command/result")
    with daemon(tmp_path, broker, serves_everyone=True) as (hub, connection):
        connection.connect()
        client.publish("wristwise/bob/command", {"command": "forget", "id": "m1", "request": 7})
        result = latest(client, "wristwise/bob/command/result", hub)

    assert (result["ok"], result["request"]) == (False, 7)
    assert "no such wearer" in result["error"]


def test_each_wearer_is_a_device_that_is_announced_again_when_home_assistant_restarts(
    tmp_path, broker
):
    client = broker.client(CONFIG)
    with daemon(tmp_path, broker) as (hub, connection):
        connection.connect(DEADLINE_S)
        for wearer in ("Zoë/#", "Zoé/#"):
            hub.report(wearer, "imu", "connected")
        wait_for(lambda: len(client.messages) == 2, hub.tick)

        client.publish("homeassistant/status", "online")
        wait_for(lambda: len(client.messages) == 4, hub.tick)

    ids = {message.topic.split("/")[2] for message in client.messages}
    assert len(ids) == 2
    assert all(re.fullmatch(r"[a-z0-9_]+", id) for id in ids)


def test_a_replay_leaves_a_daemons_wearer_as_they_are_and_renews_its_own(tmp_path, broker):
    with daemon(tmp_path / "state", broker) as (hub, connection):
        connection.connect()
        hub.report("me", "imu", "connected")
    before, client = broker.retained(), broker.client("wristwise/me/events/#")

    def replay(wearer, days):
        steps = simulator.weeks(days=days).write_csv(tmp_path / "steps.csv")
        return wristwise("replay", steps, "--mqtt", broker.url, "--wearer", wearer)

    assert "me is a daemon's wearer" in replay("me", 2).err
    assert broker.retained() == before
    assert wait_for(lambda: client.json("+/me/events/day/closed"))

    for days, date in ((1, "2025-03-03"), (2, "2025-03-04")):
        assert replay("guest", days).err == ""
        assert json.loads(broker.retained()["wristwise/guest/routines"])["date"] == date


def rep(motif, start):
    return events.MotifOccurrence(
        at=999, motif=motif, start=start, end=start + 2, score=0.5, backfill=True
    )


@pytest.mark.parametrize(
    ("issued", "motif", "repetitions"),
    [
        ([rep("m1", 0), rep("m1", 2), rep("m1", 4)], "m1", 3),
        ([rep("m1", 0), rep("m1", 2), rep("m1", 40)], "m1", 1),
        ([rep("m1", 50), rep("m1", 48), rep("m1", 0), rep("m2", 9), rep("m1", 52)], "m1", 3),
        ([rep("m2", 0), events.MotifMerged(at=9, motif="m2", into="m1"), rep("m1", 2)], "m1", 2),
        ([rep("m1", 0), events.MotifBout(at=99, motif="m2", start=9, end=90, count=70)], "m2", 70),
    ],
)
def test_the_counter_follows_the_latest_set(issued, motif, repetitions):
    present = RetainedState()
    present.add_events(issued)

    assert (present._motif, present._repetitions) == (motif, repetitions)
