"""What gravity shows, live and in files: which readings are acceleration, and in what unit."""

import math
from dataclasses import replace

import numpy as np

from devices.units import (
    AS_GIVEN,
    LARGEST_READING,
    METRES_S2,
    MILLI_G,
    Floats,
    G,
    Unit,
    are_whole,
    magnitudes,
    quantiles,
    valid_rows,
)
from devices.zero_point import has_zero_point

# Gravity reads this much in g, m/s2 and milli-g even if the sensor's gain is off by half or double.
_GRAVITY_RANGES = ((G, 0.35, 3.1), (METRES_S2, 3.1, 25.0), (MILLI_G, 720.0, 1440.0))
# Gravity keeps its direction over stretches in which a limb's own acceleration averages out.
_STRETCH_SAMPLES = 512
# The mean over a stretch keeps this share of the size with gravity, and under 0.15 without.
_LEAST_STEADINESS = 0.35
_PLAIN_STEADINESS = 0.5
# If the sensor tumbles, gravity still shows in that even the smallest tenth is near the median.
_LEAST_QUIET_SHARE = 0.7
# A size this near to 1 g is plainly gravity's.
_PLAINLY_GRAVITY_G = 0.15
# Sketches print hundredths of g to avoid fractions. Chips count in powers of two.
_HUNDREDTHS = 100
# Gravity by itself keeps its size within the first share. With movement in it, half of the readings
# are within the second, and within the third even in hard exercise.
_CONSTANT_SIZE, _USUAL_MISFIT, MOST_MISFIT_G = 0.02, 0.25, 0.6
# Acceleration that holds gravity points the same way, within about this cosine.
_ALONG_GRAVITY = 0.8
# One quantity in two units points the same way within this.
SAME_DIRECTION = 0.98


def choose_acc_unit(values: Floats, declared: Unit | None, is_linear: bool) -> tuple[Unit, bool]:
    """Return the unit of `values` (n, 3), and whether gravity is in them.

    They are `is_linear` if a name says that it is not.
    """
    found, size = infer_acc_unit(values), gravity_size(values)
    if found is None or size is None:
        return declared or _unit_by_size(values), False
    # ROS says "linear" to tell it from angular acceleration, and leaves gravity in.
    is_steady = _steadiness(values[valid_rows(values)]) > _PLAIN_STEADINESS
    units = [declared or found, *[found] * is_steady]
    if is_linear and all(abs(size * unit.scale - 1) > _PLAINLY_GRAVITY_G for unit in units):
        return declared or _unit_by_size(values), False
    if declared is None:
        return found, True
    if 1 / 3 < size * declared.scale < 3:
        return declared, True
    if declared.reason == AS_GIVEN:
        warning = f"acceleration is not in {declared.name}, but looks like {found.name}"
        return replace(declared, warning=warning), True
    # Movement raises the median above 1 g, and never lowers it much.
    if size * found.scale < 1 - _PLAINLY_GRAVITY_G and size * declared.scale < 1:
        return declared, False
    warning = (
        f"acceleration should be in {declared.name}, but {found.reason}, so it is read in "
        f"{found.name}"
    )
    return replace(found, warning=warning), True


def infer_acc_unit(acc: Floats) -> Unit | None:
    """Return the unit of `acc` (n, 3) by gravity's size, or None if it holds no gravity."""
    size = gravity_size(acc)
    if size is None or size < _GRAVITY_RANGES[0][1]:
        return None
    reason = f"gravity reads {size:.4g}"
    for unit, least, most in _GRAVITY_RANGES:
        if least <= size < most:
            return replace(unit, reason=reason)
    counts = min(2 ** round(math.log2(size)), _HUNDREDTHS, key=lambda n: abs(math.log(size / n)))
    warning = None
    if not (are_whole(acc) and 0.85 < size / counts < 1.25):
        warning = f"acceleration is in no usual unit ({reason}), and is taken as {counts} to a g"
    return Unit(f"1/{counts} g", 1 / counts, reason, warning)


def gravity_size(vectors: Floats) -> float | None:
    """Return the median size of `vectors` (n, 3) if they behave as if gravity were in them."""
    sizes = magnitudes(vectors)
    if not (is_used := valid_rows(vectors) & (sizes > 0)).all():
        vectors, sizes = vectors[is_used], sizes[is_used]
    if not len(vectors):
        return None
    quiet, median = quantiles(sizes, 0.1, 0.5)
    if _steadiness(vectors) < _LEAST_STEADINESS and quiet < _LEAST_QUIET_SHARE * median:
        return None
    return median


def with_zero_point(analogue: Unit | None, unit: Unit, declared: Unit | None) -> Unit:
    """Return the `analogue` unit, if any, unless `unit` is the `declared` one and rules that out.

    A declared size of a count stands, since the fitted one is only an estimate.
    """
    if analogue is None or declared is None or declared.scale != unit.scale:
        return analogue or unit
    if not 0.5 < unit.scale / analogue.scale < 2:
        return unit
    return replace(unit, zero=analogue.zero, warning="its zero point is fitted, and subtracted")


def is_acceleration(
    values: Floats, acc: Floats | None, least_cosine: float = SAME_DIRECTION
) -> bool:
    """Whether `values` (n, 3) are acceleration or gravity, though "gx" may mean a gyroscope too.

    They must be the size of gravity and, where `acc` (n, 3) is known, constant or along with it.
    """
    if not (is_used := valid_rows(values) & values.any(axis=1)).any():
        return False
    sizes = magnitudes(values[is_used])
    errors = (np.abs(sizes * unit.scale - 1) for unit, *_ in _GRAVITY_RANGES)
    usual, largest = min(quantiles(error, 0.5, 0.9) for error in errors)
    if acc is None or has_zero_point(acc):
        return usual < _USUAL_MISFIT
    is_along = usual < MOST_MISFIT_G and cosine(values, acc) > least_cosine
    return is_along or largest < _CONSTANT_SIZE


def includes_gravity(acc: Floats, gravity: Floats, scale: float = 1.0) -> bool | None:
    """Say whether `acc` times `scale` holds `gravity`, both (n, 3). None if no row has both.

    However hard a wrist moves, its acceleration along gravity averages 1 g with it, else 0.
    """
    is_used = valid_rows(acc) & valid_rows(gravity) & gravity.any(axis=1) & acc.any(axis=1)
    if not is_used.any():
        return None
    acc, gravity = acc[is_used], gravity[is_used]
    along = (acc * gravity).sum(axis=1) / magnitudes(gravity)
    if abs(along.mean()) * scale > magnitudes(gravity).mean() / 2:
        return True
    # The two may be in different units, and not say so.
    return abs(cosine(acc, gravity)) > _ALONG_GRAVITY and infer_acc_unit(acc) is not None


def cosine(some: Floats, others: Floats) -> float:
    """Return the median cosine of the angle between two series of vectors (n, 3)."""
    is_used = valid_rows(some) & valid_rows(others)
    some, others = some[is_used], others[is_used]
    cosines = (some * others).sum(axis=1) / (magnitudes(some) * magnitudes(others) + 1e-30)
    return quantiles(cosines, 0.5)[0] if len(cosines) else 0.0


def _steadiness(vectors: Floats) -> float:
    """Return the share of their size that `vectors` keep in the mean over a usual stretch."""
    starts = np.arange(0, max(len(vectors) - _STRETCH_SAMPLES // 2, 1), _STRETCH_SAMPLES)
    means = np.linalg.norm(np.add.reduceat(vectors, starts), axis=1)
    return quantiles(means / (np.add.reduceat(magnitudes(vectors), starts) + 1e-30), 0.5)[0]


def _unit_by_size(values: Floats) -> Unit:
    """Without gravity, go by the peaks: a wrist's are between about 0.3 and 3 g."""
    sizes = np.abs(values[np.abs(values) < LARGEST_READING])
    peak = float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0
    unit = G if peak < 3 else METRES_S2 if peak < 100 else MILLI_G
    warning = f"nothing shows the unit of acceleration, so it is taken as {unit.name}"
    return replace(unit, reason="a guess from its peaks", warning=warning)
