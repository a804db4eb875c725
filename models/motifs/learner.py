"""Streaming motif discovery: detection on every frame, and a round of learning every few seconds.

A round takes milliseconds, so it runs in the stream and needs no snapshot.
"""

import logging
import math
from collections.abc import Container, Iterable

from models.arrays import Floats
from models.motifs.bouts import LIVE_S
from models.motifs.detection.detector import Detected, Detector
from models.motifs.detection.matching import TYPICAL, Found, Match, limit, search
from models.motifs.features import RATE_HZ, Features, frames_in
from models.motifs.findings import Finding
from models.motifs.history import History
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import describe
from models.motifs.identity.evidence import SET_EVIDENCE, has_faded, is_a_mixture, set_evidence
from models.motifs.identity.likeness import nearest_model, same_motif
from models.motifs.reporter import Reporter
from models.motifs.seeds.periodic import find_cycles
from models.motifs.seeds.pool import Pool
from models.motifs.seeds.selection import Burst, Selector
from models.motifs.training.gestures import grow_gesture
from models.motifs.training.model import KEPT_EXAMPLES, Model
from models.motifs.training.sets import grow_set

_log = logging.getLogger(__name__)

# Often enough to announce a motif early in its first set.
_ROUND_FRAMES = frames_in(3.2)
# A motif unseen for this long, or since a gap, may come back with the watch worn differently.
_SAME_WEARING_S = 8 * 60.0
# A match this near the end of the signal may be unfinished, and is left to the detector.
_UNFINISHED_S = 1.0
# The catalogue is searched for faded motifs this often.
_REVIEW_FRAMES = frames_in(1800)
# A settled model is retrained on no less movement than this.
_RETRAINING_FRAMES = frames_in(15)


class Learner:
    """Takes features and returns findings. Motifs whose ids are in `named` are kept for good."""

    def __init__(self, named: Container[str] = ()) -> None:
        self.reporter = Reporter(named)
        self.catalogue = self.reporter.catalogue
        self.pool = Pool()
        self._history = History()
        self._selector = Selector(self.pool)
        self._detector = Detector(self._history, {}, self._is_sure)
        self._fresh: dict[Model, list[Floats]] = {}
        self._due: list[Model] = []
        self._round_frames = self._unreviewed_frames = 0
        self._last_gap = self._finished_until = -math.inf
        self._have_models_changed = False

    def feed(self, features: Features) -> list[Finding]:
        """Take frames that follow on the last."""
        first = 0
        while first < len(features):
            part = features[first : first + _ROUND_FRAMES - self._round_frames]
            first, self._round_frames = first + len(part), self._round_frames + len(part)
            self._history.append(part)
            for detected in self._detector.advance(len(part)):
                self._report([detected], float(part.known_at[-1 - detected.frames_ago]))
            if self._round_frames == _ROUND_FRAMES:
                at = float(part.known_at[-1])
                self._learn(at, is_last=False)
                if self._have_models_changed:
                    self.restart_detector(at)
                self.reporter.end_bouts(at)
        return self.reporter.take_findings()

    def cut(self, at: float) -> list[Finding]:
        """Learn from the last frames before a gap or the end, and close what is open."""
        self._report(self._detector.flush(), at)
        self._learn(at, is_last=True)
        self._history.cut()
        self.restart_detector(at)
        self.reporter.end_bouts(at, everything=True)
        self._last_gap = at
        return self.reporter.take_findings()

    def restart_detector(self, at: float) -> None:
        """Detect the catalogue's models as they now are. Call it after changing them."""
        owners = self.catalogue.owners()
        self._fresh = {model: seen for model, seen in self._fresh.items() if model in owners}
        self._detector = Detector(self._history, owners, self._is_sure)
        self._have_models_changed = False
        self._report(self._detector.rewind(), at)

    def unlearn(self, entry: Entry, example: Floats) -> None:
        """Take the frames of a rejected occurrence out of a motif's models."""
        for model in list(entry.models):
            self._fresh[model] = [one for one in self._fresh.get(model, []) if one is not example]
            others = [one for one in model.examples if one is not example]
            if 0 < len(others) < len(model.examples):
                entry.retrained(model, others)

    def _learn(self, at: float, is_last: bool) -> None:
        recent = self._history.signal.recent()
        new_frames, self._round_frames = self._round_frames, 0
        if not len(recent):
            return
        self._unreviewed_frames += new_frames
        self._finished_until = math.inf if is_last else float(recent.times[-1]) - _UNFINISHED_S
        try:
            while self._due:
                self._retrain(self._due.pop(0), at)
            self._find_set(new_frames, at)
            for burst in self._selector.choose(recent, new_frames, is_last):
                self._find_gesture(burst, at)
            self._history.trim()
            if self._unreviewed_frames >= _REVIEW_FRAMES:
                self._retire_faded(at)
        except Exception:
            _log.exception("motif discovery failed; detection goes on")

    def _find_set(self, new_frames: int, at: float) -> None:
        recent = self._history.signal.recent()
        stop, period = find_cycles(recent.values, recent.claimed, new_frames)
        if period and (found := grow_set(recent, stop, period)):
            self._adopt(found, at)

    def _find_gesture(self, burst: Burst, at: float) -> None:
        """A burst is an occurrence that the trellis has missed, a new gesture's, or neither."""
        around = self.reporter.set_around(burst.start, burst.end)
        owners = dict.fromkeys(around.models, around) if around else self.catalogue.owners()
        if nearest := nearest_model(burst.descriptor, owners):
            entry, model, apart = nearest
            match = Match(burst.start, burst.end, apart)
            if apart <= TYPICAL * model.spread if around else self._is_sure(entry, model, match):
                self._backfill(entry, Found(model, [match]), at)
                return
        if not around and (found := grow_gesture(burst, self.pool, self._history.signal)):
            self._adopt(found, at)

    def _adopt(self, found: Found, at: float) -> None:
        """A gesture comes with its evidence. Repetitions in a row must still show theirs."""
        evidence = set_evidence(found, self.pool) if found.model.cyclic else math.inf
        if 2 * evidence < SET_EVIDENCE or is_a_mixture(found.model):
            return
        entry = same_motif(found, self.catalogue.entries.values(), self._worn_since(at))
        if entry is None and evidence >= SET_EVIDENCE:
            entry = self.reporter.announce(found, at)
        if entry:
            entry.use(found.model)
            self._have_models_changed = True
            self._backfill(entry, found, at)

    def _retrain(self, old: Model, at: float) -> None:
        fresh, entry = self._fresh.pop(old, []), self.catalogue.owners().get(old)
        if entry is None or (model := entry.retrained(old, [*old.examples, *fresh])) is None:
            return
        self._have_models_changed = True
        is_recent = entry.count <= 2 * KEPT_EXAMPLES and not entry.forgotten
        if is_recent and entry.id not in self.catalogue.named and is_a_mixture(model):
            self._regroup(entry, at)
            return
        entry = self._unite(entry, model, at)
        is_new = not model.cyclic and len(old.examples) < KEPT_EXAMPLES
        signal = self._history.signal if is_new else self._history.signal.recent()
        missed = search(model, signal, limit(model, self.pool.chance(model.descriptor)))
        self._backfill(entry, Found(model, missed), at)

    def _regroup(self, entry: Entry, at: float) -> None:
        """Withdraw a motif, and let its occurrences find their groups anew."""
        signal = self._history.signal
        for _, start, end, frames in self.reporter.withdraw(entry, at):
            signal.claimed[signal.rows(start, end)] = False
            self.pool.add(describe(frames), start, end, is_chosen=True)

    def _unite(self, entry: Entry, model: Model, at: float) -> Entry:
        """Merge a motif with one that it has grown like, unless the wearer has named both."""
        others = (other for other in self.catalogue if other is not entry)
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
                self._have_models_changed = True

    def _worn_since(self, at: float) -> float:
        return max(self._last_gap, at - _SAME_WEARING_S)

    def _is_sure(self, entry: Entry, model: Model, match: Match) -> bool:
        if not match.is_whole or match.distance > limit(model):
            return False
        chance = self.pool.chance(model.descriptor, match.start, match.end)
        return match.distance <= limit(model, chance)

    def _report(self, detections: Iterable[Detected], at: float) -> None:
        for model, match, _, late in detections:
            backfill = late or at - match.end > LIVE_S
            self._count(self._detector.owners[model], model, match, at, backfill)

    def _backfill(self, entry: Entry, found: Found, at: float) -> None:
        """A taught gesture is a command, which is reported at once or not at all."""
        signal = self._history.signal
        for match in found.matches:
            if entry.taught and not entry.taught.cyclic:
                self.pool.remove(match.start, match.end)
            elif match.end < self._finished_until and not entry.is_like_a_mistake(signal, match):
                self._count(entry, found.model, match, at, backfill=True)

    def _count(self, entry: Entry, model: Model, match: Match, at: float, backfill: bool) -> None:
        occurrence = self.reporter.count(entry, model, match, self._history.signal, at, backfill)
        if occurrence is None:
            return
        self.pool.remove(occurrence.start, occurrence.end)
        if match.is_whole and match.distance <= TYPICAL * model.spread and not backfill:
            fresh = self._fresh.setdefault(model, [])
            fresh.append(occurrence.frames)
            if model not in self._due and _is_due(model, len(fresh)):
                self._due.append(model)


def _is_due(model: Model, fresh: int) -> bool:
    """A new model learns from every other occurrence; a settled or quick one, less often."""
    if len(model.examples) < KEPT_EXAMPLES * 2 // 3:
        return fresh >= 2
    return fresh >= max(KEPT_EXAMPLES // 3, _RETRAINING_FRAMES / model.frames)
