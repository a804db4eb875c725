"""The topics that the daemon listens to, and the sensors that turn up on them."""

import hashlib
import re
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from devices.errors import InputError
from devices.live.readings import Motion, Reading
from devices.mqtt.payloads import LARGEST_PAYLOAD_BYTES, Payloads, parse_payload, sender_of
from devices.mqtt.routes import Address, Route
from streamer.daemon import inbox
from streamer.daemon.inbox import Inbox, Message
from streamer.daemon.registry import SensorRegistry
from streamer.daemon.sensor import LiveSensor
from streamer.daemon.settings import DEFAULT_WEARER, SensorSettings, Settings, TopicSettings
from streamer.daemon.sources import MessageSource
from streamer.mqtt import Connection, Publication, Topics
from streamer.mqtt.topics import RETAINED_LEAVES
from streamer.names import LONGEST_NAME

_OWN_LEAVES = ("imu", "steps")
_OUTPUT_LEAVES = ("events", "command", "gesture", *RETAINED_LEAVES)
_LONGEST_TOPIC = 256


class _Received(NamedTuple):
    """`payload` is None if it was too large to keep. `delivery` tells a message from its likes."""

    payload: bytes | None
    subject: str
    is_retained: bool
    delivery: int | None
    is_duplicate: bool

    def parse(self) -> Any:
        """Return the document, or raise InputError."""
        if self.payload is None:
            raise InputError(f"it is over {LARGEST_PAYLOAD_BYTES} bytes; send shorter batches")
        return parse_payload(self.payload)


class Subscriptions:
    """Subscribes to Wristwise's own sensor topics, and to those in the settings."""

    def __init__(
        self, settings: Settings, connection: Connection, inbox: Inbox[MessageSource]
    ) -> None:
        self.wearer = settings.wearer or DEFAULT_WEARER
        self.decoders: WeakKeyDictionary[LiveSensor, Payloads] = WeakKeyDictionary()
        self._inbox = inbox
        self._topics = Topics(settings.mqtt.prefix)
        self._discovery = Topics(settings.mqtt.discovery_prefix)
        own = [
            self._topics.of_anyone(leaf) if wearer is None else self._topics.of(wearer, leaf)
            for wearer in (settings.mqtt.wearers if settings.mqtt.wearers is not None else [None])
            for leaf in _OWN_LEAVES
        ]
        entries = [*settings.subscribe, *(TopicSettings(topic=topic) for topic in own)]
        self._routes = [(Route(entry.topic), entry) for entry in entries]
        self._find_source = lru_cache(maxsize=1024)(self._route)
        # A broker may send a message once for each filter that it matches.
        routes = dict.fromkeys(route for route, _ in self._routes)
        for route in routes:
            if not any(other != route and other.covers(route) for other in routes):
                connection.subscribe(route.topic_filter, self._receive)

    def _receive(self, message: Publication) -> None:
        topic, payload, is_retained, packet_id, is_duplicate = message
        # An empty message only clears a retained one.
        if payload and (found := self._find_source(topic[:_LONGEST_TOPIC])):
            source, subject = found
            kept = payload if len(payload) <= LARGEST_PAYLOAD_BYTES else None
            delivery = zlib.crc32(topic.encode() + payload[:256], packet_id) if packet_id else None
            received = _Received(kept, subject, is_retained, delivery, is_duplicate)
            self._inbox.put(source, received, len(kept or b""))

    def _route(self, topic: str) -> "tuple[TopicSource, str] | None":
        below = topic.removeprefix(f"{self._topics.prefix}/").split("/")
        is_ours = topic.startswith(f"{self._topics.prefix}/")
        is_own = is_ours and len(below) == 2 and below[1] in _OWN_LEAVES
        if (is_ours and not is_own and _is_output(below)) or self._is_discovery(topic):
            return None
        for route, entry in self._routes:
            if address := route.match(topic):
                if is_own:
                    address = Address(topic, "steps" if below[1] == "steps" else "", below[0])
                if entry.steps and not address.subject:
                    address = address._replace(subject="steps")
                return TopicSource(
                    self, entry, address.sensor, address.wearer, is_own
                ), address.subject
        return None

    def _is_discovery(self, topic: str) -> bool:
        """Home Assistant's announcements, ours among them, share a prefix with its sensors."""
        is_config = topic.startswith(f"{self._discovery.prefix}/") and topic.endswith("/config")
        return is_config or topic == self._discovery.status


def _is_output(levels: list[str]) -> bool:
    """A wide filter also brings back what Wristwise itself publishes."""
    return levels == ["status"] or (len(levels) > 1 and levels[1] in _OUTPUT_LEAVES)


@dataclass(frozen=True)
class TopicSource:
    """One topic, or the several that carry one sensor's axes. See `MessageSource`."""

    owner: Subscriptions
    settings: TopicSettings = field(repr=False)
    name: str
    wearer: str | None
    is_own: bool

    def process(self, messages: list[Message[_Received]], registry: SensorRegistry) -> None:
        for message, _, arrival in messages:
            try:
                document = message.parse()
            except InputError as error:
                if sensor := self._find_sensor(None, registry):
                    _drop(sensor, message, error)
                continue
            if sensor := self._find_sensor(sender_of(document), registry):
                with registry.guard(sensor):
                    readings = self._decode(sensor, document, message)
                    if not _is_counted(readings, sensor, message, registry):
                        registry.take(sensor, readings, arrival)

    def sensor(self, registry: SensorRegistry) -> LiveSensor | None:
        sensors = registry.of_source(self)
        return sensors[0] if sensors else self._find_sensor(None, registry)

    def _find_sensor(self, sender: str | None, registry: SensorRegistry) -> LiveSensor | None:
        found = self.wearer if self.is_own or not sender else sender
        wearer = self.settings.wearer or (self.owner.wearer if found is None else as_name(found))
        name = as_name(self.name, _LONGEST_TOPIC) + (f" ({as_name(sender)})" if sender else "")
        sensor = registry.find(wearer, name, self, self.settings)
        if sensor is None:
            broker = registry.add(self.owner.wearer, "mqtt", None, SensorSettings())
            advice = f"no room for {wearer} on {name}, or for any more; raise limits.wearers"
            broker.diagnostics.drop("refused", 1, advice)
            broker.connect(inbox.now().steady)
        return sensor

    def _decode(self, sensor: LiveSensor, document: Any, message: _Received) -> list[Reading]:
        if sensor not in self.owner.decoders:
            self.owner.decoders[sensor] = Payloads(sensor.diagnostics)
        try:
            readings = self.owner.decoders[sensor].decode(document, message.subject, self.is_own)
        except InputError as error:
            _drop(sensor, message, error)
            return []
        return [r for r in readings if not message.is_retained or _is_safe_to_repeat(r)]


def _drop(sensor: LiveSensor, message: _Received, error: InputError) -> None:
    cause = "too_large" if message.payload is None else "malformed"
    sensor.diagnostics.drop(cause, 1, f"a message was dropped: {error}")


def _is_counted(
    readings: list[Reading], sensor: LiveSensor, message: _Received, registry: SensorRegistry
) -> bool:
    """A broker repeats what it has not seen acknowledged, and steps without a time would add up."""
    if message.delivery is None or all(isinstance(r, Motion) or r.unix_time for r in readings):
        return False
    live = registry.input_of(sensor)
    if live and not live.note_delivery(message.delivery) and message.is_duplicate:
        sensor.diagnostics.drop("repeated")
        return True
    return live is None


def _is_safe_to_repeat(reading: Reading) -> bool:
    """A retained message comes again at every connection, and may be of any age."""
    if isinstance(reading, Motion):
        return False
    return reading.is_total or reading.unix_time is not None


def as_name(text: str, longest: int = LONGEST_NAME) -> str:
    """Return text from outside as a name. One that had to be changed stays apart from any other."""
    name = re.sub(r"\s+", " ", "".join(c if c.isprintable() else "?" for c in text[: longest + 1]))
    if name == text.strip() == text and 0 < len(text) <= longest:
        return text
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=4).hexdigest()
    return f"{name.strip()[: longest - len(digest) - 1]}~{digest}"
