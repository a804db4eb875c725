"""Motifs of a whole recording in one go: only the final answer, with no second thoughts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from models.motifs import minnen
from models.motifs.alignment import misfit
from models.motifs.catalogue import Entry
from models.motifs.discovery import Lesson
from models.motifs.features import RATE_HZ, Features, frames_in, in_sensor_units
from models.motifs.findings import Finding, Merged, Occurred, Withdrawn
from models.motifs.history import Signal
from models.motifs.learner import Learner
from models.motifs.ledger import Ledger
from models.motifs.matching import Match, measure, search
from models.motifs.model import train

# Takes the unbroken runs of a recording and the same as one signal; returns a lesson a motif.
Method = Callable[[Sequence[Features], Signal], list[Lesson]]

# The catalogue is looked at this often, so that a motif is seen before it can be evicted.
_PIECE_FRAMES = frames_in(300)


def with_hindsight(runs: Sequence[Features], signal: Signal) -> list[Lesson]:
    """Stream the recording, then let the final models search all that is left unexplained."""
    learner, entries = Learner(), dict[str, Entry]()
    found: dict[str, list[Match]] = defaultdict(list)
    for findings in _stream(learner, runs):
        entries |= learner.ledger.catalogue.entries
        for finding in findings:
            if isinstance(finding, Occurred):
                found[finding.motif].append(Match(finding.start, finding.end))
            elif isinstance(finding, Merged):
                found[finding.into] += found.pop(finding.motif, [])
            elif isinstance(finding, Withdrawn):
                found.pop(finding.motif, None)
    for matches in found.values():
        signal.claim(matches)
    return [_complete(entries[key], found[key], signal) for key in found if key in entries]


def by_minnen(options: minnen.Options, runs: Sequence[Features], signal: Signal) -> list[Lesson]:
    """Run the paper's pipeline, and describe each of its motifs by a model of ours."""
    lessons = []
    for found in minnen.discover([in_sensor_units(run.values) for run in runs], options):
        pieces = [runs[run][first:stop] for run, first, stop in found]
        model = train([piece.values for piece in pieces], cyclic=False)
        matches = [
            Match(
                float(p.times[0]), float(p.times[-1]) + 1 / RATE_HZ, misfit(model.means, p.values)
            )
            for p in pieces
        ]
        lessons.append(Lesson(model, matches, like=[]))
    return lessons


def record(runs: Sequence[Features], method: Method, ledger: Ledger, at: float) -> list[Finding]:
    """Enter what a method finds into an empty ledger."""
    history = ledger.history
    for run in runs:
        history.append(run)
        history.cut()
    lessons = [lesson for lesson in method(runs, history.signal.released(())) if lesson.matches]
    for lesson in sorted(lessons, key=lambda lesson: lesson.matches[0]):
        ledger.apply(lesson, at)
    ledger.end_bouts(at, everything=True)
    return ledger.take_findings()


def _stream(learner: Learner, runs: Sequence[Features]) -> Iterator[list[Finding]]:
    for run in runs:
        for first in range(0, len(run), _PIECE_FRAMES):
            yield learner.feed(run[first : first + _PIECE_FRAMES])
        yield learner.cut(float(run.known_at[-1]))


def _complete(entry: Entry, known: list[Match], signal: Signal) -> Lesson:
    matches = []
    for match in known:
        rows = signal.rows(match.start, match.end)
        fits = (measure(model, signal, rows) for model in entry.models)
        matches.append(match._replace(misfit=min((f.misfit for f in fits if f), default=1.0)))
    for model in reversed(entry.models):
        # The stream has had its chance at all of this, so only a close match was really missed.
        missed = [match for match in search(model, signal) if match.misfit <= model.misfit]
        signal.claim(missed)
        matches += missed
    return Lesson(entry.models[-1], sorted(matches), like=[])
