"""Chooses the acceleration and the rotation among the series of readings that a board sends.

It may send one quantity twice, as raw and scaled, or without gravity and with it. Labels say which
is which, and where a label can mean two things, the readings decide.
"""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from devices.acceleration import SAME_DIRECTION, includes_gravity, is_acceleration
from devices.live.layout import TIME, Layout, Line, Series
from devices.live.readings import Diagnostics, Doubles, Scales

# New labels wait for an axis to come again; longer if a better series may follow, and longest if
# the readings must decide.
_PLAIN_ROUNDS, _HOPEFUL_ROUNDS, _DOUBTFUL_ROUNDS = 2, 4, 8
# The choice rests on so many of the latest lines. Where it may change, it is renewed as often.
_RECENT_LINES = 128
# A board has fewer series than this. Labels that keep changing are not remembered.
_MOST_SERIES = 16
# A series that was taken for acceleration is rotation after all if it strays beyond this cosine.
_STRAYED = 0.5


@dataclass
class _Evidence:
    """What the recent lines hold of one series."""

    label: str
    axes: dict[int, list[float]] = field(default_factory=dict)

    def vectors(self) -> Doubles:
        """Return (n, 3) of the latest readings; none if an axis is missing."""
        count = min(len(self.axes.get(axis, ())) for axis in range(3))
        latest = [self.axes[axis][-count:] if count else [] for axis in range(3)]
        return np.array(latest, np.float64).T


class SeriesChooser:
    """Turns lines with labelled `axes` into lines whose columns fill slots."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._recent: deque[Line] = deque(maxlen=_RECENT_LINES)
        self._held: list[Line] = []
        self._rounds: Counter[tuple[Series, int]] = Counter()
        self._lines_since_choice, self._may_change = 0, False
        self._slots: dict[tuple[Series, int], int] = {}
        self._layouts: dict[Layout, Layout] = {}
        self._overruled: set[Series] = set()
        # The series of gravity, if that has to be added to the acceleration, and its last reading.
        self._gravity: Series | None = None
        self._down = [0.0, 0.0, 0.0]

    @property
    def has_acceleration(self) -> bool:
        """Whether a series has been chosen for it."""
        return 0 in self._slots.values()

    def add(self, layout: Layout, numbers: Sequence[float]) -> list[Line]:
        """Return the lines that can be used now."""
        if not (layout.axes or self._held):
            return [(layout, numbers)]
        self._recent.append((layout, numbers))
        self._lines_since_choice += 1
        if self._held or layout not in self._layouts:
            self._held.append((layout, numbers))
            self._rounds.update(axis.key for axis in layout.axes)
            return self.release(max(self._rounds.values()))
        if self._may_change and self._lines_since_choice >= _RECENT_LINES:
            self._adopt(self._judge(self._recent))
        return [self._convert(layout, numbers)]

    def release(self, rounds: int = _PLAIN_ROUNDS) -> list[Line]:
        """Return the lines that are held, if so many rounds of them leave no doubt."""
        rounds = _DOUBTFUL_ROUNDS if len(self._held) >= _RECENT_LINES else rounds
        if not self._held or rounds < _PLAIN_ROUNDS:
            return []
        verdict = self._judge(self._held)
        if rounds < verdict.rounds_needed():
            return []
        self._adopt(verdict)
        lines, self._held, self._rounds = self._held, [], Counter()
        return [self._convert(*line) for line in lines]

    def _judge(self, latest: Iterable[Line]) -> "_Verdict":
        evidence: dict[Series, _Evidence] = {}
        for layout, numbers in self._recent:
            for column, xyz, series, label in layout.axes:
                found = evidence.get(series) or evidence.setdefault(series, _Evidence(label))
                found.axes.setdefault(xyz, []).append(numbers[column])
        current = {series: slot for (series, _), slot in self._slots.items()}
        running = {axis.series for layout, _ in latest for axis in layout.axes}
        return _Verdict(evidence, running, current, self._overruled)

    def _adopt(self, verdict: "_Verdict") -> None:
        self._slots, self._overruled = verdict.slots(), verdict.overruled
        is_all_used = {series for series, _ in self._slots} == verdict.evidence.keys()
        self._lines_since_choice, self._may_change = 0, not (is_all_used and self.has_acceleration)
        if (gravity := verdict.missing_gravity()) and gravity != self._gravity:
            self._down = verdict.evidence[gravity].vectors()[0 if self._held else -1].tolist()
        self._gravity = gravity
        layouts = {layout for layout, _ in self._recent}
        is_timed = any(TIME in layout.slots for layout in layouts)
        self._layouts = {layout: self._fill_slots(layout, is_timed) for layout in layouts}
        if len(verdict.evidence) > _MOST_SERIES:
            self._recent.clear()
        for subject, advice in verdict.advice().items():
            self._diagnostics.advise(subject, advice)

    def _fill_slots(self, layout: Layout, is_timed: bool) -> Layout:
        """A line's stamp is its acceleration's time, unless the board's lines are timed."""
        used = {self._slots[axis.key]: axis for axis in layout.axes if axis.key in self._slots}
        if layout.axes and not used:
            return Layout()
        columns = dict(zip(layout.slots, layout.columns, strict=True))
        columns |= {slot: axis.column for slot, axis in used.items()}
        stated = {slot // 3: axis.series.scale for slot, axis in used.items()}
        scales = layout.scales.over(Scales(stated.get(0), stated.get(1)))
        if layout.stamp is not None and 0 in used and not is_timed:
            columns[TIME], scales = layout.stamp, scales._replace(time=1.0)
        return Layout(tuple(columns.values()), tuple(columns), scales)

    def _convert(self, layout: Layout, numbers: Sequence[float]) -> Line:
        filled = self._layouts[layout]
        if self._gravity is None:
            return filled, numbers
        for axis in layout.axes:
            if axis.series == self._gravity:
                self._down[axis.xyz] = numbers[axis.column]
        sums = list(numbers)
        for column, slot in zip(filled.columns, filled.slots, strict=True):
            sums[column] += self._down[slot] if slot < 3 else 0.0
        return filled, sums


class _Verdict:
    """Which series is what. `current` has a slot of each one in use, which keeps its sensor.

    Those that are not `running` have not come lately. Those `overruled` before were taken for
    acceleration against their label.
    """

    def __init__(
        self,
        evidence: dict[Series, _Evidence],
        running: set[Series],
        current: dict[Series, int],
        overruled: set[Series],
    ) -> None:
        self.evidence, self._running, self._current = evidence, running, current
        named = self._best_first(s for s in evidence if s.sensor in ("acc", "linear"))
        self.overruled = {
            series
            for series in evidence
            if series.sensor == "g" or (series.sensor == "unknown" and not named)
            if self._is_acceleration(series, next(iter(named), None), series in overruled)
        }
        has_linear = bool(named) and named[0].sensor == "linear"
        self._acc = self._best_first(
            s for s in evidence if s in named or (s in self.overruled and not has_linear)
        )
        self._gyro = self._best_first(
            s for s in evidence if s.sensor in ("gyro", "g") and s not in self.overruled
        )

    def rounds_needed(self) -> int:
        """Return how often an axis must have come before this is acted on."""
        if not self._acc or self.overruled.difference(self._current):
            return _DOUBTFUL_ROUNDS
        best, in_use = self._acc[0], [s for s, slot in self._current.items() if slot < 3]
        may_be_bettered = in_use or best.is_raw or best.sensor == "linear"
        return _HOPEFUL_ROUNDS if may_be_bettered and best not in in_use else _PLAIN_ROUNDS

    def slots(self) -> dict[tuple[Series, int], int]:
        """Return the slot of each axis that is used, by its series and its index."""
        slots = {}
        for first_slot, ranked in ((0, self._acc), (3, self._gyro)):
            for index in range(3):
                if best := next((s for s in ranked if index in self.evidence[s].axes), None):
                    slots[best, index] = first_slot + index
        return slots

    def missing_gravity(self) -> Series | None:
        """Return the series of gravity, if there is one and the acceleration lacks it."""
        if not self._acc or self._acc[0] in self.overruled:
            return None
        acc = self._acc[0]
        for series in self.evidence:
            is_gravity = series.sensor == "gravity" or series in self.overruled
            is_alike = not (series.scale and acc.scale) or series.scale == acc.scale
            if is_gravity and is_alike and includes_gravity(*self._paired(acc, series)) is False:
                return series
        return None

    def advice(self) -> dict[str, str]:
        """Return what the owner should know, by subject."""
        advice = {}
        for series in self.overruled:
            label = self.evidence[series].label
            advice["relabelled"] = (
                f"{label!r} reads as gravity does, so it is taken as acceleration"
            )
        for ranked in (self._acc, self._gyro):
            labels = [self.evidence[s].label for s in ranked if 0 in self.evidence[s].axes]
            if len(labels) > 1 and ranked[1] in self._running:
                used = f"{labels[0]!r} is used, not {labels[1]!r}"
                advice["duplicate axes"] = f"it sends an axis twice; {used}"
        if not self._acc and self.evidence:
            labels = [found.label for found in self.evidence.values()]
            advice["no acceleration"] = f"it sends {labels[0]!r}, but no acceleration so far"
        return advice

    def _best_first(self, some: Iterable[Series]) -> list[Series]:
        """Counts still hold gravity, so they are better than linear acceleration."""
        return sorted(
            some,
            key=lambda series: (
                len(self.evidence[series].axes) < 3,
                series not in self._running,
                series.sensor == "linear",
                series.is_raw,
                not series.is_named,
                series not in self._current,
                series.sensor == "g",
                series.scale is None,
            ),
        )

    def _is_acceleration(self, series: Series, acc: Series | None, was_so: bool) -> bool:
        if series in self._current:
            return self._current[series] < 3
        if acc is None:
            return is_acceleration(self.evidence[series].vectors(), None)
        return is_acceleration(*self._paired(series, acc), _STRAYED if was_so else SAME_DIRECTION)

    def _paired(self, one: Series, other: Series) -> tuple[Doubles, Doubles]:
        first, second = self.evidence[one].vectors(), self.evidence[other].vectors()
        count = min(len(first), len(second))
        return first[len(first) - count :], second[len(second) - count :]
