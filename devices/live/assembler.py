"""Gathers labelled numbers into samples, which may come whole or over several lines."""

import math
from collections.abc import Sequence

import numpy as np

from devices.live.layout import STEPS, TIME, Layout
from devices.live.readings import Motion, Reading, Scales, Steps

_ACC = frozenset((0, 1, 2))


class Assembler:
    """A sample ends where a slot comes again, or when it holds all that the last one held.

    A rotation stands until the next, so the gyroscope may have a rate of its own.
    """

    def __init__(self) -> None:
        self._row = [math.nan] * (TIME + 1)
        self._filled: set[int] = set()
        self._usual: set[int] = set()
        self._scales = Scales()
        self._rows: list[list[float]] = []
        self._is_timed = False
        self._readings: list[Reading] = []

    def add(self, layout: Layout, numbers: Sequence[float]) -> None:
        """Take the numbers of one line or message."""
        slots = set(layout.slots)
        if STEPS in slots:
            count = numbers[layout.columns[layout.slots.index(STEPS)]]
            self._readings.append(Steps(count, is_total=True))
            slots.remove(STEPS)
            if slots <= {TIME}:
                return
        # Joining in mid-sample, the last axes of one must not be taken with the next one's first.
        if not slots.isdisjoint(self._filled) or (0 in slots and self._filled & _ACC):
            self.end_sample()
        if (
            layout.scales != self._scales
            and (scales := layout.scales.over(self._scales)) != self._scales
        ):
            self._end_motion()
            self._scales = scales
        for column, slot in zip(layout.columns, layout.slots, strict=True):
            if slot != STEPS:
                self._row[slot] = numbers[column]
        self._filled |= slots
        if self._filled == self._usual:
            self.end_sample()

    def take(self) -> list[Reading]:
        """Return the readings that are complete."""
        self._end_motion()
        readings, self._readings = self._readings, []
        return readings

    def end_sample(self) -> None:
        """Close the sample, and keep it if it has all three axes of acceleration."""
        filled, self._filled = self._filled, set()
        if not filled >= _ACC:
            return
        self._usual = filled
        if self._is_timed != (TIME in filled):
            self._end_motion()
            self._is_timed = TIME in filled
        self._rows.append(self._row.copy())

    def _end_motion(self) -> None:
        if self._rows:
            table, self._rows = np.array(self._rows), []
            stamps = table[:, TIME] if self._is_timed else None
            self._readings.append(Motion(table[:, :TIME], stamps, self._scales))
