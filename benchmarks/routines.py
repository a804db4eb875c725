"""One person's routines: real days that must come apart, noise that must not, and lasting ids."""

import time
from collections.abc import Iterable, Iterator
from datetime import UTC
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks import plans
from benchmarks.shared import DATA, Row, has_data, print_table
from devices import simulator
from devices.recordings import Person, read, read_people
from devices.samples import Block, StepBlock
from models.arrays import Doubles, Floats, Ints
from models.routines.comparison import Comparison
from models.routines.curves import BAND_BINS, binned, scaled
from models.routines.grouping import group_days
from streamer.engine import Engine
from streamer.events import DayClosed, RoutineUpdated
from streamer.study.people import participant
from streamer.tracks.routines import Routine
from streamer.tracks.routines.window import Window

_PEOPLE = {
    "depresjon controls": "depresjon/control_*",
    "depresjon patients": "depresjon/condition_*",
    "Fitbit": "fitbit/*",
}
_RATE_HZ = 16
NOISES = ("minutes", "level", "timing", "half-hours", "all four")


def shifted_ari(path: Path) -> float:
    """Move every other comparable day four hours later, and score the routines against that."""
    (person,) = read_people(path, timezone=UTC)
    days = [day.minutes for day in participant(person, UTC).compared]
    is_moved = np.arange(len(days)) % 2
    labels = _group(np.roll(day, 240 * moved) for day, moved in zip(days, is_moved, strict=True))
    return float(adjusted_rand_score(is_moved, labels)) if len(days) > 1 else np.nan


def one_habit(noise: str, days: int, seed: int) -> Doubles:
    """Return (days, 1440) steps of a commuter, with one of NOISES on top of Poisson's."""
    rng, hours = np.random.default_rng(seed), np.arange(1440) / 60
    hours = hours + rng.normal(0, 0.5, (days, 1)) * (noise in ("timing", "all four"))
    rates = 3.0 * ((hours > 7) & (hours < 22))
    for pace, hour, width_h in ((80, 8, 0.5), (30, 12.5, 0.5), (70, 18, 0.7)):
        rates += pace * np.exp(-(((hours - hour) / width_h) ** 2) / 2)
    if noise in ("level", "all four"):
        rates *= rng.lognormal(0, 0.25, (days, 1))
    if noise in ("half-hours", "all four"):
        rates *= np.repeat(rng.gamma(2, 0.5, (days, 48)), 30, axis=1)
    return np.asarray(rng.poisson(rates), float)


def year_with_a_new_job(seed: int) -> tuple[StepBlock, list[str]]:
    """Return a year of steps in which workdays move five hours later, and each day's kind."""
    year = simulator.weeks(seed, days=365, odd_days=())
    days, kinds = year.block.values.reshape(365, 1440), [day.label for day in year.truth]
    for number in np.flatnonzero(np.array(kinds) == "workday"):
        kinds[number] = "old job" if number < 182 else "new job"
        days[number] = np.roll(days[number], 0 if number < 182 else 300)
    return year.block, kinds


def main() -> None:
    """Print the tables."""
    print_table(("One habit, with noise in its", "Given one routine, of 60 runs"), _noisy_habits())
    print_table(("Like days, compared by", "Routines", "ARI", "Description"), _like_days())
    streams: dict[str, Iterable[Block]] = {
        "a simulated year with a new job": [year_with_a_new_job(seed=1)[0]]
    }
    if has_data():
        print_table(
            ("Every other day four hours later", "People", "ARI: tuned on", "set aside", "all"),
            _shifted_days(),
        )
        streams["repdata"] = read(DATA / "routines/repdata/person.csv.gz", timezone=UTC)
    headings = ("Arriving day by day", "Days", "Ids", "Days that changed id later", "CPU a day")
    print_table(headings, (_stability(title, blocks) for title, blocks in streams.items()))


def _noisy_habits() -> Iterator[Row]:
    for noise in NOISES:
        runs = (one_habit(noise, days, 100 + n) for days in (10, 28, 91) for n in range(20))
        yield noise, sum(_group(run).max() == 0 for run in runs)


def _shifted_days() -> Iterator[Row]:
    """Every third person was set aside."""
    for title, pattern in _PEOPLE.items():
        scores = np.array([shifted_ari(path) for path in sorted(DATA.glob(f"routines/{pattern}"))])
        is_aside = np.arange(len(scores)) % 3 == 2
        means = (np.nanmean(some) for some in (scores[~is_aside], scores[is_aside], scores))
        yield title, (~np.isnan(scores)).sum(), *means


def _like_days() -> Iterator[Row]:
    """Two weeks of an IMU, whose afternoons alternate between two activities of one intensity."""
    afternoons = ["cooking", "brushing teeth"] * 7
    spans = plans.stretches([plans.workday(label) for label in afternoons], seed=0)
    clips = plans.clips(_RATE_HZ, like={"brushing teeth": "cooking"})
    person = participant(Person("me", plans.lived(spans, clips, _RATE_HZ), True, True), UTC)
    window = Window().moved_to(person.days)
    labels = group_days(window.comparison)
    by_movement = group_days(Comparison.of(window.comparison.curves, BAND_BINS))
    for title, found in (("movement alone", by_movement), ("what was done", labels)):
        yield title, found.max() + 1, float(adjusted_rand_score(afternoons, found)), ""
    for number in range(labels.max() + 1):
        days = [day for day, label in zip(window.days, labels, strict=True) if label == number]
        routine = person.wording.described(Routine.of("", days, False), days, window.days)
        steps = np.median([day.steps or 0 for day in days])
        yield f"{steps:,.0f} steps, {routine.median_total:,.0f} mg-min", "", "", routine.description


def _group(days: Iterable[Floats]) -> Ints:
    return group_days(Comparison.of(scaled(np.array([binned(day) for day in days])), BAND_BINS))


def _stability(title: str, blocks: Iterable[Block]) -> Row:
    engine, start = Engine(timezone=UTC), time.process_time()
    events = [event for block in blocks for event in engine.feed(block)] + engine.finish()
    cpu_s = time.process_time() - start
    given: dict[str, set[str | None]] = {}
    for event in events:
        if isinstance(event, DayClosed):
            given[event.date] = {event.routine}
        elif isinstance(event, RoutineUpdated):
            for day, routine in event.days.items():
                given[day].add(routine)
    ids = set().union(*given.values()) - {None}
    changed = sum(len(routines - {None}) > 1 for routines in given.values())
    return title, len(given), len(ids), changed, f"{1e3 * cpu_s / len(given):.0f} ms"


if __name__ == "__main__":
    main()
