import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.motifs.features import CHANNELS
from models.motifs.identity import distance as module
from models.motifs.identity.distance import (
    POINTS,
    SHAPE,
    amplitude_of,
    best_phase,
    describe,
    distance,
)
from tests.models.motifs.shapes import curve, noisy


def plain_distance(one, other):
    first, second = (x[:SHAPE].reshape(CHANNELS, POINTS).T.astype(float) for x in (one, other))
    variances = np.square(first).sum(axis=0) + np.square(second).sum(axis=0)
    weights = 1 / (variances + variances.mean())
    costs = np.square(first[:, None] - second) @ weights * variances.sum() / (weights @ variances)
    total = np.full((POINTS + 1, POINTS + 1), np.inf)
    total[0, 0] = 0
    for row, column in np.ndindex(POINTS, POINTS):
        if abs(row - column) <= module._BAND:
            cost = costs[row, column]
            ways = total[row, column] + cost, total[row, column + 1], total[row + 1, column]
            total[row + 1, column + 1] = cost + min(ways)
    return np.sqrt(total[-1, -1] / 2 + np.square(one - other)[SHAPE:].sum())


@given(st.integers(0, 1000), st.integers(3, 150))
def test_the_kernel_agrees_with_plain_warping_and_is_symmetric(seed, frames):
    one, other = describe(noisy(curve(seed))), describe(noisy(curve(seed + 1, frames)))
    assert distance(one, other) == pytest.approx(plain_distance(one, other), rel=1e-3)
    assert distance(other, one) == pytest.approx(distance(one, other), rel=1e-3)


@pytest.mark.parametrize("step", [2, 4])
def test_a_descriptor_holds_the_centred_shape_at_unit_size_and_the_posture(step):
    values = noisy(curve(1, step * POINTS))
    firsts = np.clip(np.arange(POINTS) * step - step // 2, 0, len(values) - 2 * step)
    points = np.array([values[first : first + 2 * step].mean(axis=0) for first in firsts])
    shape = (points - points.mean(axis=0)).T.ravel()
    found = describe(values)
    assert found[:SHAPE] == pytest.approx(shape / np.linalg.norm(shape) / 2, abs=1e-3)
    assert found[SHAPE:-2] == pytest.approx(module._LESSER_WEIGHT * points.mean(axis=0), abs=1e-5)
    assert amplitude_of(found) == pytest.approx(np.sqrt(points.var(axis=0).sum()), rel=0.01)


@pytest.mark.parametrize("shift", [0, 1, 13, POINTS - 1])
def test_the_best_phase_undoes_a_shift(shift):
    cycle = curve(shift, POINTS)
    assert best_phase(describe(np.roll(cycle, shift, axis=0)), describe(cycle)) == shift


def test_a_movement_done_faster_or_smaller_stays_near_but_another_does_not():
    usual = curve(1)
    smaller = usual.mean(axis=0) + (usual - usual.mean(axis=0)) * 0.6
    assert distance(describe(usual), describe(curve(1, frames=25))) < 0.15
    assert distance(describe(usual), describe(smaller)) < 0.15
    assert distance(describe(usual), describe(curve(2))) > 0.4


def test_stillness_has_a_finite_distance():
    still = describe(np.zeros((30, CHANNELS), np.float32))
    assert distance(still, still) == 0
    assert np.isfinite(distance(still, describe(curve(1))))
