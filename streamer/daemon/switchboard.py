"""Every sensor and wearer that the daemon knows, within the limits, and the reports about them."""

import contextlib
import logging
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING

from devices.live.readings import Moment, Reading
from streamer.daemon import inbox
from streamer.daemon.sensor import Sensor
from streamer.daemon.settings import SensorSettings
from streamer.daemon.station import Station, Tap

if TYPE_CHECKING:
    from streamer.hub import Hub

_log = logging.getLogger(__name__)

# Room for an IMU, a pedometer and two strays for every wearer.
_SENSORS_PER_WEARER = 4


class Switchboard:
    """Connects sensors to their wearers' stations."""

    def __init__(self, hub: "Hub", taps: list[Tap], most_wearers: int) -> None:
        self._hub = hub
        self._taps = taps
        self._most_wearers = most_wearers
        self._sensors: dict[tuple[str, str], Sensor] = {}
        self._lasting: set[Sensor] = set()
        self._stations: dict[str, Station] = {}
        self._active: set[str] = set()
        for wearer in hub.wearers:
            self.station(wearer)

    def add(self, wearer: str, name: str, lane: Hashable, settings: SensorSettings) -> Sensor:
        """Return a sensor from the configuration, for which there is always room."""
        sensor = self._sensors.setdefault((wearer, name), Sensor(wearer, name, lane, settings))
        self._lasting.add(sensor)
        return sensor

    def find(
        self, wearer: str, name: str, lane: Hashable, settings: SensorSettings
    ) -> Sensor | None:
        """Return the sensor that a message is from, or None if there is no room for it."""
        if (wearer, name) not in self._sensors:
            if not (self._has_room(wearer) and self._make_room()):
                return None
            self._sensors[wearer, name] = Sensor(wearer, name, lane, settings)
            self._sensors[wearer, name].connect(inbox.now().steady)
        return self._sensors[wearer, name]

    def on_lane(self, lane: Hashable) -> list[Sensor]:
        """Return the sensors whose letters come by a lane."""
        return [sensor for sensor in self._sensors.values() if sensor.lane == lane]

    def station(self, wearer: str) -> Station:
        """Return a wearer's station."""
        if wearer not in self._stations:
            self._stations[wearer] = Station(wearer, self._hub, self._taps, inbox.now())
        return self._stations[wearer]

    def take(self, sensor: Sensor, readings: Iterable[Reading], arrival: Moment) -> None:
        """Pass a sensor's readings on."""
        for reading in readings:
            if not self._has_room(sensor.wearer):
                sensor.trouble.drop("refused", 1, f"the limit is {self._most_wearers} wearers")
                return
            self._active.add(sensor.wearer)
            self.station(sensor.wearer).take(sensor, sensor.amend(reading), arrival)

    def vacate(self, sensor: Sensor) -> None:
        """See `Station.vacate`."""
        if station := self._stations.get(sensor.wearer):
            with self.guard(sensor):
                station.vacate(sensor, inbox.now())

    def tick(self, horizon: Callable[[Hashable], float]) -> None:
        """Feed what is settled, and report. `horizon` tells how far a lane has been read."""
        for sensor in self._sensors.values():
            sensor.watch(horizon(sensor.lane))
        for station in self._stations.values():
            with self.guard(station.imu):
                station.release(horizon(station.imu and station.imu.lane), inbox.now())
        for sensor in self._sensors.values():
            # A sensor is announced with its first samples, when its stream's time is known.
            place = self._stations.get(sensor.wearer)
            if not (place and place.is_warming_up(sensor)):
                self.report(sensor)

    def report(self, sensor: Sensor, is_last: bool = False) -> None:
        """Issue a `sensor.status` event, if there is news."""
        now = inbox.now()
        if report := sensor.report(now.steady, is_last):
            station = self._stations.get(sensor.wearer)
            at = station.stream_time(now) if station else now.wall
            self._hub.report(sensor.wearer, sensor.name, *report, at=at)
            counts = ", ".join(f"{cause} {count}" for cause, count in report.dropped.items())
            _log.log(
                logging.WARNING if report.detail or report.status != "connected" else logging.INFO,
                "%s, %s: %s%s%s",
                sensor.wearer, sensor.name, report.status,
                f" (dropped: {counts})" if counts else "",
                f": {report.detail}" if report.detail else "",
            )  # fmt: skip

    def close(self) -> None:
        """Feed all that is held back, and give the last counts."""
        for sensor in self._sensors.values():
            self.vacate(sensor)
            self.report(sensor, is_last=True)

    @contextlib.contextmanager
    def guard(self, sensor: Sensor | None) -> Iterator[None]:
        """Keep a fault of ours in handling one sensor from reaching the others."""
        try:
            yield
        except Exception:
            if sensor is None or not sensor.trouble.dropped["fault"]:
                _log.exception("a fault in Wristwise; it goes on, but please report this")
            if sensor:
                sensor.trouble.drop("fault")

    def _has_room(self, wearer: str) -> bool:
        """A wearer who is configured cannot be crowded out by those who turn up on a topic."""
        if wearer in self._active:
            return True
        expected = {sensor.wearer for sensor in self._lasting if sensor.is_wired}
        return wearer in expected or len(self._active | expected) < self._most_wearers

    def _make_room(self) -> bool:
        """Forget a sensor if need be: one that never sent a reading, or else a silent one."""
        if len(self._sensors) - len(self._lasting) < _SENSORS_PER_WEARER * self._most_wearers:
            return True
        idle = [
            sensor
            for sensor in self._sensors.values()
            if sensor not in self._lasting
            and not (sensor.has_readings and sensor.status == "connected")
        ]
        if idle:
            sensor = min(idle, key=lambda sensor: (sensor.has_readings, sensor.heard_at))
            self.vacate(sensor)
            del self._sensors[sensor.wearer, sensor.name]
        return bool(idle)
