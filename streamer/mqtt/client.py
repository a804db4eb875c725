"""How paho is set up for one attempt to connect."""

import socket
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from streamer.mqtt.broker import Broker
from streamer.mqtt.broker_session import EXPIRY_S
from streamer.mqtt.read_ahead import ReadAheadClient

_LARGEST_PACKET_BYTES = 16 * 2**20
_KEEPALIVE_S = 30


class Client(ReadAheadClient):
    """It neither reconnects nor acknowledges by itself. If it `is_kept`, it has a session."""

    def __init__(
        self, broker: Broker, client_id: str, protocol: MQTTProtocolVersion, is_kept: bool
    ) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if protocol == paho.MQTTv5 else not is_kept,
            protocol=protocol,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        self._broker, self._is_kept = broker, is_kept
        if broker.username:
            self.username_pw_set(broker.username, broker.password)
        if broker.tls:
            self.tls_set_context(broker.tls)
        # With this set, paho leaves all writing to the thread that runs its loop.
        self.on_socket_register_write = lambda *_: None
        self.on_socket_open = _send_without_delay

    def open(self) -> None:
        """Reach the broker and ask to connect, or raise OSError. `loop` brings the answer."""
        options = self._options_of_version_5() if self.protocol == paho.MQTTv5 else {}
        self.connect(self._broker.host, self._broker.port, _KEEPALIVE_S, **options)

    def _options_of_version_5(self) -> dict[str, Any]:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        # Without these, mosquitto drops much of a burst, and passes on a message of any size.
        properties.ReceiveMaximum, properties.MaximumPacketSize = 65_535, _LARGEST_PACKET_BYTES
        properties.SessionExpiryInterval = EXPIRY_S if self._is_kept else 0
        return {"properties": properties, "clean_start": not self._is_kept}


def _send_without_delay(_c: Any, _u: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
