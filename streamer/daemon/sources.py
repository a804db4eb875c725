"""Where messages come from, and how each kind is decoded: a link, a topic, or ready-made blocks.

A source receives on a thread of its own and only puts messages in the inbox. They are decoded on
the processing thread.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Protocol

from devices.bluetooth import require_bleak
from devices.live.layout import parse_columns
from devices.live.readings import Diagnostics
from devices.samples import Block
from devices.serial.decoder import Decoder
from devices.serial.port import Advice, Lost, Opened, Port, PortEvent
from streamer.daemon.inbox import Inbox, Message
from streamer.daemon.registry import SensorRegistry
from streamer.daemon.sensor import LiveSensor
from streamer.daemon.settings import BleSettings, LinkSettings, SensorSettings, SerialSettings


class MessageSource(Hashable, Protocol):
    """A link, a topic or a stream of blocks. Each has a queue of its own in the inbox."""

    def process(self, messages: list[Message[Any]], registry: SensorRegistry) -> None:
        """Decode messages, and hand what they hold to the registry."""

    def sensor(self, registry: SensorRegistry) -> LiveSensor | None:
        """Return the sensor that losses are counted against, or None if there is no room."""


class Link(Protocol):
    """A serial port or a Bluetooth device, which delivers `PortEvent`s while it is started."""

    def start(self) -> None: ...

    def stop(self) -> None: ...


def make_link(settings: SerialSettings | BleSettings, deliver: Callable[[PortEvent], None]) -> Link:
    """Return the link that the settings name."""
    if isinstance(settings, SerialSettings):
        return Port(settings.port, settings.baud, deliver)
    require_bleak()
    from devices.bluetooth.link import BluetoothLink

    return BluetoothLink(settings.device, deliver)


def make_decoder(settings: LinkSettings, diagnostics: Diagnostics) -> Decoder:
    """Return a decoder for the bytes of one connection."""
    columns = parse_columns(settings.columns) if settings.columns else None
    return Decoder(diagnostics, settings.format, columns)


class LinkSource:
    """A serial port or a Bluetooth device."""

    def __init__(
        self, settings: SerialSettings | BleSettings, wearer: str, inbox: Inbox[MessageSource]
    ) -> None:
        self.wearer = wearer
        self._settings = settings
        self._inbox = inbox
        self._link = make_link(settings, self._receive)
        self._decoder: Decoder | None = None

    def start(self) -> None:
        """Begin to read."""
        self._link.start()

    def stop(self) -> None:
        """Close the link."""
        self._link.stop()

    def process(self, messages: list[Message[PortEvent]], registry: SensorRegistry) -> None:
        """See `MessageSource`."""
        sensor = self.sensor(registry)
        for event, _, arrival in messages:
            if isinstance(event, Opened):
                self._decoder = None
                sensor.connect(arrival.steady)
                registry.report(sensor)
            elif isinstance(event, Lost):
                registry.disconnect(sensor)
                sensor.lose(event.reason)
                registry.report(sensor)
            elif isinstance(event, Advice):
                sensor.diagnostics.advise(event.text, event.text)
            else:
                with registry.guard(sensor):
                    if self._decoder is None:
                        self._decoder = make_decoder(self._settings, sensor.diagnostics)
                    registry.take(sensor, self._decoder.feed(event), arrival)

    def sensor(self, registry: SensorRegistry) -> LiveSensor:
        """See `MessageSource`."""
        return registry.add(self.wearer, self._settings.name, self, self._settings)

    def _receive(self, event: PortEvent) -> None:
        self._inbox.put(self, event, len(event) if isinstance(event, bytes) else 0)


class FeedSource:
    """Ready-made blocks, as from the simulator. Each goes in when its Unix time has come."""

    def __init__(self, wearer: str, blocks: Iterable[Block], inbox: Inbox[MessageSource]) -> None:
        self.wearer = wearer
        self._blocks = blocks
        self._inbox = inbox
        self._stopping = threading.Event()

    def start(self) -> None:
        """Begin to play."""
        threading.Thread(target=self._play, name="feed", daemon=True).start()

    def stop(self) -> None:
        """Play no more."""
        self._stopping.set()

    def process(self, messages: list[Message[Block]], registry: SensorRegistry) -> None:
        """See `MessageSource`."""
        sensor = self.sensor(registry)
        for block, _, arrival in messages:
            sensor.connect(arrival.steady)
            if live := registry.input_of(sensor):
                live.feed(sensor, block, arrival)

    def sensor(self, registry: SensorRegistry) -> LiveSensor:
        """See `MessageSource`."""
        return registry.add(self.wearer, "simulator", self, SensorSettings())

    def _play(self) -> None:
        for block in filter(len, self._blocks):
            if self._stopping.wait(max(float(block.times[-1]) - time.time(), 0)):
                return
            self._inbox.put(self, block, 4 * block.times.nbytes)
