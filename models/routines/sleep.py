"""Sleep, estimated from how restless a wrist is minute by minute.

As is usual in actigraphy, a minute is scored by a weighted mean of the minutes around it. What is
averaged is the share of the time with any movement, not its strength, so that a hard turn in bed
counts for no more than a gentle one, on any sensor.

A watch on a table is stiller than any sleeper. So a calm period is sleep only once the wrist has
turned in the middle of it, and a stretch that is motionless for too long is no part of it.
"""

from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Doubles, Ints

# A minute's score takes in this many minutes on each side, the nearer ones counting more.
REACH_MINUTES = 25
_WEIGHTS = np.bartlett(2 * REACH_MINUTES + 3)[1:-1]
# Lying in bed scores below this, asleep or not. Desk work scores above 0.5.
CALM_SCORE = 0.35
# Some people stir all night, so the threshold is counted from this quantile of their own scores.
_OWN_QUANTILE = 0.25
# A wearer is up after this much movement within half an hour. A visit to the bathroom is less.
_UP_MINUTES = 20
_UP_WITHIN_MINUTES = 30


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
    restless: Doubles, turned: Bools, worn: Bools, first: int, threshold: float, longest_waking: int
) -> CalmPeriod | None:
    """Return the first period that starts at the minute `first` or later.

    `restless` (minutes,) is each minute's share with movement, or NaN without data. The period is
    over once the wearer is up, or after more than `longest_waking` minutes that were not calm.
    """
    scores = np.where(worn, _scores(restless), np.inf)
    is_calm = scores < CALM_SCORE
    if not is_calm[first:].any():
        return None
    start = first + int(is_calm[first:].argmax())
    is_over = _is_over(is_calm[start:], restless[start:], longest_waking)
    rows = slice(start, start + int(is_over.argmax()) + 1 if is_over.any() else None)
    calm = np.sort(scores[rows][is_calm[rows]])
    asleep = scores[rows] < calm[int(_OWN_QUANTILE * len(calm))] + threshold
    is_sleep = calm[0] < 2 * threshold and (turned[rows] & asleep).any()
    # The score rises before the sleeper wakes, so sleep goes on up to the next movement.
    asleep |= _latest(asleep) > _latest((restless[rows] != 0) | ~worn[rows])
    return CalmPeriod(start, asleep, bool(is_sleep), bool(is_over.any()))


def _scores(restless: Doubles) -> Doubles:
    has_data = ~np.isnan(restless)
    sums, weights = (
        np.convolve(row, _WEIGHTS)[REACH_MINUTES:-REACH_MINUTES]
        for row in (np.where(has_data, restless, 0.0), has_data)
    )
    scores: Doubles = sums / np.maximum(weights, 1e-9)
    return scores


def _is_over(is_calm: Bools, restless: Doubles, longest_waking: int) -> Bools:
    moved = np.convolve(np.fmax(restless, 0.0), np.ones(_UP_WITHIN_MINUTES))[: len(restless)]
    waking = np.arange(len(is_calm)) - _latest(is_calm)
    is_over: Bools = (moved >= _UP_MINUTES) | (waking > longest_waking)
    return is_over


def _latest(holds: Bools) -> Ints:
    """Return, for each minute, the latest one up to it for which `holds` is True, or else -1."""
    return np.maximum.accumulate(np.where(holds, np.arange(len(holds)), -1))
