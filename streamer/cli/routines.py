"""`wristwise routines`: group the days of one person, or of a cohort."""

import json
import math
import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import click

from devices.errors import InputError
from devices.recordings import read_people
from models.routines.curves import BAND_MINUTES, BIN_MINUTES, SCALES
from models.routines.low_rank import SMOOTHING
from models.routines.partitions import NARROW_GAMMA, WIDE_GAMMA
from models.routines.spans import DAY_MINUTES
from streamer.cli.reading import ReadArguments, reading_flags, reading_progress
from streamer.cli.thresholds import threshold_flag
from streamer.study import health
from streamer.study.covariates import read_covariates
from streamer.study.distances import workers
from streamer.study.parameters import METHODS, Parameters
from streamer.study.people import participant
from streamer.study.subjects import Subjects
from streamer.study.summary import as_document
from streamer.study.text import as_text
from streamer.study.trials import Study, study
from streamer.thresholds import Thresholds

# A month's pattern may slide by half a week, so that weekends can meet.
_MONTH_BAND_MINUTES = 3 * DAY_MINUTES
_MOST_CLUSTERS = 50


class _List(click.ParamType[list[Any]]):
    """Values parted by commas, each of another type. 3-6 stands for 3,4,5,6."""

    name = "list"

    def __init__(self, item: click.ParamType[Any]) -> None:
        self._item = item

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> list[Any]:
        if isinstance(value, list):
            return value
        texts: list[str] = []
        for text in filter(None, map(str.strip, value.split(","))):
            ends = re.fullmatch(r"(\d\d?)-(\d\d?)", text)
            span = range(int(ends[1]), int(ends[2]) + 1) if ends else ()
            texts += map(str, span or [text])
        return list(dict.fromkeys(self._item.convert(text, param, ctx) for text in texts))


@click.command(short_help="Find the routines of one person, or of a cohort.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every day.")
@click.option(
    "--method",
    "methods",
    type=_List(click.Choice(METHODS)),
    metavar="M",
    help=f"One of {', '.join(METHODS)}. [default: the first]",
)
@click.option(
    "--band",
    "bands",
    type=_List(click.IntRange(min=0)),
    metavar="MINUTES",
    help="How far a habit may slide. [default: 60; three days for daily totals]",
)
@click.option(
    "--bin",
    "bins",
    type=_List(click.IntRange(1, DAY_MINUTES)),
    metavar="MINUTES",
    help="The resolution at which days are compared. [default: 10]",
)
@click.option(
    "--clusters",
    type=_List(click.IntRange(1, _MOST_CLUSTERS)),
    metavar="K",
    help="The number of routines. [default: found from the days]",
)
@click.option(
    "--scale",
    type=click.Choice(SCALES),
    default=SCALES[0],
    show_default=True,
    help="Compare square roots, raw totals, or regardless of level: standardised, or by the peak.",
)
@click.option(
    "--gamma",
    type=click.FloatRange(1e-6, 100),
    metavar="N",
    help="How narrow the kernel is, in units of 1 / the mean squared distance. "
    f"[default: {NARROW_GAMMA}; {WIDE_GAMMA} for a cohort]",
)
@click.option(
    "--smoothing",
    type=click.FloatRange(0, 1e9),
    metavar="N",
    help=f"The Hodrick-Prescott lambda of low-rank. [default: {SMOOTHING:g}]",
)
@click.option("--each", is_flag=True, help="Find each person's own routines, instead of pooling.")
@click.option(
    "--covariates",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Test the routines against this table, which has a row a person.",
)
@click.option(
    "--outcomes", type=_List(click.STRING), help="Its columns to test. [default: the rest]"
)
@click.option(
    "--adjust",
    type=_List(click.STRING),
    help="Its columns to adjust for. [default: age, sex, race, income and BMI]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Compute the distances on this Dask cluster.")
@click.option("--report", type=click.Path(path_type=Path), help="Also write an HTML report.")
@threshold_flag
@reading_flags
def routines(
    files: tuple[str, ...],
    as_json: bool,
    each: bool,
    covariates: Path | None,
    outcomes: list[str] | None,
    adjust: list[str] | None,
    scheduler: str | None,
    report: Path | None,
    thresholds: Thresholds | None,
    reading: ReadArguments,
    **choices: Any,
) -> None:
    """Find routines in steps or counts: a file a person, an id column, or a row a day.

    Several people are pooled. Give lists, as in --band 60,540 --clusters 3-6, to try each
    combination; the one with the best silhouette is shown in full.
    """
    _check_flags(choices["bins"], each, covariates is not None, (outcomes, adjust) != (None, None))
    _check_choices(choices["methods"] or METHODS[:1], choices["gamma"], choices["smoothing"])
    if report:
        from streamer.pages.report import check_destination

        check_destination(report)
    table = read_covariates(covariates, outcomes, adjust) if covariates else None
    with reading_progress():
        people = [
            participant(p, reading["timezone"], thresholds)
            for p in read_people(*files, imu=True, **reading)
        ]
    if table:
        health.check_ready(table, people)
    studies: list[Study] = []
    with workers(scheduler) as executor:
        for subjects in map(Subjects.of, [[person] for person in people] if each else [people]):
            first_id = 1 + sum(len(done.overview.routines) for done in studies)
            studies.append(study(subjects, _grid(subjects.span, **choices), executor, first_id))
    tests = {
        trial: health.associations(table, people, studies[0].groups(trial))
        for trial in studies[0].trials
        if table
    }
    if as_json:
        click.echo(json.dumps(as_document(studies, tests), allow_nan=False))
    else:
        click.echo("\n\n".join(as_text(done, tests, len(studies) > 1) for done in studies))
    if report:
        _write_report(report, studies)


def _check_flags(bins: list[int] | None, each: bool, has_table: bool, has_columns: bool) -> None:
    for minutes in bins or ():
        if DAY_MINUTES % minutes:
            raise InputError(f"--bin {minutes} does not divide a day; give 1, 5, 10, 15, 30 or 60")
    if each and has_table:
        raise InputError("--covariates compares people within shared routines; leave out --each")
    if has_columns and not has_table:
        raise InputError("--outcomes and --adjust name columns of a table; give --covariates too")


def _check_choices(methods: Sequence[str], gamma: float | None, smoothing: float | None) -> None:
    for flag, value in (("--gamma", gamma), ("--smoothing", smoothing)):
        if value is not None and math.isnan(value):
            raise InputError(f"{flag} must be a number, not nan")
    if smoothing is not None and "low-rank" not in methods:
        raise InputError("--smoothing is a choice of --method low-rank; add that, or drop it")
    if gamma is not None and set(methods) == {"low-rank"}:
        raise InputError("--method low-rank has no kernel; leave out --gamma")


def _grid(
    span: str,
    methods: list[str] | None,
    bands: list[int] | None,
    bins: list[int] | None,
    clusters: list[int] | None,
    scale: str,
    gamma: float | None,
    smoothing: float | None,
) -> list[Parameters]:
    if span == "month":
        bins, bands = [DAY_MINUTES], bands or [_MONTH_BAND_MINUTES]
    counts: Sequence[int | None] = clusters or [None]
    choices = product(
        bins or [BIN_MINUTES], bands or [BAND_MINUTES], methods or METHODS[:1], counts
    )
    smoothing = SMOOTHING if smoothing is None else smoothing
    return [
        Parameters(method, band, width, k, scale, gamma, smoothing)
        for width, band, method, k in choices
    ]


def _write_report(path: Path, studies: Sequence[Study]) -> None:
    from streamer.pages.report import write_report
    from streamer.pages.view import study_view

    views = []
    for done in studies:
        people = done.subjects.people
        title = people[0].id if len(people) == 1 else f"{len(people):,} people"
        views.append(study_view(title, done.overview))
    write_report(path, views)
