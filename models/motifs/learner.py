"""Streaming motif discovery: detection on every frame, and a round of learning every few seconds.

A round takes milliseconds, so it runs in the stream and needs no snapshot.
"""

import logging
import math
from collections.abc import Container
from functools import partial

from models.arrays import Floats
from models.motifs.detection.matching import TYPICAL, Found, Match
from models.motifs.features import RATE_HZ, Features
from models.motifs.findings import Finding
from models.motifs.history import RECENT_S, History
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import describe
from models.motifs.identity.evidence import (
    FADING_S,
    SET_EVIDENCE,
    by_luck,
    has_faded,
    is_a_mixture,
    set_evidence,
)
from models.motifs.identity.likeness import SAME_WEARING_S, nearest_model, same_motif
from models.motifs.recogniser import Recogniser
from models.motifs.reporter import Occurrence, Reporter
from models.motifs.seeds.bursts import LONGEST
from models.motifs.seeds.periodic import CycleFinder
from models.motifs.seeds.pool import SIZE, Pool
from models.motifs.seeds.selection import ROUND_FRAMES, Burst, Selector
from models.motifs.surroundings import is_in_a_workout, motifs_inside, set_beside, strokes_in
from models.motifs.training.gestures import grow_gesture, likes
from models.motifs.training.model import KEPT_EXAMPLES, Model
from models.motifs.training.sets import grow_set

_log = logging.getLogger(__name__)


class Learner:
    """Takes features and returns findings. Motifs whose ids are in `named` are kept for good."""

    def __init__(self, named: Container[str] = ()) -> None:
        self.reporter = Reporter(named)
        self.catalogue = self.reporter.catalogue
        self.pool = Pool()
        self._history = History()
        self._cycles = CycleFinder()
        self._selector = Selector(self.pool, partial(strokes_in, self.reporter))
        self._recogniser = Recogniser(self._history, self.pool, self.reporter)
        self._round_length = ROUND_FRAMES
        self._round_frames = self._unreviewed_frames = 0
        self._last_gap = self._last_cycles = -math.inf

    def feed(self, features: Features) -> list[Finding]:
        """Take frames that follow on the last."""
        first = 0
        while first < len(features):
            part = features[first : first + self._round_length - self._round_frames]
            first, self._round_frames = first + len(part), self._round_frames + len(part)
            self._history.append(part)
            self._recogniser.advance(part)
            if self._round_frames == self._round_length:
                at = float(part.known_at[-1])
                self._recogniser.end_sets(at)
                self._learn(at, is_last=False)
                if self._recogniser.is_stale:
                    self.restart_detector(at)
                self.reporter.end_bouts(at)
                self._round_length = ROUND_FRAMES * (2 if self._is_uneventful(at) else 1)
        return self.reporter.take_findings()

    def cut(self, at: float) -> list[Finding]:
        """Learn from the last frames before a gap or the end, and close what is open."""
        self._recogniser.flush(at)
        self._learn(at, is_last=True)
        self._history.cut()
        self.restart_detector(at)
        self.reporter.end_bouts(at, everything=True)
        self._last_gap = at
        return self.reporter.take_findings()

    def restart_detector(self, at: float) -> None:
        """Detect the catalogue's models as they now are. Call it after changing them."""
        self._recogniser.restart(at)

    def unlearn(self, entry: Entry, example: Floats) -> None:
        """Take the frames of a rejected occurrence out of a motif's models."""
        fresh = self._recogniser.fresh
        for model in list(entry.models):
            fresh[model] = [one for one in fresh.get(model, []) if one is not example]
            others = [one for one in model.examples if one is not example]
            if 0 < len(others) < len(model.examples):
                entry.retrained(model, others)

    def _is_uneventful(self, at: float) -> bool:
        """Say whether, after hours of ordinary movement, no motif or set seems to be under way.

        That is most of a day. Rounds then come half as often, and still look at every frame.
        """
        is_aperiodic = at - self._last_cycles > LONGEST / RATE_HZ
        return self.pool.chosen > SIZE and is_aperiodic and at - self.reporter.last_seen > RECENT_S

    def _learn(self, at: float, is_last: bool) -> None:
        recent = self._history.signal.recent()
        new_frames, self._round_frames = self._round_frames, 0
        if not len(recent):
            return
        self._unreviewed_frames += new_frames
        self._recogniser.finished_until = math.inf if is_last else float(recent.times[-1])
        try:
            for model in self._recogniser.due():
                self._retrain(model, at)
            stop, period = self._cycles.find(recent.values, recent.claimed, new_frames)
            self._last_cycles = at if period else self._last_cycles
            if period and (found := grow_set(recent, stop, period)):
                self._adopt(found, at)
            for burst in self._selector.choose(recent, new_frames, is_last):
                self._explain(burst, at)
            self._history.trim()
            if self._unreviewed_frames >= FADING_S * RATE_HZ:
                self._retire_faded(at)
        except Exception:
            _log.exception("motif discovery failed; detection goes on")

    def _explain(self, burst: Burst, at: float) -> None:
        """A burst is an occurrence that the trellis has missed, a new gesture's, or neither.

        What is done between the repetitions of a set belongs to that set, or to nothing.
        """
        span = burst.start, burst.end
        beside = set_beside(self.reporter, self._history.signal, *span)
        beside = None if beside and strokes_in(self.reporter, *span) else beside
        owners = dict.fromkeys(beside.models, beside) if beside else self.catalogue.owners()
        if nearest := nearest_model(burst.descriptor, owners):
            entry, model, apart = nearest
            match = Match(*span, apart)
            is_typical = apart <= TYPICAL * model.spread
            if is_typical if beside else self._recogniser.is_sure(model, match):
                self._recogniser.backfill(entry, Found(model, [match]), at)
                return
        if not beside and (spans := likes(burst, self.pool)):
            strokes = [self._withdraw(one, at) for one in motifs_inside(self.reporter, spans)]
            if found := grow_gesture(spans, self.pool, self._history.signal):
                self._adopt(found, at)
            for occurrences in strokes:
                self._make_ordinary(occurrences)

    def _adopt(self, found: Found, at: float) -> None:
        """A gesture comes with its evidence. Repetitions in a row must still show theirs."""
        evidence = set_evidence(found, self.pool) if found.model.cyclic else math.inf
        if 2 * evidence < SET_EVIDENCE or is_a_mixture(found.model):
            return
        entry = same_motif(found, self.catalogue.entries.values(), self._worn_since(at))
        is_expected = is_in_a_workout(self.reporter, self._history.signal, found.matches[0].start)
        if entry is None and (evidence - by_luck(self.pool) >= SET_EVIDENCE or is_expected):
            entry = self.reporter.announce(found, at)
        if entry:
            entry.use(found.model)
            self._recogniser.is_stale = True
            # The search comes first, or the claimed repetitions could not bear out poorer ones.
            self._recogniser.search_back(entry, found.model, at, is_new=True)
            self._recogniser.backfill(entry, found, at)

    def _retrain(self, old: Model, at: float) -> None:
        fresh, entry = self._recogniser.fresh.pop(old), self.catalogue.owners().get(old)
        if entry is None or (model := entry.retrained(old, [*old.examples, *fresh])) is None:
            return
        self._recogniser.is_stale = True
        is_new = entry.count <= 2 * KEPT_EXAMPLES and not entry.forgotten
        if is_new and entry.id not in self.catalogue.named and is_a_mixture(model):
            self._make_ordinary(self._withdraw(entry, at))
        else:
            # The whole history was searched when a set was adopted, and its repetitions adjoin.
            is_young = not model.cyclic and len(model.examples) < KEPT_EXAMPLES
            entry = self._unite(entry, model, at)
            self._recogniser.search_back(entry, model, at, is_young)

    def _withdraw(self, entry: Entry, at: float) -> list[Occurrence]:
        """Drop a motif that was a mistake, and free the frames of its occurrences."""
        signal, occurrences = self._history.signal, self.reporter.withdraw(entry, at)
        for one in occurrences:
            signal.claimed[signal.rows(one.start, one.end)] = False
        self._recogniser.is_stale = True
        return occurrences

    def _make_ordinary(self, occurrences: list[Occurrence]) -> None:
        """In the pool they can find other groups, and keep the same mistake from coming back."""
        for _, start, end, frames in occurrences:
            self.pool.add(describe(frames), start, end, is_chosen=True)

    def _unite(self, entry: Entry, model: Model, at: float) -> Entry:
        """Merge a motif with one that it has grown like, unless the wearer has named both."""
        others = [other for other in self.catalogue if other is not entry]
        like = same_motif(Found(model, []), others, self._worn_since(at))
        if like is None or entry.forgotten:
            return entry
        named = self.catalogue.named
        into, gone = sorted((entry, like), key=lambda one: (one.id not in named, one.number))
        if gone.id in named:
            return entry
        self.reporter.merge(gone, into, at)
        return into

    def _retire_faded(self, at: float) -> None:
        self.catalogue.worn_s += self._unreviewed_frames / RATE_HZ
        self._unreviewed_frames = 0
        worn_s = self.catalogue.worn_s
        for entry in list(self.catalogue):
            if entry.id not in self.catalogue.named and has_faded(entry, self.pool, worn_s):
                self.reporter.retire(entry, at)
                self._recogniser.is_stale = True

    def _worn_since(self, at: float) -> float:
        return max(self._last_gap, at - SAME_WEARING_S)
