import json
import time
from datetime import UTC, datetime

import jinja2
import pytest

from devices import simulator
from streamer import Engine, events
from streamer.mqtt.home_assistant import gestures
from tests.broker import wait_for
from tests.streamer.mqtt.test_publisher import AWKWARD, CONFIG, daemon, latest
from tests.streamer.states import workout

GESTURE = "wristwise/ada/gesture"


@pytest.fixture
def hub(tmp_path, broker):
    with daemon(tmp_path, broker) as (hub, connection):
        connection.connect()
        hub.report("ada", "imu", "connected")
        hub.commit()
        yield hub


def render(template, **variables):
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined)
    environment.globals["as_datetime"] = lambda seconds: datetime.fromtimestamp(seconds, UTC)
    return environment.from_string(template).render(**variables)


def state_of(entity, client):
    payload = client.json(entity["state_topic"])[-1]
    return render(entity["value_template"], value_json=payload, value=json.dumps(payload))


def entities(client, hub):
    return latest(client, CONFIG, hub)["components"]


def teach(hub):
    blocks = [simulator.repeated().block]
    assert hub.apply("ada", {"command": "teach", "name": AWKWARD, "blocks": blocks})["ok"]


def wave(hub, ago_s=0.0):
    """Two waves from that long ago. A time to come is still fresh on the slowest machine."""
    start = time.time() - ago_s - simulator.repeated(1, count=2).truth[0].end
    hub.feed("ada", simulator.repeated(1, count=2, start=start).block)
    hub.commit()


def test_the_templates_give_the_present_state(hub, broker):
    client = broker.client("wristwise/#", CONFIG)
    hub.feed("ada", simulator.weeks(days=1).block)
    hub.feed("ada", workout(1, workout().end + 60).block)
    hub.session("ada").run(Engine.finish)
    last = max(hub.engine("ada").motifs, key=lambda motif: motif.last_seen)
    hub.apply("ada", {"command": "name", "id": last.id, "name": AWKWARD})
    wait_for(lambda: client.json("+/+/events/motif/named"), hub.tick)
    config = latest(client, CONFIG, hub)
    known = config["components"]

    bout = client.json("+/+/events/motif/bout")[-1]
    assert json.loads(state_of(known["bout"], client)) == {
        "event_type": known["bout"]["event_types"][0],
        **{key: bout[key] for key in ("motif", "name", "count", "id", "start", "end")},
    }
    assert int(state_of(known["steps"], client)) > 1000
    expected = {
        "activity": "None",
        "motif": AWKWARD,
        "repetitions": str(bout["count"]),
        "routine": "r1",
        "health": "connected",
        "asleep": "OFF",
        "bedtime": "None",
        "time_asleep": "None",
    }
    assert {key: state_of(known[key], client) for key in expected} == expected
    assert config["availability_topic"] == "wristwise/status"
    assert len({entity["unique_id"] for entity in known.values()}) == len(known)


def test_sleep_is_shown_only_for_a_wearer_with_an_imu(hub, broker):
    client = broker.client(CONFIG)
    hub.feed("ada", simulator.weeks(days=1).block)
    hub.commit()
    assert "asleep" not in entities(client, hub)
    hub.feed("ada", workout().block)
    wait_for(lambda: "asleep" in entities(client, hub), hub.tick)

    night = {"is_asleep": True, "bedtime": 1740956400, "waking": 1740985200, "asleep_s": 27000}
    known = entities(client, hub)
    assert [
        render(known[key]["value_template"], value_json=night)
        for key in ("asleep", "bedtime", "waking", "time_asleep")
    ] == ["ON", "2025-03-02 23:00:00+00:00", "2025-03-03 07:00:00+00:00", "450.0"]


def test_the_gestures_types_follow_naming_and_forgetting(hub, broker):
    client = broker.client(CONFIG)

    def wait_for_types(*names):
        wait_for(lambda: entities(client, hub)["gesture"]["event_types"] == [*names], hub.tick)

    wait_for_types()
    teach(hub)
    wait_for_types(AWKWARD)
    hub.apply("ada", {"command": "name", "id": "m1", "name": "gesture 1"})
    wait_for_types("gesture 1")
    assert json.loads(entities(client, hub)["teach"]["payload_press"])["name"] == "gesture 2"
    hub.apply("ada", {"command": "forget", "id": "m1"})
    wait_for_types()


def test_the_same_gesture_twice_fires_twice_and_an_old_one_does_not(hub, broker):
    client = broker.client("wristwise/ada/#", CONFIG)
    teach(hub)
    wave(hub, ago_s=600)
    wave(hub, ago_s=-300)
    wait_for(lambda: len(client.json("+/+/events/motif/occurrence")) == 4, hub.tick)

    fired = client.json(GESTURE)
    assert [e["id"] for e in fired] == [e["id"] for e in client.json("+/+/+/+/occurrence")[2:]]
    assert json.loads(state_of(entities(client, hub)["gesture"], client))["event_type"] == AWKWARD
    assert not any(message.retained for message in client.messages if message.topic == GESTURE)


def test_a_gesture_that_waited_out_an_outage_is_delivered_but_fires_nothing(
    tmp_path, stopped_broker
):
    with daemon(tmp_path, stopped_broker) as (hub, connection):
        teach(hub)
        wave(hub)
        stopped_broker.start()
        client = stopped_broker.client("wristwise/ada/#")
        connection.connect()
        wait_for(lambda: len(client.json("+/+/events/motif/occurrence")) == 2, hub.tick)

    assert client.json(GESTURE) == []


@pytest.mark.parametrize(("name", "backfill"), [(None, False), ("lights", True)])
def test_backfill_and_unnamed_motifs_fire_nothing(name, backfill):
    span = {"at": (now := time.time()), "start": now - 1, "end": now}
    found = events.MotifOccurrence(motif="m1", name=name, score=1, backfill=backfill, **span)

    assert list(gestures([found])) == []


def test_the_button_and_the_text_field_teach_and_the_outcome_is_shown(hub, broker):
    client = broker.client("wristwise/ada/#", CONFIG)
    known = entities(client, hub)

    def shown_after(count):
        wait_for(lambda: len(client.json("+/+/events/teaching/+")) == count, hub.tick)
        return state_of(known["teaching"], client), state_of(known["teach_name"], client)

    client.publish(known["teach"]["command_topic"], known["teach"]["payload_press"])
    assert shown_after(1) == ("Do it three times", "gesture 1")
    hub.session("ada").pause()
    assert shown_after(2) == ("Not learned: no samples came; check the wrist sensor", "")
    field = known["teach_name"]
    client.publish(field["command_topic"], render(field["command_template"], value=AWKWARD))
    assert shown_after(3)[1] == AWKWARD
    hub.feed("ada", simulator.repeated().block)
    assert shown_after(4)[0].startswith(f"Learned {AWKWARD}")
