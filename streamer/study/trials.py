"""Tries sets of parameters on subjects, and sums up the one that fits best."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from models.arrays import Ints
from models.routines.comparison import Comparison
from models.routines.curves import scaled
from models.routines.grouping import UNUSUAL
from models.routines.indices import dunn, silhouette
from streamer.study.distances import spread_distances
from streamer.study.parameters import Parameters, label
from streamer.study.subjects import Subjects
from streamer.tracks.routines import Day, Overview, learning

# Cutting off a few outliers gives a fine silhouette and no pattern. Guo et al. disregard groups of
# under 30 in 1,999; such a trial is chosen only if there is no other.
_LEAST_SHARE = 0.015


@dataclass(frozen=True, eq=False)
class Trial:
    """What one set of parameters made of the subjects. The indices are of its own distances."""

    parameters: Parameters
    labels: Ints
    silhouette: float | None
    dunn: float | None

    @property
    def sizes(self) -> list[int]:
        """How many subjects each routine has."""
        return [int(size) for size in np.bincount(self.labels[self.labels != UNUSUAL])]


@dataclass(frozen=True)
class Study:
    """All `trials`, the `best` by silhouette (None without subjects), and what that one found."""

    subjects: Subjects
    trials: list[Trial]
    best: Trial | None
    overview: Overview

    def groups(self, trial: Trial) -> dict[str, int]:
        """Return each person's most frequent routine in a trial, by its number."""
        votes: dict[str, Counter[int]] = {}
        for days, number in zip(self.subjects.members, trial.labels.tolist(), strict=True):
            if number != UNUSUAL:
                votes.setdefault(days[0].wearer, Counter())[number] += 1
        return {wearer: counts.most_common(1)[0][0] for wearer, counts in votes.items()}


def study(
    subjects: Subjects, grid: Sequence[Parameters], executor: Executor, first_id: int = 1
) -> Study:
    """Try each set. Neighbours that differ only in method or clusters share their distances."""
    if not subjects.members:
        days = [day for person in subjects.people for day in person.days]
        overview = Overview([], days, None, True, None, learning.note_on([], 0, len(days)))
        return Study(subjects, [], None, overview)
    trials: list[Trial] = []
    for (bin_minutes, band, scale), alike in groupby(
        grid, lambda parameters: (parameters.bin_minutes, parameters.band_bins, parameters.scale)
    ):
        curves = scaled(subjects.curves(bin_minutes), scale)
        measure = partial(spread_distances, band=band, executor=executor)
        warped = measure(curves)
        compared = Comparison.of(curves, band, subjects.profiles(curves, warped), warped)
        for parameters in alike:
            labels = label(compared, parameters, subjects.is_cohort, measure)
            indices = silhouette(compared.distances, labels), dunn(compared.distances, labels)
            trials.append(Trial(parameters, labels, *indices))
            if trials[-1] is max(trials, key=_merit):
                best_compared = compared
    best = max(trials, key=_merit)
    return Study(subjects, trials, best, _overview(subjects, best, best_compared, first_id))


def _merit(trial: Trial) -> tuple[bool, float]:
    if trial.silhouette is None:
        return False, -np.inf
    return min(trial.sizes) >= _LEAST_SHARE * len(trial.labels), trial.silhouette


def _overview(subjects: Subjects, trial: Trial, compared: Comparison, first_id: int) -> Overview:
    provisional = len(subjects.members) < learning.SETTLED_DAYS
    routines = [
        subjects.routine(
            f"r{first_id + n}", np.flatnonzero(trial.labels == n).tolist(), provisional
        )
        for n in range(len(trial.sizes))
    ]
    used = [day for members in subjects.members for day in members]
    labelled: dict[Day, Day] = {}
    for row, (members, number) in enumerate(zip(subjects.members, trial.labels, strict=True)):
        if number != UNUSUAL:
            labelled |= {day: replace(day, routine=routines[number].id) for day in members}
        elif subjects.span == "day":
            (day,) = members
            difference = learning.difference_of(row, used, compared, trial.labels)
            labelled[day] = subjects.person_of(day).wording.as_unusual(day, difference)
    days = [labelled.get(day, day) for person in subjects.people for day in person.days]
    note = learning.note_on(routines, len(used), len(days))
    if subjects.span == "month":
        note = (
            f"{len(routines)} long-term patterns in {len(subjects.members)} people's daily totals."
        )
    rhythm = None if subjects.is_cohort else learning.rhythm_of(used)
    return Overview(routines, days, trial.silhouette, provisional, rhythm, note, subjects.span)
