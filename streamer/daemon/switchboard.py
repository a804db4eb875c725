"""Every sensor and wearer that the daemon knows, within the limits, and the reports about them."""

import contextlib
import logging
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING

from devices.live.readings import Moment, Reading
from streamer.daemon import inbox
from streamer.daemon.sensor import Ration, Report, Sensor
from streamer.daemon.settings import SensorSettings
from streamer.daemon.station import Station, Tap

if TYPE_CHECKING:
    from streamer.hub import Hub

_log = logging.getLogger(__name__)

# Room for an IMU, a pedometer and two strays for every wearer.
_SENSORS_PER_WEARER = 4


class Switchboard:
    """The `expected` wearers always have a place, whoever else turns up on a topic."""

    def __init__(self, hub: "Hub", taps: list[Tap], most_wearers: int, expected: set[str]) -> None:
        self._hub = hub
        self._taps = taps
        self._most_wearers = most_wearers
        self._sensors: dict[tuple[str, str], Sensor] = {}
        self._lasting: set[Sensor] = set()
        self._stations: dict[str, Station] = {}
        self._admitted = set(expected)
        # Junk on ever new topics makes ever new sensors, so those without readings share a ration.
        self._strangers = Ration(2 * _SENSORS_PER_WEARER * most_wearers)
        for wearer in hub.wearers:
            self.station(wearer)

    def add(self, wearer: str, name: str, lane: Hashable, settings: SensorSettings) -> Sensor:
        """Return a sensor from the configuration, for which there is always room."""
        if (wearer, name) not in self._sensors:
            self._sensors[wearer, name] = Sensor(wearer, name, lane, settings)
        self._lasting.add(self._sensors[wearer, name])
        return self._sensors[wearer, name]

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
            self._admitted.add(sensor.wearer)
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
        report = sensor.report(now.steady, is_last)
        is_known = sensor.has_readings or sensor in self._lasting
        if report and (is_known or self._strangers.take(now.steady)):
            station = self._stations.get(sensor.wearer)
            at = station.stream_time(now) if station else now.wall
            self._hub.report(sensor.wearer, sensor.name, *report, at=at)
            _log_report(sensor, report)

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
        return wearer in self._admitted or len(self._admitted) < self._most_wearers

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


def _log_report(sensor: Sensor, report: Report) -> None:
    counts = ", ".join(f"{cause} {count}" for cause, count in report.dropped.items())
    text = report.status + (f" (dropped: {counts})" if counts else "")
    level = logging.WARNING if report.detail or report.status != "connected" else logging.INFO
    detail = f": {report.detail}" if report.detail else ""
    _log.log(level, "%s, %s: %s%s", sensor.wearer, sensor.name, text, detail)
