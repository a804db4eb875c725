"""Files as one stream of blocks."""

import gzip
import itertools
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from devices.samples import FIRST_UNIX_TIME_S, Block, ImuBlock, StepBlock
from devices.units import infer_acc_unit, infer_gyro_unit


class Recording:
    """Iterate once for the blocks."""

    def __init__(self, paths: tuple[str | Path, ...], zone: tzinfo, start: float | None) -> None:
        self.start = start
        self.skipped_rows = 0
        self.bytes_read = 0
        self.total_bytes: int | None = None
        self._zone = zone
        self._blocks = (block for path in paths for block in self._read(str(path)))
        self._first = next(self._blocks)
        self.is_dated = bool(self._first.times[0] >= FIRST_UNIX_TIME_S)

    def __iter__(self) -> Iterator[Block]:
        for block in itertools.chain([self._first], self._blocks):
            if self.start is not None and not self.is_dated:
                block.times[:] += self.start
            yield block

    def _read(self, path: str) -> Iterator[Block]:
        opener = gzip.open if path.endswith(".gz") else open
        file = sys.stdin if path == "-" else opener(path, "rt")
        names = file.readline().strip().split(",")
        if len(names) == 2:
            rows = [line.strip().split(",") for line in file]
            moments = [datetime.fromisoformat(row[0]).replace(tzinfo=self._zone) for row in rows]
            times = np.array([moment.timestamp() for moment in moments])
            values = np.array([float(row[1] or "nan") for row in rows])
            yield StepBlock(times, values, times[1] - times[0], names[1])
            return
        scales = None
        while lines := list(itertools.islice(file, 16384)):
            table = np.loadtxt(lines, delimiter=",", ndmin=2)
            times, acc, gyro = table[:, 0], table[:, 1:4], table[:, 4:7]
            if scales is None:
                units = infer_acc_unit(acc), infer_gyro_unit(times, acc, gyro if gyro.size else acc)
                scales = [unit.scale if unit else 1.0 for unit in units]
            yield ImuBlock(times, acc * scales[0], gyro * scales[1] if gyro.size else None)


def read(
    *paths: str | Path,
    columns: str | None = None,
    units: str | None = None,
    rate_hz: float | None = None,
    date_order: str | None = None,
    timezone: tzinfo | None = None,
    start: float | None = None,
) -> Recording:
    """Open recordings as one stream of blocks."""
    return Recording(paths, timezone or UTC, start)
