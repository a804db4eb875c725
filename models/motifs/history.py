"""The bounded memory that discovery works on: the last minute, and older unexplained movement."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from models.arrays import Bools, Doubles, Floats
from models.motifs.features import CHANNELS, NOISE_G, RATE_HZ, Features, frames_in
from models.motifs.trellis import BARRIER

# Long enough for four of the slowest repetitions.
RECENT_FRAMES = frames_in(60)
# Rest and known motifs take no room, so this reaches back hours on an ordinary day.
KEPT_FRAMES = frames_in(30 * 60)
_SLACK_FRAMES = frames_in(5 * 60)
# Movement is what stands out from the quietest tenth of the time, however noisy the sensor is.
_QUIET_PERCENTILE, _ABOVE_QUIET = 10, 1.5
# Neighbouring occurrences may disagree a little about their boundary.
_LEAST_FREE = 0.7
_HALF_FRAME_S = 0.5 / RATE_HZ


class Span(Protocol):
    """Anything that starts and ends, in seconds."""

    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Signal:
    """Frames in order of time, with a barrier wherever some are left out. See `Features`.

    `claimed` marks the frames of known occurrences.
    """

    times: Doubles
    values: Floats
    spread: Floats
    claimed: Bools

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> "Signal":
        return Signal(self.times[rows], self.values[rows], self.spread[rows], self.claimed[rows])

    def rows(self, start: float, end: float) -> slice:
        """Return the rows of the frames from `start` up to `end`, in seconds."""
        first, stop = self.times.searchsorted((start - _HALF_FRAME_S, end - _HALF_FRAME_S))
        return slice(int(first), int(stop))

    def span(self, start: int, stop: int) -> tuple[float, float]:
        """Return when those rows start and end: the inverse of `rows`."""
        return float(self.times[start]), float(self.times[stop - 1]) + 1 / RATE_HZ

    def free_rows(self, start: float, end: float) -> slice | None:
        """Return the rows of a span less its claimed ends, unless it is largely taken or gone."""
        rows = self.rows(start, end)
        free = np.flatnonzero(~self.claimed[rows])
        if len(free) < _LEAST_FREE * (end - start) * RATE_HZ or free[-1] - free[0] >= len(free):
            return None
        return slice(rows.start + int(free[0]), rows.start + int(free[-1]) + 1)

    def claim(self, spans: Iterable[Span], claimed: bool = True) -> None:
        """Mark those spans as claimed, or as free."""
        for span in spans:
            self.claimed[self.rows(span.start, span.end)] = claimed

    def released(self, spans: Iterable[Span]) -> "Signal":
        """Return the same frames under a copy of the claims, less those spans."""
        signal = Signal(self.times, self.values, self.spread, self.claimed.copy())
        signal.claim(spans, False)
        return signal

    def recent(self) -> "Signal":
        """Return the last minute, or what there is of it since the last gap."""
        tail = self[-RECENT_FRAMES:]
        barriers = np.flatnonzero(tail.spread == BARRIER)
        return tail[barriers[-1] + 1 :] if len(barriers) else tail


class History:
    """Only ever appends to its arrays or replaces them, so a snapshot need not copy frames.

    `signal` is a view of all that is held, and claims written to it are kept.
    """

    def __init__(self) -> None:
        self._room = _blank(0)
        self.signal = self._room
        self._trim_at = _SLACK_FRAMES

    def append(self, features: Features) -> None:
        """Add frames that follow on the last."""
        self._write(features.times, features.values, features.spread)

    def cut(self) -> None:
        """Mark a gap."""
        if len(self.signal) and self.signal.spread[-1] != BARRIER:
            self._write(self.signal.times[-1:] + _HALF_FRAME_S * 1.5, 0.0, BARRIER)

    def trim(self, spared: Iterable[Span]) -> None:
        """If much has piled up, drop older frames that are explained or still, then the oldest."""
        if len(self.signal) < self._trim_at:
            return
        signal = self.signal
        unexplained = ~signal.released(spared).claimed
        quiet = float(np.percentile(signal.spread[-_SLACK_FRAMES:], _QUIET_PERCENTILE))
        useful = (signal.spread > _ABOVE_QUIET * max(NOISE_G, quiet)) & unexplained
        # A pause inside a gesture, and the rest on either side of it, belong to it.
        near = np.convolve(useful, np.ones(2 * frames_in(1.5) + 1), "same") > 0
        keep = near & (signal.spread != BARRIER) & unexplained
        keep[-RECENT_FRAMES:] = True
        barrier = ~keep & np.concatenate(([False], keep[:-1]))
        rows = np.flatnonzero(keep | barrier)[-KEPT_FRAMES:]
        self._room = self.signal = _blank(0)
        spread = np.where(barrier, np.float32(BARRIER), signal.spread)
        self._write(signal.times[rows], signal.values[rows], spread[rows])
        self._room.claimed[: len(rows)] = signal.claimed[rows]
        self._trim_at = len(rows) + _SLACK_FRAMES

    def _write(self, times: Doubles, values: Floats | float, spread: Floats | float) -> None:
        start, stop = len(self.signal), len(self.signal) + len(times)
        if stop > len(self._room):
            old, self._room = self._room, _blank(stop + stop // 4 + _SLACK_FRAMES)
            for field, column in vars(old[:start]).items():
                getattr(self._room, field)[:start] = column
        new = self.signal = self._room[:stop]
        new.times[start:], new.values[start:], new.spread[start:] = times, values, spread


def _blank(length: int) -> Signal:
    values = np.zeros((length, CHANNELS), np.float32)
    return Signal(np.zeros(length), values, np.zeros(length, np.float32), np.zeros(length, bool))
