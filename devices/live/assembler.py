"""Gathers labelled numbers into samples, which may come whole or over several lines."""

import math
from collections.abc import Sequence

import numpy as np

from devices.live.layout import STEPS, TIME, Layout
from devices.live.readings import Diagnostics, Motion, Reading, Scales, Steps
from devices.live.series import SeriesChooser

_ACC = frozenset((0, 1, 2))


class Assembler:
    """A sample ends where a slot comes again, or when it holds all that the last one held.

    A rotation stands until the next, so the gyroscope may have a rate of its own.
    """

    def __init__(self, diagnostics: Diagnostics) -> None:
        self.chooser = SeriesChooser(diagnostics)
        self._row = [math.nan] * (TIME + 1)
        self._filled: set[int] = set()
        self._usual: set[int] = set()
        self._scales = Scales()
        self._rows: list[list[float]] = []
        self._is_timed = False
        self._readings: list[Reading] = []

    def add(self, layout: Layout, numbers: Sequence[float], unix_time: float | None = None) -> None:
        """Take the numbers of one line or message. Its steps were counted by `unix_time`."""
        if (column := layout.column(STEPS)) is not None:
            self._readings.append(Steps(numbers[column], True, unix_time))
            if not (layout := layout.without(STEPS)).has_readings:
                return
        for line in self.chooser.add(layout, numbers):
            self._fill(*line)

    def end_round(self) -> None:
        """Say that all series have come, and that the sample is whole."""
        for line in self.chooser.release():
            self._fill(*line)
        self._end_sample()

    def take(self) -> list[Reading]:
        """Return the readings that are complete."""
        self._end_motion()
        readings, self._readings = self._readings, []
        return readings

    def _fill(self, layout: Layout, numbers: Sequence[float]) -> None:
        if not (slots := set(layout.slots)):
            return
        # Joining in mid-sample, the last axes of one must not be taken with the next one's first.
        if not slots.isdisjoint(self._filled) or (0 in slots and self._filled & _ACC):
            self._end_sample()
        if (
            layout.scales != self._scales
            and (scales := layout.scales.over(self._scales)) != self._scales
        ):
            self._end_motion()
            self._scales = scales
        for column, slot in zip(layout.columns, layout.slots, strict=True):
            self._row[slot] = numbers[column]
        self._filled |= slots
        if self._filled == self._usual:
            self._end_sample()

    def _end_sample(self) -> None:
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
