"""What a commit saves of one wearer."""

import json
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from streamer.events import Event

if TYPE_CHECKING:
    from streamer.tracks.routines import Minutes


class EventRow(NamedTuple):
    """An event as it is stored: `fields` is the JSON of all that has no column."""

    type: str
    id: str
    wearer: str
    at: float
    fields: str

    @classmethod
    def of(cls, event: Event) -> "EventRow":
        """Return an event's row."""
        fields = event.to_dict()
        kind, id, wearer, at = (fields.pop(column) for column in cls._fields[:-1])
        return cls(kind, id, wearer, at, json.dumps(fields, separators=(",", ":"), allow_nan=False))

    def to_dict(self) -> dict[str, Any]:
        """Return what `Event.to_dict` gave."""
        columns = self._asdict()
        fields: dict[str, Any] = json.loads(columns.pop("fields"))
        return columns | fields


class Minute(NamedTuple):
    """The totals of the minute from `start` on. What no sensor measured is None."""

    start: int
    steps: float | None
    counts: float | None
    intensity_mg: float | None
    worn: bool
    asleep: bool | None = None


@dataclass(frozen=True)
class Checkpoint:
    """Everything is encoded already, so that a fault in one wearer's data cannot spoil a commit.

    `parts` is the whole state by name, but for the "bulk/" parts unless it is `bulky`; None stands
    for a part as it was last saved. `minutes` are those that have changed.
    """

    wearer: str
    zone: str
    events: list[EventRow]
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
    asleep = [None if math.isnan(mark) else bool(mark) for mark in minutes.asleep.tolist()]
    return list(map(Minute, starts, steps, counts, intensity_mg, minutes.worn.tolist(), asleep))
