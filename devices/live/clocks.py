"""The two ways to time a sensor's readings: by its own stamps, or by counting them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from devices.live.clock_sync import ClockSync
from devices.live.readings import FASTEST_RATE_HZ, Diagnostics, Doubles, Moment, Motion
from devices.live.reordering import ReorderBuffer
from devices.samples import DAY_S, FIRST_UNIX_TIME_S, GAP_S
from devices.units import CLOCK_UNITS, infer_clock_unit

Arrivals = Sequence[tuple[Motion, Moment]]
# Stream times (n,) and the values (n, 6) read at them.
Timed = tuple[Doubles, Doubles]

# Readings that arrive within this long were held up together, and count as one delivery.
_DELIVERY_S = 0.2
# Long enough to average out the transport's jitter, short enough to follow a change of rate.
_RATE_WINDOW_S = 30.0
# A stated rate is nominal. A measured one this near it is the truth; farther, it is a backlog.
_NOMINAL_ERROR = 0.25
# A sample that shares its stamp is dropped. If more than this share would be, samples are counted.
_MOST_SHARED = 0.25


class LiveClock(Protocol):
    """Gives readings their time in the stream."""

    def fits(self, motion: Motion) -> bool:
        """Say whether these readings are timed the way that this clock expects."""

    def take(self, motion: Motion, arrival: Moment) -> None:
        """Take readings that fit."""

    def release(self, now: float) -> list[Timed]:
        """Return the readings whose time is settled at the steady time `now`."""


def choose_clock(
    arrivals: Arrivals, diagnostics: Diagnostics, last: float, wire: bool
) -> LiveClock:
    """Return the clock for a sensor that began like this, in a stream that has reached `last`."""
    typical, _ = arrivals[len(arrivals) // 2]
    if typical.stamps is None:
        return CountingClock(arrivals, last, ignores_stamps=False)
    tick_s = None if _are_coarse(arrivals) else typical.scales.time or _find_tick_s(arrivals)
    if tick_s is None:
        return CountingClock(arrivals, last, ignores_stamps=True)
    return StampClock(diagnostics, tick_s, _is_dated(typical.stamps, tick_s), last, wire)


class StampClock:
    """Goes by a sensor's stamps, which count in ticks from 1970 or from its own zero."""

    def __init__(
        self, diagnostics: Diagnostics, tick_s: float, is_dated: bool, last: float, wire: bool
    ) -> None:
        self._diagnostics = diagnostics
        self._tick_s = tick_s
        self._is_dated = is_dated
        self._order = ReorderBuffer(diagnostics, last if is_dated else None, wire)
        self._sync = ClockSync(last, is_dated)
        self._previous = math.nan
        self._wrapped = 0.0

    def fits(self, motion: Motion) -> bool:
        return motion.stamps is not None and self._is_dated == _is_dated(
            motion.stamps, motion.scales.time or self._tick_s
        )

    def take(self, motion: Motion, arrival: Moment) -> None:
        assert motion.stamps is not None
        stamps, values = motion.stamps, motion.values
        if not (is_valid := np.abs(stamps) < 2.0**64).all():
            self._diagnostics.drop("unreadable", int((~is_valid).sum()))
            stamps, values = stamps[is_valid], values[is_valid]
        if len(stamps):
            ticks = stamps if self._is_dated else self._unwrap(stamps)
            self._order.take(ticks * (motion.scales.time or self._tick_s), values, arrival)

    def release(self, now: float) -> list[Timed]:
        runs = self._order.release(now)
        starts = [i for i, run in enumerate(runs) if i == 0 or run.is_restart]
        timed = []
        for start, stop in zip(starts, [*starts[1:], len(runs)], strict=False):
            if runs[start].is_restart:
                self._sync.restart()
                self._diagnostics.advise(
                    "restart", "its clock went back; the stream goes on after a gap"
                )
            times = np.concatenate([run.times for run in runs[start:stop]])
            values = np.concatenate([run.values for run in runs[start:stop]])
            timed.append((self._sync.place(times, runs[stop - 1].arrival), values))
        return timed

    def _unwrap(self, stamps: Doubles) -> Doubles:
        """A counter that wraps falls by a power of two, or by a day; one that reboots does not."""
        jumps = stamps - np.concatenate(([self._previous], stamps[:-1]))
        self._previous = stamps[-1]
        ticks = stamps + self._wrapped
        for row in np.flatnonzero(np.abs(jumps) > 2**15):
            size = abs(jumps[row])
            for turn in (2.0 ** round(math.log2(size)), DAY_S / self._tick_s):
                # A jump forward is a late batch from before the wrap.
                is_possible = turn > 2**15 and (jumps[row] < 0 or self._wrapped >= turn)
                if is_possible and abs(size - turn) * self._tick_s < min(
                    GAP_S, turn * self._tick_s / 16
                ):
                    ticks[row:] -= math.copysign(turn, jumps[row])
                    self._wrapped -= math.copysign(turn, jumps[row])
        return ticks


@dataclass
class _Delivery:
    began: float
    arrival: Moment
    motions: list[Motion]

    def __len__(self) -> int:
        return sum(map(len, self.motions))


class CountingClock:
    """Spaces readings evenly, at the rate at which they have been arriving."""

    def __init__(self, arrivals: Arrivals, last: float, ignores_stamps: bool) -> None:
        self._ignores_stamps = ignores_stamps
        self._sync = ClockSync(last, is_dated=False)
        self._deliveries: list[_Delivery] = []
        self._history: deque[tuple[float, int]] = deque()
        self._passed_s, self._rows = 0.0, 0
        self._arrived: float | None = None
        self._time = 0.0
        self._period_s = _typical_period_s(arrivals)

    def fits(self, motion: Motion) -> bool:
        return (motion.stamps is not None) == self._ignores_stamps

    def take(self, motion: Motion, arrival: Moment) -> None:
        _deliver(self._deliveries, motion, arrival)

    def release(self, now: float) -> list[Timed]:
        deliveries, self._deliveries = self._deliveries, []
        if not deliveries:
            return []
        pauses_s = [self._measure(delivery) for delivery in deliveries]
        steps = []
        for delivery, pause_s in zip(deliveries, pauses_s, strict=True):
            steps.append(np.full(len(delivery), self._step_s(delivery)))
            steps[-1][0] += pause_s
        times = self._time + np.cumsum(np.concatenate(steps))
        self._time = times[-1]
        values = np.concatenate([m.values for delivery in deliveries for m in delivery.motions])
        return [(self._sync.place(times, deliveries[-1].arrival), values)]

    def _measure(self, delivery: _Delivery) -> float:
        """Update the rate, or else return the pause that the delivery's readings cannot fill."""
        before, self._arrived = self._arrived, delivery.arrival.steady
        if before is None:
            return 0.0
        passed_s = self._arrived - before
        pause_s = passed_s - len(delivery) * self._step_s(delivery)
        if pause_s > GAP_S:
            return pause_s
        self._history.append((passed_s, len(delivery)))
        self._passed_s += passed_s
        self._rows += len(delivery)
        while self._passed_s - self._history[0][0] > _RATE_WINDOW_S:
            old_s, old_rows = self._history.popleft()
            self._passed_s -= old_s
            self._rows -= old_rows
        if self._passed_s > GAP_S:
            self._period_s = self._passed_s / self._rows
        return 0.0

    def _step_s(self, delivery: _Delivery) -> float:
        stated_hz = delivery.motions[-1].rate_hz
        if stated_hz is None:
            return self._period_s
        is_measured = self._passed_s > _RATE_WINDOW_S / 2
        is_near = abs(self._period_s * stated_hz - 1) < _NOMINAL_ERROR
        return self._period_s if is_measured and is_near else 1 / stated_hz


def _deliver(deliveries: list[_Delivery], motion: Motion, arrival: Moment) -> None:
    if deliveries and arrival.steady - deliveries[-1].began < _DELIVERY_S:
        deliveries[-1].motions.append(motion)
        deliveries[-1].arrival = arrival
    else:
        deliveries.append(_Delivery(arrival.steady, arrival, [motion]))


def _typical_period_s(arrivals: Arrivals) -> float:
    """Return the time from one reading's arrival to the next's, or 0 if all came at once."""
    deliveries: list[_Delivery] = []
    for motion, arrival in arrivals:
        _deliver(deliveries, motion, arrival)
    passed_s = np.diff([delivery.arrival.steady for delivery in deliveries])
    rows = [len(delivery) for delivery in deliveries[1:]]
    return float(np.median(passed_s / rows)) if rows else 0.0


def _are_coarse(arrivals: Arrivals) -> bool:
    """Say whether different samples share their stamps, as with a clock of whole seconds."""
    stamped = [(m.stamps, m.values[:, :3]) for m, _ in arrivals if m.stamps is not None]
    stamps, acc = map(np.concatenate, zip(*stamped, strict=True))
    is_new = (acc[1:] != acc[:-1]).any(axis=1)
    return bool((is_new & (stamps[1:] == stamps[:-1])).sum() > _MOST_SHARED * is_new.sum())


def _find_tick_s(arrivals: Arrivals) -> float | None:
    """Return the unit of the stamps, or None if they are too coarse or only number the rows."""
    stamps = np.concatenate([m.stamps for m, _ in arrivals if m.stamps is not None])
    steps = np.diff(stamps[np.abs(stamps) < 2.0**64])
    step = float(np.median(np.abs(steps))) if len(steps) else 0.0
    if step == 0:
        return None
    period_s = _typical_period_s(arrivals)
    for tick_s in (unit.scale for unit in CLOCK_UNITS):
        if period_s * FASTEST_RATE_HZ > 1 and abs(step * tick_s / period_s - 1) < _NOMINAL_ERROR:
            return tick_s
    # The readings do not come in real time: go by the rates that an IMU can have.
    return None if step == 1 else infer_clock_unit(step).scale


def _is_dated(stamps: Doubles, tick_s: float) -> bool:
    return bool(stamps[len(stamps) // 2] * tick_s >= FIRST_UNIX_TIME_S)
