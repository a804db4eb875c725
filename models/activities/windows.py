"""Cuts an unbroken run of samples, at any rate, into overlapping windows at one rate."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.arrays import Doubles, Floats
from models.resampling import Resampler

# Fast enough for the heel strikes and tremors that tell activities apart; most sensors reach it.
RATE_HZ = 25.0
# The paper's 2.56 s with half overlap: two strides of a walk.
WINDOW_FRAMES = 64
HOP_FRAMES = WINDOW_FRAMES // 2
HOP_S = HOP_FRAMES / RATE_HZ
# A clip is ten seconds of windows in a row.
CLIP_WINDOWS = 8


@dataclass(frozen=True, eq=False)
class Windows:
    """`values` is (n, 6, WINDOW_FRAMES). `middles` and `known_at` are (n,) stream times."""

    values: Floats
    middles: Doubles
    known_at: Doubles

    def __len__(self) -> int:
        return len(self.middles)

    def __getitem__(self, rows: slice) -> "Windows":
        return Windows(self.values[rows], self.middles[rows], self.known_at[rows])


_NONE = Windows(np.empty((0, 6, WINDOW_FRAMES), np.float32), np.empty(0), np.empty(0))


class Windower:
    """Make a new one for each run. The windows do not depend on how the run is cut into pushes."""

    def __init__(self, first_time: float, first_values: Floats) -> None:
        self._start = first_time
        self._resampler = Resampler(RATE_HZ, first_time, first_values)
        self._held = np.empty((0, len(first_values)), np.float32)
        self._windows_done = 0

    def push(self, times: Doubles, values: Floats) -> Windows:
        """Take `values` at rising `times` (n,), and return the windows that they end.

        They are (n, 6), or (n, 3) throughout a run without a gyroscope.
        """
        frames = self._resampler.push(times, values)
        held_before = len(self._held)
        self._held = np.concatenate((self._held, frames.values))
        if len(self._held) < WINDOW_FRAMES:
            return _NONE
        held = sliding_window_view(self._held, WINDOW_FRAMES, axis=0)[::HOP_FRAMES]
        windows = np.zeros((len(held), 6, WINDOW_FRAMES), np.float32)
        windows[:, : held.shape[1]] = held
        numbers = np.arange(len(windows))
        middles: Doubles = self._start + np.multiply(self._windows_done + numbers + 1, HOP_S)
        known_at = frames.known_at[numbers * HOP_FRAMES + WINDOW_FRAMES - 1 - held_before]
        self._windows_done += len(windows)
        self._held = self._held[len(windows) * HOP_FRAMES :].copy()
        return Windows(windows, middles, known_at)


def windows_of(times: Doubles, values: Floats) -> Windows:
    """Return all the windows of one unbroken run."""
    return Windower(float(times[0]), values[0]).push(times, values)
