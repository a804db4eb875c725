"""Stretches of a day in which something holds."""

import numpy as np

from models.arrays import Bools

DAY_MINUTES = 1440


def spans(holds: Bools) -> list[tuple[int, int]]:
    """Return the start and the end (excluded) of each run of True."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def in_long_span(holds: Bools, least: int) -> Bools:
    """Keep only the runs of True that have at least that length."""
    kept = np.zeros_like(holds)
    for start, end in spans(holds):
        kept[start:end] = end - start >= least
    return kept


def clock_time(minute: int) -> str:
    """Write a minute of the day as 07:30."""
    return f"{minute // 60:02}:{minute % 60:02}"
