"""The activities known: their ids, their clusters and a sample of their windows."""

from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np

from models.activities.clusters import MEMORY_WINDOWS, Clusters
from models.activities.embedding import Embedding
from models.activities.findings import Finding, Merged, Withdrawn
from models.activities.reservoir import Reservoir
from models.arrays import Floats

# Several times what a person will name, and few enough to weigh all against every window.
MOST_CLUSTERS = 64
SAMPLE_WINDOWS = 48
_DAY_S = 86_400.0
# A forgotten activity stays silent until it has not been seen for this long.
_SILENCE_S = 7 * _DAY_S


@dataclass(eq=False)
class Entry:
    """One cluster. An activity has several if a person has merged unlike ones.

    `key` counts the clusters ever made. `activity` is None once it has been forgotten.
    """

    key: int
    activity: str | None
    last_seen: float
    sample: Reservoir = field(default_factory=lambda: Reservoir(SAMPLE_WINDOWS, MEMORY_WINDOWS))


class Catalogue:
    """`entries[i]` goes with cluster i, oldest first. `named` is a live view of the named ids."""

    def __init__(self, named: Container[str], values: int) -> None:
        self.entries: list[Entry] = []
        self.clusters = Clusters(values)
        self.keys_given = 0
        # Only clusters made after the last forgetting can be a forgotten activity come back.
        self.keys_at_forgetting = 0
        self._named = named

    def of(self, activity: str) -> list[Entry]:
        """Return an activity's entries."""
        return [entry for entry in self.entries if entry.activity == activity]

    def found(self, code: Floats, features: Floats, at: float) -> Entry:
        """Start a new activity at that code, with one window as its sample."""
        self.keys_given += 1
        entry = Entry(self.keys_given, f"a{self.keys_given}", at)
        entry.sample.offer(features)
        self.entries.append(entry)
        self.clusters.append(code)
        return entry

    def nearest(self, code: Floats) -> Entry:
        """Return the entry whose cluster is nearest to a code."""
        return self.entries[int(self.clusters.distances(code).argmin())]

    def make_room(self, at: float) -> list[Finding]:
        """If it is full, fold the least used unnamed activity into the one most like it."""
        for entry in [e for e in self.entries if not e.activity and at - e.last_seen > _SILENCE_S]:
            self._remove(entry)
        spare = [entry for entry in self.entries if not self._is_named(entry)]
        if len(self.entries) < MOST_CLUSTERS or not spare:
            return []
        least = min(spare, key=lambda e: e.sample.seen / (1 + abs(at - e.last_seen) / _DAY_S))
        centre = self.clusters.centres[self.entries.index(least)]
        self._remove(least)
        if least.activity is None or self.of(least.activity):
            return []
        heirs = (self.entries[i].activity for i in np.argsort(self.clusters.distances(centre)))
        into = next(filter(None, heirs), None)
        return [Merged(least.activity, at, into) if into else Withdrawn(least.activity, at)]

    def merge_duplicate(self, entry: Entry, at: float) -> tuple[Entry, list[Finding]] | None:
        """Pool the entry with its likest duplicate. Return the one kept, if there was a pair."""
        for index in self.clusters.duplicates(self.entries.index(entry)):
            kept, gone = sorted((entry, self.entries[index]), key=self._seniority)
            if self._may_absorb(kept, gone):
                self.clusters.pool(self.entries.index(gone), self.entries.index(kept))
                kept.sample.pool(gone.sample)
                kept.last_seen = max(kept.last_seen, gone.last_seen)
                findings = self.relabel(gone.activity, kept.activity, at) if gone.activity else []
                self._remove(gone)
                return kept, findings
        return None

    def relabel(self, activity: str, into: str | None, at: float) -> list[Finding]:
        """Give an activity's clusters to another, or to none. Each keeps its own centre."""
        if activity == into:
            return []
        for entry in self.of(activity):
            entry.activity = into
        return [Withdrawn(activity, at) if into is None else Merged(activity, at, into)]

    def embed_again(self, embedding: Embedding) -> None:
        """Carry every cluster, by its sample of windows, into another embedding."""
        weights = self.clusters.weights
        self.clusters = Clusters(embedding.network.outputs)
        for entry, weight in zip(self.entries, weights, strict=True):
            codes = embedding(entry.sample.items)
            weight = min(weight, len(codes))
            self.clusters.append(codes.mean(axis=0), weight, weight * codes.var(axis=0).mean())

    def _remove(self, entry: Entry) -> None:
        self.clusters.remove(self.entries.index(entry))
        self.entries.remove(entry)

    def _is_named(self, entry: Entry) -> bool:
        return entry.activity is not None and entry.activity in self._named

    def _seniority(self, entry: Entry) -> tuple[bool, bool, int]:
        return not self._is_named(entry), entry.activity is not None, entry.key

    def _may_absorb(self, kept: Entry, gone: Entry) -> bool:
        if kept.activity == gone.activity:
            return True
        if kept.activity is None:
            return gone.key > self.keys_at_forgetting and len(self.of(gone.activity or "")) == 1
        return gone.activity is not None and not self._is_named(gone)
