"""Watches a replay go by, and keeps what its report needs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from devices.samples import Block, ImuBlock, StepBlock
from streamer.events import Event
from streamer.hub.session import Coverage
from streamer.pages.envelope import Envelope
from streamer.pages.history import SpanLog
from streamer.pages.view import View, engine_view
from streamer.tracks.routines import cleaned
from streamer.tracks.runs import Runs

if TYPE_CHECKING:
    from streamer.engine import Engine

# Fine enough to show the shape of a repetition.
_FINEST_BIN_S = 0.125


class Observer:
    """Give it the blocks that the engine gets, and the events that the engine returns."""

    def __init__(self, engine: "Engine") -> None:
        self._engine = engine
        self.history = SpanLog()
        self._runs = Runs()
        self._acceleration = Envelope("Accel.", " g", _FINEST_BIN_S)
        self._totals: dict[str, Envelope] = {}
        self._coverage = Coverage()

    def add_block(self, block: Block) -> None:
        """Take the next samples."""
        self._coverage.count(block)
        if isinstance(block, ImuBlock):
            for run, _ in self._runs.split(block):
                self._acceleration.add(run.times, run.acc)
        else:
            self._add_totals(block)

    def add_events(self, events: Iterable[Event]) -> None:
        """Take the next events."""
        self.history.add_events(events)

    def view(self, skipped_rows: int = 0, sources: Sequence[str] = ()) -> View:
        """Return the wearer's part of the report. `skipped_rows` are those that the reader left."""
        quality = {
            "has_imu": bool(self._acceleration),
            "samples": self._coverage.samples,
            "gaps": self._coverage.gaps,
            "gap_s": self._coverage.gap_s,
            "skipped_rows": skipped_rows + self._runs.skipped,
        }
        envelopes = [self._acceleration, *self._totals.values()]
        # A report gets passed on, and the folders on its maker's disk are nobody's business.
        names = [Path(source).name for source in sources]
        return engine_view(self._engine, self.history, envelopes, quality, names)

    def _add_totals(self, block: StepBlock) -> None:
        block = cleaned(block)
        block = block[~np.isnan(block.values)]
        if block.unit not in self._totals:
            unit = "/min" if block.epoch_s else ""
            self._totals[block.unit] = Envelope(block.unit.title(), unit, max(60, block.epoch_s))
        rates = block.values * (60 / block.epoch_s if block.epoch_s else 1)
        self._totals[block.unit].add(block.times + block.epoch_s / 2, rates[:, None])
