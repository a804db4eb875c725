"""The motif catalogue and the pool as state to be stored. The history is raw signal, and is not.

A model is stored as its examples and its mean curve, and trained again when it is restored. So the
states of every release hold all that the next one needs.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from models.motifs.bouts import Run
from models.motifs.identity.catalogue import Entry
from models.motifs.learner import Learner
from models.motifs.seeds.pool import put
from models.motifs.training.model import Model, train, widened
from streamer.tracks.track import State

_ENTRY_FIELDS = ("id", "count", "last_seen", "continuous", "forgotten", "worn_s")
_POOL_COLUMNS = {"descriptors": np.float16, "expiry": np.int64}


class _Saved(NamedTuple):
    occurrences: int
    models: list[Model]
    taught: Model | None
    parts: State


class MotifCheckpoint:
    """A model is retrained every few seconds while it is in use.

    To spare the card, a motif's models are saved only when it gains one or is taught, when its
    count has doubled or fallen, and with the large parts.
    """

    def __init__(self, learner: Learner) -> None:
        self._learner = learner
        self._saved: dict[str, _Saved] = {}

    def state(self, bulky: bool) -> State:
        """See `Track.state`."""
        catalogue, pool = self._learner.catalogue, self._learner.pool
        runs = [dict(vars(run)) for run in self._learner.reporter.bouts.open]
        progress = {"ids_given": catalogue.ids_given, "worn_s": catalogue.worn_s, "bouts": runs}
        state: State = {"progress": progress}
        self._saved = {key: self._renewed(one, bulky) for key, one in catalogue.entries.items()}
        for key, entry in catalogue.entries.items():
            state[f"motif/{key}"] = {field: getattr(entry, field) for field in _ENTRY_FIELDS}
            state |= self._saved[key].parts
            if entry.mistakes:
                state[f"mistakes/{key}"] = {"descriptors": np.array(entry.mistakes, np.float16)}
        if bulky and pool.chosen:
            lasting = pool.expiry > pool.chosen + 1
            state["bulk/pool"] = {"chosen": pool.chosen, "usual": pool.usual} | {
                column: getattr(pool, column)[lasting].astype(kind)
                for column, kind in _POOL_COLUMNS.items()
            }
        return state

    def restore(self, state: State) -> None:
        """See `Track.restore`."""
        catalogue, pool = self._learner.catalogue, self._learner.pool
        catalogue.ids_given = state["progress"]["ids_given"]
        catalogue.worn_s = state["progress"].get("worn_s", 0.0)
        entries = [Entry(**part) for key, part in state.items() if key.startswith("motif/")]
        for entry in sorted(entries, key=lambda entry: entry.number):
            keys = [key for key in sorted(state) if key.startswith(f"model/{entry.id}/")]
            entry.models = [_model(state[key]) for key in keys]
            if f"taught/{entry.id}" in state:
                keys.append(f"taught/{entry.id}")
                entry.taught = widened(_model(state[keys[-1]]))
                entry.models = list(map(widened, entry.models))
            if mistakes := state.get(f"mistakes/{entry.id}"):
                entry.mistakes = list(mistakes["descriptors"].astype(np.float32))
            catalogue.entries[entry.id] = entry
            parts = {key: state[key] for key in keys}
            self._saved[entry.id] = _Saved(entry.count, list(entry.models), entry.taught, parts)
        runs = (Run(**run) for run in state["progress"]["bouts"])
        self._learner.reporter.bouts.open = [run for run in runs if run.motif in catalogue.entries]
        if part := state.get("bulk/pool"):
            pool.chosen, pool.usual = part["chosen"], part.get("usual", pool.usual)
            for descriptor, expiry in zip(part["descriptors"], part["expiry"], strict=True):
                put(pool.stored, descriptor.astype(np.float32), int(expiry), 0.0, 0.0)

    def _renewed(self, entry: Entry, bulky: bool) -> _Saved:
        saved = self._saved.get(entry.id, _Saved(0, [], None, {}))
        if entry.models == saved.models:
            return saved
        is_same_kind = len(entry.models) == len(saved.models) and entry.taught is saved.taught
        if is_same_kind and not bulky and saved.occurrences <= entry.count < 2 * saved.occurrences:
            return saved
        parts = {f"model/{entry.id}/{n}": _part(model) for n, model in enumerate(entry.models)}
        if entry.taught:
            parts[f"taught/{entry.id}"] = _part(entry.taught)
        return _Saved(entry.count, list(entry.models), entry.taught, parts)


def _part(model: Model) -> dict[str, Any]:
    return {
        "means": model.means.astype(np.float16),
        "cyclic": model.cyclic,
        "spread": model.spread,
        "examples": np.concatenate(model.examples).astype(np.float16),
        "lengths": [len(example) for example in model.examples],
    }


def _model(part: dict[str, Any]) -> Model:
    examples = np.split(part["examples"].astype(np.float32), np.cumsum(part["lengths"])[:-1])
    model = train(examples, part["cyclic"], np.array(part["means"], np.float32))
    # Models of the first release have no spread.
    return replace(model, spread=part.get("spread", model.spread))
