"""What a replay found, as tables for a terminal."""

import math
from collections import Counter
from collections.abc import Iterable

from devices.samples import Block, ImuBlock
from streamer import events
from streamer.engine import Engine
from streamer.events import Event
from streamer.hub.session import Coverage
from streamer.terminal import duration, table

_SHOWN_BOUTS = 8


class Summary:
    """Give it the blocks that the engine gets, and the events that the engine issues."""

    def __init__(self) -> None:
        self._coverage = Coverage()
        self._first = math.inf
        self._epoch_s = 0.0
        self._bouts: dict[str, list[tuple[float, int]]] = {}
        self._retired: Counter[str] = Counter()
        self._sleeps_s: dict[float, float] = {}

    def add_block(self, block: Block) -> None:
        """Take the next samples."""
        self._coverage.count(block)
        self._first = min([self._first, *block.times[:1].tolist()])
        self._epoch_s = 0.0 if isinstance(block, ImuBlock) else block.epoch_s

    def add_events(self, issued: Iterable[Event]) -> None:
        """Take the next events."""
        for event in issued:
            if isinstance(event, events.MotifBout):
                self._add_bouts(event.motif, [(event.start, event.count)])
            elif isinstance(event, events.MotifMerged):
                self._add_bouts(event.into, self._bouts.pop(event.motif, []))
            elif isinstance(event, events.MotifWithdrawn):
                self._bouts.pop(event.motif, None)
            elif isinstance(event, events.MotifRetired):
                self._bouts.pop(event.motif, None)
                self._retired["Motifs"] += 1
            elif isinstance(event, events.ActivityRetired):
                self._retired["Activities"] += 1
            elif isinstance(event, events.SleepEnded):
                self._sleeps_s[event.start] = event.asleep_s

    def text(self, engine: Engine, is_kept: bool = False) -> str:
        """Return the tables. If the engine `is_kept` in a state, they cover all that it knows."""
        sections = [self._heading(engine.wearer)]
        if math.isfinite(self._coverage.imu_until) or engine.motifs or engine.activities:
            sections += [self._motifs(engine), _activities(engine)]
        if math.isfinite(self._coverage.steps_until) or engine.routines:
            sections.append(_routines(engine))
        if sleeps_s := self._sleeps_s.values():
            periods = _counted(len(sleeps_s), "period")
            sections.append(f"Sleep: {sum(sleeps_s) / 3600:.1f} h in {periods}.")
        if self._retired:
            lines = (f"{kind} retired: {count}." for kind, count in self._retired.items())
            sections.append(f"{' '.join(lines)} The tables leave them out; their events stand.")
        if is_kept:
            sections.append("Totals are for the whole state. Give names with `wristwise name`.")
        return "\n\n".join(sections)

    def motif_text(self, engine: Engine) -> str:
        """Return the heading and the table of motifs alone."""
        return f"{self._heading(engine.wearer)}\n\n{self._motifs(engine)}"

    def _add_bouts(self, motif: str, bouts: list[tuple[float, int]]) -> None:
        # One more than is shown, to know whether there were more.
        self._bouts[motif] = sorted(self._bouts.get(motif, []) + bouts)[-_SHOWN_BOUTS - 1 :]

    def _heading(self, wearer: str) -> str:
        coverage = self._coverage
        if not coverage.samples:
            return f"{wearer}: no new samples"
        span = duration(coverage.now + self._epoch_s - self._first)
        gaps = (
            f", with {_counted(coverage.gaps, 'gap')} ({duration(coverage.gap_s)})"
            if coverage.gaps
            else ""
        )
        return f"{wearer}: {_counted(coverage.samples, 'sample')} over {span}{gaps}"

    def _motifs(self, engine: Engine) -> str:
        rows = [
            (motif.id, motif.name, f"{motif.count:,}", f"{motif.duration_s:.1f} s", bouts)
            for motif in engine.motifs
            for bouts in [self._bout_counts(motif.id) + " (continuous)" * motif.continuous]
        ]
        if not rows:
            return "No motifs: no gesture was repeated often enough."
        return table(("Motif", "Name", ">Count", ">Length", "Bouts"), rows)

    def _bout_counts(self, motif: str) -> str:
        counts = [str(count) for _, count in self._bouts.get(motif, [])]
        return " ".join(["...", *counts[1:]] if len(counts) > _SHOWN_BOUTS else counts)


def _activities(engine: Engine) -> str:
    activities = engine.activities
    if not activities:
        return "No activities: nothing went on for long enough."
    whole_s = sum(activity.total_s for activity in activities) or 1.0
    rows = [
        (a.id, a.name, duration(a.total_s), f"{a.total_s / whole_s:.0%}", a.description)
        for a in activities
    ]
    return table(("Activity", "Name", ">Time", ">Share", "Description"), rows)


def _routines(engine: Engine) -> str:
    rows = [
        (r.id, r.name, str(len(r.dates)), f"{r.median_total:,.0f} {r.unit}", r.description)
        for r in engine.routines
    ]
    headings = ("Routine", "Name", ">Days", ">Median", "Description")
    note = engine.overview().note
    return f"{table(headings, rows)}\n{note}".rstrip() if rows else note


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
