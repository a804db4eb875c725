"""What the learner reports. `at` is the time of the sample that settled it."""

from typing import NamedTuple


class Discovered(NamedTuple):
    """A new activity."""

    activity: str
    at: float
    description: str


class Started(NamedTuple):
    """A stretch has been going on since `start`. `kind` is the activity's, as it is now."""

    activity: str
    at: float
    start: float
    kind: str


class Ended(NamedTuple):
    """A stretch is over."""

    activity: str
    at: float
    start: float
    end: float


class Merged(NamedTuple):
    """An activity has become part of another."""

    activity: str
    at: float
    into: str


class Withdrawn(NamedTuple):
    """An activity was forgotten, or has turned out to be one that was."""

    activity: str
    at: float


class Retired(NamedTuple):
    """An activity has been dropped for want of use. Its past stands."""

    activity: str
    at: float


Finding = Discovered | Started | Ended | Merged | Withdrawn | Retired
