"""Streaming motif discovery: detection on every frame, and a round of learning every few seconds."""

from collections.abc import Callable, Container, Iterable
from functools import partial

from models.arrays import Floats
from models.motifs.bouts import Bouts
from models.motifs.catalogue import Catalogue, Entry
from models.motifs.detector import Detector, Sighting
from models.motifs.discovery import Lesson, Outcome, Snapshot, learn
from models.motifs.features import RATE_HZ, Features, frames_in
from models.motifs.findings import Discovered, Finding, Merged, Occurred, Withdrawn
from models.motifs.history import History
from models.motifs.matching import Match
from models.motifs.model import KEPT_EXAMPLES, Model
from models.motifs.seeds.bursts import Pool

# A round starts this often, and is adopted when the next starts. Short enough to announce a motif
# early in its first set; long enough for a slow computer to finish.
ROUND_FRAMES = frames_in(3.2)
# The trellis decides within this time. What is reported later was found in history.
_LIVE_S = 3.5
# No set is this long and this quick: it is walking, or scrubbing.
_CONTINUOUS_COUNT, _CONTINUOUS_REPETITION_S = 40, 1.6
# Of a continuous motif, a shorter bout is not worth an event.
_CONTINUOUS_BOUT_COUNT = 10
# A motif unseen for this long, or since a gap, may come back with the watch worn differently.
_SAME_WEARING_S = 20 * 60.0

# Starts work that is due at a stream time, and returns the function that waits for its outcome.
Launch = Callable[[Callable[[], Outcome], float], Callable[[], Outcome | None]]


class Learner:
    """Takes features and returns findings. Motifs whose ids are in `named` are kept for good."""

    def __init__(self, named: Container[str] = (), launch: Launch = lambda work, _: work) -> None:
        self.catalogue = Catalogue(named)
        self.bouts = Bouts()
        self._launch = launch
        self._history = History()
        self._pool = Pool()
        self._owners: dict[Model, Entry] = {}
        self._detector = Detector(self._history, self._owners)
        self._fresh: dict[Model, list[Floats]] = {}
        self._pending: Callable[[], Outcome | None] | None = None
        self._round_frames = 0
        self._last_gap = -float("inf")
        self._findings: list[Finding] = []

    def feed(self, features: Features) -> list[Finding]:
        """Take frames that follow on the last."""
        while len(features):
            room = ROUND_FRAMES - self._round_frames
            part, features = features[:room], features[room:]
            self._history.append(part)
            for sighting in self._detector.advance(len(part)):
                self._report([sighting], float(part.known_at[-1 - sighting.frames_ago]))
            self._round_frames += len(part)
            if self._round_frames == ROUND_FRAMES:
                at = float(part.known_at[-1])
                self._adopt(at)
                self._end_bouts(at)
                self._start_round(at, is_last=False)
        return self._take()

    def cut(self, at: float) -> list[Finding]:
        """Learn from the last frames before a gap or the end, and close what is open."""
        if len(self._history.signal.recent()) >= ROUND_FRAMES:
            self._adopt(at)
            self._start_round(at, is_last=True)
            self._adopt(at)
        self._report(self._detector.flush(), at)
        self._end_bouts(at, everything=True)
        self._history.cut()
        self._last_gap = at
        self._redetect(at)
        return self._take()

    def merge(self, motif: str, into: str, at: float) -> list[Finding]:
        """Make two motifs one."""
        self._merge(self.catalogue.entries[motif], self.catalogue.entries[into], at)
        self._redetect(at)
        return self._take()

    def forget(self, motif: str, at: float) -> list[Finding]:
        """Withdraw a motif, and ignore it from now on."""
        self.catalogue.forget(self.catalogue.entries[motif])
        self.bouts.reassign(motif, None)
        self._findings.append(Withdrawn(motif, at))
        self._redetect(at)
        return self._take()

    def _take(self) -> list[Finding]:
        findings, self._findings = self._findings, []
        return findings

    def _start_round(self, at: float, is_last: bool) -> None:
        self._history.trim()
        due = {model: seen for model, seen in self._fresh.items() if _is_due(model, len(seen))}
        self._fresh = {model: seen for model, seen in self._fresh.items() if model not in due}
        since = max(self._last_gap, at - _SAME_WEARING_S)
        snapshot = Snapshot(
            self._history.snapshot(),
            is_last,
            models={model: entry.last_seen < since for model, entry in self._owners.items()},
            fresh=due,
            pool=self._pool,
        )
        self._pending = self._launch(partial(learn, snapshot), at + ROUND_FRAMES / RATE_HZ)
        self._round_frames = 0

    def _adopt(self, at: float) -> None:
        outcome, self._pending = self._pending and self._pending(), None
        if outcome is None:
            return
        self._pool = outcome.pool
        for lesson in outcome.lessons:
            self._apply(lesson, at)
            self._owners = self.catalogue.owners()
        if outcome.lessons:
            self._redetect(at)

    def _apply(self, lesson: Lesson, at: float) -> None:
        model, matches = lesson.model, [m for m in lesson.matches if self._is_free(m)]
        likes = [self._owners[like] for like in lesson.like if like in self._owners]
        if lesson.replaces:
            if (entry := self._owners.get(lesson.replaces)) is None:
                return
            entry.models[entry.models.index(lesson.replaces)] = model
            self._fresh[model] = self._fresh.pop(lesson.replaces, [])
            entry = self._unite(entry, likes, at)
        elif likes:
            entry = likes[0]
        elif 2 * len(matches) > len(lesson.matches) and (entry := self.catalogue.add()):
            self._findings.append(Discovered(entry.id, at, len(matches), model.curve()))
        else:
            return
        entry.use(model)
        for match in matches:
            self._count(entry, model, match, at, backfill=True, is_fresh=bool(lesson.replaces))

    def _unite(self, entry: Entry, likes: list[Entry], at: float) -> Entry:
        """Merge a motif with one that it has grown to be like, unless the wearer keeps them apart."""
        other = next((like for like in likes if like is not entry), None)
        if other is None or entry.forgotten or other.forgotten:
            return entry
        named = self.catalogue.named
        into, gone = sorted((entry, other), key=lambda e: (e.id not in named, int(e.id[1:])))
        if gone.id in named:
            return entry
        self._merge(gone, into, at)
        return into

    def _merge(self, entry: Entry, into: Entry, at: float) -> None:
        self.catalogue.merge(entry, into)
        self.bouts.reassign(entry.id, into.id)
        self._findings.append(Merged(entry.id, at, into.id))

    def _redetect(self, at: float) -> None:
        self._owners = self.catalogue.owners()
        self._fresh = {model: seen for model, seen in self._fresh.items() if model in self._owners}
        self._detector = Detector(self._history, self._owners)
        self._report(self._detector.rewind(), at, rewound=True)

    def _report(self, sightings: Iterable[Sighting], at: float, rewound: bool = False) -> None:
        for model, match, _, late in sightings:
            backfill = late or (rewound and at - match.end > _LIVE_S)
            self._count(self._owners[model], model, match, at, backfill, is_fresh=not late)

    def _is_free(self, match: Match) -> bool:
        return self._history.signal.free_rows(match.start, match.end) is not None

    def _count(
        self, entry: Entry, model: Model, match: Match, at: float, backfill: bool, is_fresh: bool
    ) -> None:
        signal = self._history.signal
        if (rows := signal.free_rows(match.start, match.end)) is None:
            return
        signal.claimed[rows] = True
        start, end = signal.span(rows.start, rows.stop)
        entry.use(model)
        entry.count += 1
        entry.last_seen = max(entry.last_seen, end)
        if is_fresh and match.is_whole and model.is_typical(match.misfit):
            self._fresh.setdefault(model, []).append(signal.values[rows].copy())
        if entry.forgotten:
            return
        run = self.bouts.add(entry.id, start, end)
        if run.count > _CONTINUOUS_COUNT and run.repetition_s < _CONTINUOUS_REPETITION_S:
            entry.continuous = True
        if not self._is_quiet(entry):
            score = model.score(match.misfit)
            self._findings.append(Occurred(entry.id, at, start, end, score, backfill))

    def _end_bouts(self, at: float, everything: bool = False) -> None:
        for bout in self.bouts.close(at, everything):
            entry = self.catalogue.entries.get(bout.motif)
            if bout.count >= _CONTINUOUS_BOUT_COUNT or not (entry and self._is_quiet(entry)):
                self._findings.append(bout)

    def _is_quiet(self, entry: Entry) -> bool:
        return entry.continuous and entry.id not in self.catalogue.named


def _is_due(model: Model, fresh: int) -> bool:
    """A young model learns from every other occurrence; a settled or quick one, less often."""
    if len(model.examples) < KEPT_EXAMPLES * 2 // 3:
        return fresh >= 2
    return fresh >= max(4, frames_in(15) / model.frames)
