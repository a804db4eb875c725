"""Which minutes a sensor was worn, and whether that makes a whole day.

Sleep and a sensor on a table differ in how long they stay motionless, and how long a sleeper can
seem so depends on the sensor. No rule looks at the clock: some people sleep by day.
"""

import numpy as np

from models.arrays import Bools, Doubles
from models.routines.spans import in_long_span

# Some actigraphs idle at a few counts instead of at zero, and flicker between 3 and 5.
_LARGEST_IDLE_COUNT = 10.0
_IDLE_FLICKER = 2.0
# A count that an actigraph holds for this long was filled in.
_STUCK_MINUTES = 180
# Room for a charge or a restart. Longer holes cannot be bridged without inventing a habit.
LONGEST_OUTAGE_MINUTES = 120
# A sensor that was carried from one shelf to another was not worn.
_LEAST_WORN_MINUTES = 60
_LEAST_STEPS = 200


def worn_by_movement(has_data: Bools, moved: Bools, still_minutes: int) -> Bools:
    """Return the minutes with data that are outside motionless stretches of that length.

    An outage neither ends a motionless stretch nor makes it longer.
    """
    worn = np.zeros_like(has_data)
    worn[has_data] = ~in_long_span(~moved[has_data], still_minutes)
    return worn


def worn_by_totals(totals: Doubles, unit: str, still_minutes: int) -> Bools:
    """Return the worn minutes, from each minute's steps or counts (NaN without data)."""
    if unit == "steps":
        return worn_by_movement(~np.isnan(totals), totals > 0, still_minutes)
    return worn_by_movement(~np.isnan(totals), _above_idle(totals), still_minutes) & ~_stuck(totals)


def day_status(values: Doubles, unit: str, worn: Bools, complete_minutes: int) -> str:
    """Call a day "complete", "partial", "unworn" or "missing"; `values` are NaN without data."""
    missing_minutes = int(np.isnan(values).sum())
    if missing_minutes == len(values):
        return "missing"
    if missing_minutes > LONGEST_OUTAGE_MINUTES:
        return "partial" if worn.any() else "unworn"
    if (
        worn.sum() < _LEAST_WORN_MINUTES
        or (unit == "steps" and np.nansum(values) < _LEAST_STEPS)
        or (unit == "counts" and _above_idle(values).sum() < _LEAST_WORN_MINUTES)
    ):
        return "unworn"
    return "complete" if worn.sum() >= complete_minutes else "partial"


def _above_idle(counts: Doubles) -> Bools:
    return counts > np.fmin(_LARGEST_IDLE_COUNT, _IDLE_FLICKER * np.roll(counts, 1))


def _stuck(counts: Doubles) -> Bools:
    """Find hours of one count in a day that otherwise varies: they were filled in, not measured.

    Where every count lasts, as when hourly totals are spread over their minutes, none stands out.
    """
    is_active, repeats = _above_idle(counts), counts == np.roll(counts, 1)
    held = in_long_span(is_active & repeats, _STUCK_MINUTES)
    varying, lasting = is_active & ~repeats, is_active & repeats & ~held
    return held & bool(varying.sum() > max(int(lasting.sum()), _LEAST_WORN_MINUTES))
