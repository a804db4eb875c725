import time

import paho.mqtt.client as paho

from streamer.mqtt import Broker, Connection
from tests.broker import wait_for


def test_a_burst_that_is_faster_than_its_reader_outlasts_mosquittos_default_limits(stopped_broker):
    stopped_broker.start("allow_anonymous true\nmax_queued_messages 1000")
    heard = []

    def hear_slowly(_topic, payload, _retained):
        heard.append(int(payload))
        time.sleep(0.0005)

    with Connection(Broker.parse(stopped_broker.url)) as connection:
        connection.subscribe("burst", hear_slowly)
        connection.connect()
        sender = paho.Client(paho.CallbackAPIVersion.VERSION2)
        sender.connect(stopped_broker.host, stopped_broker.port)
        sender.loop_start()
        for number in range(3000):
            sender.publish("burst", f"{number:5000}")
        wait_for(lambda: len(heard) == 3000)
        sender.disconnect()
        sender.loop_stop()
    assert heard == list(range(3000))
