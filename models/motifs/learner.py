"""Streaming motif discovery: detection on every frame, and learning every few seconds."""

from collections.abc import Callable, Container, Iterable
from functools import partial

from models.motifs.detector import Detector, Sighting
from models.motifs.discovery import Outcome, Snapshot, learn
from models.motifs.features import RATE_HZ, Features, frames_in
from models.motifs.findings import Finding
from models.motifs.ledger import Ledger
from models.motifs.matching import Match
from models.motifs.model import KEPT_EXAMPLES, Model
from models.motifs.seeds.pool import Pool

# A round starts this often, and is adopted when the next starts: soon enough to announce a motif
# early in its first set, and long enough for a slow computer to finish.
_ROUND_FRAMES = frames_in(3.2)
# The trellis decides within this time. What a new model finds further back is backfill.
_LIVE_S = 3.5
# A motif unseen for this long, or since a gap, may come back with the watch worn differently.
_SAME_WEARING_S = 20 * 60.0

# Starts work that is due at a stream time, and returns the function that waits for its outcome.
Launch = Callable[[Callable[[], Outcome], float], Callable[[], Outcome | None]]


class Learner:
    """Takes features and returns findings. Motifs whose ids are in `named` are kept for good."""

    def __init__(self, named: Container[str] = (), launch: Launch = lambda work, _: work) -> None:
        self.ledger = Ledger(named)
        self._history = self.ledger.history
        self._launch = launch
        self._pool = Pool()
        self._detector = Detector(self._history, {})
        self._pending: Callable[[], Outcome | None] | None = None
        self._rounds = self._round_frames = 0
        self._last_gap = -float("inf")

    def feed(self, features: Features) -> list[Finding]:
        """Take frames that follow on the last."""
        while len(features):
            room = _ROUND_FRAMES - self._round_frames
            part, features = features[:room], features[room:]
            self._history.append(part)
            for sighting in self._detector.advance(len(part)):
                self._count([sighting], float(part.known_at[-1 - sighting.frames_ago]))
            self._round_frames += len(part)
            if self._round_frames == _ROUND_FRAMES:
                at = float(part.known_at[-1])
                self._count(self._detector.tail(float(part.times[-1])), at)
                self._adopt(at)
                self.ledger.end_bouts(at, but=self._detector.unfinished())
                self._start_round(at, is_last=False)
        return self.ledger.take_findings()

    def cut(self, at: float) -> list[Finding]:
        """Learn from the last frames before a gap or the end, and close what is open."""
        self._adopt(at)
        self._count(self._detector.flush(), at)
        if len(self._history.signal.recent()) >= _ROUND_FRAMES:
            self._start_round(at, is_last=True)
        self._history.cut()
        self._adopt(at)
        self.ledger.end_bouts(at, everything=True)
        self._last_gap = at
        return self._after_change(at)

    def merge(self, motif: str, into: str, at: float) -> list[Finding]:
        """Make two motifs one."""
        entries = self.ledger.catalogue.entries
        self.ledger.merge(entries[motif], entries[into], at)
        return self._after_change(at)

    def forget(self, motif: str, at: float) -> list[Finding]:
        """Withdraw a motif, and ignore it from now on."""
        entry = self.ledger.catalogue.entries[motif]
        self.ledger.catalogue.forget(entry)
        self.ledger.withdraw(entry, at)
        return self._after_change(at)

    def _start_round(self, at: float, is_last: bool) -> None:
        ledger, strokes = self.ledger, self.ledger.strokes.all()
        self._history.trim(spared=strokes)
        due = [model for model, seen in ledger.fresh.items() if _is_due(model, len(seen))]
        snapshot = Snapshot(
            self._history.signal.released(()),
            self._rounds,
            is_last,
            last_seen={model: entry.last_seen for model, entry in self._detector.owners.items()},
            worn_since=max(self._last_gap, at - _SAME_WEARING_S),
            fresh={model: ledger.fresh.pop(model) for model in due},
            bouts={
                model: Match(run.start, run.end)
                for model in due
                for run in ledger.bouts.open
                if run.motif == self._detector.owners[model].id
            },
            pool=self._pool,
            strokes=strokes,
        )
        self._pending = self._launch(partial(learn, snapshot), at + _ROUND_FRAMES / RATE_HZ)
        self._rounds, self._round_frames = self._rounds + 1, 0

    def _adopt(self, at: float) -> None:
        pending, self._pending = self._pending, None
        if pending and (outcome := pending()):
            self._pool = outcome.pool
            for lesson in outcome.lessons:
                self.ledger.apply(lesson, at)
            if outcome.lessons:
                self._restart_detector(at)

    def _after_change(self, at: float) -> list[Finding]:
        self._restart_detector(at)
        return self.ledger.take_findings()

    def _restart_detector(self, at: float) -> None:
        self.ledger.tidy()
        self._detector = Detector(self._history, self.ledger.catalogue.owners())
        self._count(self._detector.rewind(), at, rewound=True)

    def _count(self, sightings: Iterable[Sighting], at: float, rewound: bool = False) -> None:
        for model, match, _, late in sightings:
            backfill = late or (rewound and at - match.end > _LIVE_S)
            self.ledger.count(self._detector.owners[model], model, match, at, backfill, not late)


def _is_due(model: Model, fresh: int) -> bool:
    """A young model learns from every other occurrence; a settled or quick one, less often."""
    if len(model.examples) < KEPT_EXAMPLES * 2 // 3:
        return fresh >= 2
    return fresh >= max(4 if model.cyclic else 8, frames_in(15) / model.frames)
