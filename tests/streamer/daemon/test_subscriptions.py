from streamer.daemon.inbox import Inbox
from streamer.daemon.loop import Loop
from streamer.daemon.registry import SensorRegistry
from streamer.daemon.settings import Settings, TopicSettings
from streamer.daemon.subscriptions import Subscriptions
from streamer.hub import Hub
from streamer.mqtt import Broker, Connection, Publication
from streamer.store import StateReader, Store
from tests.broker import wait_for


def test_a_wide_filter_does_not_take_the_daemons_own_output_for_a_sensor(broker):
    inbox, client = Inbox(1e6), broker.client()
    with Connection(Broker.parse(broker.url)) as connection:
        Subscriptions(Settings(subscribe=(TopicSettings(topic="#"),)), connection, inbox)
        connection.connect()
        for topic in (
            "wristwise/status",
            "wristwise/me/events/motif/bout",
            "wristwise/me/health",
            "homeassistant/status",
            "homeassistant/device/wristwise_me/config",
            "homeassistant/sensor/pixel_steps/state",
        ):
            client.publish(topic, "1")
        sources = [source.name for source, _ in wait_for(inbox.take)]
    assert sources == ["homeassistant/sensor/pixel_steps/state"]


def test_steps_that_a_broker_sends_again_count_once_also_after_a_restart(tmp_path):
    def run(*deliveries):
        inbox, connection = Inbox(1e6), Connection(Broker.parse("127.0.0.1"))  # never started
        subscriptions = Subscriptions(Settings(), connection, inbox)
        for packet_id, is_duplicate in deliveries:
            steps = Publication(
                "wristwise/ada/steps", b'{"steps":5}', False, packet_id, is_duplicate
            )
            subscriptions._receive(steps)
        with Hub(Store(tmp_path), strict=True) as hub:
            Loop(inbox, SensorRegistry(hub, []), None, []).flush()
        with StateReader(tmp_path) as reader:
            return sum(minute.steps or 0 for minute in reader.minutes("ada"))

    assert run((1, False), (2, False), (2, True)) == 10
    assert run((1, True), (3, True)) == 15
    assert run((1, False), (0, False), (0, False)) == 30
