"""Which minutes a sensor was worn, and whether that makes a whole day.

Sleep and a sensor on a table differ in how long they stay motionless, and how long a sleeper can
seem so depends on the sensor. No rule looks at the clock: some people sleep by day.
"""

import numpy as np

from models.arrays import Bools, Doubles
from models.routines.spans import in_long_span

# An IMU feels every turn in bed, and a sleeper turns within about 90 minutes.
_IMU_STILL_MINUTES = 120
# An actigraph's dead band hides the smaller of those movements.
_ACTIGRAPH_STILL_MINUTES = 180
# A pedometer counts nothing all night, so only a pause longer than any sleep is evidence.
_PEDOMETER_STILL_MINUTES = 13 * 60
# Some actigraphs idle at a few counts instead of at zero, and flicker between 3 and 5.
_LARGEST_IDLE_COUNT = 10.0
_IDLE_FLICKER = 2.0
# The usual rule for a valid day in accelerometry.
_WHOLE_DAY_WORN_MINUTES = 600
# Room for a charge or a restart. Longer holes cannot be bridged without inventing a habit.
LONGEST_OUTAGE_MINUTES = 120
# A sensor that was carried from one shelf to another was not worn.
_LEAST_WORN_MINUTES = 60
_LEAST_STEPS = 200


def worn_by_imu(has_data: Bools, moved: Bools) -> Bools:
    """Return the worn minutes, from those that have samples and those that show movement."""
    return _worn(has_data, moved, _IMU_STILL_MINUTES)


def worn_by_totals(totals: Doubles, unit: str) -> Bools:
    """Return the worn minutes, from each minute's steps or counts (NaN without data)."""
    if unit == "steps":
        return _worn(~np.isnan(totals), totals > 0, _PEDOMETER_STILL_MINUTES)
    return _worn(~np.isnan(totals), _above_idle(totals), _ACTIGRAPH_STILL_MINUTES) & ~_stuck(totals)


def day_status(values: Doubles, unit: str, worn: Bools) -> str:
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
    return "complete" if worn.sum() >= _WHOLE_DAY_WORN_MINUTES else "partial"


def _above_idle(counts: Doubles) -> Bools:
    return counts > np.fmin(_LARGEST_IDLE_COUNT, _IDLE_FLICKER * np.roll(counts, 1))


def _stuck(counts: Doubles) -> Bools:
    """Find hours of one count in a day that otherwise varies: they were filled in, not measured.

    Where every count lasts, as when hourly totals are spread over their minutes, none stands out.
    """
    is_active, repeats = _above_idle(counts), counts == np.roll(counts, 1)
    held = in_long_span(is_active & repeats, _ACTIGRAPH_STILL_MINUTES)
    varying, lasting = is_active & ~repeats, is_active & repeats & ~held
    return held & bool(varying.sum() > max(int(lasting.sum()), _LEAST_WORN_MINUTES))


def _worn(has_data: Bools, moved: Bools, still_minutes: int) -> Bools:
    """An outage neither ends a motionless stretch nor makes it longer."""
    worn = np.zeros_like(has_data)
    worn[has_data] = ~in_long_span(~moved[has_data], still_minutes)
    return worn
