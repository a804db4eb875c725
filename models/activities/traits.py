"""What can be measured about an activity that helps a person to name it."""

from dataclasses import dataclass

import numpy as np

from models.activities.features import BEAT, LOG_INTENSITY, UP, VERTICAL_BEAT
from models.activities.kinds import KINDS, RESTING, VARIED_KINDS, WALKING
from models.arrays import Doubles, Floats

# There is a cadence if most windows beat within 10% of it. Below 0.7 Hz a window holds under two
# beats, and any slow movement would pass.
_BEAT_TOLERANCE = 0.1
_BEAT_SHARE = 0.6
_SLOWEST_BEAT_HZ = 0.7
_FAINTEST_BEAT_G = 0.03
# A slower beat in a walk is the swing of the arm, which takes two steps.
_SLOWEST_STEPS_HZ = 1.3
# The length of the mean direction of gravity: this much means that it stays within about 30°.
_STEADY_POSTURE = 0.85
# Usual hours are the shortest span with most of the time.
_USUAL_SHARE = 0.8
_LONGEST_USUAL_HOURS = 12
# They are worth saying of ten minutes or more, if under this share of all wear falls within them.
_LEAST_HABIT_S = 600.0
_TELLING_SHARE = 0.6


@dataclass(frozen=True)
class Traits:
    """`posture` names the sensor's axis that points most nearly up, or down."""

    description: str
    kind: str
    intensity_g: float
    cadence_per_min: float | None
    posture: str | None
    usual_hours: tuple[int, int] | None


def measure(
    features: Floats,
    kind: int,
    is_everyday: bool,
    seconds_by_hour: Doubles | None = None,
    worn_by_hour: Doubles | None = None,
) -> Traits:
    """Describe the windows' `features`.

    For a habit, also give its seconds in each of the 24 hours, and those of all activities.
    """
    intensity_g = round(float(np.exp(np.median(features[:, LOG_INTENSITY]))), 3)
    beats = features[:, [VERTICAL_BEAT, BEAT]].T
    if kind == WALKING:
        beats[beats < np.log(_SLOWEST_STEPS_HZ)] += np.log(2)
    cadence = None if intensity_g < _FAINTEST_BEAT_G else _per_min(beats[0]) or _per_min(beats[1])
    posture = _posture(features[:, UP].mean(axis=0))
    hours = None if seconds_by_hour is None else _usual_hours(seconds_by_hour)
    is_telling = _is_telling(hours, seconds_by_hour, worn_by_hour)
    is_pattern = not is_everyday and kind in VARIED_KINDS
    parts = (
        f"{KINDS[kind]} in a steady pattern" if is_pattern else KINDS[kind],
        cadence and f"{cadence:.0f} {'steps' if kind == WALKING else 'beats'} a minute",
        kind != RESTING and f"{intensity_g:.2f} g",
        not is_everyday and posture and f"sensor {posture}",
        is_telling and hours and "usually {:02}:00 to {:02}:00".format(*hours),
    )
    description = ", ".join(part for part in parts if isinstance(part, str))
    return Traits(description, KINDS[kind], intensity_g, cadence, posture, hours)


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


def _is_telling(hours: tuple[int, int] | None, own: Doubles | None, worn: Doubles | None) -> bool:
    """Say whether usual hours tell more than when the sensor is worn."""
    if hours is None or own is None or worn is None or own.sum() < _LEAST_HABIT_S:
        return False
    within = np.roll(worn, -hours[0])[: (hours[1] - hours[0]) % 24]
    return bool(within.sum() < _TELLING_SHARE * worn.sum())


def _usual_hours(seconds_by_hour: Doubles) -> tuple[int, int] | None:
    running = np.cumsum([0, *seconds_by_hour, *seconds_by_hour])
    for hours in range(1, _LONGEST_USUAL_HOURS + 1):
        within = running[hours : hours + 24] - running[:24]
        if within.max() >= _USUAL_SHARE * running[24] > 0:
            first = int(within.argmax())
            return first, (first + hours - 1) % 24 + 1
    return None
