"""GENEActiv's .bin files: a header of text, and then pages of 300 samples in hexadecimal."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.files import MotionFile, TimedRows, concatenate
from devices.recordings.formats.loggers import note_damage, open_logger
from devices.recordings.options import ReadOptions
from devices.recordings.sources import ByteSource
from devices.recordings.tables.dates import parse_stamps
from devices.recordings.tables.preamble import read_preamble

MARK = b"Device Identity"
_PAGE_MARK = b"Recorded Data"
_PAGE = re.compile(
    rb"Page Time:([^\r\n]{19,30})\s(?:[^\n]*\n){1,8}?"
    rb"Measurement Frequency: ?([1-9]\d{0,3}(?:[.,]\d+)?)[^\n]*\n([0-9A-Fa-f]*)"
)
_PAGE_SAMPLES, _SAMPLE_DIGITS = 300, 12
_LONGEST_PAGE_BYTES = 1 << 16


def open_geneactiv(source: ByteSource, head: bytes, options: ReadOptions) -> MotionFile:
    """Understand a file that starts with `head`, which starts with `MARK`."""
    header = head.partition(_PAGE_MARK)[0].decode("latin-1")
    found = dict(re.findall(r"(?m)^([xyz] (?:gain|offset)): ?(-?\d{1,9})\s", header))
    gains, offsets = (
        np.array([float(found.get(f"{axis} {field}", "nan")) for axis in "xyz"])
        for field in ("gain", "offset")
    )
    if not (np.isfinite(gains + offsets).all() and gains.all()):
        raise InputError(f"{source.name}: this GENEActiv file lacks its calibration; copy it anew")
    decode = partial(_decode, gains=gains, offsets=offsets)
    offset_s = read_preamble(header.splitlines()).offset_s
    return open_logger(source, "GENEActiv .bin", decode, options, offset_s)


def _decode(
    source: ByteSource, gains: NDArray[np.float64], offsets: NDArray[np.float64]
) -> Iterator[TimedRows]:
    damaged, is_cut = 0, False
    for pages in _pages(source):
        found = [match for match in map(_PAGE.search, pages) if match]
        starts = parse_stamps(np.array([m[1].decode("latin-1") for m in found], str), "ymd", True)
        pieces, whole = [], 0
        for start, match in zip(starts, found, strict=True):
            count = len(match[3]) // _SAMPLE_DIGITS * int(np.isfinite(start))
            times = start + np.arange(count) / float(match[2].replace(b",", b"."))
            readings = _counts(match[3][: count * _SAMPLE_DIGITS])
            pieces.append(TimedRows(times, (readings * 100 - offsets) / gains))
            whole += count >= _PAGE_SAMPLES
        damaged += len(pages) - whole
        is_cut = whole < len(pages)
        if pieces:
            yield concatenate(*pieces)
    note_damage(source, damaged - is_cut, is_cut)


def _pages(source: ByteSource) -> Iterator[list[bytes]]:
    """Yield the pages after the header, a chunk's at a time, and the last by itself."""
    rest, skip = b"", 1
    for chunk in source.chunks():
        *pages, rest = (rest[-_LONGEST_PAGE_BYTES:] + chunk).split(_PAGE_MARK)
        if pages:
            yield pages[skip:]
            skip = 0
    yield [rest]


def _counts(digits: bytes) -> NDArray[np.int64]:
    """A sample is twelve bits for each axis, and twelve for the light and the button."""
    octets = np.frombuffer(bytes.fromhex(digits.decode()), np.uint8).reshape(-1, 6).astype(np.int64)
    words = octets @ 256 ** np.arange(5, -1, -1)
    counts: NDArray[np.int64] = ((words[:, None] >> np.array([36, 24, 12]) & 4095) ^ 2048) - 2048
    return counts
