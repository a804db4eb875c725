"""Tells a short, quick set from the strokes inside one gesture, such as leafing through a book.

At first sight they are the same, and both are announced as a motif. But its occurrences stay open
to the search for gestures, and if a gesture turns out to hold them, that motif is withdrawn.
"""

import math
from collections.abc import Container, Sequence
from statistics import median_low

from models.arrays import Floats
from models.motifs.catalogue import Entry
from models.motifs.features import frames_in
from models.motifs.matching import Match, runs
from models.motifs.model import Model
from models.motifs.seeds.periodic import last_cycles

# A gesture holds this many strokes at least, and at most; slower repetitions are always a set.
FEWEST_STROKES, _MOST_STROKES, _SLOWEST_STROKE = 3, 8, frames_in(2.0)
# Strokes come from the wrist. Swinging the arm, as in an exercise, moves more than this.
_LARGEST_STROKE_G = 0.65
# A motif that no gesture has taken over by this many occurrences is left in peace.
_PROBATION = 120
# A run this near to an unmistakable set is part of a workout, and a set itself.
_WORKOUT_S = 90.0


def could_be_strokes(model: Model, repetitions: int) -> bool:
    """Say whether a run is short and quick enough to be the inside of a gesture."""
    is_slight = _is_slight(model.frames, model.amplitude)
    return model.cyclic and is_slight and repetitions <= _MOST_STROKES


def is_a_set(frames: Floats) -> bool:
    """Say whether what passes for one gesture is several repetitions, too big to be strokes."""
    cycles = last_cycles(frames)
    period = len(cycles) // 3
    return bool(period) and not _is_slight(period, math.sqrt(cycles.var(axis=0).sum()))


def _is_slight(frames: int, amplitude_g: float) -> bool:
    return frames <= _SLOWEST_STROKE and amplitude_g <= _LARGEST_STROKE_G


def count_inside(strokes: Sequence[Match], start: float, end: float) -> int:
    """Return how many strokes have their middle in a span."""
    return sum(start < (stroke.start + stroke.end) / 2 < end for stroke in strokes)


class Strokes:
    """All occurrences of each motif that has so far come in short, quick runs."""

    def __init__(self) -> None:
        self._by_motif: dict[str, list[Match]] = {}
        self._last_set = -math.inf

    def add(self, entry: Entry, model: Model, match: Match) -> None:
        """Note an occurrence that has just been counted."""
        strokes = sorted([*self._by_motif.pop(entry.id, []), match])
        if model.cyclic and not (entry.continuous or could_be_strokes(model, 1)):
            self._last_set = max(self._last_set, match.end)
            self.keep_only({key for key, one in self._by_motif.items() if not self._near_set(one)})
        if len(strokes) != entry.count or entry.count > _PROBATION or self._near_set(strokes):
            return
        if could_be_strokes(model, median_low(map(len, runs(strokes)))):
            self._by_motif[entry.id] = strokes

    def keep_only(self, motifs: Container[str]) -> None:
        """End the probation of all other motifs."""
        self._by_motif = {key: one for key, one in self._by_motif.items() if key in motifs}

    def all(self) -> list[Match]:
        """Return the occurrences that a gesture may still take over."""
        return [stroke for strokes in self._by_motif.values() for stroke in strokes]

    def take_inside(self, gestures: Sequence[Match]) -> dict[str, list[Match]]:
        """Remove and return the motifs that occur mostly inside these, several times in each."""
        taken = {}
        for motif, strokes in list(self._by_motif.items()):
            held = [count_inside(strokes, gesture.start, gesture.end) for gesture in gestures]
            if 2 * sum(count for count in held if count >= FEWEST_STROKES) >= len(strokes):
                taken[motif] = self._by_motif.pop(motif)
        return taken

    def _near_set(self, strokes: list[Match]) -> bool:
        return abs(strokes[-1].end - self._last_set) < _WORKOUT_S
