"""The activity track alone on real days and nights: how calm it is, and what it still finds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.activities.quality import Events, events_of
from benchmarks.shared import DATA, Row, print_table, scorer
from devices.samples import ImuBlock
from models.arrays import Doubles

_LIVING = DATA / "living"
_SET_ASIDE_NURSES = ("n15",)
_ONE_G_M_S2 = 9.80665
_CALM = (
    "activities_announced",
    "activity_changes_per_h",
    "time_covered",
    "largest_share",
    "activities_over_2pc",
    "planted_activities_ari",
)


def days_table() -> None:
    """Print the nurses' figures, and then those of a watch's labelled days and of nights."""
    headings = "Ids", "Changes an hour", "Time covered", "Largest share", "Over 2%", "Planted ARI"
    print_table(("20 hours of", "People", *headings, "with its unit put right"), _nurse_runs())
    print_table(("Whole recording", "People", "Ids, first half", "second half", "Kept"), _halves())
    print_table(("Data", "People", "Figure", "Value"), _days_and_nights())


def _living() -> Any:
    scorer()
    import living  # type: ignore[import-not-found]  # it lies beside the scorer

    return living


def _nurses() -> Iterator[tuple[str, str, Doubles]]:
    for path in sorted((_LIVING / "nurses").glob("*.csv.gz")):
        name = path.name.split(".")[0]
        yield (
            name,
            "set aside" if name in _SET_ASIDE_NURSES else "tuned on",
            _living().load(path)[0],
        )


def _events(table: Doubles) -> Events:
    return events_of(ImuBlock(table[:, 0], table[:, 1:].astype(np.float32)))


def _nurse_runs() -> Iterator[Row]:
    """The scorer plants wisdm_watch in m/s² among samples in g, so it is scored both ways."""
    living, number = _living(), 0
    rows, folders = (
        living.WORN_HOURS * 3600 * living.RATE_HZ,
        {p[0]: DATA / p[0] for p in living.PLAN},
    )
    for name, people, table in _nurses():
        for first in range(0, len(table) - rows + 1, rows):
            stream, planted = living.plant(table[first : first + rows], number, folders)
            as_planted = living.score_days(_events(stream), planted)
            for place in (each for each in planted if each.kind == "wisdm_watch"):
                begin, end = np.searchsorted(stream[:, 0], (place.start, place.end))
                stream[begin:end, 1:] /= _ONE_G_M_S2
            in_g = living.score_days(_events(stream), planted)["planted_activities_ari"]
            yield name, people, *(as_planted[key] for key in _CALM), in_g
            number += 1


def _halves() -> Iterator[Row]:
    for name, people, table in _nurses():
        events = _events(table)
        found = np.array([e["at"] for e in events if e["type"] == "activity.discovered"])
        early = int((found < table[len(table) // 2, 0]).sum())
        gone = sum(e["type"] in ("activity.merged", "activity.retired") for e in events)
        yield name, people, early, len(found) - early, len(found) - gone


def _days_and_nights() -> Iterator[Row]:
    table, labels = _living().load(_LIVING / "bangle_days/hugh.csv.gz")
    yield "bangle_days", "tuned on", "ARI", scorer().score_activities(_events(table), labels)["ari"]
    nights = sorted((_LIVING / "ichi14_sleep").glob("*.csv.gz"))
    set_aside = sorted({_person(path) for path in nights})[2::3]
    for people, is_aside in (("tuned on", False), ("set aside", True)):
        rates = [
            _changes_asleep(path) for path in nights if (_person(path) in set_aside) == is_aside
        ]
        yield "ichi14_sleep", people, "changes an hour asleep", float(np.mean(rates))
    table = _living().load(_LIVING / "embrace_nights/med1.csv.gz")[0]
    rate = len(_starts(table)) / ((table[-1, 0] - table[0, 0]) / 3600)
    yield "embrace_nights", "tuned on", "changes an hour, awake time included", float(rate)


def _person(path: Path) -> str:
    return path.name.split("_")[0]


def _starts(table: Doubles) -> list[float]:
    return [event["start"] for event in _events(table) if event["type"] == "activity.started"]


def _changes_asleep(path: Path) -> float:
    table, labels = _living().load(path)
    sleep = [span for span in labels if span.name == "sleep"]
    changes = sum(span.start <= start < span.end for start in _starts(table) for span in sleep)
    return float(3600 * changes / sum(span.end - span.start for span in sleep))
