"""Training, and telling models apart."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from models.motifs.detection.matching import Found
from models.motifs.features import GYRO_WEIGHT, NOISE_G, RATE_HZ
from models.motifs.identity.catalogue import Entry
from models.motifs.identity.distance import LEAST_AMPLITUDE_G, POINTS, UNRELATED, describe, distance
from models.motifs.identity.evidence import is_a_mixture
from models.motifs.identity.likeness import _unlike, difference, nearest_model, same_motif
from models.motifs.identity.sides import is_a_stride, repetitions_in
from models.motifs.training.alignment import align, average_by_state, stretch
from models.motifs.training.model import _LEAST_VARIANCE_SHARE, LEAST_SPREAD, train
from models.motifs.training.sets import _speeds
from tests.models.motifs.shapes import curve, model_of, noisy, rest


def test_training_finds_the_shape_behind_warped_noisy_examples():
    model = train([noisy(curve(1, frames), frames) for frames in (30, 36, 40, 47, 55)], False)
    assert model.frames == 40
    assert np.abs(model.means - stretch(curve(1), 20)).max() < 0.15


@pytest.mark.parametrize("shift", [0, 5, POINTS - 1])
def test_models_are_compared_as_plain_rolling_and_differencing_would(shift):
    one, other = model_of(curve(1)), model_of(curve(2, 55))
    ours = stretch(one.means, 2 * POINTS)
    theirs = np.roll(stretch(other.means, 2 * POINTS), -2 * shift, axis=0)
    curves = distance(one.descriptor, describe(theirs, other.frames))
    slopes = distance(describe(ours[2:] - ours[:-2]), describe(theirs[2:] - theirs[:-2]))
    found = _unlike(one.means, one.descriptor, other.means, float(other.frames), shift)
    assert found == pytest.approx((curves + slopes) / 2, rel=1e-5)


@pytest.mark.parametrize("count", [1, 2, 3, 8])
def test_a_model_is_the_plain_trimmed_mean_of_its_aligned_examples(count):
    examples = [noisy(curve(1, 36 + 3 * n), n, noise=0.1) for n in range(count)]
    model = train(examples, cyclic=False, start=(guess := curve(1, 40)))
    curves = np.empty((count, *model.means.shape), np.float32)
    for example, by_state in zip(examples, curves, strict=True):
        average_by_state(example, align(stretch(guess, len(by_state)), example), by_state)
    cut, bias = count > 2, (count + 1) / max(1, count - 1)
    means = np.sort(curves, axis=0)[cut : count - cut].mean(axis=0)
    by_channel, variance = bias * np.square(curves - means).mean(axis=(0, 1)), means.var(0).sum()
    floor = (_LEAST_VARIANCE_SHARE * variance + NOISE_G**2) / len(by_channel)
    apart = np.median([distance(describe(means, model.frames), describe(one)) for one in examples])
    assert model.means == pytest.approx(means, abs=1e-5)
    assert model.variances[3] == pytest.approx((by_channel + by_channel.mean()) / 2 + floor, 1e-4)
    assert model.spread == pytest.approx(np.hypot(apart * bias**0.5, LEAST_SPREAD), 1e-4)
    assert model.amplitude == pytest.approx(variance**0.5, 1e-4)


@pytest.mark.parametrize("frames", [9, 40, 75])
def test_harmonics_are_those_of_numpys_transform(frames):
    model = model_of(curve(1, frames), cyclic=True)
    acc = model.means[:, :3]
    powers = 2 * np.abs(np.fft.rfft(np.linalg.norm(acc, axis=1)) / len(acc)) ** 2
    assert model.harmonics == pytest.approx(powers / (acc.var(0).sum() + NOISE_G**2), 1e-4, 1e-6)


def test_a_cycles_speeds_are_plain_differences_around_it():
    means = curve(1, 20)
    change = np.roll(means[:, :3], -1, axis=0) - np.roll(means[:, :3], 1, axis=0)
    speeds = np.linalg.norm(np.hstack((change / 4 * RATE_HZ * GYRO_WEIGHT, means[:, 3:])), axis=1)
    plain = np.roll(speeds, 1) + speeds + np.roll(speeds, -1) + LEAST_AMPLITUDE_G
    assert _speeds(means, 40) == pytest.approx(plain, 1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_model_is_that_of_a_plain_search(seed):
    owners = {model_of(curve(n % 4, 20 + 4 * n) * (1 + n % 3)): n for n in range(12)}
    wanted = describe(noisy(curve(seed), seed))
    plain = min(owners, key=lambda model: distance(model.descriptor, wanted))
    apart = pytest.approx(distance(plain.descriptor, wanted))
    assert nearest_model(wanted, owners) == (owners[plain], plain, apart)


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
    assert difference(known, model_of(np.roll(curve(1, 55), 25, axis=0), True)) < 1
    assert difference(known, model_of(curve(2), True), reasons=3) > 1


@pytest.mark.parametrize(
    ("degrees", "is_worn_anew", "is_same"),
    [(10, False, True), (25, True, True), (25, False, False), (70, True, False)],
)
def test_the_watch_may_have_turned_a_little_between_wearings(degrees, is_worn_anew, is_same):
    turn = Rotation.from_rotvec([degrees, 0, 0], degrees=True)
    turned = turn.apply(curve(1).reshape(-1, 3)).reshape(-1, 9)
    assert (difference(model_of(curve(1)), model_of(turned), is_worn_anew) <= 1) == is_same


def stepping(frames, sway):
    """Two like bounces, while the arm sways once."""
    turn, values = 2 * np.pi * np.arange(frames) / frames, rest(frames)
    values[:, 2] += 0.3 * np.sin(2 * turn)
    values[:, 0] += sway * np.sin(turn)
    return model_of(values, cyclic=True)


def test_two_like_bounces_are_a_stride_if_quick_and_two_repetitions_if_slow():
    quick, slow, one_sided = stepping(14, 0.2), stepping(50, 0.2), model_of(curve(1, 50), True)
    assert [is_a_stride(model) for model in (quick, slow, one_sided)] == [True, False, False]
    assert [repetitions_in(model) for model in (quick, slow, one_sided)] == [1, 2, 1]


def test_several_gestures_in_one_model_are_a_mixture_and_one_unsteady_gesture_is_not():
    lumped = train([noisy(curve(1 + seed % 4), seed) for seed in range(8)], cyclic=False)
    unsteady = train([noisy(curve(1), seed, noise=0.27) for seed in range(8)], cyclic=False)
    assert unsteady.spread > UNRELATED / 2
    assert is_a_mixture(lumped)
    assert not is_a_mixture(unsteady)


@pytest.mark.parametrize("between", ["a gesture", "a walk"])
def test_what_is_done_between_two_sets_does_not_part_them(between):
    def lifted(share):
        return model_of(curve(1) + np.float32(share) * (curve(2) - curve(1)), cyclic=True)

    exercise = Entry("m1", [lifted(0)], last_seen=100.0)
    other = Entry("m2", [model_of(curve(3), cyclic=between == "a walk")], last_seen=150.0)
    other.continuous = between == "a walk"
    changed = next(m for m in map(lifted, np.arange(0, 1, 0.02)) if difference(m, lifted(0)) > 1.1)
    assert same_motif(Found(changed, []), [exercise, other], worn_since=0.0) is exercise
