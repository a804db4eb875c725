"""The motifs that are known: a bounded set of lasting ids, each with a few models."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter

from models.arrays import Floats
from models.motifs.detection.matching import Match
from models.motifs.history import Signal
from models.motifs.identity.distance import describe, distance
from models.motifs.training.model import KEPT_EXAMPLES, Model, train, widened

MOST_MOTIFS = 48
# One model for each way of doing a motif: another grip, the other arm, the watch turned.
MOST_MODELS = 3
# Of the motifs that were forgotten, and of each motif's mistakes, the latest few are remembered.
MOST_FORGOTTEN = 16
# An unnamed motif outlasts this much wear without occurring, for each doubling of its count.
_GRACE_PER_DOUBLING_S = 2 * 86_400.0
_EXPIRY = attrgetter("lasts_until_s", "last_seen")


@dataclass(eq=False)
class Entry:
    """One motif. Its `models` are in order of last use, the latest last.

    A `continuous` one goes on for minutes, like walking. A `forgotten` one is still detected, in
    silence, so that it is not discovered again. `taught` is the model of what the wearer showed,
    which never changes, and `mistakes` describe the occurrences that they rejected. `worn_s` is
    the catalogue's, when the motif last occurred.
    """

    id: str
    models: list[Model] = field(default_factory=list)
    count: int = 0
    last_seen: float = 0.0
    continuous: bool = False
    forgotten: bool = False
    taught: Model | None = None
    mistakes: list[Floats] = field(default_factory=list)
    worn_s: float = 0.0

    @property
    def number(self) -> int:
        """The id's number. Ids are given in order, and never twice."""
        return int(self.id[1:])

    @property
    def lasts_until_s(self) -> float:
        """The time of wear by which it must occur again."""
        return self.worn_s + _GRACE_PER_DOUBLING_S * max(1, self.count.bit_length())

    def use(self, model: Model) -> None:
        """Make `model` the latest, and drop the longest unused if there are too many."""
        self.models = [*(other for other in self.models if other is not model), model]
        del self.models[:-MOST_MODELS]

    def retrained(self, old: Model, examples: list[Floats]) -> Model | None:
        """Replace a model by one that is trained on those examples, and return that.

        What was taught stays among the examples, and no model may stray a spread away from it.
        """
        shown = self.taught.examples[-KEPT_EXAMPLES // 2 :] if self.taught else ()
        seen = [one for one in examples if not any(one is kept for kept in shown)]
        model = train([*seen, *shown], old.cyclic, old.means)
        if self.taught:
            if distance(model.descriptor, self.taught.descriptor) > self.taught.spread:
                return None
            model = widened(model)
        self.models[self.models.index(old)] = model
        return model

    def is_like_a_mistake(self, signal: Signal, match: Match) -> bool:
        """Say whether a match lies nearer to a rejected occurrence than to the motif's own.

        The mean is nearer to everything than a single movement is, so examples stand for it.
        """
        if not self.mistakes:
            return False
        found = describe(signal.values[signal.rows(match.start, match.end)])
        own = min(distance(found, describe(one)) for model in self.models for one in model.examples)
        return any(distance(found, mistake) < own for mistake in self.mistakes)


def seen_last(entries: Iterable[Entry]) -> Entry:
    """Return the motif that has occurred most recently."""
    return max(entries, key=attrgetter("last_seen"))


class Catalogue:
    """Ids in `named` are never dropped, and only their wearer can merge them away.

    `worn_s` is roughly how long the stream has run in all, so that time in a drawer ages nothing.
    """

    def __init__(self, named: Container[str]) -> None:
        self.named = named
        self.entries: dict[str, Entry] = {}
        self.ids_given = 0
        self.worn_s = 0.0

    def __iter__(self) -> Iterator[Entry]:
        return (entry for entry in self.entries.values() if not entry.forgotten)

    def owners(self) -> dict[Model, Entry]:
        """Return every model, with its motif."""
        return {model: entry for entry in self.entries.values() for model in entry.models}

    @property
    def is_full(self) -> bool:
        """Whether a new motif needs another to make room."""
        return len(list(self)) >= MOST_MOTIFS

    def least_wanted(self) -> Entry | None:
        """Return the unnamed motif that was seen most seldom and longest ago."""
        return min(
            (entry for entry in self if entry.id not in self.named), key=_EXPIRY, default=None
        )

    def add(self, last_seen: float) -> Entry:
        """Open an entry under a new id."""
        self.ids_given += 1
        entry = Entry(f"m{self.ids_given}", last_seen=last_seen, worn_s=self.worn_s)
        self.entries[entry.id] = entry
        return entry

    def merge(self, entry: Entry, into: Entry) -> None:
        """Move an entry's models and counts to another. The latest model of each is kept."""
        del self.entries[entry.id]
        for model in (*entry.models[:-1], *into.models, *entry.models[-1:]):
            into.use(model)
        into.count += entry.count
        into.last_seen = max(into.last_seen, entry.last_seen)
        into.worn_s = max(into.worn_s, entry.worn_s)
        into.taught = into.taught or entry.taught
        into.mistakes = [*entry.mistakes, *into.mistakes][-MOST_FORGOTTEN:]

    def forget(self, entry: Entry) -> None:
        """Silence an entry."""
        forgotten = [other for other in self.entries.values() if other.forgotten]
        if len(forgotten) >= MOST_FORGOTTEN:
            del self.entries[min(forgotten, key=_EXPIRY).id]
        entry.forgotten = True
