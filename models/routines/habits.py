"""Which activities belong to a kind of day and when, and which of them one day lacked or added."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Bools
from models.routines.curves import BIN_MINUTES
from models.routines.description import listed
from models.routines.profiles import ASLEEP, TimeUse, stacked
from models.routines.spans import DAY_MINUTES, clock_time, spans

# An activity is habitual at a time of day when it is done on half of the days. A quarter will do
# if that is this many times its mean, as for a short walk that slides from day to day.
_LEAST_SHARE, _ENOUGH_SHARE, _PEAK_RATIO = 0.25, 0.5, 6.0
# A stretch goes on across a break that is shorter than both its parts, and than a long lunch.
_LONGEST_BREAK_MINUTES = 90
# A shorter stretch is given by its start alone.
_LONG_MINUTES = 120
_MOST_STRETCHES = 3
# Less of an activity than this in a day is in passing.
_LEAST_HOURS = 0.25
# A daily activity is done on four days in five. One that is missing or new is off by this factor.
_RARE_QUANTILE = 0.2
_CHANGE_RATIO = 4.0


def habitual_stretches(is_doing: Bools) -> list[tuple[int, int]]:
    """Return the main stretches of minutes that are usual in `is_doing` (days, 1440), in order."""
    share = is_doing.reshape(len(is_doing), -1, BIN_MINUTES).mean(axis=(0, 2))
    share = np.convolve(np.pad(share, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    least = np.clip(_PEAK_RATIO * share.mean(), _LEAST_SHARE, _ENOUGH_SHARE)
    found: list[tuple[int, int]] = []
    for start, end in spans(np.repeat(share >= max(least, share.max() / 2), BIN_MINUTES)):
        if found:
            first, last = found[-1]
            if start - last < min(last - first, end - start, _LONGEST_BREAK_MINUTES):
                found[-1] = first, end
                continue
        found.append((start, end))
    return sorted(sorted(found, key=lambda span: span[0] - span[1])[:_MOST_STRETCHES])


def describe_stretches(stretches: Sequence[tuple[int, int]]) -> str:
    """Say when, as in "07:30 and 09-17"."""
    return listed(
        [
            f"{(start + 29) // 60:02}-{(end + 30) // 60:02}"
            if end - start >= _LONG_MINUTES
            else clock_time(start)
            for start, end in stretches
        ]
    )


def usual_minute(minutes: Sequence[int]) -> int:
    """Return the median of some times of day, around the clock and to ten minutes."""
    times = np.array(minutes)
    half = DAY_MINUTES // 2
    offsets = (times - times[:, None] + half) % DAY_MINUTES - half
    central = np.abs(offsets).sum(axis=1).argmin()
    median = float(times[central] + np.median(offsets[central]))
    return round(median / BIN_MINUTES) * BIN_MINUTES % DAY_MINUTES


def daily_activities(habit: Sequence[TimeUse]) -> list[int]:
    """Return the activities that nearly all of these days have."""
    numbers, shares = stacked(habit)
    least = np.quantile(shares.sum(axis=2), _RARE_QUANTILE, axis=0)
    return [n for n, hours in zip(numbers, least, strict=True) if hours >= _LEAST_HOURS and n]


def changed_activities(
    day: TimeUse, habit: Sequence[TimeUse]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the habit's activities that a day lacked, and those that it added."""
    habit = [use for use in habit if use]
    if not day or not habit:
        return (), ()
    numbers, shares = stacked([day, *habit])
    own, *others = shares.sum(axis=2)
    least, most = np.quantile(others, [_RARE_QUANTILE, 1 - _RARE_QUANTILE], axis=0)
    missing, new = (
        tuple(n for n, holds in zip(numbers, is_changed, strict=True) if holds and n != ASLEEP)
        for is_changed in (
            least >= np.maximum(_CHANGE_RATIO * own, _LEAST_HOURS),
            own >= np.maximum(_CHANGE_RATIO * most, _LEAST_HOURS),
        )
    )
    return missing, new
