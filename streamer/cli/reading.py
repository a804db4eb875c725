"""What the commands that read recordings share: their flags and their progress bar."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import tzinfo
from typing import Any, TypedDict

import click

from devices.recordings import Recording
from devices.recordings.options import DATE_ORDERS, parse_start
from devices.recordings.sources import ByteSource, progress_listener
from devices.samples import Block
from devices.zones import find_zone


class ReadArguments(TypedDict):
    """The keyword arguments of `devices.recordings.read`."""

    columns: str | None
    units: str | None
    rate_hz: float | None
    date_order: str | None
    timezone: tzinfo
    start: float | None


_FLAGS = [
    click.option(
        "--columns",
        metavar="LIST",
        help="What each column holds, as in time,-,ax,ay,az; or pairs, as in time=Clock,steps=4.",
    ),
    click.option(
        "--units",
        metavar="LIST",
        help="Units of acceleration, rotation and time, as in m/s2,deg/s,ms or 1/4096g.",
    ),
    click.option(
        "--rate", "rate_hz", type=float, metavar="HZ", help="Rows a second, in place of a clock."
    ),
    click.option(
        "--date-order",
        type=click.Choice(DATE_ORDERS, case_sensitive=False),
        help="How to read a date such as 01/02/03.",
    ),
    click.option(
        "--timezone",
        metavar="ZONE",
        help="The wearer's zone, as in Europe/Berlin. [default: this machine's]",
    ),
    click.option(
        "--start", metavar="TIME", help="When a recording without dates began: ISO or Unix time."
    ),
]


def reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags that settle how files are read. The command gets them as `reading`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        reading = {key: arguments.pop(key) for key in ReadArguments.__annotations__}
        reading["timezone"] = find_zone(reading["timezone"])
        if reading["start"] is not None:
            reading["start"] = parse_start(reading["start"], reading["timezone"])
        command(reading=reading, **arguments)

    for flag in reversed(_FLAGS):
        gather = flag(gather)
    return gather


@contextmanager
def reading_progress(recording: Recording | None = None) -> Iterator[None]:
    """Show how much is read, of the recording or else of each long file, if on a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    bar = tqdm(unit="B", unit_scale=True, leave=False, delay=0.5)

    def show(source: ByteSource) -> None:
        bar.total = recording.total_bytes if recording else source.size
        bar.update((recording or source).bytes_read - bar.n)

    before = progress_listener.get()
    progress_listener.set(show)
    try:
        with bar, logging_redirect_tqdm():
            yield
    finally:
        progress_listener.set(before)


def with_progress(recording: Recording) -> Iterator[Block]:
    """Yield the recording's blocks, with a progress bar if standard error is a terminal."""
    with reading_progress(recording):
        yield from recording
