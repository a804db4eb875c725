"""Axivity's .cwa files, from the AX3 and the AX6: a header, and then blocks of 512 bytes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from devices.recordings.files import MotionFile, TimedRows
from devices.recordings.formats.loggers import note_damage, open_logger
from devices.recordings.options import ReadOptions
from devices.recordings.sources import ByteSource
from devices.recordings.tables.dates import civil_days
from devices.samples import DAY_S

MARK = b"MD\xfc"
_BLOCK = np.dtype(
    [
        ("mark", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("number", "<u4"),
        ("stamp", "<u4"),
        ("scales", "<u2"),
        ("health", "<u4"),
        ("rate", "u1"),
        ("layout", "u1"),
        ("stamped_sample", "<i2"),
        ("count", "<u2"),
        ("data", "u1", 480),
        ("checksum", "<u2"),
    ]
)
# By the number of axes, in the high half of `layout`, and the bytes of each, or 0 for packed ones.
_SAMPLE_BYTES = {0x30: 4, 0x32: 6, 0x62: 12, 0x92: 18}
# The sensor's oscillator is a few per cent off its nominal rate, and never this much.
_MOST_RATE_ERROR = 0.2


def open_axivity(source: ByteSource, options: ReadOptions) -> MotionFile:
    """Understand a file that starts with `MARK`."""
    return open_logger(source, "Axivity .cwa", _decode, options)


def _decode(source: ByteSource) -> Iterator[TimedRows]:
    """A block's samples are spread up to the next block's first, so each waits for the next."""
    rest, held, damaged, layout = b"", np.empty(0, _BLOCK), 0, None
    for chunk in source.chunks():
        data = rest + chunk
        blocks = np.frombuffer(data, _BLOCK, len(data) // _BLOCK.itemsize)
        rest = data[blocks.nbytes :]
        if layout is None:  # the header
            blocks = blocks[np.cumsum(blocks["mark"] == b"AX") > 0]
        sums = blocks.view("<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16)
        is_valid = (blocks["mark"] == b"AX") & (sums == 0)
        is_valid &= np.isin(blocks["layout"], list(_SAMPLE_BYTES)) & np.isfinite(_starts(blocks))
        if layout is None and is_valid.any():
            layout = blocks["layout"][is_valid][0]
        is_valid &= blocks["layout"] == layout
        is_unwritten = np.isin(blocks["mark"], (b"", b"\xff\xff"))
        damaged += int((~is_valid & ~is_unwritten).sum())
        blocks = np.concatenate((held, blocks[is_valid]))
        if len(blocks) > 1:
            yield _samples(blocks[:-1], np.diff(_starts(blocks)))
        held = blocks[-1:]
    note_damage(source, damaged, is_cut=bool(rest))
    if len(held):
        yield _samples(held, np.zeros(1))


def _rates_hz(blocks: NDArray[np.void]) -> NDArray[np.float64]:
    rates_hz: NDArray[np.float64] = 3200 / 2.0 ** (15 - (blocks["rate"] & 15))
    return rates_hz


def _starts(blocks: NDArray[np.void]) -> NDArray[np.float64]:
    """Return the time of each block's first sample."""
    year, month, day, hour, minute, second = (
        (blocks["stamp"] >> shift & (1 << bits) - 1).astype(np.float64)
        for shift, bits in ((26, 6), (22, 4), (17, 5), (12, 5), (6, 6), (0, 6))
    )
    whole_s = civil_days(2000 + year, month, day) * DAY_S + hour * 3600 + minute * 60 + second
    fraction_s = np.where(blocks["fraction"] >> 15, (blocks["fraction"] & 0x7FFF) / 2**15, 0.0)
    rates_hz = _rates_hz(blocks)
    # For readers that know no fractions, the device has moved the sample's number back by as much.
    stamped = blocks["stamped_sample"] + np.floor(fraction_s * rates_hz)
    starts: NDArray[np.float64] = whole_s + fraction_s - stamped / rates_hz
    return starts


def _samples(blocks: NDArray[np.void], spans_s: NDArray[np.float64]) -> TimedRows:
    """`spans_s` is the time from each block's first sample to the next block's."""
    size = _SAMPLE_BYTES[int(blocks["layout"][0])]
    places = np.arange(480 // size)
    data = np.ascontiguousarray(blocks["data"][:, : len(places) * size])
    g_per_count = 2.0 ** -(8 + (blocks["scales"] >> 13).astype(float))[:, None, None]
    if size == 4:  # ten bits for each axis, and two for an exponent that they share
        words = data.view("<u4")[:, :, None].astype(np.int64)
        values = (((words >> np.array([0, 10, 20]) & 1023) ^ 512) - 512 << (words >> 30)) / 256
    elif size == 6:
        values = data.view("<i2").reshape(len(blocks), -1, 3) * g_per_count
    else:
        counts = data.view("<i2").reshape(len(blocks), -1, size // 2)
        range_bits = blocks["scales"] >> 10 & 7
        range_rad_s = np.radians(np.where(range_bits, 8000 / 2.0**range_bits, 2000))[:, None, None]
        values = np.dstack((counts[..., 3:6] * g_per_count, counts[..., :3] * range_rad_s / 2**15))
    nominal_s, steps_s = 1 / _rates_hz(blocks), spans_s / np.maximum(blocks["count"], 1)
    steps_s = np.where(np.abs(steps_s / nominal_s - 1) < _MOST_RATE_ERROR, steps_s, nominal_s)
    is_used = places < blocks["count"][:, None]
    return TimedRows(
        (_starts(blocks)[:, None] + places * steps_s[:, None])[is_used], values[is_used]
    )
