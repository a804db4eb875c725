"""Every sensor that the daemon knows, within the limit, and the reports about them."""

import contextlib
import logging
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING

from devices.live.readings import Moment, Reading
from streamer.daemon import inbox
from streamer.daemon.live_input import BlockSink, LiveInput
from streamer.daemon.sensor import LiveSensor, StatusReport, TokenBucket
from streamer.daemon.settings import SensorSettings

if TYPE_CHECKING:
    from streamer.hub import Hub

_log = logging.getLogger(__name__)

# Room for an IMU, a pedometer and two others for every wearer.
_SENSORS_PER_WEARER = 4


class SensorRegistry:
    """Routes each sensor's readings to its wearer's `LiveInput`."""

    def __init__(self, hub: "Hub", block_sinks: list[BlockSink]) -> None:
        self._hub = hub
        self._block_sinks = block_sinks
        self._sensors: dict[tuple[str, str], LiveSensor] = {}
        self._configured: set[LiveSensor] = set()
        self._inputs: dict[str, LiveInput] = {}
        # Junk on ever new topics makes ever new sensors, so those without readings share a limit.
        self._unproven = TokenBucket(2 * _SENSORS_PER_WEARER * hub.most_wearers)
        hub.on_erase.append(self._remove_wearer)
        for wearer, session in hub.sessions.items():
            self._inputs[wearer] = LiveInput(session, block_sinks, inbox.now())

    def add(self, wearer: str, name: str, source: Hashable, settings: SensorSettings) -> LiveSensor:
        """Return a sensor from the configuration, for which there is always room."""
        if (wearer, name) not in self._sensors:
            self._sensors[wearer, name] = LiveSensor(wearer, name, source, settings)
        self._configured.add(self._sensors[wearer, name])
        return self._sensors[wearer, name]

    def find(
        self, wearer: str, name: str, source: Hashable, settings: SensorSettings
    ) -> LiveSensor | None:
        """Return the sensor that a message is from, or None if there is no room for it."""
        if (wearer, name) not in self._sensors:
            if not (self._hub.has_room(wearer) and self._make_room()):
                return None
            self._sensors[wearer, name] = LiveSensor(wearer, name, source, settings)
            self._sensors[wearer, name].connect(inbox.now().steady)
        return self._sensors[wearer, name]

    def of_source(self, source: Hashable) -> list[LiveSensor]:
        """Return the sensors whose messages come from a source."""
        return [sensor for sensor in self._sensors.values() if sensor.source == source]

    def input_of(self, sensor: LiveSensor) -> LiveInput | None:
        """Admit the wearer of a sensor that has data. With no room for them, count the loss."""
        if (session := self._hub.admit(sensor.wearer)) is None:
            sensor.diagnostics.drop("refused", 1, f"the limit is {self._hub.most_wearers} wearers")
            return None
        if sensor.wearer not in self._inputs:
            self._inputs[sensor.wearer] = LiveInput(session, self._block_sinks, inbox.now())
        return self._inputs[sensor.wearer]

    def take(self, sensor: LiveSensor, readings: Iterable[Reading], arrival: Moment) -> None:
        """Pass a sensor's readings on."""
        for reading in readings:
            if (live := self.input_of(sensor)) is None:
                return
            live.take(sensor, sensor.apply_settings(reading), arrival)

    def disconnect(self, sensor: LiveSensor) -> None:
        """See `LiveInput.disconnect`."""
        if live := self._inputs.get(sensor.wearer):
            with self.guard(sensor):
                live.disconnect(sensor, inbox.now())

    def tick(self, horizon: Callable[[Hashable], float]) -> None:
        """Feed what is settled, and report. `horizon` tells how far a source has been read."""
        for sensor in self._sensors.values():
            sensor.watch(horizon(sensor.source))
        for live in self._inputs.values():
            with self.guard(live.imu):
                live.release(horizon(live.imu and live.imu.source), inbox.now())
        for sensor in self._sensors.values():
            # A sensor is announced with its first samples, when its stream's time is known.
            if not (
                sensor.wearer in self._inputs and self._inputs[sensor.wearer].is_starting(sensor)
            ):
                self.report(sensor)

    def report(self, sensor: LiveSensor, is_last: bool = False) -> None:
        """Issue a `sensor.status` event, if anything has changed."""
        now = inbox.now()
        report = sensor.report(now.steady, is_last)
        is_known = sensor.has_readings or sensor in self._configured
        if report and (is_known or self._unproven.take(now.steady)):
            live = self._inputs.get(sensor.wearer)
            at = live.stream_time(now) if live else now.wall
            self._hub.report(sensor.wearer, sensor.name, *report, at=at)
            _log_report(sensor, report)

    def close(self) -> None:
        """Feed all that is held back, and give the last counts."""
        for sensor in self._sensors.values():
            self.disconnect(sensor)
            self.report(sensor, is_last=True)

    @contextlib.contextmanager
    def guard(self, sensor: LiveSensor | None) -> Iterator[None]:
        """Keep a fault of ours in handling one sensor from reaching the others."""
        try:
            yield
        except Exception:
            if sensor is None or not sensor.diagnostics.dropped["fault"]:
                _log.exception("a fault in Wristwise; it goes on, but please report this")
            if sensor:
                sensor.diagnostics.drop("fault")

    def _remove_wearer(self, wearer: str) -> None:
        self._inputs.pop(wearer, None)
        self._sensors = {key: sensor for key, sensor in self._sensors.items() if key[0] != wearer}
        self._configured &= set(self._sensors.values())

    def _make_room(self) -> bool:
        """Forget a sensor if need be: one that never sent a reading, or else a silent one."""
        most = _SENSORS_PER_WEARER * self._hub.most_wearers
        if len(self._sensors) - len(self._configured) < most:
            return True
        idle = [
            sensor
            for sensor in self._sensors.values()
            if sensor not in self._configured
            and not (sensor.has_readings and sensor.status == "connected")
        ]
        if idle:
            sensor = min(idle, key=lambda sensor: (sensor.has_readings, sensor.last_seen))
            self.disconnect(sensor)
            del self._sensors[sensor.wearer, sensor.name]
        return bool(idle)


def _log_report(sensor: LiveSensor, report: StatusReport) -> None:
    counts = ", ".join(f"{cause} {count}" for cause, count in report.dropped.items())
    text = report.status + (f" (dropped: {counts})" if counts else "")
    level = logging.WARNING if report.detail or report.status != "connected" else logging.INFO
    detail = f": {report.detail}" if report.detail else ""
    _log.log(level, "%s, %s: %s%s", sensor.wearer, sensor.name, text, detail)
