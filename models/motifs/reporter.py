"""Every occurrence, and every change to the catalogue, is entered here and becomes a finding."""

import math
from collections import deque
from collections.abc import Callable, Container
from itertools import filterfalse, pairwise
from typing import NamedTuple

from models.arrays import Floats
from models.motifs.bouts import Bouts
from models.motifs.detection.matching import Found, Match
from models.motifs.features import RATE_HZ
from models.motifs.findings import (
    Discovered,
    Finding,
    Merged,
    Occurred,
    Rejected,
    Retired,
    Withdrawn,
)
from models.motifs.history import Signal
from models.motifs.identity.catalogue import Catalogue, Entry
from models.motifs.identity.sides import SLOWEST_STRIDE, is_a_stride, repetitions_in
from models.motifs.training.model import Model

# No set is this long and as quick as a stride: it is marching, or scrubbing.
_CONTINUOUS_COUNT = 36
# Of a continuous motif, a shorter bout is not worth an event.
_CONTINUOUS_BOUT_COUNT = 10
# This many of the latest occurrences can be rejected.
_RECENT_OCCURRENCES = 200


class Occurrence(NamedTuple):
    """One that was reported, with its frames."""

    motif: str
    start: float
    end: float
    frames: Floats


class Reporter:
    """Holds the catalogue, the open bouts and the `recent` occurrences.

    No occurrence that it has counted ends after `last_seen`.
    """

    def __init__(self, named: Container[str]) -> None:
        self.catalogue = Catalogue(named)
        self.bouts = Bouts()
        self.recent: deque[Occurrence] = deque(maxlen=_RECENT_OCCURRENCES)
        self.last_seen = -math.inf
        self._findings: list[Finding] = []

    def take_findings(self) -> list[Finding]:
        """Return what has happened since the last call."""
        findings, self._findings = self._findings, []
        return findings

    def announce(self, found: Found, at: float) -> Entry | None:
        """Give a new motif its id, unless the catalogue is full of named ones."""
        if self.catalogue.is_full:
            if (leaving := self.catalogue.least_wanted()) is None:
                return None
            self.retire(leaving, at)
        model, matches = found
        entry = self.catalogue.add(matches[0].start if matches else at)
        entry.use(model)
        entry.continuous = is_a_stride(model)
        count = len(matches or model.examples) * repetitions_in(model)
        self._findings.append(Discovered(entry.id, at, count, model.curve()))
        return entry

    def count(
        self, entry: Entry, model: Model, match: Match, signal: Signal, at: float, backfill: bool
    ) -> Occurrence | None:
        """Claim an occurrence's frames and report it, unless another has them already."""
        if (rows := signal.free_rows(match.start, match.end)) is None:
            return None
        signal.claimed[rows] = True
        start, end = signal.span(rows.start, rows.stop)
        occurrence = Occurrence(entry.id, start, end, signal.values[rows].copy())
        entry.use(model)
        self.last_seen = max(self.last_seen, end)
        entry.last_seen, entry.worn_s = max(entry.last_seen, end), self.catalogue.worn_s
        # A match of only one side's length is one repetition.
        sides = min(repetitions_in(model), max(1, round(2 * len(occurrence.frames) / model.frames)))
        score, side_s = model.score(match.distance), (end - start) / sides
        edges = [*(start + side * side_s for side in range(sides)), end]
        for first, last in pairwise(edges):
            entry.count += 1
            if not entry.forgotten:
                self._tell(entry, occurrence._replace(start=first, end=last), score, at, backfill)
        return occurrence

    def end_bouts(self, at: float, everything: bool = False) -> None:
        """Report the bouts that are over. See `Bouts.close`."""
        for bout in self.bouts.close(at, everything):
            entry = self.catalogue.entries[bout.motif]
            if bout.count >= _CONTINUOUS_BOUT_COUNT or not self._is_quiet(entry):
                self._findings.append(bout)

    def merge(self, entry: Entry, into: Entry, at: float) -> None:
        """Make two motifs one."""
        self.catalogue.merge(entry, into)
        self.bouts.reassign(entry.id, into.id)
        for place, one in enumerate(list(self.recent)):
            if one.motif == entry.id:
                self.recent[place] = one._replace(motif=into.id)
        self._findings.append(Merged(entry.id, at, into.id))

    def forget(self, entry: Entry, at: float) -> None:
        """Take back a motif's occurrences, and keep it silent from now on."""
        self.catalogue.forget(entry)
        self.bouts.reassign(entry.id, None)
        self._findings.append(Withdrawn(entry.id, at))

    def withdraw(self, entry: Entry, at: float) -> list[Occurrence]:
        """Drop a motif that was a mistake, and return its recent occurrences."""
        self._drop(Withdrawn(entry.id, at))
        return self._take_back(lambda one: one.motif == entry.id)

    def retire(self, entry: Entry, at: float) -> None:
        """Drop a motif. Its past stands."""
        self._drop(Retired(entry.id, at))

    def reject(self, occurrence: Occurrence, at: float) -> None:
        """Take back one of the recent occurrences."""
        self._take_back(lambda one: one is occurrence)
        self.catalogue.entries[occurrence.motif].count -= 1
        self.bouts.discount(occurrence.motif, occurrence.start)
        self._findings.append(Rejected(occurrence.motif, at, occurrence.start, occurrence.end))

    def _drop(self, finding: Withdrawn | Retired) -> None:
        del self.catalogue.entries[finding.motif]
        self.bouts.reassign(finding.motif, None)
        self._findings.append(finding)

    def _tell(self, entry: Entry, one: Occurrence, score: float, at: float, backfill: bool) -> None:
        run = self.bouts.add(entry.id, one.start, one.end)
        if run.count > _CONTINUOUS_COUNT and run.repetition_s * RATE_HZ < SLOWEST_STRIDE:
            entry.continuous = True
        if not self._is_quiet(entry):
            self._findings.append(Occurred(entry.id, at, one.start, one.end, score, backfill))
            self.recent.append(one)

    def _take_back(self, is_wrong: Callable[[Occurrence], bool]) -> list[Occurrence]:
        wrong = list(filter(is_wrong, self.recent))
        self.recent = deque(filterfalse(is_wrong, self.recent), _RECENT_OCCURRENCES)
        return wrong

    def _is_quiet(self, entry: Entry) -> bool:
        return entry.continuous and entry.id not in self.catalogue.named
