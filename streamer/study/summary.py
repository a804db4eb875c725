"""A study's results as one JSON document."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from streamer.study.health import SIGNIFICANCE, Association, significant_pairs
from streamer.study.trials import Study, Trial
from streamer.tracks.routines import Day
from streamer.tracks.routines.learning import rhythm_of
from streamer.tracks.routines.local_day import is_dated
from streamer.tracks.routines.results import WEEKDAYS

Json = dict[str, Any]
Tests = Mapping[Trial, Sequence[Association]]


def as_document(studies: Sequence[Study], tests: Tests) -> Json:
    """Describe one study, or one for each person; the indices are then means over people."""
    bests = [study.best for study in studies if study.best]
    return {
        "note": " ".join(note_on(study, len(studies) > 1) for study in studies),
        "span": studies[0].overview.span,
        "provisional": any(study.overview.provisional for study in studies),
        "silhouette": _mean([trial.silhouette for trial in bests]),
        "dunn": _mean([trial.dunn for trial in bests]),
        "routines": [routine for study in studies for routine in _routines(study)],
        "days": [_day(day) for study in studies for day in study.overview.days],
        "people": [person for study in studies for person in _people(study)],
        "trials": [_trial(trial, study, tests) for study in studies for trial in study.trials],
        "covariates": [_association(each) for trial in bests for each in tests.get(trial, ())],
    }


def note_on(study: Study, with_name: bool) -> str:
    """Say in a sentence what a study found."""
    return (f"{study.subjects.people[0].id}: " if with_name else "") + study.overview.note


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(np.mean(known)), 4) if known else None


def _routines(study: Study) -> Iterator[Json]:
    overview = study.overview
    for routine in overview.routines:
        wearers = {day.wearer for day in overview.days if day.routine == routine.id}
        yield {**routine.to_dict(overview.span), "people": len(wearers)}


def _day(day: Day) -> Json:
    return {
        "wearer": day.wearer,
        "date": day.date.isoformat() if is_dated(day.date) else None,
        "weekday": None if day.weekday is None else WEEKDAYS[day.weekday],
        "status": day.status,
        "routine": day.routine,
        "total": day.total,
        "unit": day.unit,
        "steps": day.steps,
        "worn_minutes": day.worn_minutes,
        "unusual": day.unusual,
        "departures": [departure.to_dict() for departure in day.departures],
        "bedtime": day.bedtime,
        "waking": day.waking,
        "asleep_s": day.asleep_s,
        "missing": list(day.missing),
        "new": list(day.new),
        "note": day.note,
    }


def _people(study: Study) -> Iterator[Json]:
    groups = study.groups(study.best) if study.best else {}
    for person in study.subjects.people:
        rhythm = rhythm_of(person.compared)
        yield {
            "wearer": person.id,
            "routine": study.overview.routines[groups[person.id]].id
            if person.id in groups
            else None,
            "rhythm": rhythm and {name: round(value, 4) for name, value in asdict(rhythm).items()},
        }


def _trial(trial: Trial, study: Study, tests: Tests) -> Json:
    people = study.subjects.people
    return {
        "wearer": people[0].id if len(people) == 1 else None,
        **asdict(trial.parameters),
        "sizes": trial.sizes,
        "silhouette": _mean([trial.silhouette]),
        "dunn": _mean([trial.dunn]),
        "significant_pairs": significant_pairs(tests[trial]) if trial in tests else None,
        "chosen": trial is study.best,
    }


def _association(association: Association) -> Json:
    contrasts = [
        {
            "routines": [f"r{contrast.first + 1}", f"r{contrast.second + 1}"],
            "difference": contrast.difference,
            "p": contrast.p,
            "significant": contrast.p < SIGNIFICANCE,
        }
        for contrast in association.contrasts
    ]
    return {**asdict(association), "contrasts": contrasts}
