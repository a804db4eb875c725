"""The way in: `read`, and the `Recording` that it returns."""

from collections.abc import Iterator
from datetime import datetime, tzinfo

from devices.recordings.opening import Path, open_parts
from devices.recordings.options import check_options
from devices.recordings.tally import Tally
from devices.recordings.wearer import Wearer
from devices.samples import Block


class Recording:
    """Iterate over it, once, for its blocks in order of time.

    One that `is_dated` is in Unix time. Any other begins at `start`, which may be set before
    iterating; without one, an IMU begins at 0 and totals keep their time of day.
    """

    def __init__(self, wearer: Wearer, start: float | None) -> None:
        self.start = start
        self._wearer = wearer
        self._blocks: Iterator[Block] | None = None

    def __iter__(self) -> Iterator[Block]:
        if self._blocks is None:
            self._blocks = self._wearer.blocks(self.start)
        return self._blocks

    @property
    def is_dated(self) -> bool:
        """Whether the files say on which date they were recorded."""
        return self._wearer.is_dated

    @property
    def skipped_rows(self) -> int:
        """How many rows so far could not be used."""
        return self._wearer.tally.skipped_rows

    @property
    def bytes_read(self) -> int:
        """How much of `total_bytes` has been read."""
        return sum(part.source.bytes_read for part in self._wearer.parts)

    @property
    def total_bytes(self) -> int | None:
        """The size of the files, or None if one is a pipe."""
        sizes = [part.source.size for part in self._wearer.parts]
        return None if None in sizes else sum(filter(None, sizes))


def read(
    *paths: Path,
    columns: str | None = None,
    units: str | None = None,
    rate_hz: float | None = None,
    date_order: str | None = None,
    timezone: str | tzinfo | None = None,
    start: str | float | datetime | None = None,
) -> Recording:
    """Open one wearer's files, folders or zip archives ("-" is standard input) as one stream.

    The options are spelled like the command line's flags, and are needed only where a file is
    ambiguous. What cannot be read raises `InputError`; what is skipped or guessed is logged.
    """
    options, tally = check_options(columns, units, rate_hz, date_order, timezone, start), Tally()
    return Recording(Wearer(open_parts(paths, options, tally), tally), options.start)
