"""One wearer's share of a commit."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from streamer.tracks.routines import Minutes


class Minute(NamedTuple):
    """The totals of the minute from `start` on. What no sensor measured is None."""

    start: int
    steps: float | None
    counts: float | None
    intensity_mg: float | None
    worn: bool


@dataclass(frozen=True)
class Saving:
    """Everything is encoded already, so that a fault in one wearer's data cannot spoil a commit.

    `events` are (type, at, JSON). `parts` is the whole state by name, but for the "bulk/" parts
    unless it is `bulky`; None stands for a part as it was last saved. `minutes` are those that
    have changed.
    """

    wearer: str
    zone: str
    events: list[tuple[str, float, str]]
    parts: dict[str, bytes | None]
    minutes: list[Minute]
    bulky: bool


def minute_rows(minutes: "Minutes") -> list[Minute]:
    """Return an engine's minutes as rows."""
    steps, counts, intensity_mg = (
        [None if math.isnan(total) else round(total, 3) for total in column.tolist()]
        for column in (minutes.steps, minutes.counts, minutes.intensity_mg)
    )
    starts = minutes.start.round().astype(int).tolist()
    return list(map(Minute, starts, steps, counts, intensity_mg, minutes.worn.tolist()))
