"""Training, and telling models apart."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from models.motifs.alignment import stretch
from models.motifs.extension import completions
from models.motifs.identity import difference
from models.motifs.model import train
from models.motifs.splitting import split
from tests.models.motifs.shapes import curve, model_of, noisy, rest, signal_of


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
    scores = [model.score(model.misfit * times) for times in (0.5, 1, 2, 1e30)]
    assert scores[1] == pytest.approx(0.5)
    assert 1 >= scores[0] > scores[1] > scores[2] > scores[3] >= 0


def test_a_cycle_is_itself_at_another_phase_and_tempo_but_is_no_other():
    known = model_of(curve(1), cyclic=True)
    assert difference(known, model_of(np.roll(curve(1, 55), 25, axis=0), True), False) < 1
    assert difference(known, model_of(curve(2), True), True) > 1


@pytest.mark.parametrize(
    ("degrees", "may_turn", "is_same"), [(20, True, True), (20, False, False), (70, True, False)]
)
def test_the_watch_may_have_turned_a_little_between_wearings(degrees, may_turn, is_same):
    turn = Rotation.from_rotvec([degrees, 0, 0], degrees=True)
    turned = turn.apply(curve(1).reshape(-1, 3)).reshape(-1, 9)
    assert (difference(model_of(curve(1)), model_of(turned), may_turn) <= 1) == is_same


def test_two_gestures_in_one_model_come_apart_and_one_does_not():
    mixed = train([noisy(curve(1 + seed % 2), seed) for seed in range(8)], cyclic=False)
    first, second = split(mixed)
    assert difference(first, model_of(curve(1)), False) < 1
    assert difference(second, model_of(curve(2)), False) < 1
    assert len(split(model_of(curve(1), count=8))) == 1


def test_half_a_gesture_is_extended_until_the_arm_is_back_and_a_whole_one_is_not():
    lift = rest(40)
    lift[:, 0] += np.sin(np.linspace(0, np.pi, 40)) ** 2
    signal = signal_of(*[rest(80), lift] * 4, rest(80))
    starts = range(80, 480, 120)
    (whole,) = completions(model_of(lift[:20]), [slice(s, s + 20) for s in starts], signal)
    assert [rows.stop - rows.start for rows in whole] == pytest.approx([40] * 4, abs=3)
    assert completions(model_of(lift), [slice(s, s + 40) for s in starts], signal) == []
