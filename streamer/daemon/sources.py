"""Where letters come from, and how each kind is opened: a port, a topic, or ready-made blocks.

A source receives on a thread of its own and only puts letters in the inbox. They are decoded on
the processing thread.
"""

import threading
import time
from collections.abc import Hashable, Iterable
from typing import Any, Protocol

from devices.live.layout import parse_columns
from devices.samples import Block
from devices.serial.decoder import Decoder
from devices.serial.port import Lost, News, Opened, Port
from streamer.daemon.inbox import Inbox, Letter
from streamer.daemon.sensor import Sensor
from streamer.daemon.settings import SensorSettings, SerialSettings
from streamer.daemon.switchboard import Switchboard


class Lane(Hashable, Protocol):
    """One sensor's letters."""

    def open(self, letters: list[Letter[Any]], switchboard: Switchboard) -> None:
        """Decode letters, and hand what they hold to the switchboard."""

    def sensor(self, switchboard: Switchboard) -> Sensor | None:
        """Return the sensor that answers for the lane, or None if there is no room for one."""


class SerialSource:
    """A serial port."""

    def __init__(self, settings: SerialSettings, wearer: str, inbox: Inbox[Lane]) -> None:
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

    def open(self, letters: list[Letter[News]], switchboard: Switchboard) -> None:
        """See `Lane`."""
        sensor = self.sensor(switchboard)
        for news, _, arrival in letters:
            if isinstance(news, Opened):
                self._decoder = None
                sensor.connect(arrival.steady)
                switchboard.report(sensor)
            elif isinstance(news, Lost):
                switchboard.vacate(sensor)
                sensor.lose(news.reason)
                switchboard.report(sensor)
            else:
                with switchboard.guard(sensor):
                    self._decoder = self._decoder or self._make_decoder(sensor)
                    switchboard.take(sensor, self._decoder.feed(news), arrival)

    def sensor(self, switchboard: Switchboard) -> Sensor:
        """See `Lane`."""
        return switchboard.add(self.wearer, self._settings.port, self, self._settings)

    def _receive(self, news: News) -> None:
        self._inbox.put(self, news, len(news) if isinstance(news, bytes) else 0)

    def _make_decoder(self, sensor: Sensor) -> Decoder:
        columns = parse_columns(self._settings.columns) if self._settings.columns else None
        return Decoder(sensor.trouble, self._settings.format, columns)


class FeedSource:
    """Ready-made blocks, as from the simulator. Each goes in when its Unix time has come."""

    def __init__(self, wearer: str, blocks: Iterable[Block], inbox: Inbox[Lane]) -> None:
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

    def open(self, letters: list[Letter[Block]], switchboard: Switchboard) -> None:
        """See `Lane`."""
        sensor = self.sensor(switchboard)
        for block, _, arrival in letters:
            sensor.connect(arrival.steady)
            switchboard.station(self.wearer).feed(sensor, block, arrival)

    def sensor(self, switchboard: Switchboard) -> Sensor:
        """See `Lane`."""
        return switchboard.add(self.wearer, "simulator", self, SensorSettings())

    def _play(self) -> None:
        for block in filter(len, self._blocks):
            if self._stopping.wait(max(float(block.times[-1]) - time.time(), 0)):
                return
            self._inbox.put(self, block, 4 * block.times.nbytes)
