"""Adds totals of any epoch up into minutes, so that a stamp counts only once."""

from models.arrays import Bools, Doubles
from models.kernel import kernel


@kernel
def add_to_minutes(
    offsets_s: Doubles,
    values: Doubles,
    repeats: Bools,
    epoch_s: float,
    totals: Doubles,
    latest_s: Doubles,
    was_counted: bool,
) -> tuple[int, int, bool]:
    """Spread each of `values` (n,) evenly over `epoch_s` from its offset into `totals` (minutes,).

    `latest_s` (minutes,) holds the last offset that each minute took, and a minute takes only later
    ones. A row that `repeats` the stamp of the row before it counts if that row did: `was_counted`,
    for the first. Both arrays start as NaN. Returns the range of minutes that changed, and whether
    the last row counted.
    """
    low, high = len(totals), 0
    for row in range(len(values)):
        start, end = offsets_s[row], offsets_s[row] + epoch_s
        first = int(start // 60)
        last = max(first, int((end - 1e-3) // 60))
        follows, was_counted = repeats[row] and was_counted, False
        for minute in range(max(first, 0), min(last + 1, len(totals))):
            if start <= latest_s[minute] and not follows:
                continue
            share = 1.0
            if last > first:
                share = (min(end, 60.0 * minute + 60) - max(start, 60.0 * minute)) / epoch_s
            before = totals[minute] if totals[minute] >= 0 else 0.0
            totals[minute] = before + share * values[row]
            latest_s[minute] = start
            low, high, was_counted = min(low, minute), max(high, minute + 1), True
    return low, high, was_counted
