"""Reads WitMotion's binary logs through the serial decoder."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from devices.errors import InputError
from devices.recordings.clocks.clock import Clock, TimeConverter, usual_step
from devices.recordings.files import MotionFile, TimedRows
from devices.recordings.log import ReadLog
from devices.recordings.motion.timeline import repair
from devices.recordings.options import ReadOptions
from devices.recordings.sources import ByteSource
from devices.samples import FIRST_UNIX_TIME_S
from devices.units import RAD_S
from devices.witmotion import WitMotion, WitSamples


def open_witmotion(
    source: ByteSource, head: bytes, frame_bytes: int, options: ReadOptions
) -> MotionFile:
    """Understand a log that starts with `head`."""
    first = WitMotion(frame_bytes).feed(head)
    stamps = np.empty(0) if first.times is None else first.times[np.isfinite(first.times)]
    if options.rate_hz:
        clock = Clock(
            f"frames counted at {options.rate_hz:g} Hz, as given", rate_hz=options.rate_hz
        )
    elif np.isnan(usual_step(stamps)):
        raise InputError(
            f"{source.name}: a WitMotion log without time frames does not say its rate; "
            "give the module's output rate with --rate, as in --rate 10"
        )
    else:
        clock = Clock("the module's clock")
        if np.median(stamps) >= FIRST_UNIX_TIME_S:
            clock = replace(clock, is_dated=True, zone=options.zone)
    times = TimeConverter(clock).times(np.zeros(2) if clock.rate_hz else stamps)
    has_gyro = first.gyro is not None

    def read(log: ReadLog) -> Iterator[TimedRows]:
        pieces = _decode(source, WitMotion(frame_bytes), clock, has_gyro, log)
        return repair(pieces, usual_step(times), source.name, log)

    return MotionFile(
        source=source,
        clock=clock,
        first_time=float(times[0]),
        details={"format": f"WitMotion, {frame_bytes}-byte frames", "time": clock.description},
        sensors=("acc", "gyro") if has_gyro else ("acc",),
        gyro_unit=RAD_S,
        read=read,
    )


def _decode(
    source: ByteSource, decoder: WitMotion, clock: Clock, has_gyro: bool, log: ReadLog
) -> Iterator[TimedRows]:
    def batches() -> Iterator[WitSamples]:
        yield from map(decoder.feed, source.chunks())
        yield decoder.finish()

    converter = TimeConverter(clock)
    for batch in batches():
        absent = np.full((len(batch), 3), np.nan)
        stamps = absent[:, 0] if batch.times is None else batch.times
        times = converter.times(np.zeros(len(batch)) if clock.rate_hz else stamps)
        gyro = [absent if batch.gyro is None else batch.gyro] if has_gyro else []
        values = np.hstack([batch.acc, *gyro])
        is_whole = np.isfinite(times) & np.isfinite(values).all(axis=1)
        log.skip(source.name, "with a damaged frame", int((~is_whole).sum()))
        yield TimedRows(times, values)[is_whole]
    log.count(source.name, "skipped {count} byte{s} outside any frame", decoder.skipped_bytes)
