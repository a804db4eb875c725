"""Training, and telling models apart."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from models.motifs.identity.likeness import difference
from models.motifs.training.alignment import stretch
from models.motifs.training.model import train
from tests.models.motifs.shapes import curve, model_of, noisy


def test_training_finds_the_shape_behind_warped_noisy_examples():
    model = train([noisy(curve(1, frames), frames) for frames in (30, 36, 40, 47, 55)], False)
    assert model.frames == 40
    assert np.abs(model.means - stretch(curve(1), 20)).max() < 0.15


def test_one_stray_example_leaves_no_mark_on_the_shape():
    stray = np.concatenate((curve(9, 15), curve(1)[15:]))
    model = train([stray, *(noisy(curve(1), seed) for seed in range(3))], cyclic=True)
    assert np.abs(model.means - stretch(curve(1), 20)).max() < 0.2


def test_a_typical_occurrence_scores_a_half_and_worse_ones_less():
    model = model_of(curve(1))
    scores = [model.score(model.spread * times) for times in (0.5, 1, 2, 100)]
    assert scores[1] == pytest.approx(0.5)
    assert 1 >= scores[0] > scores[1] > scores[2] > scores[3] >= 0


def test_a_cycle_is_itself_at_another_phase_and_tempo_but_is_no_other():
    known = model_of(curve(1), cyclic=True)
    assert difference(known, model_of(np.roll(curve(1, 55), 25, axis=0), True), False) < 1
    assert difference(known, model_of(curve(2), True), True) > 1


@pytest.mark.parametrize(
    ("degrees", "may_turn", "is_same"), [(25, True, True), (25, False, False), (70, True, False)]
)
def test_the_watch_may_have_turned_a_little_between_wearings(degrees, may_turn, is_same):
    turn = Rotation.from_rotvec([degrees, 0, 0], degrees=True)
    turned = turn.apply(curve(1).reshape(-1, 3)).reshape(-1, 9)
    assert (difference(model_of(curve(1)), model_of(turned), may_turn) <= 1) == is_same
