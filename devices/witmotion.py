"""WitMotion's binary frames: 11 bytes with a checksum, or 20 or 28 bytes without one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Places = NDArray[np.intp]

_START = 0x55
_TIME, _ACC, _GYRO, _LAST_TYPE = 0x50, 0x51, 0x52, 0x5F
_PACKET, _REPLY = 0x61, 0x71
_CHECKED_BYTES, _PACKET_BYTES, _TIMED_BYTES = 11, 20, 28

_G_PER_COUNT = 16 / 32768
_RAD_S_PER_COUNT = math.radians(2000 / 32768)
# Noise makes a valid frame once in a million bytes, so this many close together is no accident.
_FRAMES_TO_RECOGNISE = 4
_BYTES_TO_CHECK = 2048


@dataclass(frozen=True, eq=False)
class WitSamples:
    """`acc` is (n, 3) in g, `gyro` (n, 3) in rad/s, and `times` (n,) the module's clock.

    That clock has no zone: it counts seconds from 1970 as if it were UTC, or from power-on where
    no date was set. What the module does not send is None, and what a damaged frame held is NaN.
    """

    acc: NDArray[np.float64]
    gyro: NDArray[np.float64] | None = None
    times: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.acc)


def frame_length(data: bytes) -> int | None:
    """Return the length of the WitMotion frames that most of `data` is made of, if it is."""
    octets = np.frombuffer(data, np.uint8)[:_BYTES_TO_CHECK]
    for length in (_CHECKED_BYTES, _PACKET_BYTES, _TIMED_BYTES):
        starts = _find_frames(octets, length)
        starts = starts[octets[starts + 1] != _REPLY]
        if len(starts) >= _FRAMES_TO_RECOGNISE and np.median(np.diff(starts)) == length:
            return length
    return None


class WitMotion:
    """Decodes frames of one `length`. The samples are the same however the bytes are cut."""

    def __init__(self, length: int) -> None:
        self.skipped_bytes = 0
        self._length = length
        self._rest = b""
        self._unfinished: _Bytes = np.empty((0, _CHECKED_BYTES), np.uint8)
        self._types_seen: set[int] = set()

    def feed(self, data: bytes) -> WitSamples:
        """Return the samples that these bytes complete."""
        frames = self._cut(self._rest + data)
        if self._length == _CHECKED_BYTES:
            return self._assemble(frames, is_last=False)
        frames = frames[frames[:, 1] == _PACKET]
        return WitSamples(
            _vectors(frames, 2) * _G_PER_COUNT,
            _vectors(frames, 8) * _RAD_S_PER_COUNT,
            _seconds(frames[:, _PACKET_BYTES:]) if self._length == _TIMED_BYTES else None,
        )

    def finish(self) -> WitSamples:
        """Return the last sample of a log, which no later frame has confirmed."""
        if self._length == _CHECKED_BYTES:
            return self._assemble(self._unfinished[:0], is_last=True)
        return self.feed(bytes([_START, _PACKET]))

    def _cut(self, data: bytes) -> _Bytes:
        """Return the whole frames, (n, length), and keep the bytes that may begin another."""
        octets = np.frombuffer(data + bytes(self._length), np.uint8)
        starts = _find_frames(octets[: len(data)], self._length)
        ends = starts + _lengths(octets, starts, self._length)
        used = max(int(ends.max(initial=0)), len(data) - self._length - 1)
        self.skipped_bytes += used - int((ends - starts).sum())
        self._rest = data[used:]
        frames: _Bytes = octets[starts[:, None] + np.arange(self._length)]
        return frames

    def _assemble(self, frames: _Bytes, is_last: bool) -> WitSamples:
        """One sample spans several frames, in rising order of type."""
        frames = np.concatenate((self._unfinished, frames[frames[:, 1] <= _GYRO]))
        types = frames[:, 1].astype(int)
        sample_of = np.cumsum(np.diff(types, prepend=_GYRO) <= 0) - 1
        count = int(sample_of.max(initial=-1)) + 1
        if count and not is_last and types[-1] != _GYRO:
            count -= 1
        self._unfinished = frames[sample_of >= count]
        self._types_seen.update(np.unique(types).tolist())

        acc, gyro = np.full((2, count, 3), np.nan)
        times = np.full(count, np.nan)
        is_time, is_acc, is_gyro = (
            (types == t) & (sample_of < count) for t in (_TIME, _ACC, _GYRO)
        )
        times[sample_of[is_time]] = _seconds(frames[is_time, 2:10])
        acc[sample_of[is_acc]] = _vectors(frames[is_acc], 2) * _G_PER_COUNT
        gyro[sample_of[is_gyro]] = _vectors(frames[is_gyro], 2) * _RAD_S_PER_COUNT
        rows = sample_of[is_acc]
        return WitSamples(
            acc[rows],
            gyro[rows] if _GYRO in self._types_seen else None,
            times[rows] if _TIME in self._types_seen else None,
        )


def _find_frames(octets: _Bytes, length: int) -> _Places:
    """Return where the valid frames start, none overlapping the one before it."""
    starts: _Places = np.flatnonzero(octets[:-1] == _START)
    types = octets[starts + 1]
    if length == _CHECKED_BYTES:
        starts = starts[(types >= _TIME) & (types <= _LAST_TYPE) & (starts + length <= len(octets))]
        sums = octets[starts[:, None] + np.arange(length - 1)].sum(axis=1, dtype=np.uint8)
        starts = starts[sums == octets[starts + length - 1]]
    else:  # there is no checksum: a frame is whole if the next one starts where it should
        starts = starts[(types == _PACKET) | (types == _REPLY)]
        starts = starts[np.isin(starts + _lengths(octets, starts, length), starts)]
    ends = starts + _lengths(octets, starts, length)
    return starts if (starts[1:] >= ends[:-1]).all() else _part(starts, ends)


def _part(starts: _Places, ends: _Places) -> _Places:
    """Where frames overlap, the later one is a coincidence in the earlier one's data."""
    kept, reached = [], 0
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        if start >= reached:
            kept.append(start)
            reached = end
    return np.array(kept)


def _lengths(octets: _Bytes, starts: _Places, length: int) -> _Places:
    lengths: _Places = np.where(octets[starts + 1] == _REPLY, _PACKET_BYTES, length)
    return lengths


def _vectors(frames: _Bytes, offset: int) -> NDArray[np.float64]:
    return np.ascontiguousarray(frames[:, offset : offset + 6]).view("<i2").astype(np.float64)


def _seconds(fields: _Bytes) -> NDArray[np.float64]:
    """`fields` is (n, 8): year - 2000, month, day, hour, minute, second, and milliseconds."""
    year, month, day, hour, minute, second, low, high = fields.astype(np.int64).T
    months = ((year + 2000 - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = np.where(month > 0, months.astype("datetime64[D]").astype(np.int64) + day - 1, day)
    seconds: NDArray[np.float64] = (
        days * 86400 + hour * 3600 + minute * 60 + second + (low + 256 * high) / 1000
    )
    return seconds
