"""Turns the readings of one wearer's IMU and pedometer into timed blocks for their session."""

import math
from collections.abc import Callable
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from devices.live.imu import LiveImu
from devices.live.pedometer import LivePedometer
from devices.live.readings import Moment, Motion, Reading, Steps
from devices.samples import Block, ImuBlock, StepBlock
from streamer.daemon.sensor import LiveSensor

if TYPE_CHECKING:
    from streamer.hub.session import Session

# Gets every block that an engine takes.
BlockSink = Callable[[str, Block], None]

# How often the engine of a wearer without samples is told the time, so that their days close and
# teaching gives up.
_ADVANCE_S = 5.0
# For this long a stream's time stands still, as its samples may only be late.
_LATE_S = 60.0
# More than are ever committed before their acknowledgements have reached the broker.
_REMEMBERED_DELIVERIES = 64


class LiveInput:
    """The first IMU and the first pedometer to send are the active ones until they fall silent."""

    def __init__(self, session: "Session", block_sinks: list[BlockSink], began: Moment) -> None:
        self._session = session
        self._block_sinks = block_sinks
        self._imu: tuple[LiveSensor, LiveImu] | None = None
        self._pedometer: tuple[LiveSensor, LivePedometer] | None = None
        self._counted: list[StepBlock] = []
        self._is_moving = False
        self._fed_at: float | None = None
        self._advanced_at = began.steady

    @property
    def imu(self) -> LiveSensor | None:
        """The active IMU."""
        return self._imu[0] if self._imu else None

    def is_starting(self, sensor: LiveSensor) -> bool:
        """Say whether the sensor has only just begun, and its first samples are still held back."""
        is_quiet = sensor.status == "connected" and not sensor.diagnostics.dropped
        return self._fed_at is None and self.imu is sensor and is_quiet

    def take(self, sensor: LiveSensor, reading: Reading, arrival: Moment) -> None:
        """Take a sensor's next reading."""
        sensor.note_reading(reading, arrival.steady)
        if isinstance(reading, Motion):
            self._take_motion(sensor, reading, arrival)
        else:
            self._take_steps(sensor, reading, arrival)

    def note_delivery(self, delivery: int) -> bool:
        """Note a message with steps, to be saved along with them. Return whether it is new."""
        known = self._session.notes.get("deliveries", {}).get("ids", np.empty(0, np.uint32))
        if delivery in known:
            return False
        ids = np.append(known, np.uint32(delivery))[-_REMEMBERED_DELIVERIES:]
        self._session.notes["deliveries"] = {"ids": ids}
        return True

    def release(self, horizon: float, now: Moment) -> None:
        """Feed what is settled, given that the IMU's messages have been read up to `horizon`."""
        self._release_steps(now)
        if self._imu:
            sensor, imu = self._imu
            for block in imu.release(horizon):
                self.feed(sensor, block, now)
            if sensor.status != "connected":
                self._pause()
        if now.steady - max(self._advanced_at, self._fed_at or -math.inf) > _ADVANCE_S:
            self._advanced_at = now.steady
            self._session.run(lambda engine: engine.advance(self.stream_time(now)))

    def disconnect(self, sensor: LiveSensor, now: Moment) -> None:
        """Feed all that a sensor has sent. Whatever it sends next starts afresh."""
        self._release_steps(now)
        if self.imu is sensor:
            self.release(math.inf, now)
            self._pause()
            self._imu = None

    def feed(self, sensor: LiveSensor, block: Block, now: Moment) -> None:
        """Pass a block to the engine."""
        if not self._session.feed(block):
            sensor.diagnostics.drop(
                "refused", len(block), "its wearer's engine has failed; see the log"
            )
            return
        self._fed_at = now.steady
        self._is_moving |= isinstance(block, ImuBlock)
        for sink in self._block_sinks:
            sink(self._session.wearer, block)

    def stream_time(self, now: Moment) -> float:
        """Return the time of the last sample, or, if that came long ago, the time on from it."""
        if self._fed_at is None:
            return now.wall
        waited_s = now.steady - self._fed_at
        return self._session.coverage.now + (waited_s if waited_s > _LATE_S else 0.0)

    def _take_motion(self, sensor: LiveSensor, motion: Motion, arrival: Moment) -> None:
        if self._imu is None or self._imu[0] is not sensor:
            if self._imu:
                if self._is_second(self._imu[0], sensor, len(motion)):
                    return
                self.disconnect(self._imu[0], arrival)
            last = self._session.coverage.imu_until
            self._imu = sensor, LiveImu(sensor.diagnostics, last, sensor.is_wired)
        self._imu[1].take(motion, arrival)

    def _take_steps(self, sensor: LiveSensor, steps: Steps, arrival: Moment) -> None:
        if self._pedometer is None or self._pedometer[0] is not sensor:
            if self._pedometer and self._is_second(self._pedometer[0], sensor, 1):
                return
            self._release_steps(arrival)
            last = self._session.coverage.steps_until
            saved = self._session.notes.get("pedometer", {})
            peak = saved["peak"] if saved.get("sensor") == sensor.name else None
            self._pedometer = sensor, LivePedometer(sensor.diagnostics, last, peak)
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
        # Saved with the engine, so that a counter's steps outlast a restart.
        self._session.notes["pedometer"] = {"sensor": sensor.name, "peak": pedometer.peak}

    def _is_second(self, active: LiveSensor, other: LiveSensor, rows: int) -> bool:
        if active.status == "connected":
            advice = f"{active.wearer} has such a sensor in {active.name}; give this another wearer"
            other.diagnostics.drop("second_sensor", rows, advice)
        return active.status == "connected"

    def _pause(self) -> None:
        if self._is_moving:
            self._is_moving = False
            self._session.pause()
