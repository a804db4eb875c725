"""Repairs an IMU's stamps so that they rise: outliers, restarted clocks and repeated ones.

What comes out does not depend on how the rows are cut into pieces.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.files import TimedRows, concatenate
from devices.recordings.log import ReadLog
from devices.samples import GAP_S

# What follows a restart is put this much later, so that the engine sees a gap.
PAUSE_S = 2 * GAP_S
# A clock that jumps, and is back within this many rows, had outliers.
_LOOKAHEAD_ROWS = 64
# A clock that leaps a year was set, not paused.
_LONGEST_PAUSE_S = 365 * 86400.0
# With no row on its other side to confirm it, a stamp this far from its neighbour is an outlier.
_LONE_JUMP_S = 3600.0
# Whole minutes at 1000 Hz repeat less often.
_MOST_REPEATS = 100_000
_OUT_OF_STEP = "whose time is out of step with the rest"


def repair(
    pieces: Iterable[TimedRows], step_s: float, name: str, log: ReadLog
) -> Iterator[TimedRows]:
    """Yield the rows at rising times. `step_s` is their usual spacing, if that is known."""
    step_s = step_s if math.isfinite(step_s) else GAP_S / 50
    return _spread(_Jumps(name, log).follow(pieces), step_s, name)


class _Jumps:
    """Gives times that never fall."""

    def __init__(self, name: str, log: ReadLog) -> None:
        self._name, self._log = name, log
        self._held: TimedRows | None = None
        self._last_stamp = math.nan
        self._shift_s = 0.0
        self._latest = -math.inf

    def follow(self, pieces: Iterable[TimedRows]) -> Iterator[TimedRows]:
        for piece in pieces:
            if len(piece):
                yield self._push(concatenate(self._held, piece), is_last=False)
        if self._held:
            yield self._push(self._held, is_last=True)

    def _push(self, rows: TimedRows, is_last: bool) -> TimedRows:
        if math.isnan(self._last_stamp):
            if len(rows) < 3 and not is_last:
                self._held = rows
                return rows[:0]
            rows = self._without_first_outlier(rows)
        stamps = rows.times
        times, keep = stamps + self._shift_s, np.ones(len(rows), bool)
        end, resume = len(rows), 0
        before = np.concatenate(([self._last_stamp], stamps[:-1]))
        for at in np.flatnonzero(np.abs(stamps - before) > GAP_S).tolist():
            if at < resume:
                continue
            ahead = stamps[at : at + _LOOKAHEAD_ROWS]
            outliers = _count_outliers(before[at], ahead, is_last)
            if outliers is None:
                end = at
                break
            keep[at : at + outliers], resume = False, at + outliers + 1
            if not outliers and not 0 < stamps[at] - before[at] < _LONGEST_PAUSE_S:
                self._restart(before[at], stamps[at])
                times[at:] = stamps[at:] + self._shift_s
        self._held = rows[end:]
        self._last_stamp = stamps[:end][keep[:end]][-1] if keep[:end].any() else self._last_stamp
        return self._in_order(TimedRows(times, rows.values)[:end], keep[:end])

    def _without_first_outlier(self, rows: TimedRows) -> TimedRows:
        if len(rows) >= 3:
            first, second, third = rows.times[:3]
            is_far = first > second + GAP_S or first < second - _LONE_JUMP_S
            if is_far and 0 <= third - second <= GAP_S:
                self._log.skip(self._name, _OUT_OF_STEP, 1)
                return rows[1:]
        return rows

    def _restart(self, before: float, after: float) -> None:
        self._shift_s += before + PAUSE_S - after
        template = (
            "its clock was reset {count} time{s}; the rows after a reset follow on after a gap"
        )
        self._log.count(self._name, template, 1)

    def _in_order(self, rows: TimedRows, keep: NDArray[np.bool_]) -> TimedRows:
        latest = np.maximum.accumulate(np.where(keep, rows.times, -np.inf))
        keep &= rows.times >= np.maximum(latest, self._latest)
        self._latest = max(self._latest, latest[-1] if len(rows) else -math.inf)
        self._log.skip(self._name, _OUT_OF_STEP, len(rows) - int(keep.sum()))
        return rows if keep.all() else rows[keep]


def _count_outliers(before: float, ahead: NDArray[np.float64], is_last: bool) -> int | None:
    """Return how many stamps after a jump are outliers, or None if more must be seen to tell."""
    jump = ahead[0] - before
    if jump > 0:
        is_back = (ahead >= before - GAP_S) & (ahead < before + jump / 2)
    else:  # a clock that restarts early may run up to where it was, but does not leap there
        is_back = (ahead >= before) & (np.diff(ahead, prepend=ahead[0]) > -jump / 2)
    if is_back.any():
        return int(is_back.argmax())
    if len(ahead) < _LOOKAHEAD_ROWS and not is_last:
        return None
    return int(len(ahead) == 1 and not 0 < jump < _LONE_JUMP_S)


def _spread(pieces: Iterable[TimedRows], step_s: float, name: str) -> Iterator[TimedRows]:
    """Space the rows that share a stamp evenly up to the next stamp, or as usual before a gap."""
    held: TimedRows | None = None
    is_first = True
    for piece in pieces:
        rows = concatenate(held, piece)
        if not len(rows):
            continue
        starts = np.flatnonzero(np.diff(rows.times, prepend=-np.inf))
        held = rows[starts[-1] :]
        if len(held) > _MOST_REPEATS:
            raise InputError(f"{name}: its clock stops; give the rows per second with --rate")
        if len(starts) > 1:
            yield _spaced(rows, starts, step_s, is_first)
            is_first = False
    if held:
        yield TimedRows(held.times + np.arange(len(held)) * step_s, held.values)


def _spaced(rows: TimedRows, starts: NDArray[np.intp], step_s: float, is_first: bool) -> TimedRows:
    """Return the rows before the last of `starts`, which are where the stamp changes."""
    end = starts[-1]
    if end == len(starts) - 1:
        return rows[:end]
    stamps, counts = rows.times[starts], np.diff(starts)
    spans = np.diff(stamps)
    is_short = spans > 1.5 * counts * step_s
    if is_first and is_short[0] and counts[0] > 1 and (spans[0] <= GAP_S or spans[0] == 60):
        spans[0] = counts[0] * step_s  # a coarse clock's first tick began before the recording did
        stamps[0] = stamps[1] - spans[0]
    spacings = np.where(is_short & (spans > GAP_S), step_s, spans / counts)
    places = np.arange(end) - np.repeat(starts[:-1], counts)
    times = np.repeat(stamps[:-1], counts) + places * np.repeat(spacings, counts)
    return TimedRows(times, rows.values[:end])
