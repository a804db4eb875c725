"""The activities known: their ids and clusters, and when they are merged or retired."""

from collections.abc import Container, Sequence
from dataclasses import replace

from models.activities.changes import novelty
from models.activities.cluster import Cluster
from models.activities.findings import Finding, Merger, Retirement, Withdrawal
from models.activities.kinds import MOVING_KINDS, VARIED_KINDS, WALKING
from models.activities.windows import HOP_S
from models.arrays import Floats

# Several times what a person will name, and few enough to weigh all against every window.
MOST_CLUSTERS = 64
# A forgotten activity stays silent until it has not been seen for this long.
_SILENCE_S = 7 * 86_400.0
# An unnamed activity retires after an absence of this many times all the time that it has had:
# 33 hours of wear for a minute, and six weeks for half an hour.
_ABSENCE_PER_WINDOW = 2000
# A cluster whose novelty has fallen below this is ordinary movement after all.
_LEAST_NOVELTY = 0.45
_REVIEW_WINDOWS = 3600 / HOP_S
# A named way of walking with less than this share of all walking may be the stairs.
_COMMON_SHARE = 0.2


class ActivityCatalogue:
    """`clusters` are in order of age, and `worn` counts the windows seen.

    `named` is a live view of the named ids.
    """

    def __init__(self, named: Container[str]) -> None:
        self.clusters: list[Cluster] = []
        self.worn = 0
        self.reviewed_at: int | None = None
        self.keys_given = 0
        # Only clusters made after the last forgetting can be a forgotten activity come back.
        self.keys_at_forgetting = 0
        self._named = named

    @property
    def specific(self) -> list[Cluster]:
        """The clusters that are recognised by their codes."""
        return [cluster for cluster in self.clusters if cluster.everyday is None]

    @property
    def has_room(self) -> bool:
        """Whether there is room for another specific cluster, or `make_room` can make it."""
        return sum(map(self.is_named, self.specific)) < MOST_CLUSTERS

    @property
    def is_review_due(self) -> bool:
        """Whether an hour has been worn since the last review, if there has been one."""
        return self.reviewed_at is None or self.worn - self.reviewed_at >= _REVIEW_WINDOWS

    def is_named(self, cluster: Cluster) -> bool:
        """Say whether a cluster's activity has a name."""
        return cluster.activity is not None and cluster.activity in self._named

    def everyday(self, kind: int) -> Cluster | None:
        """Return the cluster that stands for a kind, if the wearer has shown that kind."""
        return next((cluster for cluster in self.clusters if cluster.everyday == kind), None)

    def of(self, activity: str | None) -> list[Cluster]:
        """Return an activity's clusters."""
        return [cluster for cluster in self.clusters if cluster.activity == activity]

    def main(self, activity: str) -> Cluster:
        """Return the cluster that has had most of an activity's windows."""
        return max(self.of(activity), key=lambda cluster: cluster.sample.seen)

    def create(self, codes: Floats, features: Floats, everyday: int | None = None) -> Cluster:
        """Start a new activity from some windows."""
        self.keys_given += 1
        cluster = Cluster(self.keys_given, f"a{self.keys_given}", codes[0], everyday)
        cluster.learn(codes, features)
        self.clusters.append(cluster)
        return cluster

    def remounted(self, cluster: Cluster, centres: Floats) -> Cluster | None:
        """Return another cluster that this one would duplicate if it lay at one of `centres`."""
        others = [other for other in self.specific if other is not cluster]
        moved = (replace(cluster, centre=centre) for centre in centres)
        return next((same for each in moved for same in _duplicates(each, others)), None)

    def merge(self, activity: str, into: str, at: float) -> list[Finding]:
        """Make two activities one for good, however unlike they are."""
        for cluster in self.of(activity) + self.of(into):
            cluster.is_pinned = True
        return self._relabel(activity, into, at)

    def forget(self, activity: str, at: float) -> list[Finding]:
        """Drop an activity. Its clusters stay, unreported, so that it is not discovered again."""
        for cluster in self.of(activity):
            cluster.last_seen = at
        self.keys_at_forgetting = self.keys_given
        return self._relabel(activity, None, at)

    def merge_duplicates(self, cluster: Cluster, at: float) -> list[Finding]:
        """Pool a specific cluster with those that have turned out to be the same activity."""
        for other in _duplicates(cluster, self.specific):
            kept, gone = sorted((cluster, other), key=self._seniority)
            if self._may_absorb(kept, gone):
                findings = self._relabel(gone.activity, kept.activity, at) if gone.activity else []
                kept.absorb(gone)
                self.clusters.remove(gone)
                return findings + self.merge_duplicates(kept, at)
        return []

    def make_room(self, current: Cluster, at: float) -> list[Finding]:
        """If there are too many, drop the other unnamed cluster that is nearest to retiring."""
        if len(self.specific) <= MOST_CLUSTERS:
            return []
        spare = [each for each in self.specific if each is not current and not self.is_named(each)]
        return self._drop(max(spare, key=self._absence), at) if spare else []

    def review(self, ordinary: Floats, at: float) -> list[Finding]:
        """Merge what `ordinary` movement explains into its kind, and retire what is long gone."""
        kinds = MOVING_KINDS
        if self.reviewed_at is None:
            # What the warm-up took for a session was daily life.
            kinds = VARIED_KINDS
            self._keep_name_of_walking()
        self.reviewed_at = self.worn
        findings: list[Finding] = []
        for cluster in sorted(self.clusters, key=lambda cluster: -cluster.sample.seen):
            if cluster.merged_into or self.is_named(cluster):
                continue
            if cluster.activity is None:
                findings += self._drop(cluster, at) if at - cluster.last_seen > _SILENCE_S else []
            elif cluster.everyday is not None:
                continue
            elif self._absence(cluster) > 1:
                findings += self._drop(cluster, at)
            elif self._is_ordinary(cluster, ordinary, kinds):
                findings += self._merge_into_kind(cluster, at)
        return findings

    def _relabel(self, activity: str, into: str | None, at: float) -> list[Finding]:
        """Give an activity's clusters to another, or to none. Each keeps its own centre."""
        if activity == into:
            return []
        for cluster in self.of(activity):
            cluster.activity = into
        return [Withdrawal(activity, at) if into is None else Merger(activity, at, into)]

    def _keep_name_of_walking(self) -> None:
        """If one way of walking has a name and is not rare, let it stand for all walking."""
        walks = [cluster for cluster in self.clusters if cluster.kind == WALKING]
        named = [cluster for cluster in walks if self.is_named(cluster)]
        named_windows, windows = (sum(c.sample.seen for c in each) for each in (named, walks))
        if len({c.activity for c in named}) == 1 and named_windows >= _COMMON_SHARE * windows:
            for cluster in walks:
                cluster.everyday = WALKING if cluster is named[0] else None

    def _is_ordinary(self, cluster: Cluster, ordinary: Floats, kinds: range) -> bool:
        if any(each.is_pinned or each.everyday is not None for each in self.of(cluster.activity)):
            return False
        return cluster.kind not in kinds or novelty(cluster.centre, ordinary) < _LEAST_NOVELTY

    def _merge_into_kind(self, cluster: Cluster, at: float) -> list[Finding]:
        assert cluster.activity is not None
        kind, parts = cluster.kind, self.of(cluster.activity)
        target = self.everyday(kind) or cluster
        target.everyday = kind
        findings = self._relabel(cluster.activity, target.activity, at)
        for part in parts:
            if part is not target:
                target.absorb(part)
                self.clusters.remove(part)
        return findings

    def _drop(self, cluster: Cluster, at: float) -> list[Finding]:
        self.clusters.remove(cluster)
        if cluster.activity is None or self.of(cluster.activity):
            return []
        return [Retirement(cluster.activity, at)]

    def _absence(self, cluster: Cluster) -> float:
        """Return how long it has been absent, as a share of the absence at which it retires."""
        return (self.worn - cluster.last_worn + 1) / (_ABSENCE_PER_WINDOW * cluster.sample.seen)

    def _seniority(self, cluster: Cluster) -> tuple[bool, bool, int]:
        return not self.is_named(cluster), cluster.activity is not None, cluster.key

    def _may_absorb(self, kept: Cluster, gone: Cluster) -> bool:
        if kept.activity == gone.activity:
            return True
        parts = self.of(gone.activity)
        if kept.activity is None:
            return gone.key > self.keys_at_forgetting and len(parts) == 1
        is_everyday = any(part.everyday is not None for part in parts)
        return gone.activity is not None and not self.is_named(gone) and not is_everyday


def _duplicates(cluster: Cluster, others: Sequence[Cluster]) -> list[Cluster]:
    """Return those of `others` that are the same activity, the likest first."""
    close = [other for other in others if other is not cluster and cluster.separation(other) < 1]
    return sorted(close, key=cluster.separation)
