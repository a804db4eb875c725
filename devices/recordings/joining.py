"""Joins streams: one after another, one sensor onto another's times, and two kinds by time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from devices.recordings.files import OpenedFile, TimedRows, concatenate
from devices.recordings.log import ReadLog
from devices.recordings.motion.timeline import PAUSE_S
from devices.samples import DAY_S, GAP_S, Block, ImuBlock, StepBlock

_Timed = TypeVar("_Timed", TimedRows, ImuBlock, StepBlock)


def chain(streams: Iterable[tuple[OpenedFile, Iterable[_Timed]]], log: ReadLog) -> Iterator[_Timed]:
    """Yield consecutive files as one stream.

    A dated file is cut where it overlaps those before. An undated one whose clock does not go on
    from theirs is moved to after them.
    """
    latest = -math.inf
    for file, pieces in streams:
        end, shift_s = latest, None
        for piece in filter(len, pieces):
            if shift_s is None:
                shift_s = 0.0 if piece.times[0] > end else _shift_s(file, piece, end)
            if shift_s:
                piece = replace(piece, times=piece.times + shift_s)
            overlap = int(np.searchsorted(piece.times, end, side="right"))
            log.skip(file.source.name, "at times that an earlier file covers", overlap)
            if overlap < len(piece):
                latest = float(piece.times[-1])
                yield piece[overlap:] if overlap else piece
        if file.source.damage:
            log.warn(f"{file.source.name}: {file.source.damage}; its whole rows are used")


def _shift_s(file: OpenedFile, first: _Timed, end: float) -> float:
    if file.clock.is_dated:
        return 0.0
    behind_s = end - float(first.times[0])
    if isinstance(first, StepBlock):  # it keeps its time of day, and its weekday
        period_s = 7 * DAY_S if file.clock.has_weekdays else DAY_S
        return (behind_s // period_s + 1) * period_s
    return behind_s + (1 / file.clock.rate_hz if file.clock.rate_hz else PAUSE_S)


def attach(
    pieces: Iterable[TimedRows], others: Iterator[TimedRows], name: str, log: ReadLog
) -> Iterator[TimedRows]:
    """Add the channels of `others`, interpolated; zeros where they have nothing within a gap."""
    known = TimedRows(np.array([-np.inf]), np.zeros((1, 3)))
    for piece in pieces:
        while known.times[-1] < piece.times[-1] and (more := next(others, None)) is not None:
            first = max(int(np.searchsorted(known.times, piece.times[0])) - 1, 0)
            known = concatenate(known[first:], more)
        after = np.minimum(np.searchsorted(known.times, piece.times), len(known) - 1)
        before = np.maximum(after - 1, 0)
        distance_s = np.minimum(*(np.abs(known.times[at] - piece.times) for at in (before, after)))
        is_near = distance_s <= GAP_S
        values = np.zeros((len(piece), 3))
        real = known[np.isfinite(known.times)]
        for axis in range(3 if len(real) else 0):
            values[is_near, axis] = np.interp(
                piece.times[is_near], real.times, real.values[:, axis]
            )
        template = "has nothing for {count} row{s} of acceleration, and is taken as zero there"
        log.count(name, template, int((~is_near).sum()))
        yield TimedRows(piece.times, np.hstack((piece.values, values)))


def interleave(motion: Iterator[ImuBlock], steps: Iterator[StepBlock]) -> Iterator[Block]:
    """Yield both in order of time, a total before the samples of its own instant."""
    imu, totals = next(motion, None), next(steps, None)
    while imu is not None and totals is not None:
        if count := int(np.searchsorted(totals.times, imu.times[0], side="right")):
            yield totals[:count]
            totals = totals[count:] if count < len(totals) else next(steps, None)
        else:
            count = int(np.searchsorted(imu.times, totals.times[0]))
            yield imu[:count]
            imu = imu[count:] if count < len(imu) else next(motion, None)
    yield from (block for block in (imu, totals) if block is not None)
    yield from motion
    yield from steps
