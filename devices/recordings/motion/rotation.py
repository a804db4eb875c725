"""Brings a stream's rotation to rad/s, finding its unit on the way if no one has said it."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from devices.recordings.files import MotionFile, TimedRows, concatenate
from devices.recordings.log import ReadLog
from devices.rotation import GyroUnitEstimator
from devices.samples import ImuBlock
from devices.units import Unit

# The windows depend on the count of rows alone, so the estimates do not depend on the cuts.
# They grow from the first length to the second, to cost little on a sensor that never turns.
_WINDOW_ROWS = (2048, 16384)
_LIVE_WINDOW_ROWS = (64, 256)
# Rows wait this long for a sure estimate: ten minutes at 50 Hz. After that the best one is used,
# which while the sensor lies still leaves its readings near zero in any case.
_MOST_WAITING_ROWS = 30_000
# Just over the widest range of any gyroscope, 4000 deg/s.
_IMPOSSIBLE_RAD_S = 72.0
_TOO_FAST = (
    "rotation is faster than a gyroscope reads in {count} row{s}; check its unit, with --units"
)


def to_blocks(
    pieces: Iterable[TimedRows], file: MotionFile | None, log: ReadLog
) -> Iterator[ImuBlock]:
    """Yield acceleration, and rotation if there is a `file` that it comes from."""
    if file is None:
        return (ImuBlock(piece.times, _single(piece.values)) for piece in pieces)
    return _Scaler(file, log).scale(iter(pieces))


def _single(values: NDArray[np.float64]) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, np.float32)


class _Scaler:
    def __init__(self, file: MotionFile, log: ReadLog) -> None:
        self._file, self._log = file, log
        self._estimator = GyroUnitEstimator()
        self._unit = file.gyro_unit or self._estimator.unit()
        self._rows_judged = 0

    def scale(self, pieces: Iterator[TimedRows]) -> Iterator[ImuBlock]:
        most_waiting = 0 if self._file.source.is_live else _MOST_WAITING_ROWS
        judged: list[TimedRows] = []
        rest = None
        for piece in pieces:
            rest = concatenate(rest, piece)
            while not self._is_settled() and len(rest) >= (size := self._window()):
                judged.append(rest[:size])
                rest = rest[size:]
                self._watch(judged[-1])
                if self._rows_judged > most_waiting and not self._is_settled():
                    yield from map(self._convert, judged)
                    judged = []
            if self._is_settled():
                break
        if rest is not None:
            if not self._is_settled():
                self._watch(rest)
            self._announce(self._unit)
            yield from map(self._convert, filter(len, [*judged, rest]))
        yield from map(self._convert, pieces)

    def _is_settled(self) -> bool:
        """A known unit needs only a first look, for dead axes."""
        return self._estimator.is_sure or bool(self._file.gyro_unit and self._rows_judged)

    def _window(self) -> int:
        least, most = _LIVE_WINDOW_ROWS if self._file.source.is_live else _WINDOW_ROWS
        return min(max(least, self._rows_judged), most)

    def _watch(self, rows: TimedRows) -> None:
        self._estimator.update(rows.times, rows.values[:, :3], rows.values[:, 3:])
        self._rows_judged += len(rows)
        self._unit = self._file.gyro_unit or self._estimator.unit()

    def _convert(self, rows: TimedRows) -> ImuBlock:
        readings = rows.values[:, 3:]
        if self._estimator.dead_axes():
            readings = readings - self._estimator.stuck_readings()
        gyro = _single(readings * self._unit.scale)
        if max(gyro.max(initial=0), -gyro.min(initial=0)) > _IMPOSSIBLE_RAD_S:
            count = int((np.abs(gyro) > _IMPOSSIBLE_RAD_S).any(axis=1).sum())
            self._log.count(self._file.source.name, _TOO_FAST, count)
        return ImuBlock(rows.times, _single(rows.values[:, :3]), gyro)

    def _announce(self, unit: Unit) -> None:
        name, details = self._file.source.name, self._file.details
        if self._file.gyro_unit is None:
            details["rotation"] += f" in {unit.name} ({unit.reason})"
        if unit.warning:
            self._log.warn(f"{name}: {unit.warning}; --units says otherwise")
        if warning := self._estimator.dead_axis_warning():
            self._log.warn(f"{name}: {warning}, and reads 0")
