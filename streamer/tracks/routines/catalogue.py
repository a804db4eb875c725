"""Gives groups of days ids that last, and remembers the wearer's corrections."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from models.arrays import Doubles, Ints
from models.routines.curves import BAND_BINS, scaled
from models.routines.description import Departure, describe_day
from models.routines.dtw import distances_to
from models.routines.grouping import UNUSUAL
from models.routines.habits import daily_activities
from streamer.tracks.routines.learning import SETTLED_DAYS, Difference, Grouping
from streamer.tracks.routines.results import Day, Routine
from streamer.tracks.routines.window import Window
from streamer.tracks.routines.wording import Wording

# Unnamed routines without days are remembered, so that a season's habit gets its id back.
_MOST_ABSENT = 12
# A group is a remembered routine if their typical days are closer than this share of the distance
# from its own days to its typical day.
_RETURN_RATIO = 0.8


@dataclass
class _RoutineEntry:
    """A group as it was last seen. One that was merged or forgotten is still followed, unseen."""

    unit: str
    typical: list[float]
    median_total: float
    into: str | None = None
    forgotten_on: str | None = None
    activities: list[int] = field(default_factory=list)


class RoutineCatalogue:
    """Says which day belongs to which routine. `names` is a live view of the names given."""

    def __init__(self, names: Mapping[str, str], wording: Wording) -> None:
        self._names = names
        self._wording = wording
        self._entries: dict[str, _RoutineEntry] = {}
        self._members: dict[date, str] = {}
        self._unusual: dict[date, Difference] = {}
        self._issued = 0
        self._last_inputs: object = None
        self._last_routines: list[Routine] = []

    def routine_of(self, day: date) -> str | None:
        """Return the id that the wearer sees for that day."""
        return self._shown_as(self._members[day]) if day in self._members else None

    def labelled(self, day: Day) -> Day:
        """Return the day with its routine, or with how it differs if it is unusual."""
        if day.date in self._unusual:
            day = self._wording.as_unusual(day, self._unusual[day.date])
        return replace(day, routine=self.routine_of(day.date))

    def labels(self, window: Window) -> Ints:
        """Number the window's days by their group, regardless of corrections."""
        numbers: dict[str | None, int] = {id: n for n, id in enumerate(self._entries)}
        members = (self._members.get(day.date) for day in window.days)
        return np.array([numbers.get(id, UNUSUAL) for id in members], np.int64)

    def members(self, window: Window) -> dict[str, list[Day]]:
        """Return the window's days by the id that the wearer sees."""
        members: dict[str, list[Day]] = {}
        for day in window.days:
            if id := self.routine_of(day.date):
                members.setdefault(id, []).append(day)
        return members

    def routines(self, window: Window) -> list[Routine]:
        """Return the routines that have days in the window, or a name."""
        members = self.members(window)
        # They are asked for after every commit, and their descriptions take a while.
        inputs = window, members, dict(self._names), list(map(self._shown_as, self._entries))
        if inputs != self._last_inputs:
            self._last_inputs, self._last_routines = inputs, self._summed_up(members, window)
        return list(self._last_routines)

    def assign(self, day: date, label: int) -> None:
        """Put a new day into the group that `labels` gives that number."""
        self._members[day] = list(self._entries)[label]

    def set_apart(self, day: date, difference: Difference) -> None:
        """Note a new day as unusual."""
        self._unusual[day] = difference

    def keep_only(self, dates: set[date]) -> None:
        """Let go of all other days."""
        self._members = {day: id for day, id in self._members.items() if day in dates}
        self._unusual = {day: why for day, why in self._unusual.items() if day in dates}

    def adopt(self, grouping: Grouping, window: Window) -> None:
        """Take over new groups. Each inherits the id with which it shares most days."""
        self._expire(window.days[0].date)
        ids = self._inherited_ids(grouping.groups)
        for number, dates in enumerate(grouping.groups):
            days = [day for day in window.days if day.date in dates]
            found = Routine.of("", days, provisional=False)
            new = _RoutineEntry(found.unit, found.typical.round(3).tolist(), found.median_total)
            new.activities = daily_activities([day.time_use for day in days])
            if number not in ids:
                ids[number] = self._returning(new, days, set(ids.values())) or self._new_id()
            old = self._entries.get(ids[number], new)
            self._entries[ids[number]] = replace(new, into=old.into, forgotten_on=old.forgotten_on)
        self._members = {day: ids[n] for n, dates in enumerate(grouping.groups) for day in dates}
        self._unusual = dict(grouping.unusual)

    def merge(self, item: str, into: str) -> None:
        """Show the days of `item` as those of `into`, now and after every re-clustering."""
        for id, entry in self._entries.items():
            if item in (id, entry.into):
                entry.into = into

    def forget(self, item: str) -> None:
        """Hide a routine until the days that it has now have left the window."""
        for id, entry in self._entries.items():
            if item in (id, entry.into):
                entry.into, entry.forgotten_on = (
                    None,
                    max(self._members, default=date.min).isoformat(),
                )

    def state(self) -> dict[str, Any]:
        """Return the catalogue as JSON values."""
        return {
            "issued": self._issued,
            "entries": [[id, asdict(entry)] for id, entry in self._entries.items()],
            "members": {day.isoformat(): id for day, id in self._members.items()},
            "unusual": {
                day.isoformat(): [list(astuple(departure)) for departure in why.departures]
                for day, why in self._unusual.items()
            },
            "changed_activities": {
                day.isoformat(): [list(why.missing), list(why.new)]
                for day, why in self._unusual.items()
                if why.missing or why.new
            },
        }

    def restore(self, part: dict[str, Any]) -> None:
        """Go on from what `state` returned."""
        self._issued = part["issued"]
        self._entries = {id: _RoutineEntry(**fields) for id, fields in part["entries"]}
        self._members = {date.fromisoformat(day): id for day, id in part["members"].items()}
        changes = part.get("changed_activities", {})
        self._unusual = {
            date.fromisoformat(day): Difference(
                tuple(Departure(*fields) for fields in departures),
                *map(tuple, changes.get(day, ())),
            )
            for day, departures in part["unusual"].items()
        }

    def _summed_up(self, members: dict[str, list[Day]], window: Window) -> list[Routine]:
        routines = []
        for id, entry in self._entries.items():
            if days := members.get(id):
                routine = Routine.of(id, days, len(window.days) < SETTLED_DAYS)
                routine = self._wording.described(routine, days, window.days)
                routines.append(replace(routine, name=self._names.get(id)))
            elif id in self._names and self._shown_as(id) == id:
                routines.append(self._absent(id, entry))
        return routines

    def _shown_as(self, id: str) -> str | None:
        entry = self._entries[id]
        return None if entry.forgotten_on else entry.into or id

    def _absent(self, id: str, entry: _RoutineEntry) -> Routine:
        typical = np.array(entry.typical)
        return Routine(
            id=id,
            name=self._names[id],
            description=describe_day(typical),
            unit=entry.unit,
            typical=typical,
            weekdays=(0,) * 7,
            median_total=entry.median_total,
            dates=(),
            provisional=False,
        )

    def _inherited_ids(self, groups: list[list[date]]) -> dict[int, str]:
        """Pair groups with ids, those that share most days first."""
        overlaps = [
            (sum(self._members.get(day) == id for day in dates), number, id)
            for number, dates in enumerate(groups)
            for id in self._entries
        ]
        ids: dict[int, str] = {}
        for shared, number, id in sorted(overlaps, key=lambda overlap: -overlap[0]):
            if shared and number not in ids and id not in ids.values():
                ids[number] = id
        return ids

    def _returning(self, found: _RoutineEntry, days: list[Day], taken: set[str]) -> str | None:
        """Return the id of the remembered routine that a new group looks like, if any."""
        free = [
            id
            for id, entry in self._entries.items()
            if id not in taken
            and entry.unit == found.unit
            and set(entry.activities) <= {number for day in days for number in day.time_use}
        ]
        if not free:
            return None
        gaps = _distances(found.typical, [self._entries[id].typical for id in free])
        spread = np.median(_distances(found.typical, [day.curve for day in days]))
        return free[int(gaps.argmin())] if gaps.min() <= _RETURN_RATIO * spread else None

    def _new_id(self) -> str:
        self._issued += 1
        return f"r{self._issued}"

    def _expire(self, first_date: date) -> None:
        needed = {*self._members.values(), *self._names, *(e.into for e in self._entries.values())}
        absent = [id for id in self._entries if id not in needed]
        for id, entry in list(self._entries.items()):
            has_lapsed = entry.forgotten_on and entry.forgotten_on < first_date.isoformat()
            if has_lapsed or id in absent[:-_MOST_ABSENT]:
                del self._entries[id]


def _distances(curve: list[float], others: Sequence[Doubles | list[float]]) -> Doubles:
    return distances_to(scaled(np.array(curve)), scaled(np.array(others)), BAND_BINS)
