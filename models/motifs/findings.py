"""What the learner reports. Each finding is about the motif of that id, at that stream time."""

from dataclasses import dataclass

from models.arrays import Floats


@dataclass(frozen=True)
class Finding:
    motif: str
    at: float


@dataclass(frozen=True)
class Discovered(Finding):
    count: int
    shape: Floats


@dataclass(frozen=True)
class Occurred(Finding):
    start: float
    end: float
    score: float
    backfill: bool


@dataclass(frozen=True)
class Bout(Finding):
    start: float
    end: float
    count: int


@dataclass(frozen=True)
class Merged(Finding):
    into: str


@dataclass(frozen=True)
class Withdrawn(Finding):
    pass


@dataclass(frozen=True)
class Retired(Finding):
    pass


@dataclass(frozen=True)
class Rejected(Finding):
    start: float
    end: float
