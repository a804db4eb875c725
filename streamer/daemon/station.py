"""One wearer's place in the daemon: their IMU and their pedometer, on the way to their engine."""

import math
from collections.abc import Callable
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from devices.live.imu import LiveImu
from devices.live.pedometer import LivePedometer
from devices.live.readings import Moment, Motion, Reading, Steps
from devices.samples import Block, ImuBlock, StepBlock
from streamer.daemon.sensor import Sensor
from streamer.tracks.track import State

if TYPE_CHECKING:
    from streamer.hub import Hub

# Sees every block that an engine takes.
Tap = Callable[[str, Block], None]

# How often the engine of a wearer without samples is told the time, so that their days close.
_ADVANCE_S = 60.0


class Station:
    """The first IMU and the first pedometer to send hold their places until they fall silent."""

    def __init__(self, wearer: str, hub: "Hub", taps: list[Tap], began: Moment) -> None:
        self._wearer = wearer
        self._hub = hub
        self._taps = taps
        self._imu: tuple[Sensor, LiveImu] | None = None
        self._pedometer: tuple[Sensor, LivePedometer] | None = None
        self._counted: list[StepBlock] = []
        self._is_moving = False
        self._fed_at: float | None = None
        self._advanced_at = began.steady

    @property
    def imu(self) -> Sensor | None:
        """The sensor that holds the IMU's place."""
        return self._imu[0] if self._imu else None

    def is_warming_up(self, sensor: Sensor) -> bool:
        """Say whether the sensor has only just begun, and its first samples are still held back."""
        is_quiet = sensor.status == "connected" and not sensor.trouble.dropped
        return self._fed_at is None and self.imu is sensor and is_quiet

    def take(self, sensor: Sensor, reading: Reading, arrival: Moment) -> None:
        """Take a sensor's next reading."""
        sensor.hear(reading, arrival.steady)
        if isinstance(reading, Motion):
            self._take_motion(sensor, reading, arrival)
        else:
            self._take_steps(sensor, reading, arrival)

    def release(self, horizon: float, now: Moment) -> None:
        """Feed what is settled, given that the IMU's letters have been read up to `horizon`."""
        self._release_steps(now)
        if self._imu:
            sensor, imu = self._imu
            for block in imu.release(horizon):
                self.feed(sensor, block, now)
            if sensor.status != "connected":
                self._pause()
        if now.steady - max(self._advanced_at, self._fed_at or -math.inf) > _ADVANCE_S:
            self._advanced_at = now.steady
            self._hub.advance(self._wearer, self.stream_time(now))

    def vacate(self, sensor: Sensor, now: Moment) -> None:
        """Feed all that a sensor has sent. Whatever it sends next starts afresh."""
        self._release_steps(now)
        if self.imu is sensor:
            self.release(math.inf, now)
            self._pause()
            self._imu = None

    def feed(self, sensor: Sensor, block: Block, now: Moment) -> None:
        """Pass a block to the engine."""
        if not self._hub.feed(self._wearer, block):
            advice = "its samples are dropped: there are too many wearers, or the engine has failed"
            sensor.trouble.drop("refused", len(block), advice)
            return
        self._fed_at = now.steady
        self._is_moving |= isinstance(block, ImuBlock)
        for tap in self._taps:
            tap(self._wearer, block)

    def stream_time(self, now: Moment) -> float:
        """Return the time of the last sample, or, if that came long ago, the time on from it."""
        if self._fed_at is None:
            return now.wall
        waited_s = now.steady - self._fed_at
        return self._hub.held(self._wearer).now + (waited_s if waited_s > _ADVANCE_S else 0.0)

    def _take_motion(self, sensor: Sensor, motion: Motion, arrival: Moment) -> None:
        if self._imu is None or self._imu[0] is not sensor:
            if self._imu:
                if self._is_held(self._imu[0], sensor, len(motion)):
                    return
                self.vacate(self._imu[0], arrival)
            last = self._hub.held(self._wearer).imu_until
            self._imu = sensor, LiveImu(sensor.trouble, last, sensor.is_wired)
        self._imu[1].take(motion, arrival)

    def _take_steps(self, sensor: Sensor, steps: Steps, arrival: Moment) -> None:
        if self._pedometer is None or self._pedometer[0] is not sensor:
            if self._pedometer and self._is_held(self._pedometer[0], sensor, 1):
                return
            self._release_steps(arrival)
            last = self._hub.held(self._wearer).steps_until
            saved = self._notes().get("pedometer", {})
            peak = saved["peak"] if saved.get("sensor") == sensor.name else None
            self._pedometer = sensor, LivePedometer(sensor.trouble, last, peak)
        self._counted += self._pedometer[1].take(steps, arrival)

    def _release_steps(self, now: Moment) -> None:
        """Feed a round's reports together: an upload of days would be slow one by one."""
        if not (self._pedometer and self._counted):
            return
        sensor, pedometer = self._pedometer
        counted, self._counted = self._counted, []
        for epoch_s, alike in groupby(counted, lambda block: block.epoch_s):
            times, values = np.hstack([(block.times, block.values) for block in alike])
            self.feed(sensor, StepBlock(times, values, epoch_s), now)
        self._notes()["pedometer"] = {"sensor": sensor.name, "peak": pedometer.peak}

    def _notes(self) -> State:
        """What is saved with the engine, so that a counter's steps outlast a restart."""
        running = self._hub.roster.running.get(self._wearer)
        return running.notes if running else {}

    def _is_held(self, holder: Sensor, newcomer: Sensor, rows: int) -> bool:
        if holder.status == "connected":
            advice = f"{self._wearer} has such a sensor in {holder.name}; give this another wearer"
            newcomer.trouble.drop("second_sensor", rows, advice)
        return holder.status == "connected"

    def _pause(self) -> None:
        if self._is_moving:
            self._is_moving = False
            self._hub.pause(self._wearer)
