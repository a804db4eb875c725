"""One person's routines: real days that must come apart, noise that must not, and lasting ids."""

import csv
import time
from collections.abc import Iterable, Iterator
from datetime import UTC
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.shared import DATA, Row, has_data, print_table
from devices import simulator
from devices.recordings import read, read_people
from devices.samples import Block, ImuBlock, StepBlock
from models.arrays import Doubles, Floats, Ints
from models.routines.comparison import Comparison
from models.routines.curves import BAND_BINS, binned, scaled
from models.routines.grouping import group_days
from models.routines.movement import MovementMeter
from streamer.engine import Engine
from streamer.events import DayClosed, RoutineUpdated
from streamer.study.people import participant

_PEOPLE = {
    "depresjon controls": "depresjon/control_*",
    "depresjon patients": "depresjon/condition_*",
    "Fitbit": "fitbit/*",
}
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
    streams: dict[str, Iterable[Block]] = {
        "a simulated year with a new job": [year_with_a_new_job(seed=1)[0]]
    }
    if has_data():
        print_table(("Every other day four hours later", "People", "Mean ARI"), _shifted_days())
        print_table(("Steps a minute at the wrist", "Median", "10th to 90th centile"), _paces())
        streams["repdata"] = read(DATA / "routines/repdata/person.csv.gz", timezone=UTC)
    headings = ("Arriving day by day", "Days", "Ids", "Days that changed id later", "CPU a day")
    print_table(headings, (_stability(title, blocks) for title, blocks in streams.items()))


def _noisy_habits() -> Iterator[Row]:
    for noise in NOISES:
        runs = (one_habit(noise, days, 100 + n) for days in (10, 28, 91) for n in range(20))
        yield noise, sum(_group(run).max() == 0 for run in runs)


def _shifted_days() -> Iterator[Row]:
    for title, pattern in _PEOPLE.items():
        scores = np.array([shifted_ari(path) for path in sorted(DATA.glob(f"routines/{pattern}"))])
        yield title, (~np.isnan(scores)).sum(), np.nanmean(scores)


def _paces() -> Iterator[Row]:
    """The first ten people were used to set the counter's thresholds, and are left out."""
    paces: dict[str, list[float]] = {}
    for labels in sorted(DATA.glob("activities/wisdm_watch/*.labels.csv"))[10:]:
        recording = labels.with_name(labels.name.replace(".labels.csv", ".csv.gz"))
        blocks = [block for block in read(recording) if isinstance(block, ImuBlock)]
        times = np.concatenate([block.times for block in blocks])
        acc = np.concatenate([block.acc for block in blocks])
        for row in csv.DictReader(labels.read_text().splitlines()):
            start, meter = float(row["start"]), MovementMeter()
            inside = (times >= start) & (times < min(float(row["end"]), start + 60))
            meter.push(times[inside] - start, acc[inside])
            paces.setdefault(row["label"], []).append(60 * meter.sums.steps / meter.sums.covered_s)
    for label, found in sorted(paces.items(), key=lambda item: -np.mean(item[1])):
        low, median, high = np.percentile(found, [10, 50, 90])
        yield label, f"{median:.0f}", f"{low:.0f} to {high:.0f}"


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
