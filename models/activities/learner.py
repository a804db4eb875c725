"""Windows in, stretches of activities out: features, embedding, clustering and merging."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from models.activities import sticky
from models.activities.catalogue import MOST_CLUSTERS, Catalogue, Entry
from models.activities.clusters import NEW, STRAY, UNKNOWN, Judge
from models.activities.embedding import Embedding
from models.activities.features import FEATURE_COUNT, all_features
from models.activities.findings import Discovered, Ended, Finding, Started
from models.activities.teacher import Teacher
from models.activities.traits import measure
from models.activities.windows import HOP_S, Windows
from models.arrays import Floats

CLUSTERERS = ("sticky", "dbstream")
# A window is judged with the ten after it, so a start is announced 14.2 s late.
_AHEAD_WINDOWS = 11
# While a stretch lasts, its cluster is compared with the others every ten seconds, once it has
# windows enough to tell. Merged sooner, it would be split off again.
_CHECK_WINDOWS = 8
_SETTLED_WINDOWS = 20
# The windows ahead that place a new cluster: past the change, and before any next one.
_FOUNDERS = slice(1, 8)


@dataclass
class Stretch:
    """The open stretch. `end` is how far it has been judged."""

    entry: Entry
    start: float
    end: float
    windows: int = 0


class Learner:
    """Each `Started` is followed by one `Ended`, with the same start and, but for merges, id."""

    def __init__(self, named: Container[str], recipe: str, clusterer: str) -> None:
        self.embedding = embedding = Embedding.starting(recipe)
        self.catalogue = Catalogue(named, embedding.network.outputs)
        self.teacher = Teacher()
        self.stretch: Stretch | None = None
        self._recipe, self._clusterer = recipe, clusterer
        self._judge = self._new_judge()
        # The windows that have come and are not judged yet.
        self._features = np.empty((0, FEATURE_COUNT), np.float32)
        self._codes = embedding(self._features)
        self._middles: list[float] = []

    def feed(self, windows: Windows) -> list[Finding]:
        """Take the next windows of an unbroken run."""
        # Not at once when restored, so that a state that is only looked at stays as it is.
        if self.embedding.recipe != self._recipe:
            self.adopt(self.teacher.start(self._recipe))
        features = all_features(windows.values)
        self._features = np.concatenate((self._features, features))
        self._codes = np.concatenate((self._codes, self.embedding(features)))
        findings: list[Finding] = []
        times = windows.middles.tolist(), windows.known_at.tolist()
        for row, middle, at in zip(features, *times, strict=True):
            self.adopt(self.teacher.see(row, self._codes[len(self._middles)], self.embedding))
            self._middles.append(middle)
            if len(self._middles) == _AHEAD_WINDOWS:
                findings += self._settle_oldest(at)
        return findings

    def cut(self, end: float, at: float) -> list[Finding]:
        """The run stopped at `end`: judge what is left of it, and close the stretch."""
        findings = [f for _ in range(len(self._middles)) for f in self._settle_oldest(at)]
        self.teacher.cut()
        return findings + self._close(end, at)

    def adopt(self, embedding: Embedding) -> None:
        """Go on in another embedding, with the same activities."""
        if embedding is not self.embedding:
            self.embedding = embedding
            self.catalogue.embed_again(embedding)
            self._codes = embedding(self._features)
            self._judge = self._new_judge()

    def merge(self, activity: str, into: str, at: float) -> list[Finding]:
        """Make two activities one, however unlike they are."""
        return self.catalogue.relabel(activity, into, at)

    def forget(self, activity: str, at: float) -> list[Finding]:
        """Drop an activity. Its clusters stay, unreported, so that it is not discovered again."""
        findings: list[Finding] = []
        if self.stretch and self.stretch.entry.activity == activity:
            findings.append(Ended(activity, at, self.stretch.start, self.stretch.end))
        for entry in self.catalogue.of(activity):
            entry.last_seen = at
        self.catalogue.keys_at_forgetting = self.catalogue.keys_given
        return findings + self.catalogue.relabel(activity, None, at)

    def _new_judge(self) -> Judge:
        if self._clusterer == "sticky":
            return sticky.judge
        from models.activities.dbstream import DbstreamJudge  # 25 MB that few will need

        return DbstreamJudge(self.embedding.network.outputs)

    def _settle_oldest(self, at: float) -> list[Finding]:
        catalogue, stretch, count = self.catalogue, self.stretch, len(self._middles)
        ahead, features = self._codes[:count], self._features[:count]
        self._codes, self._features = self._codes[1:], self._features[1:]
        middle = self._middles.pop(0)
        current = catalogue.entries.index(stretch.entry) if stretch else UNKNOWN
        verdict = self._judge(ahead, catalogue.clusters, current)
        if verdict not in (current, STRAY):
            # The first stretch of a run has no other to share its first window with.
            start = middle if stretch else middle - HOP_S / 2
            return self._change(verdict, ahead[_FOUNDERS], features[_FOUNDERS], start, at)
        if stretch is None:
            return []
        if verdict == current:
            catalogue.clusters.absorb(current, ahead[0])
            stretch.entry.sample.offer(features[0])
        stretch.end = stretch.entry.last_seen = middle
        stretch.windows += 1
        if stretch.windows % _CHECK_WINDOWS or stretch.entry.sample.seen < _SETTLED_WINDOWS:
            return []
        return self._merge_duplicates(stretch.entry, at)

    def _change(
        self, verdict: int, ahead: Floats, features: Floats, start: float, at: float
    ) -> list[Finding]:
        """Go over to another cluster. `ahead` and `features` are of the windows after `start`."""
        catalogue, stretch = self.catalogue, self.stretch
        entry = None if verdict == NEW else catalogue.entries[verdict]
        if stretch and entry and entry.activity == stretch.entry.activity:
            stretch.entry = entry
            return []
        centre = catalogue.clusters.centres[verdict].copy() if entry else ahead.mean(axis=0)
        findings = self._close(start, at)
        if entry is None:
            findings += catalogue.make_room(at)
            if len(catalogue.entries) < MOST_CLUSTERS:
                entry = catalogue.found(centre, features[len(features) // 2], start)
                findings.append(Discovered(f"a{entry.key}", at, str(measure(features))))
        if entry is None or entry not in catalogue.entries:
            # Every cluster has a name, or the chosen one has just been merged.
            entry = catalogue.nearest(centre)
        self.stretch = Stretch(entry, start, start)
        return findings + ([Started(entry.activity, at, start)] if entry.activity else [])

    def _close(self, end: float, at: float) -> list[Finding]:
        stretch, self.stretch = self.stretch, None
        if stretch is None:
            return []
        entry = stretch.entry
        entry.last_seen = end
        ended: list[Finding] = (
            [Ended(entry.activity, at, stretch.start, end)] if entry.activity else []
        )
        return ended + self._merge_duplicates(entry, at)

    def _merge_duplicates(self, entry: Entry, at: float) -> list[Finding]:
        findings: list[Finding] = []
        while merger := self.catalogue.merge_duplicate(entry, at):
            entry, merged = merger
            if stretch := self.stretch:
                if merged and entry.activity is None:
                    findings.append(Ended(merged[0].activity, at, stretch.start, stretch.end))
                stretch.entry = entry
            findings += merged
        return findings
