"""Brings a stream's rotation to rad/s, finding its unit on the way if no one has said it."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from devices.recordings.part import MotionPart
from devices.recordings.series import Series, concatenate
from devices.recordings.tally import Tally
from devices.samples import ImuBlock
from devices.units import GyroJudge, Unit

# The judge's windows depend on the count of rows alone, so its verdicts do not depend on the cuts.
# They grow from the first length to the second, to cost little on a sensor that never turns.
_WINDOW_ROWS = (2048, 16384)
_LIVE_WINDOW_ROWS = (64, 256)
# Rows wait this long for a sure verdict: ten minutes at 50 Hz. After that the best one is used,
# which while the sensor lies still leaves its readings near zero in any case.
_MOST_WAITING_ROWS = 30_000
# Just over the widest range of any gyroscope, 4000 deg/s.
_IMPOSSIBLE_RAD_S = 72.0
_TOO_FAST = (
    "rotation is faster than a gyroscope reads in {count} row{s}; check its unit, with --units"
)


def to_blocks(
    pieces: Iterable[Series], part: MotionPart | None, tally: Tally
) -> Iterator[ImuBlock]:
    """Yield acceleration, and rotation if there is a `part` that it comes from."""
    if part is None:
        return (ImuBlock(piece.times, _single(piece.values)) for piece in pieces)
    return _Scaler(part, tally).scale(iter(pieces))


def _single(values: NDArray[np.float64]) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, np.float32)


class _Scaler:
    def __init__(self, part: MotionPart, tally: Tally) -> None:
        self._part, self._tally = part, tally
        self._judge = GyroJudge()
        self._unit = part.gyro_unit or self._judge.unit()
        self._rows_judged = 0

    def scale(self, pieces: Iterator[Series]) -> Iterator[ImuBlock]:
        patience = 0 if self._part.source.is_live else _MOST_WAITING_ROWS
        judged: list[Series] = []
        rest = None
        for piece in pieces:
            rest = concatenate(rest, piece)
            while not self._is_settled() and len(rest) >= (size := self._window()):
                judged.append(rest[:size])
                rest = rest[size:]
                self._watch(judged[-1])
                if self._rows_judged > patience and not self._is_settled():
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
        return self._judge.is_sure or bool(self._part.gyro_unit and self._rows_judged)

    def _window(self) -> int:
        least, most = _LIVE_WINDOW_ROWS if self._part.source.is_live else _WINDOW_ROWS
        return min(max(least, self._rows_judged), most)

    def _watch(self, rows: Series) -> None:
        self._judge.watch(rows.times, rows.values[:, :3], rows.values[:, 3:])
        self._rows_judged += len(rows)
        self._unit = self._part.gyro_unit or self._judge.unit()

    def _convert(self, rows: Series) -> ImuBlock:
        readings = rows.values[:, 3:]
        if self._judge.dead_axes():
            readings = readings - self._judge.stuck_readings()
        gyro = _single(readings * self._unit.scale)
        if max(gyro.max(initial=0), -gyro.min(initial=0)) > _IMPOSSIBLE_RAD_S:
            count = int((np.abs(gyro) > _IMPOSSIBLE_RAD_S).any(axis=1).sum())
            self._tally.count(self._part.source.name, _TOO_FAST, count)
        return ImuBlock(rows.times, _single(rows.values[:, :3]), gyro)

    def _announce(self, unit: Unit) -> None:
        name, findings = self._part.source.name, self._part.findings
        if self._part.gyro_unit is None:
            findings["rotation"] += f" in {unit.name} ({unit.reason})"
        if unit.warning:
            self._tally.warn(f"{name}: {unit.warning}; --units says otherwise")
        if dead := self._judge.dead_axes():
            self._tally.warn(
                f"{name}: the gyroscope's {' and '.join(dead)} axis is dead, and reads 0"
            )
