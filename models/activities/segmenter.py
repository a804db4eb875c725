"""Cuts a run of embedded windows into stretches, and learns from each stretch."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from models.activities.background import Background
from models.activities.catalogue import ActivityCatalogue
from models.activities.changes import FIRST_CLUSTER, NEW, NONE, Change, Prices, find_change
from models.activities.cluster import Cluster
from models.activities.embedding import Embedding
from models.activities.features import FEATURE_COUNT, in_every_mounting
from models.activities.findings import Discovery, End, Finding, Start
from models.activities.kinds import KINDS, RESTING, WALKING
from models.activities.prices import prices_for
from models.activities.traits import measure
from models.activities.warm_up import LONGEST_SET_REST_WINDOWS
from models.activities.windows import CLIP_WINDOWS, HOP_S
from models.arrays import Doubles, Floats

# Windows are settled a minute at a time, but a clip at a time while their cluster is young.
_BATCH_WINDOWS = 6 * CLIP_WINDOWS
_YOUNG_WINDOWS = 40
# A visit of under half a minute is ordinary movement. So is rest after its first minute, and a walk
# after its first two.
_BRIEF_WINDOWS = 24
_ORDINARY_AFTER_WINDOWS = {RESTING: 48, WALKING: 96}


@dataclass(frozen=True, eq=False)
class Embedded:
    """Consecutive windows, a row each."""

    features: Floats
    codes: Floats
    kind_costs: Floats
    middles: Doubles
    known_at: Doubles

    def __getitem__(self, rows: slice) -> "Embedded":
        return Embedded(*(column[rows] for column in vars(self).values()))

    def __add__(self, later: "Embedded") -> "Embedded":
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Embedded(*(np.concatenate(pair) for pair in pairs))


@dataclass
class Stretch:
    """The open stretch. `end` is how far it is certain. `opening` has its first few features."""

    cluster: Cluster
    start: float
    end: float
    windows: int = 0
    opening: list[Floats] = field(default_factory=list)


class Segmenter:
    """Each `Start` is followed by one `End`, with the same start and, but for merges, id.

    It learns only at a change or after a full batch, so its findings do not depend on how the
    windows are cut into feeds. `pending` are the windows that are not settled yet.
    """

    def __init__(
        self, catalogue: ActivityCatalogue, background: Background, embedding: Embedding
    ) -> None:
        self.embedding = embedding
        self.stretch: Stretch | None = None
        features = np.empty((0, FEATURE_COUNT), np.float32)
        costs = np.empty((0, len(KINDS)), np.float32)
        self.pending = Embedded(features, embedding(features), costs, np.empty(0), np.empty(0))
        self._catalogue, self._background = catalogue, background
        # How many of the pending windows are known to make no change clear.
        self._searched = 0
        self._findings: list[Finding] = []

    def feed(self, windows: Embedded) -> list[Finding]:
        """Take the next windows of an unbroken run."""
        self.pending += windows
        while self._searched < len(self.pending.codes):
            self._step()
        return self._take_findings()

    def cut(self, end: float, at: float) -> list[Finding]:
        """The run stopped at `end`: settle what is left of it, and close the stretch."""
        while count := len(self.pending.codes):
            self._searched = count - 1
            prices = prices_for(self._background, self._catalogue)
            if change := self._find_change(count, prices, is_last=True):
                self._change(change, at)
            else:
                self._learn(self._take(count))
        if last := self.stretch:
            self._close(end, at)
            self._tidy(last.cluster, at)
        return self._take_findings()

    def forget(self, activity: str, at: float) -> list[Finding]:
        """Drop an activity, ending its stretch if that is open."""
        with self._following_merges(at):
            self._findings += self._catalogue.forget(activity, at)
        return self._take_findings()

    def _step(self) -> None:
        """Search on, as far as the next change or the end of the next batch."""
        stretch, pending = self.stretch, self.pending
        prices = prices_for(self._background, self._catalogue)
        is_young = stretch and stretch.cluster.weight < _YOUNG_WINDOWS
        batch = CLIP_WINDOWS if is_young else _BATCH_WINDOWS
        full = max(self._searched + 1, prices.horizon + batch)
        count = min(full, len(pending.codes))
        if change := self._find_change(count, prices, is_last=False):
            self._searched = change.found
            self._change(change, float(pending.known_at[change.found]))
            return
        self._searched, certain = count, count - prices.horizon
        if stretch and certain > 0:
            stretch.end = float(pending.middles[certain - 1])
        if count == full:
            self._learn(self._take(certain))
            if stretch:
                self._tidy(stretch.cluster, float(pending.known_at[count - 1]))

    def _find_change(self, count: int, prices: Prices, is_last: bool) -> Change | None:
        specific, current = self._catalogue.specific, NONE
        if self.stretch:
            cluster = self.stretch.cluster
            is_specific = cluster.everyday is None
            current = FIRST_CLUSTER + specific.index(cluster) if is_specific else cluster.kind
        codes, costs = self.pending.codes[:count], self.pending.kind_costs[:count]
        ordinary, first = self._background.ordinary, self._searched
        named = [self._catalogue.is_named(cluster) for cluster in specific]
        return find_change(codes, costs, specific, named, ordinary, prices, current, first, is_last)

    def _take(self, count: int) -> Embedded:
        """Settle the oldest windows."""
        taken, self.pending = self.pending[:count], self.pending[count:]
        self._searched = max(0, self._searched - count)
        self._catalogue.worn += count
        return taken

    def _learn(self, windows: Embedded) -> None:
        """Add windows to the open stretch."""
        stretch, count = self.stretch, len(windows.codes)
        if stretch is None or not count:
            return
        cluster = stretch.cluster
        cluster.learn(windows.codes, windows.features)
        cluster.last_seen, cluster.last_worn = float(windows.middles[-1]), self._catalogue.worn
        stretch.windows += count
        kind = int(windows.kind_costs.sum(axis=0).argmin())
        if cluster.everyday is not None or not self._catalogue.is_named(cluster):
            self._learn_background(stretch, windows.features, kind)
        self._background.warm_up.check_lengths(
            stretch.windows, kind == RESTING, self._catalogue.worn
        )

    def _learn_background(self, stretch: Stretch, features: Floats, kind: int) -> None:
        if kind == RESTING and stretch.windows > LONGEST_SET_REST_WINDOWS:
            return  # or a night would push all movement out of the sample
        is_long = stretch.windows > _ORDINARY_AFTER_WINDOWS.get(kind, math.inf)
        if is_long or stretch.cluster.everyday is not None:
            self._background.learn(features, self.embedding)
        elif stretch.windows < _BRIEF_WINDOWS:
            stretch.opening.append(features)
        elif kind != RESTING:
            self._background.warm_up.count_lasting(len(features))

    def _learn_if_brief(self, stretch: Stretch) -> None:
        """A stretch that a gap cuts short does not come here: it may have gone on."""
        is_brief = stretch.opening and stretch.windows < _BRIEF_WINDOWS
        if is_brief and not self._catalogue.is_named(stretch.cluster):
            self._background.learn(np.concatenate(stretch.opening), self.embedding)

    def _change(self, change: Change, at: float) -> None:
        catalogue, last, state = self._catalogue, self.stretch, change.state
        cluster = catalogue.everyday(state)
        if state >= FIRST_CLUSTER:
            cluster = catalogue.specific[state - FIRST_CLUSTER]
        self._learn(self._take(change.window))
        # The first stretch of a run has no other to share its first window with.
        start = float(self._take(1).middles[0]) - (0 if last else HOP_S / 2)
        # A new cluster starts from its windows so far, but for two that may hold the next change.
        first = self._take(0 if cluster else max(1, change.found - change.window - 2))
        cluster, discovery = (cluster, []) if cluster else self._create(first, state, at)
        cluster.last_seen, cluster.last_worn = start, catalogue.worn
        if last and last.cluster.activity == cluster.activity:
            last.cluster = cluster
        else:
            self._close(start, at)
            self.stretch = Stretch(cluster, start, start, len(first.codes), [first.features])
            if activity := cluster.activity:
                kind = KINDS[catalogue.main(activity).kind]
                self._findings += [*discovery, Start(activity, at, start, kind)]
            if last:
                self._learn_if_brief(last)
                self._tidy(last.cluster, at)
        self._findings += catalogue.make_room(self.stretch.cluster if self.stretch else cluster, at)

    def _create(self, windows: Embedded, state: int, at: float) -> tuple[Cluster, list[Finding]]:
        """Return a new cluster, and its discovery unless it is a known one in another mounting."""
        everyday = None if state == NEW else state
        cluster = self._catalogue.create(windows.codes, windows.features, everyday)
        if state == NEW:
            centres = self.embedding(in_every_mounting(windows.features)[1:]).mean(axis=1)
            if known := self._catalogue.remounted(cluster, centres):
                cluster.activity = known.activity
                return cluster, []
        traits = measure(windows.features, cluster.kind, is_everyday=state != NEW)
        return cluster, [Discovery(f"a{cluster.key}", at, traits.description)]

    def _close(self, end: float, at: float) -> None:
        stretch, self.stretch = self.stretch, None
        if stretch and stretch.cluster.activity:
            self._findings.append(End(stretch.cluster.activity, at, stretch.start, end))

    def _tidy(self, cluster: Cluster, at: float) -> None:
        """Merge a cluster that has just learned with its duplicates, and review all when due."""
        if cluster.everyday is None:
            with self._following_merges(at):
                self._findings += self._catalogue.merge_duplicates(cluster, at)
        if self._background.warm_up.is_over and self._catalogue.is_review_due:
            with self._following_merges(at):
                self._findings += self._catalogue.review(self._background.ordinary, at)

    @contextmanager
    def _following_merges(self, at: float) -> Iterator[None]:
        """Move the open stretch along its cluster's merges; end it if its activity is withdrawn."""
        stretch, place = self.stretch, len(self._findings)
        activity = stretch.cluster.activity if stretch else None
        yield
        while stretch and stretch.cluster.merged_into:
            stretch.cluster = stretch.cluster.merged_into
        if stretch and activity and stretch.cluster.activity is None:
            self._findings.insert(place, End(activity, at, stretch.start, stretch.end))

    def _take_findings(self) -> list[Finding]:
        findings, self._findings = self._findings, []
        return findings
