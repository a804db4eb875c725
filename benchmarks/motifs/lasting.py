"""Whether motifs last: over days, in hours of other movement, and when they are rare."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.motifs.disturbances import Take, turned
from benchmarks.motifs.playing import Events, load, scores, streamed, takes
from benchmarks.shared import DATA, print_table, scorer

_DAY_S = 86_400.0
_RARE_EVERY_S = 240.0


def print_lasting() -> None:
    """Print one row a question."""
    print_table(["Test", "Figure"], _rows())


def _rows() -> Iterator[tuple[str, object]]:
    days = list(takes("gym").values())
    yield "Eight gym days in one state: sets that get their exercise's earlier id", _kept(days)
    axes = np.random.default_rng(0).normal(size=(len(days), 3)).tolist()
    slipped = [turned(day, 15, axes[n]) if n % 2 else day for n, day in enumerate(days)]
    yield "The same, with the watch turned 15° every other day", _kept(slipped)
    everyday = [load(path) for path in sorted(DATA.glob("activities/wisdm_watch/*.csv.gz"))[:8]]
    yield from _buried(days, everyday)
    yield from _floods(everyday)
    yield "A gesture every 4 minutes in 1.8 h of everyday movement: mean F1", _rare(everyday[:2])


def _kept(days: Sequence[Take]) -> float:
    """Of the sets whose exercise was done on an earlier day, the share with an id it had then."""
    events = streamed(day.block(n * _DAY_S) for n, day in enumerate(days))
    found = scorer().findings(events, "motif", "motif.occurrence")
    earlier: dict[str, Counter[str]] = defaultdict(Counter)
    kept = []
    for n, day in enumerate(days):
        ids = [
            (x.name, _commonest(found, x.start + n * _DAY_S, x.end + n * _DAY_S))
            for x in day.labels
        ]
        kept += [key == earlier[name].most_common(1)[0][0] for name, key in ids if earlier[name]]
        for name, key in ids:
            earlier[name].update([key] if key else [])
    return float(np.mean(kept))


def _commonest(found: Sequence[tuple[float, float, str, None]], start: float, end: float) -> str:
    inside = Counter(name for first, last, name, _ in found if start <= (first + last) / 2 < end)
    return inside.most_common(1)[0][0] if inside else ""


def _buried(days: Sequence[Take], everyday: Sequence[Take]) -> Iterator[tuple[str, object]]:
    right, weights = [], []
    for day, before, after in zip(days, everyday, [*everyday[1:], everyday[0]], strict=True):
        start = before.duration_s
        blocks = [before.block(), day.block(start), after.block(start + day.duration_s)]
        labels = [x._replace(start=x.start + start, end=x.end + start) for x in day.labels]
        right.append(scorer().score_motifs(streamed(blocks), labels)["sets_right"])
        weights.append(len(labels))
    title = "Each gym day between two hours of everyday movement: sets right (alone: {:.2f})"
    yield title.format(scores(days)["main"]), float(np.average(right, weights=weights))


def _floods(everyday: Sequence[Take]) -> Iterator[tuple[str, object]]:
    motifs, by_label, minutes = 0, Counter[str](), dict[str, float]()
    for take in everyday:
        events = streamed([take.block()])
        motifs += sum(event["type"] == "motif.discovered" for event in events)
        for label in take.labels:
            minutes[label.name] = minutes.get(label.name, 0) + (label.end - label.start) / 60
            by_label[label.name] += sum(label.start <= event["at"] < label.end for event in events)
    yield "Motifs discovered in an hour of 18 everyday activities", round(motifs / len(everyday))
    for name in ("walking", "brushing_teeth"):
        title = f"Motif events a minute in the first three minutes of {name.replace('_', ' ')}"
        yield title, round(by_label[name] / minutes[name])
    yield "The same, over all 18 activities", round(by_label.total() / sum(minutes.values()))


def _rare(everyday: Sequence[Take]) -> float:
    """Plant each kind of gesture in turn, with a second of its own surroundings on either side.

    Those seconds repeat as much as the gesture does, so a motif is right with or without them.
    """
    (gestures,) = takes("gestures").values()
    filler = replace(everyday[0], values=np.vstack([one.values for one in everyday]), labels=[])
    f1 = []
    for name in sorted({label.name for label in gestures.labels}):
        blocks, whole, bare, at = [], [], [], 0.0
        for n, label in enumerate(x for x in gestures.labels if x.name == name):
            between = filler.spliced([(n * _RARE_EVERY_S, (n + 1) * _RARE_EVERY_S)])
            gesture = gestures.spliced([(label.start - 1, label.end + 1)])
            blocks += [between.block(at), gesture.block(at := at + between.duration_s)]
            whole.append(label._replace(start=at, end=at + gesture.duration_s))
            bare.append(label._replace(start=at + 1, end=at + gesture.duration_s - 1))
            at += gesture.duration_s
        events = streamed(blocks)
        f1.append(max(_best_f1(events, whole), _best_f1(events, bare)))
    return float(np.mean(f1))


def _best_f1(events: Events, truth: Sequence[object]) -> float:
    """The everyday movement has motifs of its own, so only the best id is scored."""
    score = scorer()
    found = score.findings(events, "motif", "motif.occurrence")
    by_id = ([span for span in found if span.name == key] for key in {span.name for span in found})
    return float(max((score.score_occurrences(own, truth)["f1"] for own in by_id), default=0.0))
