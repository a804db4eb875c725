"""What the engine asks of each of its three tracks."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Protocol

from devices.samples import ImuBlock
from streamer.events import Event

# Named parts, each a flat dict of JSON values and numpy arrays. The store rewrites a part only
# when it has changed, so what changes often is kept apart from what is large.
State = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Context:
    """What the tracks of one engine share. `names` is a live view of the names given, by id."""

    names: Mapping[str, str]
    zone: tzinfo
    executor: Executor | None


class Track(Protocol):
    """An event's `at` is the time of the sample that caused it, whatever block that came in.

    The engine fills in `id`, `wearer`, `time` and `name`.
    """

    def feed(self, run: ImuBlock) -> list[Event]:
        """Take finite samples at rising times that follow on the last ones without a gap."""

    def cut(self, at: float) -> list[Event]:
        """Close what is open: the next sample does not follow on the last."""

    def finish(self, at: float) -> list[Event]:
        """Learn once more from all that has come, and close what is open."""

    def __contains__(self, item: str) -> bool:
        """Say whether this id is in the catalogue."""

    def renamed(self, item: str, at: float) -> list[Event]:
        """Announce the name that `item` has just been given."""

    def merge(self, item: str, into: str, at: float) -> list[Event]:
        """Make two entries of the catalogue one."""

    def forget(self, item: str, at: float) -> list[Event]:
        """Drop an entry, and keep it from coming straight back."""

    def state(self, bulky: bool) -> State:
        """Return what must agree with the events issued so far, and cheaply.

        With `bulky`, add the large parts, whose names start with "bulk/". They are saved seldom.
        """

    def restore(self, state: State) -> None:
        """Go on from a saved state, whose large parts may be older than the rest, or absent."""
