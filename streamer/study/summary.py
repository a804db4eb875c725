"""A study's results as one JSON document, and that document as text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from models.routines.rhythm import Rhythm
from models.routines.spans import clock_time
from streamer.study.health import SIGNIFICANCE, Association, significant_pairs
from streamer.study.trials import Study, Trial
from streamer.tracks.routines import Day
from streamer.tracks.routines.learning import rhythm_of
from streamer.tracks.routines.local_day import is_dated
from streamer.tracks.routines.results import WEEKDAYS

Json = dict[str, Any]
Tests = Mapping[Trial, Sequence[Association]]

# Text lists this many unusual days, and JSON all of them.
_MOST_LISTED_DAYS = 20


def as_json(studies: Sequence[Study], tests: Tests) -> Json:
    """Describe one study, or one for each person; the indices are then means over people."""
    bests = [study.best for study in studies if study.best]
    return {
        "note": " ".join(_note(study, len(studies) > 1) for study in studies),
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


def as_text(study: Study, tests: Tests, is_one_of_many: bool) -> str:
    """Describe one study for a terminal."""
    found = as_json([study], tests)
    heading = _note(study, is_one_of_many)
    if found["silhouette"] is not None:
        heading += f" Silhouette {found['silhouette']:.2f}, Dunn index {_figure(found['dunn'])}."
    sections = [
        [heading],
        _table([_routine_row(routine, found["span"]) for routine in found["routines"]]),
        list(_unusual_lines(found["days"], study.subjects.is_cohort)),
        _rhythm_lines(study.overview.rhythm),
        _table([_trial_row(trial) for trial in found["trials"] if len(study.trials) > 1]),
        _table([row for each in found["covariates"] for row in _association_rows(each)]),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _note(study: Study, with_name: bool) -> str:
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
        **asdict(trial.recipe),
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


def _routine_row(routine: Json, span: str) -> dict[str, str]:
    row = {"routine": routine["id"], "days": str(routine["days"])}
    if routine["people"] > 1 or span == "month":
        row["people"] = str(routine["people"])
    row[f"median {routine['unit']}"] = f"{routine['median_total']:,.0f}"
    row["description"] = routine["description"]
    if span == "day" and routine["weekdays"]:
        row["weekdays"] = ", ".join(f"{day} {count}" for day, count in routine["weekdays"].items())
    return row


def _unusual_lines(days: list[Json], with_names: bool) -> Iterator[str]:
    unusual = [day for day in days if day["unusual"]]
    for day in unusual[:_MOST_LISTED_DAYS]:
        which = [day["wearer"] if with_names else None, day["weekday"], day["date"]]
        how = ", ".join(f"{d['change']} {d['from']}-{d['to']}" for d in day["departures"])
        yield f"Unusual: {' '.join(filter(None, which)) or 'a day'}" + (f" ({how})" if how else "")
    if len(unusual) > _MOST_LISTED_DAYS:
        yield f"and {len(unusual) - _MOST_LISTED_DAYS} more, which --json lists"


def _rhythm_lines(rhythm: Rhythm | None) -> list[str]:
    if not rhythm:
        return []
    return [
        f"Interdaily stability {rhythm.interdaily_stability:.2f}, "
        f"intradaily variability {rhythm.intradaily_variability:.2f}.",
        f"L5 {rhythm.l5:,.1f} a minute from {clock_time(rhythm.l5_start_minute)}, "
        f"M10 {rhythm.m10:,.1f} from {clock_time(rhythm.m10_start_minute)}.",
    ]


def _trial_row(trial: Json) -> dict[str, str]:
    row = {
        "method": trial["method"],
        "band": str(trial["band_minutes"]),
        "bin": str(trial["bin_minutes"]),
        "sizes": "+".join(map(str, trial["sizes"])),
        "silhouette": _figure(trial["silhouette"], 3),
        "Dunn": _figure(trial["dunn"], 3),
    }
    if trial["significant_pairs"] is not None:
        row["significant pairs"] = str(trial["significant_pairs"])
    return row | {"": "shown above" if trial["chosen"] else ""}


def _association_rows(association: Json) -> Iterator[dict[str, str]]:
    row = {"outcome": association["outcome"], "people": str(association["people"])}
    if not association["contrasts"]:
        yield row | {"routines": "cannot be tested"}
    for contrast in association["contrasts"]:
        yield row | {
            "routines": " - ".join(contrast["routines"]),
            "difference": f"{contrast['difference']:+.3g}",
            "p": f"{contrast['p']:.4f}" + (" *" if contrast["significant"] else ""),
            "adjusted for": ", ".join(association["adjusted_for"]),
        }


def _figure(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _table(rows: list[dict[str, str]]) -> list[str]:
    if not rows:
        return []
    titles = list(dict.fromkeys(title for row in rows for title in row))
    cells = [titles, *([row.get(title, "") for title in titles] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
