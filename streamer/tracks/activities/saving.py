"""The learner as parts of a state, arranged so that little is rewritten."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from models.activities.catalogue import Entry
from models.activities.clusters import Clusters
from models.activities.embedding import Embedding
from models.activities.learner import Learner, Stretch
from streamer.tracks.track import State

_Part = dict[str, Any]


class Saver:
    """Hands out the same part again until it is worth rewriting.

    A cluster and its sample change with every window. They are saved whenever the cluster's windows
    have trebled, and with the large parts, so a crash loses refinements and never an activity.
    """

    def __init__(self, learner: Learner) -> None:
        self._learner = learner
        self._parts: dict[str, tuple[Hashable, _Part]] = {}
        self._seen: dict[int, int] = {}

    def state(self, bulky: bool) -> State:
        """See `Track.state`."""
        learner, earlier = self._learner, self._parts
        catalogue, embedding = learner.catalogue, learner.embedding
        self._parts = {}

        def keep(key: str, version: Hashable, make: Callable[[], _Part]) -> None:
            is_same = key in earlier and earlier[key][0] == version
            self._parts[key] = earlier[key] if is_same else (version, make())

        keep("embedding", embedding, embedding.part)
        self._seen = {entry.key: self._seen_to_save(entry, bulky) for entry in catalogue.entries}
        for index, entry in enumerate(catalogue.entries):
            seen = self._seen[entry.key]
            version = seen, embedding, entry.activity
            keep(f"sample/{entry.key}", seen, entry.sample.part)
            keep(f"cluster/{entry.key}", version, _cluster(entry, catalogue.clusters, index))
        state = {key: part for key, (_, part) in self._parts.items()}
        state["progress"] = self._progress()
        if bulky and embedding.learns:
            state["bulk/teacher"] = learner.teacher.part()
        return state

    def restore(self, state: State) -> None:
        """Fill a new learner. If it has another kind of embedding, the clusters move into that."""
        learner, chosen = self._learner, self._learner.embedding
        catalogue, progress = learner.catalogue, state["progress"]
        saved = Embedding.from_part(state["embedding"])
        learner.adopt(saved)
        catalogue.keys_given = progress["keys_given"]
        catalogue.keys_at_forgetting = progress["keys_at_forgetting"]
        for key in sorted(int(key[8:]) for key in state if key.startswith("cluster/")):
            part = state[f"cluster/{key}"]
            entry = Entry(key, part["activity"], part["last_seen"])
            entry.sample.restore(state[f"sample/{key}"])
            catalogue.entries.append(entry)
            catalogue.clusters.append(np.asarray(part["centre"]), part["weight"], part["scatter"])
            if progress["open"] and progress["open"][0] == key:
                learner.stretch = Stretch(entry, *progress["open"][1:])
        is_same = saved.recipe == chosen.recipe
        learner.adopt(saved if is_same else chosen)
        if "bulk/teacher" in state:
            learner.teacher.restore(state["bulk/teacher"], learner.embedding, is_taught=is_same)

    def _seen_to_save(self, entry: Entry, bulky: bool) -> int:
        saved = self._seen.get(entry.key, 0)
        return entry.sample.seen if bulky or entry.sample.seen >= 3 * saved else saved

    def _progress(self) -> _Part:
        catalogue, stretch = self._learner.catalogue, self._learner.stretch
        return {
            "keys_given": catalogue.keys_given,
            "keys_at_forgetting": catalogue.keys_at_forgetting,
            "open": stretch and [stretch.entry.key, stretch.start, stretch.end],
        }


def _cluster(entry: Entry, clusters: Clusters, index: int) -> Callable[[], _Part]:
    return lambda: {
        "activity": entry.activity,
        "last_seen": entry.last_seen,
        "centre": clusters.centres[index].copy(),
        "weight": float(clusters.weights[index]),
        "scatter": float(clusters.scatters[index]),
    }
