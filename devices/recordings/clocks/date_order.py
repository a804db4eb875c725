"""Tells 01/02 from 02/01, by the calendar and by how the dates follow one another."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.tables.dates import parse_days

# From one date to the next is a day in the right order, and a month or a year in a wrong one.
_CLEAR_RATIO = 5.0
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def find_date_order(
    name: str, batches: Iterable[NDArray[np.str_]], orders: tuple[str, ...]
) -> tuple[str, str | None]:
    """Return which of `orders` the dates are in, and a warning if the calendar allows another.

    `batches` of the file's dates are taken only until that is clear.
    """
    changes = np.empty(0, np.str_)
    days: dict[str, NDArray[np.float64]] = {}
    for batch in batches:
        cells = np.concatenate((changes, batch))
        days = {order: parse_days(cells, order) for order in orders}
        rows = np.flatnonzero(np.isfinite(list(days.values())).any(axis=0))
        dates = np.nan_to_num([days[order][rows] for order in orders])
        rows = rows[np.diff(dates, prepend=-1).any(axis=0)]
        changes, days = cells[rows], _possible({order: days[order][rows] for order in orders})
        if order := _clear_winner(days):
            return order, _warning(order, changes) if len(days) > 1 else None
    if len(days) > 1:  # a two-digit year seldom comes first
        days.pop("ymd", None)
    order, *others = days or orders
    if not len(changes) or all(np.array_equal(days[order], days[o], True) for o in others):
        return order, _warning(order, changes) if len(changes) and "ymd" in orders else None
    raise InputError(
        f"{name}: the date {str(changes[0]).strip()!r} can be read day first or month first, "
        "and no other date settles it; give --date-order dmy or --date-order mdy"
    )


def _possible(days: dict[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
    """Keep the orders in which nearly as many dates exist as in any: a row may be corrupt."""
    counts = {order: np.isfinite(dates).sum() for order, dates in days.items()}
    return {order: days[order] for order in days if counts[order] >= 0.95 * max(counts.values())}


def _clear_winner(days: dict[str, NDArray[np.float64]]) -> str | None:
    if len(days) == 1:
        return next(iter(days))
    strides = {}
    for order, dates in days.items():
        steps = np.abs(np.diff(dates[np.isfinite(dates)]))
        if not len(steps):
            return None
        strides[order] = float(np.median(steps))
    best, second = sorted(strides, key=strides.__getitem__)[:2]
    return best if strides[best] * _CLEAR_RATIO <= strides[second] else None


def _warning(order: str, dates: NDArray[np.str_]) -> str:
    return (
        f"dates such as {str(dates[0]).strip()!r} are read {_WORDS[order]}, which fits best; "
        "--date-order says otherwise"
    )
