"""MQTT: the connection to a broker, and what Wristwise publishes over it."""

from streamer.mqtt.broker import Broker
from streamer.mqtt.broker_session import BrokerSession
from streamer.mqtt.connection import Connection, Publication
from streamer.mqtt.publisher import Publisher
from streamer.mqtt.topics import Topics

__all__ = ["Broker", "BrokerSession", "Connection", "Publication", "Publisher", "Topics"]
