"""The thresholds for wear and sleep that a study's protocol may prescribe."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from devices.errors import InputError
from models.routines.sleep import CALM_SCORE
from models.routines.spans import DAY_MINUTES


@dataclass(frozen=True)
class Thresholds:
    """docs/routines.md says what each one means."""

    # An IMU feels every turn in bed, and a sleeper turns within about 90 minutes.
    imu_nonwear_minutes: int = 120
    # An actigraph's dead band hides the smaller of those movements.
    counts_nonwear_minutes: int = 180
    # A pedometer counts nothing all night, so only a pause longer than any sleep is evidence.
    steps_nonwear_minutes: int = 780
    # The usual rule for a valid day in accelerometry.
    complete_day_minutes: int = 600
    # The estimate is about as often too long as too short, against polysomnography.
    sleep_restlessness: float = 0.045
    # The shortest nap that a wrist can tell from a rest.
    shortest_sleep_minutes: int = 20
    # Long enough for a restart, or for lying awake.
    longest_waking_minutes: int = 60

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("_minutes"):
                if type(value) is not int or not 1 <= value <= DAY_MINUTES:
                    raise InputError(f"{name} is {value!r}; give a whole number from 1 to 1440")
            elif type(value) is not float or not 0 < value <= CALM_SCORE:
                raise InputError(f"{name} is {value!r}; give a share above 0, up to {CALM_SCORE}")

    @classmethod
    def of(cls, given: Mapping[str, object]) -> "Thresholds":
        """Check what a user wrote. The thresholds that are not given keep their defaults."""
        known = [field.name for field in fields(cls)]
        if unknown := sorted(given.keys() - known):
            raise InputError(f"unknown threshold {unknown[0]!r}; give one of {', '.join(known)}")
        return cls(**given)  # type: ignore[arg-type]

    def nonwear_minutes(self, unit: str) -> int:
        """Return how long a sensor of "steps" or of "counts" may stay idle while it is worn."""
        return self.steps_nonwear_minutes if unit == "steps" else self.counts_nonwear_minutes
