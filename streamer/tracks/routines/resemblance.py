"""Which routine a day is like before it is over."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.routines.curves import BAND_BINS, BIN_MINUTES, scaled
from models.routines.dtw import distances_to
from models.routines.profiles import blurred_roots, stacked
from streamer.tracks.routines.results import Day

# Today is likened to a routine once some routine would have made this share of its day's movement.
_ENOUGH_OF_DAY = 0.25


def resembled(today: Day, routines: Mapping[str, Sequence[Day]]) -> str | None:
    """Return the id of the routine whose days were most like today up to this hour, if any."""
    groups = {id: days for id, days in routines.items() if days[0].unit == today.unit}
    typical = np.array([np.mean([day.curve for day in days], axis=0) for days in groups.values()])
    minutes = int(np.flatnonzero(~np.isnan(today.minutes)).max(initial=0))
    bins = minutes // BIN_MINUTES
    if not any(curve[:bins].sum() > _ENOUGH_OF_DAY * curve.sum() for curve in typical):
        return None
    squares = distances_to(scaled(today.curve[:bins]), scaled(typical[:, :bins]), BAND_BINS) ** 2
    uses = [[day.time_use for day in days if day.time_use] for days in groups.values()]
    if today.time_use and all(uses):
        shares = stacked([today.time_use, *(use for group in uses for use in group)])[1]
        shares[..., minutes // 60 :] = 0.0
        ends = np.cumsum([1, *map(len, uses)])[:-1]
        own, *others = np.split(blurred_roots(shares, scaled(typical)), ends)
        squares += [((group.mean(axis=0) - own) ** 2).sum() for group in others]
    return list(groups)[int(squares.argmin())]
