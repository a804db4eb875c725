"""Plain words for a routine's typical day, and for where one day departed from habit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Doubles
from models.routines.low_rank import decompose
from models.routines.spans import DAY_MINUTES, clock_time, spans

# An hour is active from this share of the way between the quietest and the busiest hour.
_ACTIVE_SHARE = 0.45
# More stretches than this no longer read as a sentence.
_MOST_STRETCHES = 3
# A month's totals that change by less than this share are steady.
_STEADY_SHARE = 0.2
# Departures are judged by the hour, the slack that DTW's band allows a habit.
_SMOOTH_MINUTES = 60
# A departure stands this far above the 95th centile of the habitual days' sparse parts.
_DEPARTURE_RATIO = 1.5
# Where habit hardly varies, it must also be this share of the largest departure.
_DEPARTURE_SHARE = 0.25
_SHORTEST_DEPARTURE_MINUTES = 30


@dataclass(frozen=True)
class Departure:
    """A stretch of a day with `more` movement than is habitual, or less."""

    start_minute: int
    end_minute: int
    more: bool

    def to_dict(self) -> dict[str, str]:
        """Return the departure as it stands in events and in JSON."""
        return {
            "from": clock_time(self.start_minute),
            "to": clock_time(self.end_minute),
            "change": "more" if self.more else "less",
        }


def hourly(curve: Doubles) -> Doubles:
    """Return the 24 hourly totals of a day's `curve` of means per minute."""
    totals: Doubles = np.repeat(curve, DAY_MINUTES // len(curve)).reshape(24, 60).sum(axis=1)
    return totals


def describe_day(typical: Doubles) -> str:
    """Say when a typical day is active, as in "active 07-09 and 17-19"."""
    hours = hourly(typical)
    if np.allclose(hours, hours[0]):
        return "no hours stand out"
    active = hours >= hours.min() + _ACTIVE_SHARE * np.ptp(hours)
    # Start from a quiet hour, so that a stretch across midnight stays whole.
    origin = int(active.argmin())
    hours, active = np.roll(hours, -origin), np.roll(active, -origin)
    busiest = sorted(spans(active), key=lambda span: -hours[slice(*span)].sum())[:_MOST_STRETCHES]
    stretches = sorted(
        ((start + origin) % 24, (end + origin - 1) % 24 + 1) for start, end in busiest
    )
    return "active " + listed([f"{start:02}-{end:02}" for start, end in stretches])


def listed(words: Sequence[str]) -> str:
    """Join one word or more, as in "a, b and c"."""
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def describe_month(typical: Doubles, unit: str) -> str:
    """Say how daily totals run, from their first third to their last."""
    third = max(len(typical) // 3, 1)
    early, late = typical[:third].mean(), typical[-third:].mean()
    if abs(late - early) <= _STEADY_SHARE * max(early, late):
        return f"steady at about {_rounded(typical.mean())} {unit} a day"
    trend = "rising" if late > early else "falling"
    return f"{trend} from about {_rounded(early)} to {_rounded(late)} {unit} a day"


def _rounded(total: float) -> str:
    return f"{float(f'{total:.2g}'):,.0f}"


def departures(curve: Doubles, habit: Doubles) -> tuple[Departure, ...]:
    """Find where `curve` (bins,) leaves the days in `habit` (n, bins).

    The sparse part holds what a day adds. A day that skips a habit shows that in its low-rank part
    instead, so what that part lacks is counted too.
    """
    bin_minutes = DAY_MINUTES // len(curve)
    window = np.ones(_SMOOTH_MINUTES // bin_minutes // 2 * 2 + 1)
    low, sparse = decompose(np.array([np.convolve(day, window, "same") for day in (*habit, curve)]))
    usual = np.percentile(np.abs(sparse[:-1]), 95)
    own = sparse[-1] + low[-1] - np.median(low[:-1], axis=0)
    largest = np.abs(own).max()
    bar = max(min(_DEPARTURE_RATIO * usual, largest / 2), _DEPARTURE_SHARE * largest)
    found = [
        (-np.abs(own[start:end]).sum(), start * bin_minutes, end * bin_minutes, more)
        for more in (True, False)
        for start, end in spans(own > bar if more else own < -bar)
        if (end - start) * bin_minutes >= _SHORTEST_DEPARTURE_MINUTES
    ]
    strongest = sorted(stretch[1:] for stretch in sorted(found)[:_MOST_STRETCHES])
    return tuple(Departure(*stretch) for stretch in strongest)
