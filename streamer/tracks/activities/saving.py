"""The learner as parts of a state, arranged so that little is rewritten."""

from collections.abc import Hashable
from typing import Any

from models.activities.catalogue import Entry
from models.activities.embedding import Embedding
from models.activities.learner import Learner, Stretch
from streamer.tracks.track import State

# A cluster changes with every window. Between the seldom saves of the large parts, it is saved when
# its windows have grown by this factor: a crash then loses refinements, and never an activity.
_GROWTH = 3


class Saver:
    """Hands out the same parts again until they are worth rewriting."""

    def __init__(self, learner: Learner) -> None:
        self._learner = learner
        self._embedding: tuple[Embedding | None, State] = None, {}
        self._clusters: dict[int, tuple[Hashable, int, State]] = {}

    def state(self, bulky: bool) -> State:
        """See `Track.state`."""
        learner = self._learner
        if self._embedding[0] is not learner.embedding:
            # A part for each layer, since most lessons change only the last.
            items = learner.embedding.part().items()
            self._embedding = learner.embedding, {f"embedding/{k}": {k: v} for k, v in items}
        entries = enumerate(learner.catalogue.entries)
        self._clusters = {entry.key: self._cluster(i, entry, bulky) for i, entry in entries}
        state = {"progress": self._progress()} | self._embedding[1]
        for _, _, parts in self._clusters.values():
            state |= parts
        return state | {"bulk/teacher": learner.teacher.part()} if bulky else state

    def restore(self, state: State) -> None:
        """Fill a new learner."""
        learner, catalogue, progress = self._learner, self._learner.catalogue, state["progress"]
        layers = (part for key, part in state.items() if key.startswith("embedding/"))
        learner.adopt(Embedding.from_part({k: v for part in layers for k, v in part.items()}))
        catalogue.keys_given = progress["keys_given"]
        catalogue.keys_at_forgetting = progress["keys_at_forgetting"]
        keys = [key.removeprefix("cluster/") for key in state if key.startswith("cluster/")]
        for key in sorted(map(int, keys)):
            part = state[f"cluster/{key}"]
            entry = Entry(key, part["activity"], part["last_seen"])
            entry.sample.restore(state[f"sample/{key}"])
            catalogue.entries.append(entry)
            catalogue.clusters.append(part["centre"], part["weight"], part["scatter"])
            if progress["open"] and progress["open"][0] == key:
                learner.stretch = Stretch(entry, *progress["open"][1:])
        if "bulk/teacher" in state:
            learner.teacher.restore(state["bulk/teacher"], learner.embedding)

    def _cluster(self, index: int, entry: Entry, bulky: bool) -> tuple[Hashable, int, State]:
        """Return what must agree with the rest of the state, the windows saved, and the parts."""
        version = self._learner.embedding, entry.activity
        saved_version, seen, parts = self._clusters.get(entry.key, (None, 0, {}))
        if bulky or entry.sample.seen >= _GROWTH * seen:
            seen, parts = entry.sample.seen, {f"sample/{entry.key}": entry.sample.part()}
        elif version == saved_version:
            return version, seen, parts
        clusters = self._learner.catalogue.clusters
        cluster = {
            "activity": entry.activity,
            "last_seen": entry.last_seen,
            "centre": clusters.centres[index].copy(),
            "weight": float(clusters.weights[index]),
            "scatter": float(clusters.scatters[index]),
        }
        return version, seen, parts | {f"cluster/{entry.key}": cluster}

    def _progress(self) -> dict[str, Any]:
        catalogue, stretch = self._learner.catalogue, self._learner.stretch
        return {
            "keys_given": catalogue.keys_given,
            "keys_at_forgetting": catalogue.keys_at_forgetting,
            "open": stretch and [stretch.entry.key, stretch.start, stretch.end],
        }
