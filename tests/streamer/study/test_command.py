import json
import socket
from datetime import UTC

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.routines import shifted_ari
from devices import simulator
from devices.errors import InputError
from streamer.cli.routines import routines
from streamer.study import distances
from streamer.study.parameters import METHODS

WEEKS = simulator.weeks(0)


def run(*arguments):
    arguments = [*map(str, arguments), "--timezone", str(UTC)]
    result = CliRunner().invoke(routines, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def found(*arguments):
    return json.loads(run(*arguments, "--json"))


def write_days(path, days, unit="steps"):
    stamps = np.datetime64("2025-03-03T00:00:00") + 60 * np.arange(np.size(days))
    rows = (f"{stamp},{value:g}" for stamp, value in zip(stamps, np.ravel(days), strict=True))
    path.write_text("\n".join([f"time,{unit}", *rows]))
    return path


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    return WEEKS.write_csv(tmp_path_factory.mktemp("weeks") / "ann.csv")


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Larks and owls, a day each. The owls weigh more; their pulse is higher only through age."""
    folder, rng = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    days, facts = ["id,weekday," + ",".join(f"m{n:04}" for n in range(1440))], ["id;age;bmi;pulse"]
    for number in range(80):
        is_owl, age = number % 2, rng.normal(40 + number % 2 * 10, 8)
        minutes = np.roll(rng.poisson(np.repeat([0, 300], [600, 840])), -240 * (1 - is_owl))
        days.append(f"p{number},Tue," + ",".join(map(str, minutes)))
        facts.append(f"p{number};{age};{rng.normal(24 + 4 * is_owl)};{rng.normal(age + 20)}")
    (folder / "days.csv").write_text("\n".join(days))
    (folder / "facts.csv").write_text("\n".join(facts))
    return folder


@pytest.mark.parametrize("method", METHODS)
def test_each_method_parts_workdays_from_weekends(weeks, method):
    days = found(weeks, "--method", method)["days"]
    ids = {"workday": "r1", "weekend": "r2", "odd": None}
    assert [day["routine"] for day in days] == [ids[day.label] for day in WEEKS.truth]


def test_json_lists_every_calendar_day_in_order(tmp_path):
    weeks = simulator.weeks(0, days=9)
    block = weeks.block[np.r_[600:2880, 5760 : len(weeks.block)]]
    result = found(type(weeks)(block, []).write_csv(tmp_path / "bob.csv"))
    assert [day["date"] for day in result["days"]] == [f"2025-03-{n:02}" for n in range(3, 12)]
    assert [day["status"] for day in result["days"]][:4] == [
        "partial",
        "complete",
        *["missing"] * 2,
    ]
    assert [day["routine"] is None for day in result["days"]][:3] == [True, False, True]
    assert sum(day["total"] for day in result["days"]) == block.values.sum()
    assert {day["wearer"] for day in result["days"]} == {"bob"}


def test_text_names_the_routines_the_unusual_day_and_the_rhythm(weeks):
    text = run(weeks)
    for words in ("2 routines in 28 days", "Sat 4, Sun 4", "Unusual: Thu 2025-03-20 (more", "M10"):
        assert words in text


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("days", "note"),
    [
        (WEEKS.block.values[: 2 * 1440], "One routine in 2 days; provisional"),
        (np.tile(WEEKS.block.values[:1440], 8), "One routine in 8 days"),
        (np.zeros(3 * 1440), "No routine yet"),
    ],
    ids=["two days", "identical days", "zero days"],
)
def test_degenerate_days_get_a_plain_answer(tmp_path, method, days, note):
    result = found(write_days(tmp_path / "days.csv", days), "--method", method)
    assert result["note"].startswith(note)
    assert result["silhouette"] is None


def test_people_are_pooled_unless_each_is_asked_for(weeks, tmp_path):
    other = simulator.weeks(1, days=21, odd_days=()).write_csv(tmp_path / "bob.csv")
    assert found(weeks, other)["routines"][0]["people"] == 2
    apart = found(weeks, other, "--each")
    assert {day["routine"] for day in apart["days"] if day["wearer"] == "bob"} == {"r3", "r4"}


def test_daily_totals_group_people_by_their_month(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        f"p{n},2025-04-{day + 1:02},{rng.integers(8000, 10000) * (n < 5 or day < 12)}"
        for n in range(9)
        for day in range(30)
    ]
    (tmp_path / "daily.csv").write_text("\n".join(["id,date,steps", *rows]))
    result = found(tmp_path / "daily.csv")
    assert [person["routine"] for person in result["people"]] == ["r1"] * 5 + ["r2"] * 4
    assert [routine["description"].split()[0] for routine in result["routines"]] == [
        "steady",
        "falling",
    ]


def test_a_sweep_tries_each_combination_and_shows_the_best(cohort):
    sweep = ["--band", "0,60", "--method", "kernel-kmeans,kernel-ward", "--clusters", "2-4"]
    result = found(cohort / "days.csv", *sweep)
    (chosen,) = [trial for trial in result["trials"] if trial["chosen"]]
    assert len(result["trials"]) == 12
    assert chosen["sizes"] == [40, 40]
    assert result["silhouette"] == max(trial["silhouette"] for trial in result["trials"])
    assert (result["days"][0]["date"], result["days"][0]["weekday"]) == (None, "Tue")


def test_covariates_find_a_true_difference_and_not_a_confounded_one(cohort):
    def significant(*more):
        tests = found(cohort / "days.csv", "--covariates", cohort / "facts.csv", *more)[
            "covariates"
        ]
        return {test["outcome"]: test["contrasts"][0]["significant"] for test in tests}

    assert significant() == {"bmi": True, "pulse": False}
    assert significant("--adjust", "", "--outcomes", "pulse") == {"pulse": True}


def test_two_dask_workers_give_the_same_result(cohort):
    from distributed import LocalCluster

    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        memory_limit=None,  # or they pause when this process, which they share, has grown
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=no_dashboard,
    ) as cluster:
        spread = found(cohort / "days.csv", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 3
    assert spread == found(cohort / "days.csv")


def test_a_scheduler_that_does_not_answer_is_named(weeks, monkeypatch):
    monkeypatch.setattr(distances, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run(weeks, "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--bin", 7], "does not divide a day"),
        (["--clusters", 40], "more than the 28"),
        (["--outcomes", "bmi"], "give --covariates"),
    ],
)
def test_impossible_choices_are_refused_with_a_cure(weeks, flags, words):
    with pytest.raises(InputError, match=words):
        run(weeks, *flags)


def test_steps_and_counts_are_not_pooled(weeks, tmp_path):
    counts = write_days(tmp_path / "bob.csv", np.full(1440, 99), "counts")
    with pytest.raises(InputError, match="ann has steps, bob has counts"):
        run(weeks, counts)


def test_a_report_is_written(weeks, tmp_path):
    run(weeks, "--report", tmp_path / "report.html")
    assert "2 routines in 28 days" in (tmp_path / "report.html").read_text()


def test_real_days_moved_four_hours_come_apart_again(shared_data):
    controls = sorted((shared_data / "routines/depresjon").glob("control_*"))
    assert np.mean([shifted_ari(path) for path in controls]) >= 0.6
