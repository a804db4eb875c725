"""Keeps one of several series that fill the same axes, as raw, linear and whole acceleration do."""

from collections import Counter, deque
from collections.abc import Sequence

from devices.live.layout import MOST_COLUMNS, Layout, Series
from devices.live.readings import Diagnostics

Line = tuple[Layout, Sequence[float]]

# A series has stopped, or does not exist, when a duplicate has come this often without it.
_LINES_TO_WAIT = 4


class DuplicateAxisFilter:
    """Keeps the best series of each axis, and the first among equals."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._chosen: dict[int, Series] = {}
        # For each axis, the duplicates that have come since the chosen series last did.
        self._duplicates: dict[int, deque[Series]] = {}
        self._held: list[Line] = []
        self._has_begun = False

    def add(self, layout: Layout, numbers: Sequence[float]) -> list[Line]:
        """Return the lines that can be used now, without the duplicates' numbers."""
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
            if duplicates := self._duplicates.pop(slot, None):
                advice = (
                    f"it sends an axis twice; {chosen.label!r} is used, not {duplicates[0].label!r}"
                )
                self._diagnostics.advise("duplicate axes", advice)
            return
        duplicates = self._duplicates.setdefault(slot, deque(maxlen=MOST_COLUMNS))
        duplicates.append(series)
        has_stopped = duplicates.count(series) >= _LINES_TO_WAIT or len(duplicates) == MOST_COLUMNS
        if series.rank < chosen.rank or has_stopped:
            self._chosen[slot] = series
            del self._duplicates[slot]

    def _may_get_better(self) -> bool:
        """The first lines wait for a few rounds, unless they are of the best kind."""
        if not any(series.rank for series in self._chosen.values()):
            return False
        rounds = Counter(axis for layout, _ in self._held for axis in layout.series)
        return max(rounds.values(), default=0) < _LINES_TO_WAIT and len(self._held) < MOST_COLUMNS

    def _filter(self, layout: Layout) -> Layout:
        duplicates = {slot for slot, series in layout.series if series != self._chosen[slot]}
        return layout.without(duplicates) if duplicates else layout
