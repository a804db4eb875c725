"""What can be measured about an activity that helps a person to name it."""

from dataclasses import dataclass

import numpy as np

from models.activities.features import BEAT, LOG_INTENSITY, UP, VERTICAL_BEAT
from models.arrays import Doubles, Floats

# The deviation of the acceleration, in g, below which each word holds. A walk is about 0.3.
_INTENSITIES = ((0.03, "still"), (0.15, "light"), (0.6, "moderate"), (np.inf, "vigorous"))
# There is a cadence if most windows beat within 10% of it. Below 0.7 Hz a window holds under two
# beats, and any slow movement would pass.
_BEAT_TOLERANCE = 0.1
_BEAT_SHARE = 0.6
_SLOWEST_BEAT_HZ = 0.7
# The length of the mean direction of gravity: this much means that it stays within about 30°.
_STEADY_POSTURE = 0.85
# Usual hours are the shortest span with most of the time.
_USUAL_SHARE = 0.8
_LONGEST_USUAL_HOURS = 12


@dataclass(frozen=True)
class Traits:
    """`posture` names the sensor's axis that points most nearly up, or down."""

    intensity_g: float
    cadence_per_min: float | None
    posture: str | None
    usual_hours: tuple[int, int] | None

    def __str__(self) -> str:
        parts = [f"{_intensity_word(self.intensity_g)} ({self.intensity_g:.2f} g)"]
        if self.cadence_per_min is not None:
            parts.append(f"{self.cadence_per_min:.0f} beats a minute")
        parts.append("changing posture" if self.posture is None else f"sensor {self.posture}")
        if self.usual_hours is not None:
            parts.append("usually {:02}:00 to {:02}:00".format(*self.usual_hours))
        return ", ".join(parts)


def measure(features: Floats, seconds_by_hour: Doubles | None = None) -> Traits:
    """Describe the windows' `features`, and the 24 totals of an activity that is a habit."""
    intensity_g = float(np.exp(np.median(features[:, LOG_INTENSITY])))
    is_still = intensity_g < _INTENSITIES[0][0]
    return Traits(
        round(intensity_g, 3),
        None if is_still else _per_min(features[:, VERTICAL_BEAT]) or _per_min(features[:, BEAT]),
        _posture(features[:, UP].mean(axis=0)),
        None if seconds_by_hour is None else _usual_hours(seconds_by_hour),
    )


def _intensity_word(intensity_g: float) -> str:
    return next(word for limit, word in _INTENSITIES if intensity_g < limit)


def _per_min(log_beats_hz: Floats) -> float | None:
    agree = np.abs(log_beats_hz - log_beats_hz[:, None]) < _BEAT_TOLERANCE
    most = log_beats_hz[agree[agree.sum(axis=1).argmax()]]
    beat_hz = float(np.exp(np.median(most)))
    is_steady = len(most) >= _BEAT_SHARE * len(log_beats_hz) and beat_hz >= _SLOWEST_BEAT_HZ
    return round(60 * beat_hz, 1) if is_steady else None


def _posture(up: Floats) -> str | None:
    if np.linalg.norm(up) < _STEADY_POSTURE:
        return None
    axis = int(np.abs(up).argmax())
    return f"{'xyz'[axis]} {'up' if up[axis] > 0 else 'down'}"


def _usual_hours(seconds_by_hour: Doubles) -> tuple[int, int] | None:
    running = np.cumsum([0, *seconds_by_hour, *seconds_by_hour])
    for hours in range(1, _LONGEST_USUAL_HOURS + 1):
        within = running[hours : hours + 24] - running[:24]
        if within.max() >= _USUAL_SHARE * running[24] > 0:
            first = int(within.argmax())
            return first, (first + hours - 1) % 24 + 1
    return None
