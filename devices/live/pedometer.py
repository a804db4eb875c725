"""A pedometer's reports as blocks of steps."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from devices.live.readings import Diagnostics, Moment, Steps
from devices.live.reordering import FARTHEST_LEAP_S, FUTURE_ADVICE
from devices.samples import FASTEST_STEPS_PER_S, StepBlock

# With the fastest pace, this bounds what a counter can truly have gained.
_SLACK_STEPS = 100.0
# Android's counter takes back a few steps now and then.
_LARGEST_CORRECTION = 200.0
# A counter's gain is spread over the time since its last report, if that was no longer ago.
_LONGEST_EPOCH_S = 3600.0
# A report this soon after a leap confirms it. An hourly one, a little late, still does.
_FOLLOWING_S = 1.5 * _LONGEST_EPOCH_S
# A board may print its total with every sample; this often is enough to know that it stands.
_QUIET_S = 30.0
# In one report, and on a counter.
_MOST_STEPS = (200_000, 2**32)
# Keeps two reports from sharing a stamp, which the engine would take for a repeat.
_APART_S = 0.002
# Among so many of the latest reports, a late one is told from a repeated one.
_REMEMBERED_REPORTS = 256


class StepCounter:
    """Turns running totals into steps: 5000, 4999, 5010 is ten, and 5000, 3 is a reset."""

    def __init__(self, peak: float | None) -> None:
        self.total: float | None = None
        self.peak = peak
        self._peak_before_reset = math.inf

    def has_passed(self, total: float) -> bool:
        """Say whether the steps up to this total have been counted."""
        return self.peak is not None and total <= self.peak

    def gain(self, total: float, passed_s: float) -> float | None:
        """Return the steps since the last total, or None for the first, which is only a base."""
        peak, before_reset = self.peak, self._peak_before_reset
        self.total, self.peak, self._peak_before_reset = total, total, math.inf
        if peak is None:
            return None
        if total < peak / 2:
            self._peak_before_reset = peak
            return total
        if total < peak:
            self.peak = peak if peak - total <= _LARGEST_CORRECTION else total
            return 0.0
        is_impossible = total - peak > _SLACK_STEPS + FASTEST_STEPS_PER_S * passed_s
        # Bridges report 0 while a phone is away, and then the old total again.
        return total - (before_reset if is_impossible and total >= before_reset else peak)


class _Stamps:
    """Saves a report that a later one of its minute has overtaken, by moving it behind that one.

    Within a minute the engine takes only rising stamps: that is how it knows a repeat. Nothing is
    remembered from the time `since` or before.
    """

    def __init__(self, since: float) -> None:
        self._since = since
        self._seen: deque[tuple[float, float]] = deque()

    def place(self, time: float, is_late: bool) -> float:
        """Return the time at which a report with this stamp is to count."""
        placed = time
        if is_late and time > self._since and all(time != stamp for stamp, _ in self._seen):
            same_minute = (at for stamp, at in self._seen if stamp // 60 == time // 60)
            placed = max(time, max(same_minute, default=-math.inf) + _APART_S)
        self._seen.append((time, placed))
        if len(self._seen) > _REMEMBERED_REPORTS:
            self._since = max(self._since, self._seen.popleft()[0])
        return placed


class LivePedometer:
    """Times one pedometer's reports. Its steps have reached the time `last` and the total `peak`.

    The engine takes minutes in any order and counts a stamp once, so nothing needs to wait here.
    """

    def __init__(self, diagnostics: Diagnostics, last: float, peak: float | None = None) -> None:
        self._diagnostics = diagnostics
        self._counter = StepCounter(peak)
        self._last = last
        self._stamps = _Stamps(last)
        self._arrived: float | None = None
        self._leap: Steps | None = None

    @property
    def peak(self) -> float | None:
        """The total up to which steps have been counted."""
        return self._counter.peak

    def take(self, steps: Steps, arrival: Moment) -> list[StepBlock]:
        """Return the steps that a report adds. One without a time counts at its arrival."""
        if not 0 <= steps.count < _MOST_STEPS[steps.is_total]:
            self._diagnostics.drop("unreadable")
            return []
        if steps.unix_time is None and steps.age_s:
            steps = replace(steps, unix_time=arrival.wall - steps.age_s)
        if steps.unix_time is None:
            passed_s = 0.0 if self._arrived is None else arrival.steady - self._arrived
            self._arrived = arrival.steady
            # Ahead of a clock that was set back, the stream goes at half speed until they meet.
            time = max(arrival.wall, self._last + passed_s / 2 + 2 * _APART_S)
            return self._count(steps, time)

        blocks = []
        lead_s = steps.unix_time - max(arrival.wall, self._last)
        leap, self._leap = self._leap, None
        if leap and leap.unix_time:
            if 0 < steps.unix_time - leap.unix_time < _FOLLOWING_S and lead_s < FARTHEST_LEAP_S:
                blocks, lead_s = self._count(leap, leap.unix_time), 0.0
            else:
                self._diagnostics.drop("future", 1, FUTURE_ADVICE)
        if lead_s > _LONGEST_EPOCH_S:  # accepted only if the next report follows on it
            self._leap = steps
            return blocks
        return blocks + self._count(steps, steps.unix_time)

    def _count(self, steps: Steps, time: float) -> list[StepBlock]:
        is_news = not steps.is_total or steps.count != self._counter.total
        if not is_news and 0 <= time - self._last < _QUIET_S:
            return []
        since, self._last = self._last + _APART_S, max(time, self._last)
        if not steps.is_total:
            time = self._stamps.place(time, is_late=time < self._last)
            return [StepBlock(np.array([time]), np.array([steps.count]))]
        if time <= since and self._counter.has_passed(steps.count):
            self._diagnostics.drop("late")
            return []
        gain = self._counter.gain(steps.count, max(time - since, 0))
        if gain is not None and 0 < time - since <= _LONGEST_EPOCH_S:
            return [StepBlock(np.array([since]), np.array([gain]), time - since)]
        return [StepBlock(np.array([time]), np.array([gain or 0.0]))]
