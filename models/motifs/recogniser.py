"""Counts the occurrences of known motifs: as they happen, and those that were missed."""

import math
from collections.abc import Iterable

from models.arrays import Floats
from models.motifs.bouts import LIVE_S
from models.motifs.detection.detector import Detected, Detector
from models.motifs.detection.matching import TYPICAL, Found, Match, limit, search
from models.motifs.features import Features
from models.motifs.history import History
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.evidence import chance_for
from models.motifs.reporter import Reporter
from models.motifs.seeds.pool import Pool
from models.motifs.training.model import Model


class Recogniser:
    """`fresh` holds each model's typical occurrences since it was trained.

    Set `is_stale` when models change. A match that ends at or after `finished_until` may be
    unfinished, and is left to the detector.
    """

    def __init__(self, history: History, pool: Pool, reporter: Reporter) -> None:
        self.fresh: dict[Model, list[Floats]] = {}
        self.is_stale = False
        self.finished_until = -math.inf
        self._history, self._pool, self._reporter = history, pool, reporter
        self._detector = Detector(history, {}, self.is_sure)

    def advance(self, features: Features) -> None:
        """Detect in the frames that the history has just been given."""
        for detected in self._detector.advance(len(features)):
            self._report([detected], float(features.known_at[-1 - detected.frames_ago]))

    def flush(self, at: float) -> None:
        """Decide all that is pending: no frame follows."""
        self._report(self._detector.flush(), at)
        self._report(self._detector.poor_ending(math.inf), at)

    def end_sets(self, at: float) -> None:
        """Count the poor last repetitions of a set that is over."""
        self._report(self._detector.poor_ending(at), at)

    def restart(self, at: float) -> None:
        """Detect the catalogue's models as they now are."""
        owners = self._reporter.catalogue.owners()
        self.fresh = {model: seen for model, seen in self.fresh.items() if model in owners}
        self._detector, self.is_stale = Detector(self._history, owners, self.is_sure), False
        self._report(self._detector.rewind(), at)

    def due(self) -> list[Model]:
        """Return the models to retrain: with over a third as many fresh occurrences as examples."""
        fresh = self.fresh.items()
        return [model for model, seen in fresh if 1 < len(seen) > len(model.examples) // 3]

    def is_sure(self, model: Model, match: Match) -> bool:
        """Say whether a match is an occurrence with no neighbour to confirm it."""
        if match.distance > limit(model):
            return False
        chance = chance_for(model, self._pool, match.start, match.end)
        return match.distance <= limit(model, chance)

    def search_back(self, entry: Entry, model: Model, at: float, is_new: bool) -> None:
        """Count what a changed model finds: in all the history while it is new, else of late."""
        signal = self._history.signal
        signal = signal if is_new else signal.recent()
        chance = chance_for(model, self._pool, at, at)
        self.backfill(entry, Found(model, search(model, signal, limit(model, chance))), at)

    def backfill(self, entry: Entry, found: Found, at: float) -> None:
        """Count past matches. A taught gesture is a command: reported at once or not at all."""
        signal = self._history.signal
        for match in found.matches:
            if entry.taught and not entry.taught.cyclic:
                self._pool.remove(match.start, match.end)
            elif match.end < self.finished_until and not entry.is_like_a_mistake(signal, match):
                self._count(entry, found.model, match, at, backfill=True)

    def _report(self, detections: Iterable[Detected], at: float) -> None:
        for model, match, _, late in detections:
            backfill = late or at - match.end > LIVE_S
            self._count(self._detector.owners[model], model, match, at, backfill)

    def _count(self, entry: Entry, model: Model, match: Match, at: float, backfill: bool) -> None:
        occurrence = self._reporter.count(entry, model, match, self._history.signal, at, backfill)
        if occurrence is None:
            return
        self._pool.remove(occurrence.start, occurrence.end)
        if not model.cyclic:
            # Two occurrences lie that much further from each other than from their mean.
            self._pool.note(math.sqrt(2) * match.distance)
        if match.distance <= TYPICAL * model.spread and not backfill:
            self.fresh.setdefault(model, []).append(occurrence.frames)
