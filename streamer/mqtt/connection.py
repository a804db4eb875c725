"""A connection to a broker that comes back by itself, for subscribing and publishing alike."""

import logging
import secrets
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, Self

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from devices.errors import InputError
from streamer.mqtt.broker import Broker
from streamer.mqtt.read_ahead import ReadAheadClient
from streamer.mqtt.topics import check_filter

# Takes the topic, the payload and whether the message is an old, retained one.
Callback = Callable[[str, bytes, bool], None]

_log = logging.getLogger(__name__)

# paho's own queue has no limit, and its message ids wrap.
_MOST_UNACKNOWLEDGED = 1000
# Some brokers hang up on a client that has more than this on the wire.
_MOST_IN_FLIGHT = 10
_LARGEST_PACKET_BYTES = 16 * 2**20
_KEEPALIVE_S = 30
_SHORTEST_RETRY_S, _LONGEST_RETRY_S = 0.5, 5.0
_CLOSING_WAIT_S = 3.0
# Some brokers without MQTT 5 misread its CONNECT packet, and wait for ever for the rest.
_TRIAL_S = 1.9
_HUNG_UP = "the broker hangs up"


class Connection:
    """With a `status_topic` it says `online` there once subscribed; its will is `offline`.

    Each connection has a client id of its own, so that none can push another off the broker.
    """

    def __init__(self, broker: Broker, *, status_topic: str | None = None) -> None:
        self.broker = broker
        self.is_ready = False
        # Counts the times that it has become ready. A broker may forget everything in between.
        self.sessions = 0
        self.status_topic = status_topic
        self._callbacks: list[tuple[str, Callback]] = []
        self._changed = threading.Condition()
        # Keeps `online` from following the last `offline`. paho may be called with this held,
        # which it may not with `_changed`: its callbacks take that under paho's own locks.
        self._announcing = threading.RLock()
        self._unacknowledged = 0
        self._failure: str | None = None
        self._retries = self._may_announce = True
        self._refusal: str | None = None
        self._closing = threading.Event()
        self._logged: set[str] = set()
        self._client = self._make_client(paho.MQTTv5)
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        if status_topic:
            self.subscribe(status_topic, self._correct_status)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def unacknowledged(self) -> int:
        """How many of the messages taken by `publish` the broker has yet to confirm."""
        return self._unacknowledged

    @property
    def unread_bytes(self) -> int:
        """How much has come from the broker and is yet to be passed to the callbacks."""
        return self._client.unread_bytes

    def subscribe(self, topic_filter: str, callback: Callback) -> None:
        """Before `start`, have matching messages passed to `callback`, on the network's thread."""
        check_filter(topic_filter)
        self._callbacks.append((topic_filter, callback))

    def start(self, announce: bool = True) -> None:
        """Connect in the background, and again whenever the connection is lost."""
        self._may_announce = announce
        self._thread.start()

    def announce(self) -> None:
        """Say `online` from now on, if `start` was told to hold that back."""
        with self._announcing:
            self._may_announce = True
            if self.is_ready:
                self._say_online()

    def connect(self, timeout_s: float = 15.0) -> None:
        """Start, and raise InputError unless the first attempt works."""
        self._retries = False
        self.start()
        self.wait_until_ready(timeout_s)
        self._retries = True

    def wait_until_ready(self, timeout_s: float) -> None:
        """Wait until connected and subscribed, or raise InputError with the cause."""
        with self._changed:
            self._changed.wait_for(
                lambda: self.is_ready or (self._failure and not self._retries), timeout_s
            )
            if not self.is_ready:
                raise InputError(f"{self.broker}: {self._failure or 'the broker does not answer'}")

    def publish(self, topic: str, payload: str | bytes, qos: int = 1, retain: bool = False) -> bool:
        """Return whether the message was taken, which it is not while offline or far behind.

        What is taken at QoS 1 is sent again after a reconnection, until the broker confirms it.
        """
        if not self.is_ready or self.unacknowledged >= _MOST_UNACKNOWLEDGED:
            return False
        return self._send(topic, payload, qos, retain)

    def wait_for_acknowledgements(self, timeout_s: float) -> bool:
        """Wait until the broker has confirmed everything, and return whether it has."""
        with self._changed:
            return self._changed.wait_for(lambda: not self.unacknowledged, timeout_s)

    def close(self) -> None:
        """Say `offline`, give the last messages a moment, and disconnect."""
        if self._closing.is_set():
            return
        with self._announcing:
            self._closing.set()
            # Also while reconnecting, when an unconfirmed `online` is sent again.
            if self.sessions and self.status_topic:
                self._send(self.status_topic, "offline", 1, retain=True)
        with self._changed:
            self._changed.wait_for(
                lambda: not (self.unacknowledged and self.is_ready), _CLOSING_WAIT_S
            )
        self.is_ready = False
        self._client.disconnect()
        # The thread may be stuck looking up a name: do not wait that out.
        if self._thread.is_alive():
            self._thread.join(_CLOSING_WAIT_S)

    def _keep_connected(self) -> None:
        retry_s = _SHORTEST_RETRY_S
        while not self._closing.is_set():
            sessions = self.sessions
            cause = self._serve_connection()
            if cause == _HUNG_UP and not self.sessions and not self._closing.is_set():
                # That is how a broker without MQTT 5 answers. Nothing has been sent yet to lose.
                self._client = self._make_client(paho.MQTTv311)
                cause = self._serve_connection()
                if not self.sessions:
                    self._client = self._make_client(paho.MQTTv5)
            self._fail(self.broker.explain_hangup() if cause == _HUNG_UP else cause)
            retry_s = _SHORTEST_RETRY_S if self.sessions > sessions else 2 * retry_s
            retry_s = min(retry_s, _LONGEST_RETRY_S)
            self._closing.wait(retry_s)

    def _serve_connection(self) -> str:
        """Connect, serve the connection for as long as it lasts, and return why it ended."""
        self._refusal = None
        limits = _receiving_limits() if self._client.protocol == paho.MQTTv5 else None
        try:
            self._client.connect(
                self.broker.host, self.broker.port, _KEEPALIVE_S, properties=limits
            )
        except OSError as error:
            return self.broker.explain_error(error)
        is_trial = limits is not None and not self.sessions
        deadline = time.monotonic() + _TRIAL_S
        try:
            while self._client.loop() == paho.MQTT_ERR_SUCCESS:
                if is_trial and not self._client.is_connected() and time.monotonic() > deadline:
                    self._client.disconnect()
        # paho raises all sorts on bytes that are not MQTT, and this thread has to go on.
        except Exception as error:
            return f"the broker is not understood ({error!r}); check the port"
        return self._refusal or ("the connection is lost" if self.is_ready else _HUNG_UP)

    def _make_client(self, protocol: MQTTProtocolVersion) -> ReadAheadClient:
        # 23 characters are all that a broker has to accept.
        name = f"wristwise-{secrets.token_hex(6)}"
        client = ReadAheadClient(
            CallbackAPIVersion.VERSION2, name, protocol=protocol, reconnect_on_failure=False
        )
        if self.status_topic:
            client.will_set(self.status_topic, "offline", qos=1, retain=True)
        if self.broker.username:
            client.username_pw_set(self.broker.username, self.broker.password)
        if self.broker.tls:
            client.tls_set_context(self.broker.tls)
        client.max_inflight_messages_set(_MOST_IN_FLIGHT)
        # With this set, paho leaves all writing to the thread that runs its loop.
        client.on_socket_register_write = lambda *_: None
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        return client

    def _send(self, topic: str, payload: str | bytes, qos: int, retain: bool) -> bool:
        # Counted first: the confirmation can come, on the other thread, before paho returns.
        self._count(+1)
        code = self._client.publish(topic, payload, qos, retain).rc
        # Offline, paho gives an error for QoS 1 too, but keeps the message.
        is_taken = code == paho.MQTT_ERR_SUCCESS or (qos > 0 and code != paho.MQTT_ERR_QUEUE_SIZE)
        if not is_taken:
            self._count(-1)
        return is_taken

    def _count(self, change: int) -> None:
        with self._changed:
            self._unacknowledged += change
            self._changed.notify_all()

    def _filters(self) -> list[str]:
        return list(dict.fromkeys(topic_filter for topic_filter, _ in self._callbacks))

    def _on_connect(self, _c: Any, _u: Any, _f: Any, reason: ReasonCode, _p: Any) -> None:
        if reason.getName() == "Unsupported protocol version":
            self._refusal = _HUNG_UP
        elif reason.is_failure:
            self._refusal = self.broker.explain_refusal(str(reason))
        elif self._callbacks:
            self._client.subscribe([(topic_filter, 1) for topic_filter in self._filters()])
        else:
            self._become_ready()

    def _on_subscribe(self, _c: Any, _u: Any, _m: int, reasons: list[ReasonCode], _p: Any) -> None:
        for topic_filter, reason in zip(self._filters(), reasons, strict=False):
            if reason.is_failure:
                _log.warning("%s does not let us subscribe to %s", self.broker, topic_filter)
        self._become_ready()

    def _become_ready(self) -> None:
        with self._announcing:
            self._say_online()
            with self._changed:
                level = logging.WARNING if self._failure else logging.INFO
                _log.log(level, "%s: connected", self.broker)
                self.sessions += 1
                self.is_ready, self._failure = True, None
                self._changed.notify_all()

    def _say_online(self) -> None:
        with self._announcing:
            if self.status_topic and self._may_announce and not self._closing.is_set():
                self._send(self.status_topic, "online", 1, retain=True)

    def _correct_status(self, _topic: str, payload: bytes, retained: bool) -> None:
        """Another daemon has stopped, or the will of our own lost connection has come late."""
        if payload == b"offline" and not retained:
            self._say_online()

    def _fail(self, cause: str) -> None:
        with self._changed:
            if cause != self._failure and self._retries and not self._closing.is_set():
                _log.warning("%s: %s (retrying)", self.broker, cause)
            self.is_ready, self._failure = False, cause
            self._changed.notify_all()

    def _on_publish(self, _c: Any, _u: Any, _m: int, reason: ReasonCode, _p: Any) -> None:
        if reason.is_failure and self._is_first(str(reason)):
            _log.warning("%s turns our messages down: %s", self.broker, reason)
        self._count(-1)

    def _on_message(self, _c: Any, _u: Any, message: paho.MQTTMessage) -> None:
        topic = message.topic
        # A callback under several filters that overlap still hears a message once.
        matches = {call: f for f, call in self._callbacks if paho.topic_matches_sub(f, topic)}
        for callback, topic_filter in matches.items():
            try:
                callback(topic, bytes(message.payload), bool(message.retain))
            except Exception:
                if self._is_first(topic_filter):
                    _log.exception("a message on %.200r could not be handled", topic)

    def _is_first(self, problem: str) -> bool:
        is_first = problem not in self._logged
        self._logged.add(problem)
        return is_first


def _receiving_limits() -> Properties:
    """Without these, mosquitto drops much of a burst, and passes on a message of any size."""
    limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    limits.ReceiveMaximum, limits.MaximumPacketSize = 65_535, _LARGEST_PACKET_BYTES
    return limits


def _send_without_delay(_c: Any, _u: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
