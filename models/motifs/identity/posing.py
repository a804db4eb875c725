"""Brings one model's curve into the phase and the orientation of another's."""

import math

import numpy as np

from models.arrays import Doubles, Floats
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS
from models.motifs.identity.distance import POINTS

# Each squaring doubles the power, and this many part eigenvalues that differ by a millionth.
_SQUARINGS = 24


@vector_kernel
def best_phase(cycle: Floats, target: Floats) -> int:
    """Return the point at which to begin one descriptor's shape, so that it fits another's best."""
    best, phase = np.float32(0), 0
    for shift in range(POINTS):
        fit = np.float32(0)
        for point in range(POINTS):
            shifted = (point + shift) % POINTS
            for first in range(0, CHANNELS * POINTS, POINTS):
                fit += cycle[first + shifted] * target[first + point]
        if not shift or fit > best:
            best, phase = fit, shift
    return phase


@vector_kernel
def turned(frames: Floats, target: Floats, most_rad: float) -> Floats:
    """Rotate acceleration and rotation towards the target by least squares, up to that angle."""
    products = np.zeros((3, 3))
    for row in range(len(frames)):
        for i in range(3):
            for j in range(3):
                products[i, j] += frames[row, i] * target[row, j]
                products[i, j] += frames[row, 3 + i] * target[row, 3 + j]
    w, x, y, z = _best_quaternion(products)
    length = math.sqrt(x * x + y * y + z * z) + 1e-12
    angle = math.copysign(min(2 * math.atan2(length, abs(w)), most_rad), w)
    axis, cos, sin = (x / length, y / length, z / length), math.cos(angle), math.sin(angle)
    result = frames.copy()
    for row in range(len(frames)):
        for first in (0, 3):
            old = frames[row, first], frames[row, first + 1], frames[row, first + 2]
            along = (axis[0] * old[0] + axis[1] * old[1] + axis[2] * old[2]) * (1 - cos)
            for i in range(3):
                across = axis[(i + 1) % 3] * old[(i + 2) % 3] - axis[(i + 2) % 3] * old[(i + 1) % 3]
                result[row, first + i] = old[i] * cos + across * sin + axis[i] * along
    return result


@vector_kernel
def _best_quaternion(products: Doubles) -> tuple[float, float, float, float]:
    """Return the leading eigenvector of Horn's matrix, unscaled, by raising it to a high power."""
    matrix, squared = np.zeros((4, 4)), np.zeros((4, 4))
    trace, lift = products[0, 0] + products[1, 1] + products[2, 2], 1e-12
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        matrix[0, 1 + i] = matrix[1 + i, 0] = products[j, k] - products[k, j]
        matrix[1 + j, 1 + k] = matrix[1 + k, 1 + j] = products[j, k] + products[k, j]
        matrix[1 + i, 1 + i] = 2 * products[i, i] - trace
        lift += abs(products[i, i]) + abs(products[j, k]) + abs(products[k, j])
    matrix[0, 0] = trace
    for i in range(4):
        matrix[i, i] += lift  # so that no eigenvalue is negative
    for _ in range(_SQUARINGS):
        scale = 1 / (matrix[0, 0] + matrix[1, 1] + matrix[2, 2] + matrix[3, 3]) ** 2
        for i in range(4):
            for j in range(4):
                squared[i, j] = 0
                for k in range(4):
                    squared[i, j] += scale * matrix[i, k] * matrix[k, j]
        matrix, squared = squared, matrix
    row = 0
    for i in range(4):
        row = i if matrix[i, i] > matrix[row, row] else row
    return matrix[row, 0], matrix[row, 1], matrix[row, 2], matrix[row, 3]
