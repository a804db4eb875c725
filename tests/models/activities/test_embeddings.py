import subprocess
import sys

import numpy as np
import pytest

from devices import simulator
from models.activities import autoencoder
from models.activities.coherence import contrast_loss, pretrain
from models.activities.embedding import EMBEDDINGS, Embedding, pretrained
from models.activities.features import FEATURE_COUNT, RICH_COUNT, rich_features
from models.activities.network import Network
from models.activities.reservoir import Reservoir
from models.activities.slow import incoherence, slow_projection
from models.activities.trainer import Trainer
from models.activities.windows import CLIP_WINDOWS, windows_of


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def numerical_gradient(loss, array, places):
    slopes = []
    for place in places:
        array.flat[place] += 1e-6
        above = loss()
        array.flat[place] -= 2e-6
        slopes.append((above - loss()) / 2e-6)
        array.flat[place] += 1e-6
    return slopes


def test_the_network_kernel_agrees_with_plain_products_and_with_itself_row_by_row(rng):
    inputs = rng.normal(size=(37, RICH_COUNT)).astype(np.float32)
    codes = pretrained()(inputs)
    np.testing.assert_allclose(codes, pretrained().trace(inputs)[-1], rtol=1e-3, atol=1e-3)
    np.testing.assert_array_equal(codes, [pretrained()(row[None])[0] for row in inputs])


def test_scaling_and_projection_fold_into_a_network(rng):
    network, inputs = Network.random((4, 6, 3), rng), rng.normal(size=(9, 4))
    mean, deviation, projection = rng.normal(size=4), rng.uniform(1, 2, 4), rng.normal(size=(3, 2))
    folded = network.after_scaling(mean, deviation).then(projection)
    plain = network((inputs - mean) / deviation) @ projection
    np.testing.assert_allclose(folded(inputs), plain, atol=1e-5)


def test_the_autoencoders_gradient_is_that_of_the_three_losses_as_printed(rng):
    runs = rng.normal(size=(3, 8, 42))
    rows = runs.reshape(-1, 42)
    network = Network(tuple(layer.astype(float) for layer in autoencoder.untrained(rng).layers))

    def printed_loss():
        total = 0.0
        for i, decoded in enumerate(network.trace(rows)[-1]):
            errors = ((rows - decoded) ** 2).sum(axis=1)
            in_time = [j for j in range(24) if j // 8 == i // 8 and 0 < abs(j - i) <= 2]
            in_space = np.argsort(((rows - rows[i]) ** 2).sum(axis=1))[1:6]
            total += 0.3 * errors[i] + 0.5 * errors[in_time].mean() + 0.2 * errors[in_space].mean()
        return total / len(rows)

    wanted = autoencoder.targets(runs, autoencoder.LossWeights(coherence=0.5, locality=0.2))
    _, gradients = autoencoder.loss(network, rows, wanted)
    for layer, gradient in zip(network.layers, gradients, strict=True):
        places = [*rng.integers(layer.size, size=12), layer.size - 1]
        numerical = numerical_gradient(printed_loss, layer, places)
        np.testing.assert_allclose(gradient.flat[places], numerical, atol=1e-5)


def test_training_lowers_the_autoencoders_loss_and_leaves_the_old_one_alone(rng):
    runs = (rng.normal(size=(20, 1, 3)) @ rng.normal(size=(3, 42))).repeat(8, axis=1).astype("f")
    rows, weights, start = (
        runs.reshape(-1, 42),
        autoencoder.LossWeights(),
        autoencoder.untrained(rng),
    )
    trained = autoencoder.train(start, runs, weights, 300, rng)
    assert autoencoder.loss(trained, rows, rows)[0] < autoencoder.loss(start, rows, rows)[0] / 10


def test_the_contrasts_gradient_is_right(rng):
    sides = rng.normal(0, 2, (2, 5, 3))
    numerical = numerical_gradient(lambda: contrast_loss(*sides)[0], sides, range(sides.size))
    np.testing.assert_allclose(contrast_loss(*sides)[1].ravel(), numerical, atol=1e-6)


def test_pretraining_parts_activities_without_their_labels():
    scene = simulator.everyday(activities=3, stretch_s=60, sensor=simulator.Sensor(rate_hz=25))
    values = np.hstack((scene.block.acc, scene.block.gyro))
    windows = windows_of(scene.block.times, values)
    codes = pretrain([values], steps=60)(rich_features(windows.values))
    inside = [(windows.middles > s.start + 4) & (windows.middles < s.end - 2) for s in scene.truth]
    centres = np.array([codes[rows].mean(axis=0) for rows in inside])
    second_nearest = np.square(centres[:, None] - centres).sum(axis=2).argsort(axis=1)[:, 1]
    assert [scene.truth[i].label for i in second_nearest] == [s.label for s in scene.truth]
    assert incoherence(codes[None]) == pytest.approx(1, abs=0.1)


def test_the_slow_projection_puts_the_steady_direction_first_however_faint(rng):
    runs = rng.normal(0, [5, 0.1, 5], (200, 8, 3))
    runs[..., 1] += rng.normal(size=(200, 1))
    projection = slow_projection(runs, trust=1.0, prior_variance=1.0)
    assert np.abs(projection[:, 0]).argmax() == 1
    assert incoherence(runs @ projection) == pytest.approx(1)


def trainings(recipe, levels, rng):
    """Return the clips after which the embedding changed, each clip being noise about a level."""
    trainer, embedding, changes = Trainer(), Embedding.starting(recipe), []
    for number, level in enumerate(levels, 1):
        before = embedding
        clip = rng.normal(level, 0.05, (CLIP_WINDOWS, FEATURE_COUNT)).astype(np.float32)
        embedding = trainer.see(clip, embedding)
        changes += [number] * (embedding is not before)
    return changes, embedding


def test_training_comes_ever_more_seldom_but_drift_brings_it_forward(rng):
    assert trainings("pretrained+slow", [0] * 200, rng)[0] == [30, 60, 120]
    *_, last = trainings("pretrained+slow", [0] * 160 + [1] * 30, rng)[0]
    assert 160 < last < 175


@pytest.mark.parametrize("recipe", EMBEDDINGS)
def test_a_trained_embedding_is_the_same_after_saving(recipe, rng):
    _, embedding = trainings(recipe, [0, 1] * 15, rng)
    restored = Embedding.from_part(embedding.part())
    features = rng.normal(size=(3, FEATURE_COUNT)).astype(np.float32)
    np.testing.assert_array_equal(restored(features), embedding(features))
    np.testing.assert_array_equal(restored.base.layers[-1], embedding.base.layers[-1])


def test_the_drift_detector_comes_without_scipy_stats():
    code = (
        "import sys; from models.activities.drift import rise_detector;"
        "print(type(rise_detector(1, 1)).__module__, 'scipy.stats' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.split() == ["river.drift.page_hinkley", "False"]


def test_a_reservoir_is_bounded_even_at_first_and_recent_in_the_end():
    reservoir = Reservoir(capacity=40, memory=1000)
    for number in range(10_000):
        reservoir.offer(np.float32([[number]]))
        if number == 999:
            assert np.histogram(reservoir.items, 4, (0, 1000))[0].min() >= 5
    assert len(reservoir) == 40
    assert np.median(reservoir.items) > 8500


def test_pooled_reservoirs_keep_their_proportions():
    large, small = Reservoir(40, 1000), Reservoir(40, 1000)
    for number in range(400):
        (large if number % 4 else small).offer(np.float32([[number % 4 > 0]]))
    large.pool(small)
    assert (large.seen, len(large), large.items.mean()) == (400, 40, 0.75)


@pytest.mark.parametrize("size", [7, 100])
def test_a_reservoir_keeps_the_same_items_however_they_are_offered(size):
    items = np.arange(700, dtype=np.float32)[:, None]
    singly, batched = Reservoir(40, 300), Reservoir(40, 300)
    for first in range(len(items)):
        singly.offer(items[first : first + 1])
    for first in range(0, len(items), size):
        batched.offer(items[first : first + size])
    np.testing.assert_array_equal(singly.items, batched.items)
