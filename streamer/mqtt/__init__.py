"""MQTT: the connection to a broker, and what Wristwise publishes over it."""

from streamer.mqtt.broker import Broker
from streamer.mqtt.connection import Connection
from streamer.mqtt.publisher import Publisher
from streamer.mqtt.topics import Topics

__all__ = ["Broker", "Connection", "Publisher", "Topics"]
