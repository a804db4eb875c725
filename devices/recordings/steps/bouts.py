"""Bouts: steps in intervals of any length, and how they are shared out by the minute."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.samples import DAY_S, StepBlock

_Doubles = NDArray[np.float64]
MINUTE_S, HOUR_S = 60.0, 3600.0
_WALKING_STEPS_PER_S = 2.0
# Ten years of bouts are five million minutes, which are not to be held at once.
_BLOCK_MINUTES = 1 << 16


@dataclass(frozen=True, eq=False)
class StepBouts:
    """`values` (n,) were counted in the `lengths` seconds from `starts` on, by the `devices`."""

    starts: _Doubles
    lengths: _Doubles
    values: _Doubles
    devices: _Doubles

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "StepBouts":
        return StepBouts(
            self.starts[rows], self.lengths[rows], self.values[rows], self.devices[rows]
        )

    @classmethod
    def join(cls, parts: list["StepBouts"]) -> "StepBouts":
        """Return the parts as one, in order of time."""
        fields = zip(*((b.starts, b.lengths, b.values, b.devices) for b in parts), strict=True)
        joined = cls(*map(np.concatenate, fields))
        return joined[np.argsort(joined.starts, kind="stable")]

    @property
    def ends(self) -> _Doubles:
        """A bout without a plausible length is taken to last a second."""
        is_plausible = (self.lengths > 0) & (self.lengths <= DAY_S + HOUR_S)
        return self.starts + np.where(is_plausible, self.lengths, 1.0)

    def running_total(self) -> tuple[_Doubles, _Doubles]:
        """Return the times at which the pace changes, and the total that is reached at each."""
        ends = self.ends
        edges = np.concatenate((self.starts, ends))
        order = np.argsort(edges, kind="stable")
        paces = np.nan_to_num(self.values) / (ends - self.starts)
        edges, paces = edges[order], np.cumsum(np.concatenate((paces, -paces))[order])
        return edges, np.append(0.0, np.cumsum(paces[:-1] * np.diff(edges)))

    def covered_s(self, starts: _Doubles, ends: _Doubles, margin_s: float = 0.0) -> _Doubles:
        """Return how much of each interval lies in a bout, or within `margin_s` of one."""
        if not len(self):
            return np.zeros(len(starts))
        reach = np.maximum.accumulate(self.ends) + margin_s
        begins = np.maximum(self.starts - margin_s, np.append(-np.inf, reach[:-1]))
        edges = np.column_stack((begins, reach)).ravel()
        so_far = np.append(0.0, np.repeat(np.cumsum(reach - begins), 2)[:-1])
        return np.asarray(np.interp(ends, edges, so_far) - np.interp(starts, edges, so_far))


def before_each_report(gains: StepBouts) -> StepBouts:
    """Place a counter's gains, which are stamped when it reported them, in the time before that.

    After a long silence the steps are recent: the counter would have reported earlier ones. A
    counter that stays unavailable for over an hour is missing for that long.
    """
    since_s = np.diff(gains.starts, prepend=gains.starts[0])
    until_s = np.append(since_s[1:], 0.0)
    usual_s = min(float(np.median(since_s)), HOUR_S)
    lengths = np.minimum(since_s, np.fmax(usual_s, gains.values / _WALKING_STEPS_PER_S))
    is_missing = np.isnan(gains.values)
    starts = np.where(is_missing, gains.starts, gains.starts - lengths)
    lengths = np.where(is_missing, np.minimum(until_s, DAY_S), lengths)
    bouts = StepBouts(starts, lengths, gains.values, gains.devices)
    return StepBouts.join([bouts[~is_missing | (until_s > HOUR_S)]])


def by_minute(bouts: StepBouts, unit: str, first_minute: float) -> Iterator[StepBlock]:
    """Share the bouts out, over the minutes from `first_minute` (a time) on.

    A phone writes nothing at rest, so pauses are zeros; in one of over a day it was not worn.
    """
    edges, so_far = bouts.running_total()
    missing = bouts[np.isnan(bouts.values)]
    counted = 0.0
    for run in np.split(edges, np.flatnonzero(np.diff(edges) > DAY_S) + 1):
        first = first_minute if run[0] < first_minute + DAY_S else run[0] // MINUTE_S * MINUTE_S
        count = max(int(np.ceil((run[-1] - first) / MINUTE_S)), 1)
        for at in range(0, count, _BLOCK_MINUTES):
            minutes = first + MINUTE_S * np.arange(at, min(at + _BLOCK_MINUTES, count))
            totals = np.interp(minutes + MINUTE_S, edges, so_far)
            gains = np.maximum(np.diff(totals, prepend=counted).round(6), 0)
            gains[(gains == 0) & (missing.covered_s(minutes, minutes + MINUTE_S) > 0)] = np.nan
            counted = totals[-1]
            yield StepBlock(minutes, gains, MINUTE_S, unit)
        first_minute = -np.inf
