"""Puts routines and unusual days into words, with the wearer's names for their activities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta, tzinfo

import numpy as np

from models.routines.habits import describe_stretches, habitual_stretches, usual_minute
from models.routines.profiles import ASLEEP, stacked
from models.routines.spans import clock_time
from streamer.tracks.routines.activity_log import id_of
from streamer.tracks.routines.learning import Difference
from streamer.tracks.routines.local_day import clock_minute
from streamer.tracks.routines.results import Day, Routine

# More activities than this no longer read as a sentence.
_MOST_ACTIVITIES = 5
# When some must go, a named activity counts double, and what sets the routine apart much more.
_NAMED_WEIGHT, _CONTRAST_WEIGHT = 2.0, 4.0
# Habits that fill less of the day than this leave it unclear when the wearer is active.
_ENOUGH_MINUTES = 180
# A shorter sleep is a nap, and says nothing of when the day begins or ends.
_SHORTEST_NIGHT_S = 3 * 3600.0


class Wording:
    """`names` and `kinds` are live views by id: an activity's name, and what it is like."""

    def __init__(self, names: Mapping[str, str], kinds: Mapping[str, str], zone: tzinfo) -> None:
        self._names = names
        self._kinds = kinds
        self._zone = zone

    def described(self, routine: Routine, days: Sequence[Day], among: Sequence[Day]) -> Routine:
        """Describe a routine by what was done on its `days`, where that is known.

        The sleep at the end of a day belongs to the next one, which is sought `among` all days.
        """
        if all(day.asleep_s is None for day in days):
            return routine
        by_date = {(day.wearer, day.date): day for day in among}
        following = [by_date.get((day.wearer, day.date + timedelta(1)), day) for day in days]
        mornings, evenings = _nights(days), _nights(following)
        habits = self._habits(days, among)
        minutes = sum(end - start for when, _ in habits for start, end in when)
        phrases = [
            *self._usually("up at", [waking for _, waking in mornings]),
            *([routine.description] if minutes < _ENOUGH_MINUTES else []),
            *(f"{self._label(item)} {describe_stretches(when)}" for when, item in habits),
            *self._usually("asleep by", [bedtime for bedtime, _ in evenings]),
        ]
        return replace(routine, description=", ".join(phrases))

    def as_unusual(self, day: Day, difference: Difference) -> Day:
        """Return the day with how it differs from habit, as in "no gym, extra walk"."""
        missing, new = (tuple(map(id_of, each)) for each in (difference.missing, difference.new))
        phrases = [
            f"{word} {self._label(item)}"
            for word, items in (("no", missing), ("extra", new))
            for item in items
        ]
        return replace(
            day,
            unusual=True,
            departures=difference.departures,
            missing=missing,
            new=new,
            note=", ".join(phrases),
        )

    def _usually(self, words: str, times: Sequence[float]) -> list[str]:
        minutes = [clock_minute(time_s, self._zone) for time_s in times]
        return [f"{words} {clock_time(usual_minute(minutes))}"] if minutes else []

    def _habits(
        self, days: Sequence[Day], among: Sequence[Day]
    ) -> list[tuple[list[tuple[int, int]], str]]:
        """Return the usual stretches of the activities worth naming, each with its id."""
        days = [day for day in days if day.activities.any()]
        if not days:
            return []
        numbers, shares = stacked([day.time_use for day in (*days, *among) if day.time_use])
        own, overall = (np.sqrt(part.mean(axis=0)) for part in np.split(shares, [len(days)]))
        awake = np.array([np.where(day.asleep, ASLEEP, day.activities) for day in days])
        found = []
        for number, mine, everyones in zip(numbers, own, overall, strict=True):
            item = id_of(number)
            is_named = item in self._names
            if number == ASLEEP or (self._kinds.get(item) == "resting" and not is_named):
                continue
            if mine.any() and (stretches := habitual_stretches(awake == number)):
                weight = mine.sum() * (_NAMED_WEIGHT if is_named else 1.0)
                found.append(
                    (weight + _CONTRAST_WEIGHT * abs(mine - everyones).sum(), stretches, item)
                )
        return sorted(each[1:] for each in sorted(found, reverse=True)[:_MOST_ACTIVITIES])

    def _label(self, item: str) -> str:
        """An unnamed activity shows its id, which tells it from others of its kind."""
        kind = self._kinds.get(item)
        return self._names.get(item) or (f"{kind} ({item})" if kind else item)


def _nights(days: Sequence[Day]) -> list[tuple[float, float]]:
    """Return each night's bedtime and waking, or none unless half of the IMU's days have one."""
    known = [day for day in days if day.asleep_s is not None]
    nights = [
        (day.bedtime, day.waking)
        for day in known
        if day.bedtime is not None
        and day.waking is not None
        and day.waking - day.bedtime >= _SHORTEST_NIGHT_S
    ]
    return nights if 2 * len(nights) >= len(known) else []
