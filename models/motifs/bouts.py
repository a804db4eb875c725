"""Groups each motif's occurrences, which may come out of order, into runs of repetitions."""

from dataclasses import dataclass, replace

from models.motifs.findings import Bout

FEWEST_REPETITIONS = 2
# A pause ends a bout if it is longer than this, and than the hole that a missed repetition leaves.
_PAUSE_S, _PAUSE_REPETITIONS = 5.0, 1.5
# A live occurrence is reported within this time of its end. A later one is backfill.
LIVE_S = 3.5


@dataclass
class Run:
    """A bout that is still open."""

    motif: str
    start: float
    end: float
    count: int
    repetition_s: float

    @property
    def pause_s(self) -> float:
        """The longest pause that the run outlasts."""
        return max(_PAUSE_S, _PAUSE_REPETITIONS * self.repetition_s)

    @property
    def over_at(self) -> float:
        """By when a slow repetition after such a pause would have been reported."""
        return self.end + self.pause_s + _PAUSE_REPETITIONS * self.repetition_s + LIVE_S


class Bouts:
    """The open runs of all motifs."""

    def __init__(self) -> None:
        self.open: list[Run] = []

    def add(self, motif: str, start: float, end: float) -> Run:
        """Count an occurrence, and return the run that it is now part of."""
        return self._join(Run(motif, start, end, 1, end - start))

    def close(self, at: float, everything: bool = False) -> list[Bout]:
        """End the runs that no occurrence can continue any more."""
        if not self.open:
            return []
        over = [run for run in self.open if everything or at > run.over_at]
        self.open = [run for run in self.open if run not in over]
        return [
            Bout(run.motif, at, run.start, run.end, run.count)
            for run in sorted(over, key=lambda run: run.start)
            if run.count >= FEWEST_REPETITIONS
        ]

    def reassign(self, motif: str, into: str | None) -> None:
        """Give a motif's runs to another, or drop them."""
        moved = [run for run in self.open if run.motif == motif]
        self.open = [run for run in self.open if run.motif != motif]
        if into:
            for run in moved:
                self._join(replace(run, motif=into))

    def discount(self, motif: str, start: float) -> None:
        """Take the occurrence that starts then out of its run, if that is still open."""
        for run in self.open:
            run.count -= run.motif == motif and run.start <= start < run.end
        self.open = [run for run in self.open if run.count]

    def _join(self, new: Run) -> Run:
        for run in [run for run in self.open if run.motif == new.motif]:
            if max(run.start - new.end, new.start - run.end) <= max(run.pause_s, new.pause_s):
                self.open.remove(run)
                new.start, new.end = min(run.start, new.start), max(run.end, new.end)
                new.repetition_s += (run.repetition_s - new.repetition_s) * (
                    run.count / (run.count + new.count)
                )
                new.count += run.count
        self.open.append(new)
        return new
