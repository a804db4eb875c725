"""From a day's minutes to the curve that is compared with other days."""

import numpy as np

from models.arrays import Doubles, Floats
from models.routines.spans import in_long_span
from models.routines.wear import LONGEST_OUTAGE_MINUTES

# Fine enough for a commute, and coarse enough that single minutes do not matter.
BIN_MINUTES = 10
# A habit may slide by an hour and still be the same habit.
BAND_MINUTES = 60
BAND_BINS = BAND_MINUTES // BIN_MINUTES
SCALES = ("root", "raw", "shape", "peak")
# An outage is bridged at the level of this long a stretch on each side of it.
_AROUND_MINUTES = 30


def binned(minutes: Floats, bin_minutes: int = BIN_MINUTES) -> Doubles:
    """Return the mean per minute in each bin of `minutes` (1440,), where NaN is no data.

    A short outage is not rest: it takes the level around it. A long one counts as no movement,
    which matters only for wearers whose sensor is off for hours every day.
    """
    filled = minutes.astype(np.float64)
    holes = np.isnan(filled)
    if holes.any():
        window = np.ones(2 * _AROUND_MINUTES + 1)
        filled[holes] = 0.0
        known = np.flatnonzero(~holes)
        short = np.flatnonzero(holes & ~in_long_span(holes, LONGEST_OUTAGE_MINUTES + 1))
        sums, counts = (np.convolve(row, window, "same")[known] for row in (filled, ~holes))
        if len(short):
            filled[short] = np.interp(short, known, sums / counts)
    means: Doubles = filled.reshape(-1, bin_minutes).mean(axis=1)
    return means


def scaled(curves: Doubles, scale: str = "root") -> Doubles:
    """Rescale `curves` (..., bins).

    "root" keeps one hard hour from outweighing the rest of a day, "raw" changes nothing,
    "shape" gives each curve mean 0 and deviation 1, so that only its timing counts, and
    "peak" divides each curve by its highest value.
    """
    if scale == "root":
        return np.sqrt(curves)
    if scale == "shape":
        centred = curves - curves.mean(axis=-1, keepdims=True)
        shapes: Doubles = centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-9)
        return shapes
    if scale == "peak":
        peaked: Doubles = curves / np.maximum(np.abs(curves).max(axis=-1, keepdims=True), 1e-9)
        return peaked
    return curves
