"""Motifs of a whole recording in one go: the final answer, with no merge or withdrawal."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from models.motifs import minnen
from models.motifs.detection.matching import Found, Match, measure, search
from models.motifs.features import Features, of_whole_run
from models.motifs.findings import Finding, Merged, Occurred, Withdrawn
from models.motifs.history import Signal, as_signal
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import UNRELATED, describe, distance
from models.motifs.learner import Learner
from models.motifs.reporter import Reporter
from models.motifs.seeds.selection import ROUND_FRAMES
from models.motifs.training.model import train
from models.resampling import Frames

# Takes the unbroken runs of a recording, and their features as one signal that it may claim.
Method = Callable[[Sequence[Frames], Signal], list[Found]]


def with_hindsight(runs: Sequence[Frames], signal: Signal) -> list[Found]:
    """Stream the recording, then let the final models search all that is left unexplained."""
    learner, entries = Learner(), dict[str, Entry]()
    spans: dict[str, list[Match]] = defaultdict(list)
    for findings in _stream(learner, map(of_whole_run, runs)):
        entries |= learner.catalogue.entries
        for finding in findings:
            if isinstance(finding, Occurred):
                spans[finding.motif].append(Match(finding.start, finding.end))
            elif isinstance(finding, Merged):
                spans[finding.into] += spans.pop(finding.motif, [])
            elif isinstance(finding, Withdrawn):
                spans.pop(finding.motif, None)
    for match in chain(*spans.values()):
        signal.claimed[signal.rows(match.start, match.end)] = True
    return [_complete(entries[key], spans[key], learner, signal) for key in spans if key in entries]


def by_minnen(options: minnen.Options, runs: Sequence[Frames], signal: Signal) -> list[Found]:
    """Run the paper's pipeline, and describe each of its motifs by a model of ours."""
    motifs = []
    for found in minnen.discover([run.values for run in runs], options):
        firsts = [signal.rows(runs[run].times[first], 0).start for run, first, _ in found]
        bounds = [
            (row, row + stop - first) for row, (_, first, stop) in zip(firsts, found, strict=True)
        ]
        examples = [signal.values[first:stop] for first, stop in bounds]
        model = train(examples, cyclic=False)
        matches = [
            Match(*signal.span(*rows), distance(model.descriptor, describe(example)))
            for rows, example in zip(bounds, examples, strict=True)
        ]
        motifs.append(Found(model, sorted(matches)))
    return motifs


def report(runs: Sequence[Frames], method: Method, reporter: Reporter, at: float) -> list[Finding]:
    """Enter what a method finds into an empty catalogue."""
    signal = as_signal(map(of_whole_run, runs))
    motifs = [found for found in method(runs, signal) if found.matches]
    signal.claimed[:] = False
    for found in sorted(motifs, key=lambda found: found.matches[0]):
        if entry := reporter.announce(found, at):
            for match in found.matches:
                reporter.count(entry, found.model, match, signal, at, backfill=True)
    reporter.end_bouts(at, everything=True)
    return reporter.take_findings()


def _stream(learner: Learner, runs: Iterator[Features]) -> Iterator[list[Finding]]:
    """Stop after each round, so that every motif is seen before it can retire."""
    for run in runs:
        for first in range(0, len(run), ROUND_FRAMES):
            yield learner.feed(run[first : first + ROUND_FRAMES])
        yield learner.cut(float(run.known_at[-1]))


def _complete(entry: Entry, known: list[Match], learner: Learner, signal: Signal) -> Found:
    matches = []
    for match in known:
        rows = signal.rows(match.start, match.end)
        fits = (measure(model, signal, rows.start, rows.stop) for model in entry.models)
        apart = min((fit.distance for fit in fits if fit), default=UNRELATED)
        matches.append(match._replace(distance=apart))
    for model in reversed(entry.models):
        # The stream has had its chance at all of this, so only a close match was really missed.
        most = min(model.spread, learner.pool.chance(model.descriptor) / 2)
        for match in search(model, signal, most):
            if match.distance <= model.spread:
                signal.claimed[signal.rows(match.start, match.end)] = True
                matches.append(match)
    return Found(entry.models[-1], sorted(matches))
