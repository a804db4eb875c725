"""The non-parametric measures of a rest-activity rhythm."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Doubles, Floats, Ints
from models.routines.curves import binned
from models.routines.spans import DAY_MINUTES

# One day is perfectly like itself.
_LEAST_DAYS = 2


@dataclass(frozen=True)
class Rhythm:
    """Stability runs from 0 (no two days alike) to 1; variability from 0 to about 2 (noise).

    `l5` and `m10` are the mean per minute in the average day's quietest five and busiest ten hours.
    """

    interdaily_stability: float
    intradaily_variability: float
    l5: float
    l5_start_minute: int
    m10: float
    m10_start_minute: int
    relative_amplitude: float


def rhythm(minutes: list[Floats], day_numbers: Ints) -> Rhythm | None:
    """Measure days of `minutes` (1440,), or return None if they are too few or all flat.

    `day_numbers` rise by one from a day to the next; variability is not measured across a jump.
    """
    if len(minutes) < _LEAST_DAYS:
        return None
    days = np.array([binned(day, 1) for day in minutes])
    hours = days.reshape(len(days), 24, 60).mean(axis=2)
    if np.allclose(hours, hours[:, :1]):
        return None
    overnight = (hours[1:, 0] - hours[:-1, -1])[np.diff(day_numbers) == 1]
    changes = np.concatenate([np.diff(hours).ravel(), overnight])
    quiet, busy = _running_means(days.mean(axis=0), 5), _running_means(days.mean(axis=0), 10)
    return Rhythm(
        interdaily_stability=float(hours.mean(axis=0).var() / hours.var()),
        intradaily_variability=float((changes**2).mean() / hours.var()),
        l5=float(quiet.min()),
        l5_start_minute=int(quiet.argmin()),
        m10=float(busy.max()),
        m10_start_minute=int(busy.argmax()),
        relative_amplitude=float((busy.max() - quiet.min()) / (busy.max() + quiet.min())),
    )


def _running_means(day: Doubles, hours: int) -> Doubles:
    """Return the mean over that many hours from each minute on, wrapping round midnight."""
    sums = np.concatenate([[0.0], day, day]).cumsum()
    means: Doubles = (sums[60 * hours :][:DAY_MINUTES] - sums[:DAY_MINUTES]) / (60 * hours)
    return means
