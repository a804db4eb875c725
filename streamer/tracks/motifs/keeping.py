"""The motif catalogue as state to be stored. The history is raw signal, and is left out."""

from typing import Any, NamedTuple

import numpy as np

from models.motifs.bouts import Run
from models.motifs.catalogue import Entry
from models.motifs.ledger import Ledger
from models.motifs.model import Model
from streamer.tracks.track import State

_ENTRY_FIELDS = ("id", "count", "last_seen", "continuous", "forgotten")
_MODEL_FIELDS = ("means", "variances", "frames", "misfit", "misfit_sd", "cyclic")


class Keeper:
    """A model is retrained every few seconds while it is in use.

    To spare the card, a motif's models are saved only when it gains one, when its count has
    doubled, and with the large parts.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._saved: dict[str, _Saved] = {}

    def state(self, bulky: bool) -> State:
        """See `Track.state`."""
        catalogue, bouts = self._ledger.catalogue, self._ledger.bouts
        runs = [dict(vars(run)) for run in bouts.open]
        state: State = {"progress": {"ids_given": catalogue.ids_given, "bouts": runs}}
        self._saved = {key: self._renewed(one, bulky) for key, one in catalogue.entries.items()}
        for key, entry in catalogue.entries.items():
            state[f"motif/{key}"] = {field: getattr(entry, field) for field in _ENTRY_FIELDS}
            state |= {f"model/{key}/{n}": part for n, part in enumerate(self._saved[key].parts)}
        return state

    def restore(self, state: State) -> None:
        """See `Track.restore`."""
        catalogue = self._ledger.catalogue
        catalogue.ids_given = state["progress"]["ids_given"]
        self._ledger.bouts.open = [Run(**run) for run in state["progress"]["bouts"]]
        entries = [Entry(**part) for key, part in state.items() if key.startswith("motif/")]
        for entry in sorted(entries, key=lambda entry: entry.number):
            parts = [state[key] for key in sorted(state) if key.startswith(f"model/{entry.id}/")]
            entry.models = [_model(part) for part in parts]
            catalogue.entries[entry.id] = entry
            self._saved[entry.id] = _Saved(entry.count, list(entry.models), parts)

    def _renewed(self, entry: Entry, bulky: bool) -> "_Saved":
        saved = self._saved.get(entry.id, _Saved(0, [], []))
        is_due = bulky or entry.count >= 2 * saved.occurrences
        if entry.models != saved.models and (is_due or len(entry.models) != len(saved.models)):
            return _Saved(entry.count, list(entry.models), list(map(_part, entry.models)))
        return saved


class _Saved(NamedTuple):
    occurrences: int
    models: list[Model]
    parts: list[dict[str, Any]]


def _part(model: Model) -> dict[str, Any]:
    return {field: getattr(model, field) for field in _MODEL_FIELDS} | {
        "examples": np.concatenate(model.examples).astype(np.float16),
        "lengths": [len(example) for example in model.examples],
    }


def _model(part: dict[str, Any]) -> Model:
    examples = np.split(part["examples"].astype(np.float32), np.cumsum(part["lengths"])[:-1])
    fields = {field: part[field] for field in _MODEL_FIELDS}
    fields |= {field: np.array(part[field], np.float32) for field in ("means", "variances")}
    return Model(examples=tuple(examples), **fields)
