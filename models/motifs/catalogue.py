"""The motifs that are known: a bounded set of lasting ids, each with a few models."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field

from models.motifs.model import Model

MOST_MOTIFS = 48
# One model for each way of doing a motif: another grip, the other arm, the watch turned.
MOST_MODELS = 3
MOST_FORGOTTEN = 16
# When room is needed, a motif seen twice as often is kept this much longer after it was last seen.
_GRACE_PER_DOUBLING_S = 2 * 86_400.0
# A new entry counts as seen this long ago, until its first occurrence says when.
_UNSEEN_S = 60.0


@dataclass(eq=False)
class Entry:
    """One motif. Its `models` are in order of last use, the latest last.

    A `continuous` one goes on for minutes, like walking. A `forgotten` one is still detected, in
    silence, so that it is not discovered again.
    """

    id: str
    models: list[Model] = field(default_factory=list)
    count: int = 0
    last_seen: float = 0.0
    continuous: bool = False
    forgotten: bool = False

    @property
    def number(self) -> int:
        """The id's number. Ids are given in order, and never twice."""
        return int(self.id[1:])

    def use(self, model: Model) -> None:
        """Make `model` the latest, and drop the longest unused if there are too many."""
        self.models = [*(other for other in self.models if other is not model), model]
        del self.models[:-MOST_MODELS]


class Catalogue:
    """Ids in `named` are never evicted, and only their wearer can merge them away."""

    def __init__(self, named: Container[str]) -> None:
        self.named = named
        self.entries: dict[str, Entry] = {}
        self.ids_given = 0

    def __iter__(self) -> Iterator[Entry]:
        return (entry for entry in self.entries.values() if not entry.forgotten)

    def owners(self) -> dict[Model, Entry]:
        """Return every model, with its motif."""
        return {model: entry for entry in self.entries.values() for model in entry.models}

    def add(self, at: float) -> Entry | None:
        """Open an entry under a new id, unless the catalogue is full of named motifs."""
        known = list(self)
        if len(known) >= MOST_MOTIFS:
            unnamed = [entry for entry in known if entry.id not in self.named]
            if not unnamed:
                return None
            del self.entries[min(unnamed, key=_worth).id]
        self.ids_given += 1
        entry = Entry(f"m{self.ids_given}", last_seen=at - _UNSEEN_S)
        self.entries[entry.id] = entry
        return entry

    def merge(self, entry: Entry, into: Entry) -> None:
        """Move an entry's models and counts to another. The latest model of each is kept."""
        del self.entries[entry.id]
        for model in (*entry.models[:-1], *into.models, *entry.models[-1:]):
            into.use(model)
        into.count += entry.count
        into.last_seen = max(into.last_seen, entry.last_seen)

    def forget(self, entry: Entry) -> None:
        """Silence an entry."""
        forgotten = [other for other in self.entries.values() if other.forgotten]
        if len(forgotten) >= MOST_FORGOTTEN:
            del self.entries[min(forgotten, key=_worth).id]
        entry.forgotten = True


def _worth(entry: Entry) -> float:
    return entry.last_seen + _GRACE_PER_DOUBLING_S * entry.count.bit_length()
