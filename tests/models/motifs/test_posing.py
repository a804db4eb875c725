import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from models.motifs.identity.distance import POINTS, describe
from models.motifs.identity.posing import best_phase, turned


def random_curve(random):
    return random.normal(size=(POINTS, 9)).astype(np.float32)


@pytest.mark.parametrize("shift", [0, 1, 13, POINTS - 1])
def test_the_best_phase_undoes_a_shift(shift):
    curve = random_curve(np.random.default_rng(shift))
    assert best_phase(describe(np.roll(curve, shift, axis=0)), describe(curve)) == shift


@pytest.mark.parametrize("most_rad", [0.4, np.pi])
@pytest.mark.parametrize("seed", range(10))
def test_turning_agrees_with_scipy_up_to_the_largest_angle(seed, most_rad):
    random = np.random.default_rng(seed)
    frames, target = random_curve(random), random_curve(random)
    ours, theirs = (curve[:, :6].reshape(-1, 3).astype(float) for curve in (frames, target))
    best = Rotation.align_vectors(theirs, ours)[0]
    turn = Rotation.from_rotvec(best.as_rotvec() * min(1, most_rad / best.magnitude()))
    plain = np.hstack((turn.apply(ours).reshape(-1, 6), frames[:, 6:]))
    assert turned(frames, target, most_rad) == pytest.approx(plain, abs=1e-4)


def test_nothing_is_turned_towards_a_curve_of_zeros():
    frames = random_curve(np.random.default_rng(0))
    assert turned(frames, np.zeros_like(frames), 0.4) == pytest.approx(frames)
