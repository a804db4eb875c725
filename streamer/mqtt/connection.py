"""A connection to a broker that comes back by itself, for subscribing and publishing alike."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import paho.mqtt.client as paho
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from devices.errors import InputError
from streamer.mqtt.broker import Broker
from streamer.mqtt.broker_session import BrokerSession, new_client_id
from streamer.mqtt.client import Client
from streamer.mqtt.connection_log import ConnectionLog
from streamer.mqtt.online_status import OFFLINE, OnlineStatus
from streamer.mqtt.receipts import Receipt, Receipts
from streamer.mqtt.topics import check_filter

# paho's own queue has no limit, and its message ids wrap.
_MOST_UNACKNOWLEDGED = 1000
# Some brokers hang up on a client that has more than this on the wire.
_MOST_IN_FLIGHT = 10
# What a packet holds beside its topic and payload, at most.
_HEADER_BYTES = 10
_SHORTEST_RETRY_S, _LONGEST_RETRY_S = 0.5, 5.0
_CLOSING_WAIT_S = 3.0
# Some brokers without MQTT 5 misread its CONNECT packet, and wait for ever for the rest.
_TRIAL_S = 1.9
_HUNG_UP = "the broker hangs up"


class Publication(NamedTuple):
    """A message from the broker. One that it sends again has the same `packet_id`; 0 is none."""

    topic: str
    payload: bytes
    is_retained: bool = False
    packet_id: int = 0
    is_duplicate: bool = False


class Connection:
    """With a `status_topic` it says `online` there once subscribed; its will is `offline`.

    Without a `session` it starts afresh each time, under a client id of its own, so that nothing
    old reaches it and it pushes nobody off the broker.
    """

    def __init__(
        self,
        broker: Broker,
        *,
        status_topic: str | None = None,
        session: BrokerSession | None = None,
    ) -> None:
        self.broker = broker
        self.status = OnlineStatus(status_topic, self._retain_status)
        self.is_ready = False
        # Counts the times that it has become ready. A broker may forget everything in between.
        self.generation = 0
        self.follows_outage = False
        self.on_ready: Callable[[], None] = lambda: None
        self._session = session
        self._client_id = new_client_id()
        self._callbacks: list[tuple[str, Callable[[Publication], None]]] = []
        # paho must not be called with this held: its callbacks take it under paho's own locks.
        self._changed = threading.Condition()
        self._receipts = Receipts(self._changed)
        self._failure: str | None = None
        self._refusal: str | None = None
        self._retries = True
        self._ready_at = 0.0
        self._largest_packet = math.inf
        self._round_trips = 0
        self._closing = threading.Event()
        self._log = ConnectionLog(broker, is_for_sensors=session is not None)
        self._client = self._make_client(paho.MQTTv5)
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)
        if status_topic:
            self.subscribe(status_topic, lambda m: self.status.correct(m.payload, m.is_retained))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def unacknowledged(self) -> int:
        """How many of the messages taken by `publish` the broker has yet to answer."""
        return len(self._receipts)

    @property
    def unread_bytes(self) -> int:
        """How much has come from the broker and is yet to be passed to the callbacks."""
        return self._client.unread_bytes

    def uptime_s(self) -> float:
        """Return for how long it has been ready without a break."""
        return time.monotonic() - self._ready_at if self.is_ready else 0.0

    def subscribe(self, topic_filter: str, callback: Callable[[Publication], None]) -> None:
        """Before `start`, have matching messages passed to `callback`, on the network's thread."""
        check_filter(topic_filter)
        self._callbacks.append((topic_filter, callback))

    def start(self) -> None:
        """Connect in the background, and again whenever the connection is lost."""
        if not self._thread.is_alive():
            self._thread.start()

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

    def wait_for_retained(self, timeout_s: float = 5.0) -> None:
        """Let the retained messages come. Nothing marks the last, so a later request has to."""
        for _ in range(2):
            before = self._round_trips
            self._client.unsubscribe(self._client_id)
            with self._changed:
                self._changed.wait_for(lambda: self._round_trips > before, timeout_s)  # noqa: B023

    def publish(
        self, topic: str, payload: str | bytes, qos: int = 1, retain: bool = False
    ) -> Receipt | None:
        """Return the message's receipt, or None while offline or far behind.

        Nothing is sent again after a reconnection: what was lost is the caller's to repeat.
        """
        if not self.is_ready or self.unacknowledged >= _MOST_UNACKNOWLEDGED:
            return None
        return self._send(topic, payload, qos, retain)

    def wait_for_acknowledgements(self, timeout_s: float) -> bool:
        """Wait until every receipt is settled, and return whether it is."""
        with self._changed:
            return self._changed.wait_for(lambda: not self.unacknowledged, timeout_s)

    def close(self) -> None:
        """Say `offline`, give the last messages a moment, and disconnect."""
        if self._closing.is_set():
            return
        self._closing.set()
        self.status.leave()
        self.wait_for_acknowledgements(_CLOSING_WAIT_S)
        self.is_ready = False
        self._client.disconnect()
        # The thread may be stuck looking up a name: do not wait that out.
        if self._thread.is_alive():
            self._thread.join(_CLOSING_WAIT_S)

    def _keep_connected(self) -> None:
        retry_s, protocol = _SHORTEST_RETRY_S, paho.MQTTv5
        while not self._closing.is_set():
            generation = self.generation
            cause = self._serve_connection(protocol)
            if cause == _HUNG_UP and not self.generation and not self._closing.is_set():
                # That is how a broker without MQTT 5 answers.
                cause = self._serve_connection(paho.MQTTv311)
                protocol = paho.MQTTv311 if self.generation else protocol
            self._fail(self.broker.explain_hangup() if cause == _HUNG_UP else cause)
            retry_s = _SHORTEST_RETRY_S if self.generation > generation else 2 * retry_s
            retry_s = min(retry_s, _LONGEST_RETRY_S)
            self._closing.wait(retry_s)

    def _serve_connection(self, protocol: MQTTProtocolVersion) -> str:
        """Connect, serve the connection for as long as it lasts, and return why it ended."""
        self._refusal, self._client = None, self._make_client(protocol)
        self._receipts.begin(self._client)
        try:
            self._client.open()
        except OSError as error:
            return self.broker.explain_error(error)
        is_trial = protocol == paho.MQTTv5 and not self.generation
        deadline = time.monotonic() + _TRIAL_S
        try:
            while self._client.loop() == paho.MQTT_ERR_SUCCESS:
                if is_trial and not self._client.is_connected() and time.monotonic() > deadline:
                    self._client.disconnect()
        # paho raises all sorts on bytes that are not MQTT, and this thread has to go on.
        except Exception as error:
            return f"the broker is not understood ({error!r}); check the port"
        return self._refusal or ("the connection is lost" if self.is_ready else _HUNG_UP)

    def _make_client(self, protocol: MQTTProtocolVersion) -> Client:
        client_id = self._session.client_id() if self._session else self._client_id
        client = Client(self.broker, client_id, protocol, is_kept=self._session is not None)
        if self.status.topic:
            client.will_set(self.status.topic, OFFLINE, qos=1, retain=True)
        # One at a time shows which message it is that a broker hangs up on.
        client.max_inflight_messages_set(1 if self._receipts.has_suspect else _MOST_IN_FLIGHT)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        return client

    def _retain_status(self, topic: str, payload: bytes) -> None:
        """Unlike `publish`, this does not give up when the broker is far behind."""
        if self.is_ready:
            self._send(topic, payload, 1, retain=True)

    def _send(self, topic: str, payload: str | bytes, qos: int, retain: bool) -> Receipt:
        data = payload.encode() if isinstance(payload, str) else payload
        client, receipt = self._client, Receipt(topic, hash((topic, data)))
        if len(topic.encode()) + len(data) + _HEADER_BYTES > self._largest_packet:
            receipt.refusal = f"it takes packets of at most {self._largest_packet} bytes"
        elif self._receipts.is_blocked(receipt):
            receipt.refusal = "it hangs up on the message"
        else:
            self._receipts.add(client, client.publish(topic, data, qos, retain).mid, receipt)
            return receipt
        self._log.message_refused(receipt.refusal)
        receipt.is_settled = True
        return receipt

    def _filters(self) -> list[str]:
        return list(dict.fromkeys(topic_filter for topic_filter, _ in self._callbacks))

    def _on_connect(self, _c: Any, _u: Any, _f: Any, reason: ReasonCode, properties: Any) -> None:
        self._largest_packet = getattr(properties, "MaximumPacketSize", math.inf)
        if reason.getName() == "Unsupported protocol version":
            self._refusal = _HUNG_UP
        elif reason.is_failure:
            self._refusal = self.broker.explain_refusal(str(reason))
        else:
            if self._session and (old := self._session.subscribing(self._filters())):
                self._client.unsubscribe(old)
            if self._callbacks:
                self._client.subscribe([(topic_filter, 1) for topic_filter in self._filters()])
            else:
                self._become_ready()

    def _on_subscribe(self, _c: Any, _u: Any, _m: int, reasons: list[ReasonCode], _p: Any) -> None:
        for topic_filter, reason in zip(self._filters(), reasons, strict=False):
            if reason.is_failure:
                self._log.subscription_refused(topic_filter)
        if self._session:
            self._session.subscribed(self._filters())
        self._become_ready()

    def _on_unsubscribe(self, *_: Any) -> None:
        with self._changed:
            self._round_trips += 1
            self._changed.notify_all()

    def _become_ready(self) -> None:
        if self._closing.is_set():  # it was closed while it was connecting
            self._client.disconnect()
            return
        self._log.connected()
        with self._changed:
            self.follows_outage, self._ready_at = bool(self._failure), time.monotonic()
            self.generation += 1
            self.is_ready, self._failure = True, None
            self._changed.notify_all()
        self.status.announce()
        self.on_ready()

    def _fail(self, cause: str) -> None:
        if self._retries and not self._closing.is_set():
            self._log.retrying(cause)
        with self._changed:
            if self._session and self.is_ready:
                self._session.note_loss()
            self._receipts.end(self.is_ready, never_blocked=self.status.topic)
            self.is_ready, self._failure = False, cause
            self._changed.notify_all()

    def _on_publish(self, _c: Any, _u: Any, message_id: int, reason: ReasonCode, _p: Any) -> None:
        if reason.is_failure:
            self._log.message_refused(str(reason))
        self._receipts.settle(message_id, str(reason) if reason.is_failure else None)

    def _on_message(self, client: paho.Client, _u: Any, message: paho.MQTTMessage) -> None:
        if self._closing.is_set():
            return  # unacknowledged, so that a session keeps it
        topic, packet_id = message.topic, message.mid if message.qos else 0
        received = Publication(
            topic, bytes(message.payload), bool(message.retain), packet_id, bool(message.dup)
        )
        # A callback under several filters that overlap still gets a message once.
        matches = {call: f for f, call in self._callbacks if paho.topic_matches_sub(f, topic)}
        for callback, topic_filter in matches.items():
            try:
                callback(received)
            except Exception:
                self._log.callback_failed(topic_filter, topic)
        client.ack(message.mid, message.qos)
