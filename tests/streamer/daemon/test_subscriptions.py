from streamer.daemon.inbox import Inbox
from streamer.daemon.settings import Settings, TopicSettings
from streamer.daemon.subscriptions import Subscriptions
from streamer.mqtt import Broker, Connection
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
