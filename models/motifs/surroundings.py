"""What the reported occurrences say of the movement that lies among them."""

from collections.abc import Collection

from models.motifs.detection.matching import LONGEST_PAUSE_S, Match, runs
from models.motifs.features import RATE_HZ
from models.motifs.history import RECENT_S, Signal, overlap
from models.motifs.identity.catalogue import Entry
from models.motifs.reporter import Occurrence, Reporter
from models.motifs.training.model import FEWEST_EXAMPLES, KEPT_EXAMPLES, Model

# A stroke's length in seconds times its amplitude in g is at most this. An exercise's is more.
_LARGEST_STROKE = 0.85


def set_beside(reporter: Reporter, signal: Signal, start: float, end: float) -> Entry | None:
    """Return the motif of a set that is under way around a span, unless it is walking."""
    return _set_between(reporter, signal, start - LONGEST_PAUSE_S, end + LONGEST_PAUSE_S)


def is_in_a_workout(reporter: Reporter, signal: Signal, start: float) -> bool:
    """Say whether a set was done in the minute before that time."""
    return _set_between(reporter, signal, start - RECENT_S, start) is not None


def strokes_in(reporter: Reporter, start: float, end: float) -> list[Occurrence]:
    """Return the repetitions in a span, if they may be the strokes of one gesture.

    Leafing through a book looks like a short set at first sight, and is announced as one.
    """
    catalogue = reporter.catalogue
    lately = [entry for entry in catalogue.entries.values() if entry.last_seen > start]
    slight = {entry.id: entry for entry in lately if _is_slight(entry.models[-1])}
    if not slight:
        return []
    near = [one for one in reporter.recent if start < one.end and one.start < end]
    if len(near) <= FEWEST_EXAMPLES:
        return []
    inside = [one for one in near if overlap(one.start, one.end, start, end)]
    if len(inside) <= FEWEST_EXAMPLES or len({one.motif for one in inside}) > 1:
        return []
    entry = slight.get(inside[0].motif)
    if entry is None or entry.id in catalogue.named:
        return []
    stroke_s, first, last = entry.models[-1].frames / RATE_HZ, min(inside).start, max(inside).end
    own = (one for one in reporter.recent if one.motif == entry.id)
    run = [one for one in own if first - stroke_s < one.end and one.start < last + stroke_s]
    return inside if len(run) == len(inside) else []


def motifs_inside(reporter: Reporter, spans: Collection[tuple[float, float]]) -> list[Entry]:
    """Return the motifs that are only the strokes of the gesture that occurs in those spans.

    One that has mostly occurred elsewhere is a motif in its own right.
    """
    found = filter(None, (strokes_in(reporter, *span) for span in spans))
    each = {reporter.catalogue.entries[strokes[0].motif]: len(strokes) for strokes in found}
    return [entry for entry, strokes in each.items() if entry.count <= 2 * strokes * len(spans)]


def _is_slight(model: Model) -> bool:
    return model.cyclic and model.frames / RATE_HZ * model.amplitude <= _LARGEST_STROKE


def _set_between(reporter: Reporter, signal: Signal, start: float, end: float) -> Entry | None:
    """Return the latest motif to occur in a span, if it is done there as a set.

    A gesture that once came three times in a row has a set's model, but mostly occurs alone.
    """
    if reporter.last_seen <= start:
        return None
    near = (one.motif for one in reversed(reporter.recent) if start < one.end and one.start < end)
    entry = reporter.catalogue.entries.get(next(near, ""))
    if entry is None or entry.continuous or not entry.models[-1].cyclic:
        return None
    own = sorted(Match(one.start, one.end) for one in reporter.recent if one.motif == entry.id)
    reaching = (run for run in runs(own[-KEPT_EXAMPLES:], signal) if start < run[-1].end)
    return entry if any(len(run) >= FEWEST_EXAMPLES for run in reaching) else None
