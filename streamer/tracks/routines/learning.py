"""What is worked out from a window of days: groups, unusual days, and the words for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from models.arrays import Ints
from models.routines.comparison import Comparison
from models.routines.description import Departure, departures
from models.routines.grouping import UNUSUAL, group_days, nearest_group
from models.routines.habits import changed_activities
from models.routines.rhythm import Rhythm, rhythm
from streamer.tracks.routines.results import Day, Routine
from streamer.tracks.routines.window import Window

# Two weeks hold each weekday twice.
SETTLED_DAYS = 14
# An unusual day is set against at most this many of the latest days of the nearest routine.
_HABIT_DAYS = 28


@dataclass(frozen=True)
class Difference:
    """How an unusual day differs from habit: in movement, and in activities by their numbers."""

    departures: tuple[Departure, ...] = ()
    missing: tuple[int, ...] = ()
    new: tuple[int, ...] = ()


@dataclass(frozen=True)
class Grouping:
    """The dates of each group, largest first, and how each unusual day differs from habit."""

    groups: list[list[date]]
    unusual: dict[date, Difference]


def regroup(window: Window, before: Ints) -> Grouping:
    """Group the window's days afresh. `before` labels them as they were grouped until now."""
    labels = group_days(window.comparison, before=before)
    dates = [day.date for day in window.days]
    return Grouping(
        groups=[
            [dates[row] for row in np.flatnonzero(labels == n)] for n in range(labels.max() + 1)
        ],
        unusual={
            dates[row]: difference_of(row, window.days, window.comparison, labels)
            for row in np.flatnonzero(labels == UNUSUAL).tolist()
        },
    )


def difference_of(row: int, days: Sequence[Day], compared: Comparison, labels: Ints) -> Difference:
    """Say how a day differs from the group that is nearest to it."""
    habit = np.flatnonzero(labels == nearest_group(compared.distances[row], labels))[-_HABIT_DAYS:]
    moved = departures(compared.curves[row], compared.curves[habit])
    if not compared.profiles.size:
        return Difference(moved)
    uses = [days[other].time_use for other in habit]
    return Difference(moved, *changed_activities(days[row].time_use, uses))


def rhythm_of(days: Sequence[Day]) -> Rhythm | None:
    """Measure the rhythm of one wearer's complete days among these."""
    whole = [day for day in days if day.status == "complete"]
    return rhythm([day.minutes for day in whole], np.array([day.date.toordinal() for day in whole]))


def note_on(routines: Sequence[Routine], compared: int, day_count: int) -> str:
    """Say in a sentence what was found in the days that could be compared, of all days."""
    if not day_count:
        return "No routine yet: no day is over."
    if not compared:
        return f"No routine yet: too little wear in {_count(day_count, 'day')}."
    found = _count(sum(bool(routine.dates) for routine in routines), "routine").capitalize()
    left_out = f" ({day_count - compared} more left out)" if day_count > compared else ""
    caveat = f"; provisional until there are {SETTLED_DAYS}" if compared < SETTLED_DAYS else ""
    return f"{found} in {_count(compared, 'day')}{left_out}{caveat}."


def _count(number: int, noun: str) -> str:
    return f"one {noun}" if number == 1 else f"{number:,} {noun}s"
