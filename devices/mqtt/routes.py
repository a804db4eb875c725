"""Whose a message is, and which sensor's, going by its topic."""

from dataclasses import dataclass
from typing import NamedTuple

from devices.live.layout import meaning_of

_AXES_QUANTITIES = ("acc", "gyro", "g")
_GENERIC_LEVELS = ("imu", "steps", "state", "sensor", "data")


class Address(NamedTuple):
    """`subject` is the level that names what the topic carries, and `sensor` the topic without it.

    `wearer` is the level that a wildcard matched, if there is one to go by.
    """

    sensor: str
    subject: str
    wearer: str | None


@dataclass(frozen=True)
class Route:
    """A topic filter."""

    topic_filter: str

    def match(self, topic: str) -> Address | None:
        """Return the address of a message on `topic`, or None if the filter does not cover it."""
        levels = topic.split("/")
        wild = _wild_places(self.topic_filter.split("/"), levels)
        if wild is None:
            return None
        subject, place = _find_subject(levels)
        if meaning_of(subject).quantity != "steps" and subject:
            levels[place] = "+"  # the axes of one sensor may each have a topic
        names = (levels[at] for at in wild if levels[at].lower() not in ("+", *_GENERIC_LEVELS))
        return Address("/".join(levels), subject, next(names, None))

    def covers(self, other: "Route") -> bool:
        """Say whether every message of the other route is one of this route's too."""
        mine, theirs = self.topic_filter.split("/"), other.topic_filter.split("/")
        is_narrower = theirs[-1] == "#" and mine[-1] != "#"
        return not is_narrower and _wild_places(mine, theirs) is not None


def _wild_places(pattern: list[str], levels: list[str]) -> list[int] | None:
    if pattern[-1] == "#":
        pattern = pattern[:-1] + ["+"] * (len(levels) - len(pattern) + 1)
    if len(pattern) != len(levels):
        return None
    if any(wanted not in ("+", level) for wanted, level in zip(pattern, levels, strict=True)):
        return None
    return [place for place, wanted in enumerate(pattern) if wanted == "+"]


def _find_subject(levels: list[str]) -> tuple[str, int]:
    """It is the last level, or the last before "state" and its like."""
    place = len(levels) - 1
    if place and levels[place].lower() in ("state", "value"):
        place -= 1
    level = levels[place][-64:]
    quantity, axis, _ = meaning_of(level)
    if "step" in level.lower():
        return "steps", place
    is_axes = quantity in _AXES_QUANTITIES or (quantity is None and axis is not None)
    return (level if is_axes else ""), place
