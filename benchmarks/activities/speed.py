"""CPU per window, from samples to events, beside the peer."""

import time
from collections.abc import Callable
from functools import partial

from benchmarks.activities.data import recordings
from benchmarks.activities.peer import FAST_RADIUS, peer_labels
from benchmarks.activities.quality import events_of
from benchmarks.shared import print_table
from models.activities.windows import HOP_S


def speed_table() -> None:
    """Print the best of three passes over one recording of 54 minutes."""
    block = recordings("wisdm_watch")[0].block
    windows = (block.times[-1] - block.times[0]) / HOP_S
    peer = partial(peer_labels, block, FAST_RADIUS)
    runs: dict[str, Callable[[], object]] = {
        "Wristwise, with resampling": lambda: events_of(block),
        "numpy statistics, river's scaler and DBSTREAM": lambda: list(peer()),
        "the same, learning but never labelling": lambda: list(peer(predict=False)),
    }
    seconds = {title: min(_cpu_s(run) for _ in range(3)) for title, run in runs.items()}
    ours = next(iter(seconds.values()))
    rows = [(title, round(s / windows * 1e6), f"{s / ours:.1f}") for title, s in seconds.items()]
    print_table(("Pipeline", "CPU per window, µs", "Times Wristwise's"), rows)


def _cpu_s(run: Callable[[], object]) -> float:
    began = time.process_time()
    run()
    return time.process_time() - began
