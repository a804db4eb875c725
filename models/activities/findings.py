"""What the learner reports. `at` is the time of the sample that settled it."""

from typing import NamedTuple


class Discovery(NamedTuple):
    """A new activity."""

    activity: str
    at: float
    description: str


class Start(NamedTuple):
    """A stretch has been going on since `start`. `kind` is the activity's, as it is now."""

    activity: str
    at: float
    start: float
    kind: str


class End(NamedTuple):
    """A stretch is over."""

    activity: str
    at: float
    start: float
    end: float


class Merger(NamedTuple):
    """An activity has become part of another."""

    activity: str
    at: float
    into: str


class Withdrawal(NamedTuple):
    """An activity was forgotten, or has turned out to be one that was."""

    activity: str
    at: float


class Retirement(NamedTuple):
    """An activity has been dropped for want of use. Its past stands."""

    activity: str
    at: float


Finding = Discovery | Start | End | Merger | Withdrawal | Retirement
