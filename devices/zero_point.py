"""The zero point of an analogue accelerometer, which reads half its supply at 0 g.

At rest its readings lie on a sphere, whose centre is the zero point and whose radius is 1 g.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.units import Floats, Unit, magnitudes, valid_rows

_Doubles = NDArray[np.float64]

# Half of 3.3 V and of 5 V, in volts and millivolts; half of 3.3 V on 5 V converters and on the
# ESP32's, which reads low; and half of any converter's range.
_MIDDLES = (1.65, 2.5, 1650, 2500, 338, 1352, 1900, *(2**bits for bits in range(7, 16)))
# No posture lies further from the zero point than this share of it.
_FARTHEST = 0.6
# The ADXL335's 1 g, as a share of its zero point. Until the fit is done, this is what "g" means.
_USUAL_RADIUS = 0.2
# How far the shared zero point strays from the middle, an axis from that, and 1 g from the usual.
_MIDDLE_ERROR_G, _AXIS_ERROR_G, _RADIUS_ERROR_G = 0.25, 0.05, 0.3
# A posture is the median of a run of rows. It is off by the run's shaking, and by this at rest.
_POSTURE_ROWS, _REST_ERROR_G = 25, 0.02
# The calmest posture is kept of each cell of a grid, so that a long rest counts as a short one.
_CELL_G, _MOST_POSTURES = 0.25, 64
_FIT_ROUNDS = 8
# The fit is final once its standard error is this small.
_SURE_G = 0.02
# Even a sensitive analogue sensor nearly always keeps each axis above this share of the others,
# and no converter reads below zero.
_LEAST_AXIS_SHARE, _MOST_EXCEPTIONS = 0.25, 0.2
# A digital sensor whose axes happen to be alike reads one of these sizes, within the tolerance.
_GRAVITIES, _GRAVITY_TOLERANCE = np.array([1000, *2.0 ** np.arange(8, 15)]), 0.04


class _Sphere(NamedTuple):
    cost: float
    centre: _Doubles
    radius: float
    error_g: float


class ZeroPointEstimator:
    """Tells an analogue sensor from a digital one, and fits its zero point as it is turned.

    `unit` is None while the readings seem to have no zero point. Once it `is_sure`, that stands.
    """

    def __init__(self) -> None:
        self.unit: Unit | None = None
        self.is_sure = False
        self._postures: _Doubles = np.empty((0, 3))
        self._shaking: Floats = np.empty(0)
        self._waiting: _Doubles = np.empty((0, 3))
        # By how many the uneven readings exceed their allowed share.
        self._exceptions = 0.0

    def update(self, values: Floats) -> None:
        """Take the next readings (n, 3)."""
        if self.is_sure or not len(values := values[valid_rows(values) & values.any(axis=1)]):
            return
        is_uneven = values.min(axis=1) <= _LEAST_AXIS_SHARE * values.max(axis=1)
        self._exceptions += float((is_uneven - _MOST_EXCEPTIONS).sum())
        if self._exceptions > 0 or (values.min(axis=1) < 0).mean() > _MOST_EXCEPTIONS:
            self.unit, self.is_sure = None, True
            return
        # A few rows always look calm, so they wait for more, unless there is nothing else.
        self._waiting = np.vstack((self._waiting, values[~is_uneven]))
        if len(self._waiting) < (_POSTURE_ROWS if len(self._postures) else 1):
            return
        self._keep_calmest(self._waiting)
        self._waiting = self._waiting[:0]
        middles = [m for m in _MIDDLES if math.dist(self._postures[0], [m] * 3) < _FARTHEST * m]
        if not middles or self._seems_digital():
            self.unit = None
            return
        fits = (_fit_sphere(self._postures, self._shaking, middle) for middle in middles)
        sphere = min(fits, key=lambda fit: fit.cost)
        self.is_sure = sphere.error_g < _SURE_G
        self.unit = _as_unit(sphere, self.is_sure)

    def _keep_calmest(self, values: _Doubles) -> None:
        count = max(len(values) // _POSTURE_ROWS, 1)
        runs = values[: count * _POSTURE_ROWS].reshape(count, -1, 3)
        postures = np.vstack((self._postures, np.median(runs, axis=1)))
        shaking = np.append(self._shaking, magnitudes(runs.std(axis=1)))
        order = np.argsort(shaking, kind="stable")
        cells = postures[order] // (_CELL_G * _USUAL_RADIUS * np.median(postures))
        kept = order[np.sort(np.unique(cells, axis=0, return_index=True)[1])[:_MOST_POSTURES]]
        self._postures, self._shaking = postures[kept], shaking[kept]

    def _seems_digital(self) -> bool:
        """As an analogue sensor it would never be calm, or as a digital one it reads 1 g."""
        if self._shaking[0] > _USUAL_RADIUS * self._postures[0].mean() / 2:
            return True
        sizes = magnitudes(self._postures)
        errors = np.abs(sizes[:, None] - _GRAVITIES).min(axis=1)
        return bool(np.mean(errors < _GRAVITY_TOLERANCE * sizes) > 1 - _MOST_EXCEPTIONS)


def has_zero_point(values: Floats) -> bool:
    """Whether readings (n, 3) seem to be an analogue sensor's."""
    estimator = ZeroPointEstimator()
    estimator.update(values)
    return estimator.unit is not None


def _fit_sphere(postures: _Doubles, shaking: Floats, middle: float) -> _Sphere:
    """Fit centre and radius by Gauss-Newton, with robust weights and the usual sensor as prior."""
    size = _USUAL_RADIUS * middle
    points, errors = (postures - middle) / size, _REST_ERROR_G + shaking / size
    prior = np.zeros((4, 4))
    prior[:3, :3] = np.linalg.inv(_MIDDLE_ERROR_G**2 + np.eye(3) * _AXIS_ERROR_G**2)
    prior[3, 3] = _RADIUS_ERROR_G**-2
    change = np.zeros(4)
    for _ in range(_FIT_ROUNDS):
        offsets = points - change[:3]
        distances = magnitudes(offsets) + 1e-9
        misfits = distances - 1 - change[3]
        slopes = np.column_stack((offsets / distances[:, None], np.ones(len(points))))
        weighted = slopes.T / (errors**2 + misfits**2)
        covariance = np.linalg.inv(weighted @ slopes + prior)
        change += covariance @ (weighted @ misfits - prior @ change)
    cost = np.log1p((misfits / errors) ** 2).sum() + change @ prior @ change
    radius = max(1 + float(change[3]), 0.1)
    error_g = float(np.sqrt(covariance.diagonal().max())) / radius
    return _Sphere(float(cost), middle + size * change[:3], size * radius, error_g)


def _as_unit(sphere: _Sphere, is_sure: bool) -> Unit:
    x, y, z = sphere.centre.tolist()
    how = "fitted to its postures" if is_sure else "a guess until it has rested on several sides"
    warning = (
        f"its axes stay near {sphere.centre.mean():.4g}, as an analogue sensor's do, so that zero "
        f"point is subtracted, and {sphere.radius:.4g} is taken as 1 g ({how})"
    )
    name = f"1/{sphere.radius:.4g} g"
    return Unit(name, 1 / sphere.radius, f"from a zero point, {how}", warning, (x, y, z))
