"""The bounded memory that discovery works on: the last minute, and older movement."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Doubles, Floats, Ints
from models.kernel import kernel
from models.motifs.features import CHANNELS, RATE_HZ, Features, frames_in
from models.motifs.identity.distance import LEAST_AMPLITUDE_G

# A `background` that marks a row as out of bounds: no occurrence crosses it.
BARRIER = 0.0
# Long enough for four of the slowest repetitions.
RECENT_S = 60.0
RECENT_FRAMES = frames_in(RECENT_S)
# Rest takes no room, so this reaches back hours on a quiet day.
KEPT_FRAMES = frames_in(30 * 60)
_SLACK_FRAMES = frames_in(5 * 60)
# A pause inside a gesture, and the rest on either side of it, belong to it.
_MARGIN_FRAMES = frames_in(1.5)
# Neighbouring occurrences may disagree a little about their boundary.
_LEAST_FREE = 0.7
_HALF_FRAME_S = 0.5 / RATE_HZ


@dataclass(eq=False)
class Signal:
    """Frames in order of time, with a barrier wherever some are left out. See `Features`.

    `claimed` marks the frames of known occurrences.
    """

    times: Doubles
    values: Floats
    background: Floats
    motion: Floats
    claimed: Bools

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> "Signal":
        return Signal(
            self.times[rows],
            self.values[rows],
            self.background[rows],
            self.motion[rows],
            self.claimed[rows],
        )

    def rows(self, start: float, end: float) -> slice:
        """Return the rows of the frames from `start` up to `end`, in seconds."""
        return slice(*rows_of(self.times, start, end))

    def span(self, start: int, stop: int) -> tuple[float, float]:
        """Return when those rows start and end: the inverse of `rows`."""
        return span_of(self.times, start, stop)

    def free_rows(self, start: float, end: float) -> slice | None:
        """Return the rows of a span less its claimed ends, unless it is largely taken or gone."""
        first, stop = find_free_rows(self.times, self.claimed, start, end)
        return slice(first, stop) if stop else None

    def recent(self) -> "Signal":
        """Return the last minute, or what there is of it since the last gap."""
        return self[_find_recent(self.background) :]


class History:
    """`signal` is a view of all that is held, and claims written to it are kept."""

    def __init__(self) -> None:
        self._room = self.signal = _blank(0)
        self._trim_at = _SLACK_FRAMES

    def append(self, features: Features) -> None:
        """Add frames that follow on the last."""
        first = self._grow(len(features))
        signal = self.signal
        signal.times[first:], signal.values[first:] = features.times, features.values
        signal.background[first:], signal.motion[first:] = features.background, features.motion

    def cut(self) -> None:
        """Mark a gap."""
        if len(self.signal) and self.signal.background[-1] != BARRIER:
            self._grow(1)
            self.signal.times[-1] = self.signal.times[-2] + _HALF_FRAME_S + _HALF_FRAME_S / 2

    def trim(self) -> None:
        """If much has piled up, drop older frames that are still, then the oldest."""
        if len(self.signal) >= self._trim_at:
            count = _compact(*vars(self.signal).values())
            self.signal, self._trim_at = self._room[:count], count + _SLACK_FRAMES

    def _grow(self, count: int) -> int:
        """Add that many rows of zeros, and return the first."""
        first = len(self.signal)
        if (stop := first + count) > len(self._room):
            self._room = _blank(stop + stop // 4 + _SLACK_FRAMES)
            for field, column in vars(self.signal).items():
                getattr(self._room, field)[:first] = column
        self.signal = self._room[:stop]
        return first


def as_signal(runs: Iterable[Features]) -> Signal:
    """Return unbroken runs, whose times rise, as one signal with a barrier after each."""
    history = History()
    for run in runs:
        history.append(run)
        history.cut()
    return history.signal


def _blank(length: int) -> Signal:
    values = np.zeros((length, CHANNELS), np.float32)
    background, motion = np.zeros((2, length), np.float32)
    return Signal(np.zeros(length), values, background, motion, np.zeros(length, bool))


@kernel
def overlap(start: float, end: float, other_start: float, other_end: float) -> bool:
    """Say whether two spans share more than neighbouring occurrences may."""
    shared = min(end, other_end) - max(start, other_start)
    return shared > (1 - _LEAST_FREE) * min(end - start, other_end - other_start)


@kernel
def span_of(times: Doubles, start: int, stop: int) -> tuple[float, float]:
    """`Signal.span`, for kernels."""
    return times[start], times[stop - 1] + 1 / RATE_HZ


@kernel
def rows_of(times: Doubles, start: float, end: float) -> tuple[int, int]:
    """Return the bounds of `Signal.rows`."""
    first = np.searchsorted(times, start - _HALF_FRAME_S)
    return int(first), int(np.searchsorted(times, end - _HALF_FRAME_S))


@kernel
def find_free_rows(times: Doubles, claimed: Bools, start: float, end: float) -> tuple[int, int]:
    """Return the bounds of `Signal.free_rows`, or zeros."""
    first, stop = rows_of(times, start, end)
    while first < stop and claimed[first]:
        first += 1
    while first < stop and claimed[stop - 1]:
        stop -= 1
    if stop - first < _LEAST_FREE * (end - start) * RATE_HZ or claimed[first:stop].any():
        return 0, 0
    return first, stop


@kernel
def _find_recent(background: Floats) -> int:
    first = len(background)
    while first > max(0, len(background) - RECENT_FRAMES) and background[first - 1] != BARRIER:
        first -= 1
    return first


@kernel
def _compact(
    times: Doubles, values: Floats, background: Floats, motion: Floats, claimed: Bools
) -> int:
    """Move the rows that `trim` keeps to the front, blank the others, and return their number."""
    rows = _rows_to_keep(background)[-KEPT_FRAMES:]
    for new in range(len(rows)):
        old = np.uint64(rows[new])
        times[new], background[new] = times[old], background[old]
        motion[new], claimed[new] = motion[old], claimed[old]
        for channel in range(CHANNELS):
            values[new, channel] = values[old, channel]
    for column in (background, motion):
        column[len(rows) :] = 0
    values[len(rows) :], claimed[len(rows) :] = 0, False
    return len(rows)


@kernel
def _rows_to_keep(background: Floats) -> Ints:
    """Return those near movement, and the recent. The row after each stretch becomes a barrier."""
    rows, count, was_kept = np.empty(len(background), np.int64), 0, False
    moved = -len(background)
    for row in range(-_MARGIN_FRAMES, len(background)):
        ahead = row + _MARGIN_FRAMES
        if ahead < len(background) and background[ahead] > LEAST_AMPLITUDE_G / 2:
            moved = ahead
        if row < 0:
            continue
        is_near = row - moved <= _MARGIN_FRAMES and background[row] != BARRIER
        is_kept = is_near or row >= len(background) - RECENT_FRAMES
        if not is_kept:
            background[row] = BARRIER
        rows[count], count, was_kept = row, count + (is_kept or was_kept), is_kept
    return rows[:count]
