"""The days that can be compared, with the distances between them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Doubles
from models.routines.comparison import Comparison
from models.routines.curves import BAND_BINS, scaled
from models.routines.dtw import all_distances
from models.routines.profiles import time_use_profiles
from streamer.tracks.routines.results import Day

# Routines follow the sensor that made most of the latest days, since units cannot be compared.
_DECIDING_DAYS = 14
# Partial days are a habit (a sensor charged every night, say) from this many, if they are most.
_LEAST_HABITUAL_DAYS = 3
# A day with less than this share of the wearer's usual wear would form a routine of absence.
_LEAST_USUAL_WEAR = 0.8
_NOTHING = Comparison.of(np.empty((0, 0)), BAND_BINS, warped=np.empty((0, 0)))


def comparable(days: Iterable[Day]) -> list[Day]:
    """Choose the days that one wearer wore the sensor for about as long as usual."""
    worn = [day for day in days if day.status in ("complete", "partial") and day.total > 0]
    if not worn:
        return []
    unit = Counter(day.unit for day in worn[-_DECIDING_DAYS:]).most_common(1)[0][0]
    worn = [day for day in worn if day.unit == unit]
    complete = [day for day in worn if day.status == "complete"]
    if len(worn) - len(complete) < max(_LEAST_HABITUAL_DAYS, len(complete)):
        worn = complete
    usual_minutes = np.median([day.worn_minutes for day in worn] or 0)
    return [day for day in worn if day.worn_minutes >= _LEAST_USUAL_WEAR * usual_minutes]


def flagged(day: Day, compared: Sequence[Day]) -> Day:
    """Call a day partial if it is complete by the general rule, but not for this wearer."""
    is_short = bool(compared) and day.unit == compared[0].unit and day not in compared
    return replace(day, status="partial") if day.status == "complete" and is_short else day


@dataclass(frozen=True, eq=False)
class Window:
    """The comparable days in order, their comparison, and the DTW distances within it."""

    days: tuple[Day, ...] = ()
    comparison: Comparison = _NOTHING
    warped: Doubles = field(default_factory=lambda: np.empty((0, 0)))

    def moved_to(self, closed: Iterable[Day]) -> "Window":
        """Return the window over the comparable days of `closed`, computing only new distances."""
        days = comparable(closed)
        if not days:
            return Window()
        old_rows = {day: row for row, day in enumerate(self.days)}
        kept = [row for row, day in enumerate(days) if day in old_rows]
        sources = [old_rows[days[row]] for row in kept]
        known = np.full((len(days), len(days)), np.nan)
        known[np.ix_(kept, kept)] = self.warped[np.ix_(sources, sources)]
        curves = scaled(np.array([day.curve for day in days]))
        warped = all_distances(curves, BAND_BINS, known)
        profiles = time_use_profiles([day.time_use for day in days], curves, warped)
        return Window(tuple(days), Comparison.of(curves, BAND_BINS, profiles, warped), warped)
