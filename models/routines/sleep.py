"""Sleep, estimated from how restless a wrist is minute by minute.

As is usual in actigraphy, a minute is scored by a weighted mean of the minutes around it. The two
sides are read differently. The longer a person has moved, the longer they take to fall asleep, so
the minutes before count by the time spent moving. Once asleep they lie still, so in the minutes
after, even a brief movement counts. Strength never does, which makes sensors agree.

A watch on a table is stiller than any sleeper. So a calm period is sleep only once the wrist has
turned in the middle of it, and a stretch that is motionless for too long is no part of it.
"""

from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Doubles, Ints
from models.routines.spans import in_long_span

# A minute's score takes in this many minutes on each side, the nearer ones counting more.
REACH_MINUTES = 25
_WEIGHTS_BEFORE = np.pad(np.linspace(1, 0, REACH_MINUTES + 1, endpoint=False), (REACH_MINUTES, 0))
_WEIGHTS_AFTER = 2 / 3 * _WEIGHTS_BEFORE[::-1]
# Lying in bed scores below this, asleep or not. Desk work scores above 0.4.
CALM_SCORE = 0.35
# Some people stir all night, so the threshold is counted from this quantile of their own scores.
_OWN_QUANTILE = 0.25
# Sleep sets in with this many minutes without movement, as in van Hees et al. (2015).
_ONSET_MINUTES = 5
# A wearer is up after this much movement within half an hour. A visit to the bathroom is less.
_UP_MINUTES = 20
_UP_WITHIN_MINUTES = 30


class Wrist(NamedTuple):
    """What a wrist did in each minute.

    `moving` is the share of the time with movement, and `restless` that of the ten-second epochs.
    Both are NaN without data.
    """

    moving: Doubles
    restless: Doubles
    turned: Bools
    worn: Bools


class CalmPeriod(NamedTuple):
    """The minutes from `start` on, and which of them score as `asleep`.

    It `is_sleep` once it cannot be a watch on a table or an evening on the sofa. While it is not
    over, its last REACH_MINUTES may still be scored anew.
    """

    start: int
    asleep: Bools
    is_sleep: bool
    is_over: bool


def first_calm_period(
    wrist: Wrist, first: int, threshold: float, longest_waking: int
) -> CalmPeriod | None:
    """Return the first period that starts at the minute `first` or later.

    It is over once the wearer is up, or after more than `longest_waking` minutes that are not calm.
    """
    moving, restless, turned, worn = wrist
    scores = np.where(worn, _scores(moving, restless), np.inf)
    is_calm = scores < CALM_SCORE
    if not is_calm[first:].any():
        return None
    start = first + int(is_calm[first:].argmax())
    is_over = _is_over(is_calm[start:], restless[start:], longest_waking)
    rows = slice(start, start + int(is_over.argmax()) + 1 if is_over.any() else None)
    calm = np.sort(scores[rows][is_calm[rows]])
    asleep = scores[rows] < calm[int(_OWN_QUANTILE * len(calm))] + threshold
    asleep &= _latest(in_long_span(restless[rows] == 0, _ONSET_MINUTES)) >= 0
    is_sleep = calm[0] < 2 * threshold and (turned[rows] & asleep).any()
    # The score rises before the sleeper wakes, so sleep goes on up to the next movement.
    asleep |= _latest(asleep) > _latest((restless[rows] != 0) | ~worn[rows])
    return CalmPeriod(start, asleep, bool(is_sleep), bool(is_over.any()))


def _scores(moving: Doubles, restless: Doubles) -> Doubles:
    has_data = 1.0 - np.isnan(restless)
    # Movement outside the restless epochs is a coarse sensor's noise.
    sums = _weighted_sums(np.minimum(moving, restless), np.sqrt(restless))
    scores: Doubles = sums / np.maximum(_weighted_sums(has_data, has_data), 1e-9)
    return scores


def _weighted_sums(before: Doubles, after: Doubles) -> Doubles:
    sums = np.convolve(np.fmax(before, 0.0), _WEIGHTS_BEFORE)
    sums += np.convolve(np.fmax(after, 0.0), _WEIGHTS_AFTER)
    return sums[REACH_MINUTES:-REACH_MINUTES]


def _is_over(is_calm: Bools, restless: Doubles, longest_waking: int) -> Bools:
    moved = np.convolve(np.fmax(restless, 0.0), np.ones(_UP_WITHIN_MINUTES))[: len(restless)]
    waking = np.arange(len(is_calm)) - _latest(is_calm)
    is_over: Bools = (moved >= _UP_MINUTES) | (waking > longest_waking)
    return is_over


def _latest(holds: Bools) -> Ints:
    """Return, for each minute, the latest one up to it for which `holds` is True, or else -1."""
    return np.maximum.accumulate(np.where(holds, np.arange(len(holds)), -1))
