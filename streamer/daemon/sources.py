"""Where messages come from, and how each kind is decoded: a port, a topic, or ready-made blocks.

A source receives on a thread of its own and only puts messages in the inbox. They are decoded on
the processing thread.
"""

import threading
import time
from collections.abc import Hashable, Iterable
from typing import Any, Protocol

from devices.live.layout import parse_columns
from devices.samples import Block
from devices.serial.decoder import Decoder
from devices.serial.port import Advice, Lost, Opened, Port, PortEvent
from streamer.daemon.inbox import Inbox, Message
from streamer.daemon.registry import SensorRegistry
from streamer.daemon.sensor import LiveSensor
from streamer.daemon.settings import SensorSettings, SerialSettings


class MessageSource(Hashable, Protocol):
    """A port, a topic or a stream of blocks. Each has a queue of its own in the inbox."""

    def process(self, messages: list[Message[Any]], registry: SensorRegistry) -> None:
        """Decode messages, and hand what they hold to the registry."""

    def sensor(self, registry: SensorRegistry) -> LiveSensor | None:
        """Return the sensor that losses are counted against, or None if there is no room."""


class SerialSource:
    """A serial port."""

    def __init__(self, settings: SerialSettings, wearer: str, inbox: Inbox[MessageSource]) -> None:
        self.wearer = wearer
        self._settings = settings
        self._inbox = inbox
        self._port = Port(settings.port, settings.baud, self._receive)
        self._decoder: Decoder | None = None

    def start(self) -> None:
        """Begin to read."""
        self._port.start()

    def stop(self) -> None:
        """Close the port."""
        self._port.stop()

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
                    self._decoder = self._decoder or self._make_decoder(sensor)
                    registry.take(sensor, self._decoder.feed(event), arrival)

    def sensor(self, registry: SensorRegistry) -> LiveSensor:
        """See `MessageSource`."""
        return registry.add(self.wearer, self._settings.port, self, self._settings)

    def _receive(self, event: PortEvent) -> None:
        self._inbox.put(self, event, len(event) if isinstance(event, bytes) else 0)

    def _make_decoder(self, sensor: LiveSensor) -> Decoder:
        columns = parse_columns(self._settings.columns) if self._settings.columns else None
        return Decoder(sensor.diagnostics, self._settings.format, columns)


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
