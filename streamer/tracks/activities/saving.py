"""The learner as parts of a state, arranged so that little is rewritten."""

from collections.abc import Hashable
from typing import Any

from models.activities.cluster import Cluster
from models.activities.embedding import Embedding
from models.activities.learner import ActivityLearner
from models.activities.segmenter import Stretch
from streamer.tracks.track import State

# A cluster and the background change with every window. Between the seldom saves of the large
# parts, each is saved when its windows have grown by this factor: a crash then loses refinements,
# and never an activity.
_GROWTH = 3
_CLUSTER_FIELDS = (
    "activity", "centre", "everyday", "weight", "scatter", "last_seen", "last_worn", "is_pinned",
)  # fmt: skip
_CATALOGUE_FIELDS = ("keys_given", "keys_at_forgetting", "worn", "reviewed_at")


class Saver:
    """Hands out the same parts again until they are worth rewriting."""

    def __init__(self, learner: ActivityLearner) -> None:
        self._learner = learner
        self._embedding: tuple[Embedding | None, State] = None, {}
        self._background: State = {}
        self._clusters: dict[int, tuple[Hashable, int, State]] = {}

    def state(self, bulky: bool) -> State:
        """See `Track.state`."""
        learner = self._learner
        if self._embedding[0] is not learner.embedding:
            # A part for each layer, since training mostly changes only the last.
            items = learner.embedding.part().items()
            self._embedding = learner.embedding, {f"embedding/{k}": {k: v} for k, v in items}
            self._background = {}
        clips, saved = learner.background.clips, self._background.get("background")
        if bulky or saved is None or clips.seen > _GROWTH * saved["seen"]:
            self._background = {"background": clips.part()}
        self._clusters = {c.key: self._cluster(c, bulky) for c in learner.catalogue.clusters}
        state = {"progress": self._progress()} | self._embedding[1] | self._background
        for _, _, parts in self._clusters.values():
            state |= parts
        if bulky and learner.trainer:
            state["bulk/trainer"] = learner.trainer.part()
        return state

    def restore(self, state: State) -> None:
        """Fill a new learner."""
        state = state if "background" in state else _migrated(state)
        learner, progress = self._learner, state["progress"]
        layers = (part for key, part in state.items() if key.startswith("embedding/"))
        learner.adopt(Embedding.from_part({k: v for part in layers for k, v in part.items()}))
        learner.background.restore(state["background"], learner.embedding)
        learner.background.warm_up.lead = progress["lead"]
        for name in _CATALOGUE_FIELDS:
            setattr(learner.catalogue, name, progress[name])
        keys = [key.removeprefix("cluster/") for key in state if key.startswith("cluster/")]
        for key in sorted(map(int, keys)):
            cluster = Cluster(key, **state[f"cluster/{key}"])
            cluster.sample.restore(state[f"sample/{key}"])
            learner.catalogue.clusters.append(cluster)
            if progress["open"] and progress["open"][0] == key:
                learner.segmenter.stretch = Stretch(cluster, *progress["open"][1:])
        if "bulk/trainer" in state and learner.embedding.learns:
            learner.start_trainer().restore(state["bulk/trainer"], learner.embedding)

    def _cluster(self, cluster: Cluster, bulky: bool) -> tuple[Hashable, int, State]:
        """Return what must agree with the rest of the state, the windows saved, and the parts."""
        # Being seen is saved once an hour, or a crash could retire an activity that is in use.
        hour = cluster.last_seen // 3600
        version = (
            self._learner.embedding,
            cluster.activity,
            cluster.everyday,
            cluster.is_pinned,
            hour,
        )
        saved_version, seen, parts = self._clusters.get(cluster.key, (None, 0, {}))
        if bulky or cluster.sample.seen >= _GROWTH * seen:
            seen, parts = cluster.sample.seen, {f"sample/{cluster.key}": cluster.sample.part()}
        elif version == saved_version:
            return version, seen, parts
        fields = {name: getattr(cluster, name) for name in _CLUSTER_FIELDS}
        return version, seen, parts | {f"cluster/{cluster.key}": fields}

    def _progress(self) -> dict[str, Any]:
        learner, stretch = self._learner, self._learner.segmenter.stretch
        return {name: getattr(learner.catalogue, name) for name in _CATALOGUE_FIELDS} | {
            "lead": learner.background.warm_up.lead,
            "open": stretch and [stretch.cluster.key, stretch.start, stretch.end],
        }


def _migrated(old: State) -> State:
    """Return a state of the first release as today's. It has yet to go through the warm-up."""
    state = old | {"background": {"seen": 0, "items": []}}
    state["progress"] = old["progress"] | {"worn": 0, "reviewed_at": None, "lead": 0}
    clusters = {key: part for key, part in old.items() if key.startswith("cluster/")}
    activities = [part["activity"] for part in clusters.values()]
    for key, part in clusters.items():
        # Only a person's merge gave an activity several clusters.
        state[key] = part | {"is_pinned": activities.count(part["activity"]) > 1}
    if sample := old.get("bulk/teacher"):
        state["bulk/trainer"] = sample | {"trained_at": sample["taught_at"]}
    return state
