"""What the reported occurrences say of the movement that lies among them."""

from collections import Counter
from collections.abc import Iterable

from models.motifs.detection.matching import LONGEST_PAUSE_S
from models.motifs.features import RATE_HZ
from models.motifs.history import RECENT_FRAMES, overlap
from models.motifs.identity.catalogue import Entry
from models.motifs.reporter import Occurrence, Reporter
from models.motifs.training.model import FEWEST_EXAMPLES

# A stroke's length in seconds times its amplitude in g is at most this. An exercise's is more.
_LARGEST_STROKE = 0.85


def set_beside(reporter: Reporter, start: float, end: float) -> Entry | None:
    """Return the motif of a set that is under way around a span, unless it is walking."""
    return _set_between(reporter, start - LONGEST_PAUSE_S, end + LONGEST_PAUSE_S)


def is_in_a_workout(reporter: Reporter, start: float) -> bool:
    """Say whether a set was done in the minute before that time."""
    return _set_between(reporter, start - RECENT_FRAMES / RATE_HZ, start) is not None


def strokes_in(reporter: Reporter, start: float, end: float) -> list[Occurrence]:
    """Return the repetitions in a span, if they may be the strokes of one gesture.

    Leafing through a book looks like a short set at first sight, and is announced as one.
    """
    near = (one for one in reporter.recent if start < one.end and one.start < end)
    inside = [one for one in near if overlap(one.start, one.end, start, end)]
    if len(inside) <= FEWEST_EXAMPLES or len({one.motif for one in inside}) > 1:
        return []
    entry = reporter.catalogue.entries.get(inside[0].motif)
    if entry is None or entry.id in reporter.catalogue.named:
        return []
    model, first, last = entry.models[-1], min(inside).start, max(inside).end
    stroke_s = model.frames / RATE_HZ
    own = (one for one in reporter.recent if one.motif == entry.id)
    run = [one for one in own if first - stroke_s < one.end and one.start < last + stroke_s]
    is_slight = model.cyclic and stroke_s * model.amplitude <= _LARGEST_STROKE
    return inside if is_slight and len(run) == len(inside) else []


def motifs_inside(reporter: Reporter, spans: Iterable[tuple[float, float]]) -> list[Entry]:
    """Return the motifs that are only the strokes of the gesture that occurs in those spans.

    One with a longer past than the recent occurrences is a motif in its own right.
    """
    held = dict.fromkeys(one.motif for span in spans for one in strokes_in(reporter, *span))
    recent = Counter(one.motif for one in reporter.recent)
    entries = (reporter.catalogue.entries[motif] for motif in held)
    return [entry for entry in entries if entry.count <= recent[entry.id]]


def _set_between(reporter: Reporter, start: float, end: float) -> Entry | None:
    """Return the latest motif to occur in a span, if it is a set's."""
    near = (one.motif for one in reversed(reporter.recent) if start < one.end and one.start < end)
    entry = reporter.catalogue.entries.get(next(near, ""))
    return entry if entry and entry.models[-1].cyclic and not entry.continuous else None
