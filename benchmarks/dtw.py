"""All-pairs banded DTW on whole days, beside dtaidistance's C code."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from dtaidistance.dtw import distance_matrix_fast

from benchmarks.shared import Row, print_table
from models.arrays import Doubles
from models.routines.dtw import all_distances
from streamer.study.distances import spread_distances, workers

_LENGTH = 1440
# Days for dtaidistance, for our kernel, and for two threads: each a fraction of a second or two.
_DAYS_BY_BAND = {60: (20, 64, 256), 540: (8, 32, 192)}


def main() -> None:
    """Print the table. The last column is wall time, and needs two idle cores."""
    days = np.random.default_rng(0).gamma(0.3, 900, (256, _LENGTH))
    all_distances(days[:2], 1)
    print_table(
        ("Band", "dtaidistance, µs a pair", "Wristwise", "Times faster", "Error", "On two threads"),
        (_row(days, band) for band in _DAYS_BY_BAND),
    )


def _row(days: Doubles, band: int) -> Row:
    few, some, many = (days[:count] for count in _DAYS_BY_BAND[band])
    peer = partial(distance_matrix_fast, window=band + 1, parallel=False)
    ours = partial(all_distances, band=band)
    theirs_us, ours_us = _cpu_us_a_pair(peer, few), _cpu_us_a_pair(ours, some)
    expected = peer(few)
    error = (np.abs(ours(few) - expected) / np.maximum(expected, 1)).max()
    gain = _wall_s(many, band, threads=1) / _wall_s(many, band, threads=2)
    speeds = f"{theirs_us:,.0f}", round(ours_us), f"{theirs_us / ours_us:.1f}"
    return band, *speeds, f"{error:.0e}", f"{gain:.2f} times more"


def _cpu_us_a_pair(measure: Callable[[Doubles], Doubles], days: Doubles) -> float:
    times_s = []
    for _ in range(5):
        start = time.process_time()
        measure(days)
        times_s.append(time.process_time() - start)
    return 1e6 * min(times_s) / (len(days) * (len(days) - 1) / 2)


def _wall_s(days: Doubles, band: int, threads: int) -> float:
    times_s = []
    with workers(threads=threads) as executor:
        for _ in range(2):
            start = time.perf_counter()
            spread_distances(days, band, executor)
            times_s.append(time.perf_counter() - start)
    return min(times_s)


if __name__ == "__main__":
    main()
