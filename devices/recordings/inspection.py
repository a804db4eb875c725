"""Reads a recording through, to say what it holds and how it was understood."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.recordings.files import OpenedFile, StepFile
from devices.recordings.log import ReadLog
from devices.recordings.opening import Path, open_files
from devices.recordings.options import ReadOptions
from devices.recordings.people import split_people
from devices.recordings.recording import Recording
from devices.samples import GAP_S, ImuBlock, StepBlock

# The median comes from a histogram, to need constant memory: its bins are 0.02% wide.
_SMALLEST_G, _BINS_PER_E, _BIN_COUNT = 1e-6, 5000, 120_000


def inspect_files(paths: Iterable[Path], options: ReadOptions) -> dict[str, Any]:
    """Return the figures and details as JSON values. The main figures are the IMU's, if any."""
    log = ReadLog()
    files = open_files(list(paths), options, log)
    steps = [file for file in files if isinstance(file, StepFile)]
    is_study = all("person" in file.details for file in files)
    groups = list(split_people(steps, log).values()) if is_study else []
    recordings = [Recording(own, log, options.start) for own in groups or [files]]
    motion, totals = _ImuSummary(), _StepSummary()
    for recording in recordings:
        totals.span.last = None
        for block in recording:
            if isinstance(block, ImuBlock):
                motion.add(block)
            else:
                totals.add(block)
    used = {file.source: file for recording in recordings for file in recording.files}
    span = motion.span if motion.span.samples else totals.span
    is_dated = recordings[0].is_dated or options.start is not None
    zone = _own_zone(recordings[0].files[0]) or options.zone
    return {
        "samples": span.samples,
        "rate_hz": _rounded(span.steps / span.covered_s if span.covered_s else None),
        "duration_s": round(span.latest - span.first, 6),
        "start": _iso(span.first, zone) if is_dated else None,
        "channels": motion.channels + totals.channels,
        "median_magnitude_g": _rounded(motion.median_g()),
        "gaps": span.gaps,
        "longest_gap_s": round(span.longest_gap_s, 6),
        "skipped_rows": log.skipped_rows,
        "people": len(recordings),
        "epoch_s": totals.epoch_s,
        "total": round(totals.total, 3) if totals.channels else None,
        "missing": totals.missing if totals.channels else None,
        "files": [{"file": file.source.name, **file.details} for file in used.values()],
        "warnings": log.warnings,
    }


@dataclass
class _TimeSummary:
    samples: int = 0
    first: float = np.inf
    latest: float = -np.inf
    last: float | None = None
    steps: int = 0
    covered_s: float = 0.0
    gaps: int = 0
    longest_gap_s: float = 0.0

    def add(self, times: NDArray[np.float64], longest_step_s: float) -> None:
        steps = np.diff(times) if self.last is None else np.diff(times, prepend=self.last)
        is_gap = steps > longest_step_s
        self.samples += len(times)
        self.first, self.last = min(self.first, float(times[0])), float(times[-1])
        self.latest = max(self.latest, self.last)
        self.steps += int((~is_gap).sum())
        self.covered_s += float(steps[~is_gap].sum())
        self.gaps += int(is_gap.sum())
        self.longest_gap_s = float(steps[is_gap].max(initial=self.longest_gap_s))


@dataclass
class _ImuSummary:
    span: _TimeSummary = field(default_factory=_TimeSummary)
    channels: list[str] = field(default_factory=list)
    sizes: NDArray[np.int64] = field(default_factory=lambda: np.zeros(_BIN_COUNT, np.int64))

    def add(self, block: ImuBlock) -> None:
        self.span.add(block.times, GAP_S)
        channels = ["ax", "ay", "az"] + (["gx", "gy", "gz"] if block.gyro is not None else [])
        self.channels = max(self.channels, channels, key=len)
        sizes = np.maximum(np.linalg.norm(block.acc.astype(np.float64), axis=1), _SMALLEST_G)
        bins = np.minimum(np.round(np.log(sizes / _SMALLEST_G) * _BINS_PER_E), _BIN_COUNT - 1)
        np.add.at(self.sizes, bins.astype(np.intp), 1)

    def median_g(self) -> float | None:
        if not self.span.samples:
            return None
        middle = np.searchsorted(np.cumsum(self.sizes), self.span.samples / 2)
        return round(float(_SMALLEST_G * np.exp(middle / _BINS_PER_E)), 4)


@dataclass
class _StepSummary:
    span: _TimeSummary = field(default_factory=_TimeSummary)
    channels: list[str] = field(default_factory=list)
    epoch_s: float | None = None
    total: float = 0.0
    missing: int = 0

    def add(self, block: StepBlock) -> None:
        self.span.add(block.times, 1.5 * block.epoch_s or np.inf)
        self.channels, self.epoch_s = [block.unit], block.epoch_s
        self.total += float(np.nansum(block.values))
        self.missing += int(np.isnan(block.values).sum())


def _own_zone(file: OpenedFile) -> tzinfo | None:
    offset_s = file.clock.offset_s
    return None if offset_s is None else timezone(timedelta(seconds=offset_s))


def _iso(time: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time, zone).isoformat(timespec="milliseconds")


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
