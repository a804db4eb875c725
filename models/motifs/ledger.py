"""Keeps the books: every occurrence and every change to the catalogue passes through here."""

from collections.abc import Container

from models.arrays import Floats
from models.motifs.bouts import Bouts
from models.motifs.catalogue import Catalogue, Entry
from models.motifs.discovery import Lesson
from models.motifs.findings import Discovered, Finding, Merged, Occurred, Withdrawn
from models.motifs.history import History
from models.motifs.matching import TYPICAL, Match
from models.motifs.model import Model
from models.motifs.strokes import Strokes

# No set is this long and this quick: it is walking, or scrubbing.
_CONTINUOUS_COUNT, _CONTINUOUS_REPETITION_S = 36, 1.6
# Of a continuous motif, a shorter bout is not worth an event.
_CONTINUOUS_BOUT_COUNT = 10


class Ledger:
    """`fresh` holds each model's occurrences since it was last trained."""

    def __init__(self, named: Container[str]) -> None:
        self.catalogue = Catalogue(named)
        self.bouts = Bouts()
        self.strokes = Strokes()
        self.fresh: dict[Model, list[Floats]] = {}
        self.history = History()
        self._findings: list[Finding] = []

    def take_findings(self) -> list[Finding]:
        """Return what has happened since the last call."""
        findings, self._findings = self._findings, []
        return findings

    def count(
        self, entry: Entry, model: Model, match: Match, at: float, backfill: bool, is_fresh: bool
    ) -> None:
        """Claim an occurrence's frames and report it, unless another has them already."""
        signal = self.history.signal
        if (rows := signal.free_rows(match.start, match.end)) is None:
            return
        signal.claimed[rows] = True
        start, end = signal.span(rows.start, rows.stop)
        entry.use(model)
        entry.count += 1
        entry.last_seen = max(entry.last_seen, end)
        if is_fresh and match.is_whole and match.misfit <= TYPICAL.of(model):
            self.fresh.setdefault(model, []).append(signal.values[rows].copy())
        if entry.forgotten:
            return
        self.strokes.add(entry, model, Match(start, end))
        run = self.bouts.add(entry.id, start, end)
        if run.count > _CONTINUOUS_COUNT and run.repetition_s < _CONTINUOUS_REPETITION_S:
            entry.continuous = True
        if not self._is_quiet(entry):
            score = model.score(match.misfit)
            self._findings.append(Occurred(entry.id, at, start, end, score, backfill))

    def end_bouts(self, at: float, everything: bool = False, but: str | None = None) -> None:
        """Report the bouts that are over. See `Bouts.close`."""
        for bout in self.bouts.close(at, everything, but):
            entry = self.catalogue.entries.get(bout.motif)
            if bout.count >= _CONTINUOUS_BOUT_COUNT or not (entry and self._is_quiet(entry)):
                self._findings.append(bout)

    def apply(self, lesson: Lesson, at: float) -> None:
        """Adopt what a round has learned. The stream has moved on since, and may have outrun it."""
        if not lesson.model.cyclic:
            self._withdraw_strokes(lesson.matches, at)
        owners = self.catalogue.owners()
        likes = [owners[like] for like in lesson.like if like in owners]
        if lesson.replaces is None:
            entry = likes[0] if likes else self._announce(lesson, at)
        elif entry := owners.get(lesson.replaces):
            entry.models[entry.models.index(lesson.replaces)] = lesson.model
            self.fresh[lesson.model] = self.fresh.pop(lesson.replaces, [])
            entry = self._unite(entry, likes, at)
        if entry:
            entry.use(lesson.model)
            for match in lesson.matches:
                self.count(entry, lesson.model, match, at, True, is_fresh=bool(lesson.replaces))

    def merge(self, entry: Entry, into: Entry, at: float) -> None:
        """Make two motifs one."""
        self.catalogue.merge(entry, into)
        self.bouts.reassign(entry.id, into.id)
        self._findings.append(Merged(entry.id, at, into.id))

    def withdraw(self, entry: Entry, at: float) -> None:
        """Take back a motif's occurrences."""
        self.bouts.reassign(entry.id, None)
        self._findings.append(Withdrawn(entry.id, at))

    def tidy(self) -> None:
        """Drop what is kept about models and motifs that are gone, or beyond doubt."""
        owners = self.catalogue.owners()
        self.fresh = {model: seen for model, seen in self.fresh.items() if model in owners}
        self.strokes.keep_only({e.id for e in self.catalogue if e.id not in self.catalogue.named})

    def _announce(self, lesson: Lesson, at: float) -> Entry | None:
        signal = self.history.signal
        free = sum(signal.free_rows(match.start, match.end) is not None for match in lesson.matches)
        # If a known motif has meanwhile taken up these frames, this was no new motif after all.
        is_outrun = bool(lesson.matches) and free < max(3, len(lesson.matches) / 2)
        if is_outrun or (entry := self.catalogue.add(at)) is None:
            return None
        count = free or len(lesson.model.examples)
        self._findings.append(Discovered(entry.id, at, count, lesson.model.curve()))
        return entry

    def _withdraw_strokes(self, gestures: list[Match], at: float) -> None:
        self.tidy()
        for motif, strokes in self.strokes.take_inside(gestures).items():
            self.withdraw(self.catalogue.entries.pop(motif), at)
            self.history.signal.claim(strokes, False)

    def _unite(self, entry: Entry, likes: list[Entry], at: float) -> Entry:
        """Merge a motif with one that it has grown like, unless the wearer has named both."""
        other = next((like for like in likes if like is not entry), None)
        if other is None or entry.forgotten or other.forgotten:
            return entry
        named = self.catalogue.named
        into, gone = sorted((entry, other), key=lambda one: (one.id not in named, one.number))
        if gone.id in named:
            return entry
        self.merge(gone, into, at)
        return into

    def _is_quiet(self, entry: Entry) -> bool:
        return entry.continuous and entry.id not in self.catalogue.named
