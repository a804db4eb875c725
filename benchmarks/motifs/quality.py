"""Scores on the recordings as they are, when they are disturbed, and on the simulator."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from statistics import stdev

from benchmarks.motifs.disturbances import DISTURBANCES
from benchmarks.motifs.playing import (
    DATA_SETS,
    SMALL_SETS,
    by_person,
    people,
    scores,
    set_aside_in,
    streamed,
    studied,
    takes,
)
from benchmarks.shared import print_table, scorer
from devices import simulator
from models.motifs.offline import with_hindsight

_LIVE_FIGURES = ("live_share", "ids_per_label", "withdrawn_share", "delay_p95_s")
_SEEDS = range(8)
SCENES: dict[str, Callable[[int], simulator.Simulation]] = {
    "the paper's experiment": simulator.minnen,
    "eight exercises, two sets each": partial(simulator.workout, exercises=8, sets=2),
    "six gestures among free movement": partial(simulator.gestures, kinds=6),
}


def print_scores() -> None:
    """Print the figures of `replay` and of `discover`."""
    everything = [list(takes(name).values()) for name in DATA_SETS]
    replays = [scores(chosen) for chosen in everything]
    rows: list[list[object]] = [["everyone", *(replay["main"] for replay in replays)]]
    for title, set_aside in (("tuned on", False), ("set aside", True)):
        groups = (people(name, set_aside) for name in DATA_SETS)
        rows.append([title, *(scores(group)["main"] if group else "" for group in groups)])
    rows.append(["standard error of their difference", *map(_standard_error, DATA_SETS)])
    rows += [[f"`{figure}`", *(replay[figure] for replay in replays)] for figure in _LIVE_FIGURES]
    rows.append(["`discover`", *(scores(c, studied(with_hindsight))["main"] for c in everything)])
    print_table(["F1, or sets right", *DATA_SETS], rows)


def _standard_error(data_set: str) -> float | str:
    """Return how much the two groups would differ by chance, given how people differ."""
    if not (aside := len(set_aside_in(data_set))):
        return ""
    each = [scores(own)["main"] for own in by_person(data_set).values()]
    return stdev(each) * math.sqrt(1 / aside + 1 / (len(each) - aside))


def print_disturbed() -> None:
    """Print the main figure under each disturbance."""
    rows = (
        [title, *(scores(list(map(disturb, takes(n).values())))["main"] for n in SMALL_SETS)]
        for title, disturb in DISTURBANCES.items()
    )
    print_table(["Disturbance", *SMALL_SETS], rows)


def print_simulated() -> None:
    """Print F1 and the number of ids over several seeds of each simulated scene."""
    print_table(["Simulated", "mean F1", "least F1", "ids per label"], _simulated())


def _simulated() -> Iterator[list[object]]:
    score = scorer()
    for title, scene in SCENES.items():
        rows = [
            score.score_motifs(streamed(one.blocks()), [score.Span(*span) for span in one.truth])
            for one in map(scene, _SEEDS)
        ]
        f1, ids = ([row[key] for row in rows] for key in ("f1", "ids_per_label"))
        yield [title, sum(f1) / len(f1), min(f1), sum(ids) / len(ids)]
