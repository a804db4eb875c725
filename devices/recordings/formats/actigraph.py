"""ActiGraph's .gt3x files: a zip archive of a description, and a log with a record each second."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.files import MotionFile, TimedRows, concatenate
from devices.recordings.formats.loggers import note_damage, open_logger
from devices.recordings.options import ReadOptions
from devices.recordings.sources import ByteSource, member_of
from devices.samples import DAY_S

_HEADER = struct.Struct("<BBIH")
_SEPARATOR = 0x1E
_PACKED, _EVENT, _WIDE = 0x00, 0x03, 0x1A
_FALLS_ASLEEP, _WAKES = b"\x08", b"\x09"
# .NET counts tenths of a microsecond from the year 1.
_TICKS_PER_S, _YEAR_1_S = 10**7, -62_135_596_800
# Where the description gives no scale, the start of the serial number does.
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
# No battery lasts so long: a longer sleep is a wrong stamp.
_LONGEST_SLEEP_S = 100 * DAY_S
_SLEEP_PIECE_S = 600


def open_actigraph(archive: ByteSource, members: set[str], options: ReadOptions) -> MotionFile:
    """Understand an archive that has the member info.txt, and log.bin or activity.bin."""
    text = next(member_of(archive, "info.txt").chunks(), b"").decode("utf-8-sig", "replace")
    info = dict(re.findall(r"(?m)^([\w ]+): *(.*?)\s*$", text))
    try:
        usual_scale = _COUNTS_PER_G.get(info.get("Serial Number", "")[:3], 0.0)
        start_s, end_s = (
            int(info.get(key, 0)) / _TICKS_PER_S + _YEAR_1_S
            for key in ("Start Date", "Last Sample Time")
        )
        scale = float(info.get("Acceleration Scale", "0").replace(",", ".")) or usual_scale
        device = _Device(int(info["Sample Rate"]), scale, start_s, end_s)
    except (KeyError, ValueError, OverflowError):
        device = _Device(0, 0.0, 0.0, 0.0)
    if not (0 < device.rate_hz <= 1000 and device.counts_per_g >= 1):
        raise InputError(
            f"{archive.name}: this .gt3x file gives no rate or scale; export it as CSV"
        )
    zone = re.fullmatch(r"([-+]?)(\d\d?):(\d\d):00", info.get("TimeZone", ""))
    offset_s = float(f"{zone[1]}1") * (int(zone[2]) * 3600 + int(zone[3]) * 60) if zone else None
    has_log = "log.bin" in members
    source = member_of(archive, "log.bin" if has_log else "activity.bin")
    decode = device.decode_log if has_log else device.decode_unbroken
    return open_logger(source, "ActiGraph .gt3x", decode, options, offset_s)


@dataclass(frozen=True)
class _Device:
    rate_hz: int
    counts_per_g: float
    start_s: float
    end_s: float

    def decode_log(self, source: ByteSource) -> Iterator[TimedRows]:
        """A device that lies still falls asleep and logs nothing; its last reading then stands."""
        latest: TimedRows | None = None
        is_asleep = False
        for records in _records(source):
            pieces: list[TimedRows] = []
            for kind, second, payload in records:
                is_samples = kind in (_PACKED, _WIDE) and len(payload) >= 6
                if is_asleep and latest and (is_samples or (kind, payload) == (_EVENT, _WAKES)):
                    yield from [concatenate(*pieces)] if pieces else []
                    yield from self._still(latest, second)
                    pieces, is_asleep = [], False
                if is_samples:
                    counts = _unpack(payload) if kind == _PACKED else _unpack_wide(payload)
                    latest, is_asleep = self._series(second, counts), False
                    pieces.append(latest)
                is_asleep |= (kind, payload) == (_EVENT, _FALLS_ASLEEP)
            yield from [concatenate(*pieces)] if pieces else []
        if is_asleep and latest and not source.damage:
            yield from self._still(latest, self.end_s)

    def decode_unbroken(self, source: ByteSource) -> Iterator[TimedRows]:
        """Older devices write samples only, two in nine bytes, from the start on."""
        rest, done = b"", 0
        for chunk in source.chunks():
            data = rest + chunk
            end = len(data) - len(data) % 9
            rest, counts = data[end:], _unpack(data[:end])
            yield self._series(self.start_s + done / self.rate_hz, counts)
            done += len(counts)

    def _series(self, start_s: float, counts: NDArray[np.int64]) -> TimedRows:
        return TimedRows(
            start_s + np.arange(len(counts)) / self.rate_hz, counts / self.counts_per_g
        )

    def _still(self, latest: TimedRows, until_s: float) -> Iterator[TimedRows]:
        first_s = int(latest.times[-1]) + 1
        seconds = int(until_s - first_s) if until_s - first_s < _LONGEST_SLEEP_S else 0
        for at in range(0, seconds, _SLEEP_PIECE_S):
            count = min(seconds - at, _SLEEP_PIECE_S) * self.rate_hz
            times = first_s + at + np.arange(count) / self.rate_hz
            yield TimedRows(times, np.repeat(latest.values[-1:], count, axis=0))


def _records(source: ByteSource) -> Iterator[list[tuple[int, int, bytes]]]:
    """Yield each chunk's records whose checksum holds: their kind, their second and their bytes."""
    data, damaged, is_lost = b"", 0, False
    for chunk in source.chunks():
        data += chunk
        parities = np.bitwise_xor.accumulate(np.frombuffer(b"\0" + data, np.uint8)).tobytes()
        records, at = [], 0
        while (at := data.find(_SEPARATOR, at)) >= 0 and at + _HEADER.size <= len(data):
            _, kind, second, size = _HEADER.unpack_from(data, at)
            end = at + _HEADER.size + size + 1
            is_plausible = size <= 1 << 13
            if is_plausible and end > len(data):
                break
            is_valid = is_plausible and parities[end] ^ parities[at] == 0xFF
            if is_valid:
                records.append((kind, second, data[at + _HEADER.size : end - 1]))
            damaged += not (is_valid or is_lost)
            at, is_lost = end if is_valid else at + 1, not is_valid
        data = data[at:] if at >= 0 else b""
        yield records
    note_damage(source, damaged, is_cut=bool(data))


def _unpack(payload: bytes) -> NDArray[np.int64]:
    """Return (n, 3) from twelve bits for each axis, in the order y, x, z."""
    octets = np.frombuffer(payload + bytes(-len(payload) % 3), np.uint8).reshape(-1, 3)
    words = octets @ np.array([1 << 16, 1 << 8, 1])
    counts = np.column_stack((words >> 12, words & 4095)).ravel()[: len(payload) * 2 // 9 * 3]
    signed: NDArray[np.int64] = (counts.reshape(-1, 3)[:, [1, 0, 2]] ^ 2048) - 2048
    return signed


def _unpack_wide(payload: bytes) -> NDArray[np.int64]:
    return np.frombuffer(payload, "<i2", len(payload) // 6 * 3).reshape(-1, 3).astype(np.int64)
