"""Keeps one of several series that fill the same axes, as raw, linear and whole acceleration do."""

from collections import Counter, deque
from collections.abc import Sequence

from devices.live.layout import MOST_COLUMNS, Layout, Series
from devices.live.readings import Diagnostics

Line = tuple[Layout, Sequence[float]]

# A series has stopped, or does not exist, when a rival has come this often without it.
_LINES_TO_WAIT = 4


class RivalFilter:
    """Keeps the best series of each axis, and the first among equals."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._chosen: dict[int, Series] = {}
        # For each axis, the rivals that have come since the chosen series last did.
        self._rivals: dict[int, deque[Series]] = {}
        self._held: list[Line] = []
        self._has_begun = False

    def add(self, layout: Layout, numbers: Sequence[float]) -> list[Line]:
        """Return the lines that can be used now, without the rivals' numbers."""
        for slot, series in layout.series:
            self._choose(slot, series)
        self._held.append((layout, numbers))
        if not self._has_begun and self._may_get_better():
            return []
        self._has_begun = 0 in self._chosen
        lines, self._held = self._held, []
        return [(kept, values) for each, values in lines if (kept := self._filter(each)).slots]

    def _choose(self, slot: int, series: Series) -> None:
        chosen = self._chosen.setdefault(slot, series)
        if series == chosen:
            if rivals := self._rivals.pop(slot, None):
                advice = (
                    f"it sends an axis twice; {chosen.label!r} is used, not {rivals[0].label!r}"
                )
                self._diagnostics.advise("rivals", advice)
            return
        rivals = self._rivals.setdefault(slot, deque(maxlen=MOST_COLUMNS))
        rivals.append(series)
        has_stopped = rivals.count(series) >= _LINES_TO_WAIT or len(rivals) == MOST_COLUMNS
        if series.rank < chosen.rank or has_stopped:
            self._chosen[slot] = series
            del self._rivals[slot]

    def _may_get_better(self) -> bool:
        """The first lines wait for a few rounds, unless they are of the best kind."""
        if not any(series.rank for series in self._chosen.values()):
            return False
        rounds = Counter(axis for layout, _ in self._held for axis in layout.series)
        return max(rounds.values(), default=0) < _LINES_TO_WAIT and len(self._held) < MOST_COLUMNS

    def _filter(self, layout: Layout) -> Layout:
        rivals = {slot for slot, series in layout.series if series != self._chosen[slot]}
        return layout.without(rivals) if rivals else layout
