"""What a study groups: single days, or whole people by their daily totals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devices.errors import InputError
from models.arrays import Doubles
from models.routines.curves import binned
from models.routines.description import describe_month
from models.routines.profiles import time_use_profiles
from streamer.study.people import Participant
from streamer.tracks.routines import Day, Routine

# The distances are held in memory several times over: about 12 GB at this size.
_MOST_SUBJECTS = 20_000


@dataclass(frozen=True)
class Subjects:
    """`members[i]` holds the days of subject i: one, or all of a person's if `span` is "month"."""

    people: Sequence[Participant]
    members: list[list[Day]]
    span: str

    @classmethod
    def of(cls, people: Sequence[Participant]) -> "Subjects":
        """Pool these people's days; or their months, if several have only daily totals."""
        units = {person.compared[0].unit: person.id for person in people if person.compared}
        kinds = Counter(person.has_daily_totals for person in people if person.compared)
        if len(units) > 1 or len(kinds) > 1:
            which = ", ".join(f"{id} has {unit}" for unit, id in units.items())
            clash = which if len(units) > 1 else "some have daily totals and some have minutes"
            raise InputError(f"these people cannot be pooled: {clash}; add --each, or split them")
        if kinds[True] > 1:
            return cls(people, _limited([p.compared for p in people if p.compared]), "month")
        return cls(people, _limited([[day] for p in people for day in p.compared]), "day")

    @property
    def is_cohort(self) -> bool:
        """Whether more than one person has days to compare."""
        return len({days[0].wearer for days in self.members}) > 1

    def person_of(self, day: Day) -> Participant:
        """Return whose day it is."""
        return next(person for person in self.people if person.id == day.wearer)

    def profiles(self, curves: Doubles, warped: Doubles) -> Doubles | None:
        """Return one person's time use. Activities are each person's own, so a cohort has none."""
        if self.is_cohort or self.span != "day":
            return None
        return time_use_profiles([day.time_use for (day,) in self.members], curves, warped)

    def curves(self, bin_minutes: int) -> Doubles:
        """Return a row for each subject: a day's mean per minute in bins, or a month's totals."""
        if self.span == "day":
            return np.array([binned(day.minutes, bin_minutes) for (day,) in self.members])
        return self._months()

    def routine(self, id: str, rows: Sequence[int], provisional: bool) -> Routine:
        """Sum up these subjects as a routine."""
        days = [day for row in rows for day in self.members[row]]
        routine = Routine.of(id, days, provisional)
        if self.span == "day":
            if self.is_cohort:
                return routine
            person = self.person_of(days[0])
            return person.wording.described(routine, days, person.compared)
        typical = self._months()[list(rows)].mean(axis=0)
        return replace(routine, typical=typical, description=describe_month(typical, routine.unit))

    def _months(self) -> Doubles:
        """Each person's totals from their first date on, for as long as half of them went on.

        A day without a total is 0, as in the paper: giving up is one of the patterns.
        """
        people = [person for person in self.people if person.compared]
        length = int(np.median([(p.days[-1].date - p.days[0].date).days + 1 for p in people]))
        months = np.zeros((len(people), length))
        for month, person in zip(months, people, strict=True):
            for day in person.days:
                if (place := (day.date - person.days[0].date).days) < length:
                    month[place] = day.total
        return months


def _limited(members: list[list[Day]]) -> list[list[Day]]:
    if len(members) > _MOST_SUBJECTS:
        raise InputError(
            f"{len(members):,} days or people are more than the {_MOST_SUBJECTS:,} that can be "
            "pooled; take one day a person, or add --each"
        )
    return members
