"""What the wearer tells the learner: "this is it", with a demonstration, and "that was not it"."""

from collections.abc import Sequence
from typing import NamedTuple

from models.motifs.detection.matching import TYPICAL, Found, limit
from models.motifs.features import Features
from models.motifs.identity.catalogue import MOST_FORGOTTEN, Entry
from models.motifs.identity.distance import describe, distance
from models.motifs.identity.likeness import difference
from models.motifs.learner import Learner
from models.motifs.reporter import Occurrence
from models.motifs.training.demonstration import TeachingError, demonstrated
from models.motifs.training.model import Model, train, widened


class Outcome(NamedTuple):
    """`like` are the other named motifs that it may be taken for."""

    entry: Entry
    examples: int
    like: list[Entry]
    is_ordinary: bool


def teach(learner: Learner, runs: Sequence[Features], known: Entry | None, at: float) -> Outcome:
    """Learn the repetitions in `runs` as a new motif, or as more of a known one."""
    shown = widened(demonstrated(runs))
    model = _with_known(shown, known.taught or known.models[-1]) if known else shown
    named = [entry for entry in learner.catalogue if entry.id in learner.catalogue.named]
    entry = known or learner.reporter.announce(Found(model, []), at)
    if entry is None:
        raise TeachingError("every place in the catalogue has a named motif; forget one first")
    entry.taught, entry.models = model, [model]
    _take_over(learner, entry, model, at)
    learner.restart_detector(at)
    like = [other for other in named if other is not entry and _is_confusable(model, other)]
    is_ordinary = limit(model, learner.pool.chance(model.descriptor)) < model.spread
    return Outcome(entry, len(shown.examples), like, is_ordinary)


def reject(learner: Learner, occurrence: Occurrence, at: float) -> None:
    """Take back a recent occurrence, and make its like rarer."""
    entry = learner.catalogue.entries[occurrence.motif]
    entry.mistakes = [*entry.mistakes, describe(occurrence.frames)][-MOST_FORGOTTEN:]
    learner.unlearn(entry, occurrence.frames)
    learner.reporter.reject(occurrence, at)
    learner.restart_detector(at)


def _with_known(shown: Model, known: Model) -> Model:
    if difference(shown, known, reasons=1) > TYPICAL:
        raise TeachingError(
            "these examples disagree with the motif of that name; choose another name, "
            "or forget that motif first"
        )
    return widened(train([*known.examples, *shown.examples], known.cyclic, known.means))


def _take_over(learner: Learner, entry: Entry, model: Model, at: float) -> None:
    """Keep what was discovered or forgotten of the same gesture from competing with it."""
    catalogue = learner.catalogue
    for other in list(catalogue.entries.values()):
        is_same = any(difference(model, one) <= 1 for one in other.models)
        if other is entry or other.id in catalogue.named or not is_same:
            continue
        if other.forgotten:
            del catalogue.entries[other.id]
        else:
            learner.reporter.merge(other, entry, at)
            entry.use(model)


def _is_confusable(model: Model, other: Entry) -> bool:
    return any(distance(model.descriptor, one.descriptor) < limit(model) for one in other.models)
