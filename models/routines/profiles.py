"""What a day is compared by besides its movement: when the wearer was up, and doing what.

A profile has one value an hour, blurred over the neighbouring hours. The blur does for it what
warping does for a curve, so profiles are compared hour by hour.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from models.arrays import Bools, Doubles

PROFILE_BINS = 24
# Activities are numbered from 1.
ASLEEP = 0
# The share of each hour, by activity.
TimeUse = dict[int, Doubles]

# A wearer is fully up at this share of the way from the day's quietest level to its mean.
_UP_SHARE = 0.35
_QUIETEST_QUANTILE = 0.1
# Weights are multiples of the curves' own size. Where timing counts at all, it decides.
_UP_WEIGHT, _TO_REST_WEIGHT = 8.0, 24.0
# An hour of one activity in place of another then counts like an hour's walk in place of rest.
_TIME_USE_WEIGHT = 1.5
# An IMU that is worn for less than this says little about the day.
_LEAST_KNOWN_HOURS = 6.0
# A day with less than this share of the usual known time would stand out by the sensor's absence.
_LEAST_KNOWN_SHARE = 0.8
# Time use counts once half of the days have it, or this many.
_ENOUGH_DAYS = 14


def time_use(activities: NDArray[np.int32], asleep: Bools) -> TimeUse:
    """Sum up a day's minutes (1440,); `activities` holds their numbers, or 0 for none."""
    minutes = {n: activities == n for n in np.unique(activities).tolist() if n} | {ASLEEP: asleep}
    return {
        n: row.reshape(PROFILE_BINS, -1).mean(axis=1) for n, row in minutes.items() if row.any()
    }


def stacked(uses: Sequence[TimeUse]) -> tuple[list[int], Doubles]:
    """Return the activities that occur, and their shares (days, activities, PROFILE_BINS)."""
    numbers = sorted({number for use in uses for number in use})
    shares = np.zeros((len(uses), len(numbers), PROFILE_BINS))
    for day, use in zip(shares, uses, strict=True):
        for number, hours in use.items():
            day[numbers.index(number)] = hours
    return numbers, shares


def blurred_roots(shares: Doubles, curves: Doubles) -> Doubles:
    """Turn `shares` (..., PROFILE_BINS) into profiles. The root lets a short activity count."""
    return _TIME_USE_WEIGHT * _level(curves) * np.sqrt(shares @ _blur(PROFILE_BINS, 1.0))


def time_use_profiles(uses: Sequence[TimeUse], curves: Doubles, warped: Doubles) -> Doubles | None:
    """Return the days' profiles (days, rows, PROFILE_BINS), or None if too few days have any.

    A day without an IMU takes the profile of the day that is nearest by the distances `warped`.
    """
    shares = stacked(uses)[1]
    known_hours = np.minimum(shares.sum(axis=1), 1.0).sum(axis=1)
    is_known = known_hours >= _LEAST_KNOWN_HOURS
    if is_known.sum() < min(len(uses) / 2, _ENOUGH_DAYS):
        return None
    is_known &= known_hours >= _LEAST_KNOWN_SHARE * np.median(known_hours[is_known])
    nearest = np.where(is_known, warped, np.inf).argmin(axis=1)
    return blurred_roots(shares[np.where(is_known, np.arange(len(uses)), nearest)], curves)


def timing_profiles(curves: Doubles) -> Doubles:
    """Return two profiles (days, 2, PROFILE_BINS): when the wearer was up, and went to rest.

    How hard they moved does not count. Going to rest has a row of its own because it tells a day
    that is late throughout from one that only began with a lie-in.
    """
    bins = curves.shape[1]
    smooth = curves @ _blur(bins, 0.4)
    floor = np.quantile(smooth, _QUIETEST_QUANTILE, axis=1, keepdims=True)
    full = _UP_SHARE * np.maximum(smooth.mean(axis=1, keepdims=True) - floor, 1e-9)
    is_up = np.clip((smooth - floor) / full, 0.0, 1.0)
    middles = (2 * np.arange(PROFILE_BINS) + 1) * bins // (2 * PROFILE_BINS)
    up, broadly_up = ((is_up @ _blur(bins, deviation_h))[:, middles] for deviation_h in (0.5, 1.0))
    falls = np.maximum(broadly_up - np.roll(broadly_up, -1, axis=1), 0.0)
    rows = np.stack([_UP_WEIGHT * up, _TO_REST_WEIGHT * falls @ _blur(PROFILE_BINS, 1.0)], axis=1)
    profiles: Doubles = _level(curves) * (rows - rows.mean(axis=2, keepdims=True))
    return profiles


def _level(curves: Doubles) -> float:
    """Return the value of an even profile that is as large as the mean curve."""
    return float(np.linalg.norm(curves.mean(axis=0))) / float(np.sqrt(PROFILE_BINS))


@cache
def _blur(bins: int, deviation_h: float) -> Doubles:
    """Return the matrix of a Gaussian blur around the clock."""
    hours = np.arange(bins) * 24 / bins
    weights = np.exp(-0.5 * (((hours[:, None] - hours + 12) % 24 - 12) / deviation_h) ** 2)
    matrix: Doubles = weights / weights.sum(axis=0)
    return matrix
