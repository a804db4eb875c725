"""A study's results as tables for a terminal."""

from collections.abc import Iterator

from models.routines.rhythm import Rhythm
from models.routines.spans import clock_time
from streamer.study.summary import Json, Tests, as_document, note_on
from streamer.study.trials import Study
from streamer.terminal import printable, table

# Text lists this many unusual days, and JSON all of them.
_MOST_LISTED_DAYS = 20


def as_text(study: Study, tests: Tests, is_one_of_many: bool) -> str:
    """Describe one study for a terminal."""
    found = as_document([study], tests)
    heading = note_on(study, is_one_of_many)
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
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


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
        changes = [f"{d['change']} {d['from']}-{d['to']}" for d in day["departures"]]
        how = ", ".join(filter(None, [day["note"], *changes]))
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
    return row | {"shown": "above" if trial["chosen"] else ""}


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
    titles = list(dict.fromkeys(title for row in rows for title in row))
    return table(titles, [[row.get(title) for title in titles] for row in rows]).splitlines()
