"""The autoencoder of Sheng and Huber (2020): reconstruction, temporal coherence and locality.

The paper gives no weights, neighbour counts or scaling; docs/papers.md lists ours. As there, it is
trained by plain stochastic gradient descent from small weights.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.activities.features import STATISTICS_COUNT
from models.activities.network import Network
from models.arrays import Floats

# The paper's sizes for its data set with one sensor.
_HIDDEN, _CODE = 30, 20
_TEMPORAL_REACH = 2
# While the windows are few, a neighbourhood is this share of them, or it would span activities.
_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS, _NEIGHBOUR_SHARE = 5, 30, 0.05
_BATCH = 64
_RATE = 0.01
# The first weights, as a share of those that would keep each layer's variance.
_FIRST_WEIGHTS = 0.3
# A variance has a long tail, and one violent window in a batch would make the descent diverge.
_LONGEST_GRADIENT = 20.0


@dataclass(frozen=True)
class LossWeights:
    """The paper's alpha and beta. Reconstruction takes the rest."""

    coherence: float = 0.45
    locality: float = 0.45


def untrained(rng: np.random.Generator) -> Network:
    """Return the encoder and its mirror image, as one network."""
    usual = Network.random((STATISTICS_COUNT, _HIDDEN, _CODE, _HIDDEN, STATISTICS_COUNT), rng)
    return Network(tuple(np.float32(_FIRST_WEIGHTS) * layer for layer in usual.layers))


def encoder(autoencoder: Network) -> Network:
    """Return the first half. Its code is taken before the activation, which would hide half."""
    return Network(autoencoder.layers[:2])


def targets(clips: Floats, weights: LossWeights) -> Floats:
    """Return what each window of `clips` (clips, windows, values) should be decoded to, in rows.

    The three losses are squared errors with weights that add up to one. But for a constant, their
    sum is the squared error against one blend of the window and the means of its neighbours.
    """
    own = 1 - weights.coherence - weights.locality
    rows = clips.reshape(-1, clips.shape[-1])
    blend = own * rows + weights.coherence * _temporal_means(clips).reshape(rows.shape)
    if weights.locality:
        blend += weights.locality * _local_means(rows)
    return np.asarray(blend, np.float32)


def loss(autoencoder: Network, inputs: Floats, wanted: Floats) -> tuple[float, list[Floats]]:
    """Return the mean joint loss, less its constant, and its gradient by each layer."""
    trace = autoencoder.trace(inputs)
    errors = trace[-1] - wanted
    gradients = autoencoder.gradients(trace, np.multiply(errors, 2 / len(errors)))
    return float(np.sum(errors**2)) / len(errors), gradients


def train(
    autoencoder: Network, clips: Floats, weights: LossWeights, steps: int, rng: np.random.Generator
) -> Network:
    """Return the autoencoder after `steps` more steps on standardised `clips`."""
    return descend(
        autoencoder, clips.reshape(-1, clips.shape[-1]), targets(clips, weights), steps, rng
    )


def descend(
    autoencoder: Network, inputs: Floats, wanted: Floats, steps: int, rng: np.random.Generator
) -> Network:
    """Return the autoencoder after `steps` of stochastic gradient descent on the `loss`."""
    trained = Network(tuple(layer.copy() for layer in autoencoder.layers))
    for batch in rng.integers(len(inputs), size=(steps, _BATCH)):
        gradients = loss(trained, inputs[batch], wanted[batch])[1]
        length = math.sqrt(sum(np.vdot(gradient, gradient) for gradient in gradients))
        rate = _RATE * _LONGEST_GRADIENT / max(length, _LONGEST_GRADIENT)
        for layer, gradient in zip(trained.layers, gradients, strict=True):
            layer -= rate * gradient
    return trained


def _temporal_means(clips: Floats) -> Floats:
    places = np.arange(clips.shape[1])
    apart = np.abs(places[:, None] - places)
    near = (apart > 0) & (apart <= _TEMPORAL_REACH)
    means: Floats = (near / near.sum(axis=1, keepdims=True)) @ clips
    return means


def _local_means(rows: Floats) -> Floats:
    means, squares = np.empty_like(rows), (rows**2).sum(axis=1)
    count = int(np.clip(_NEIGHBOUR_SHARE * len(rows), _FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS))
    for first in range(0, len(rows), _BATCH):
        distances = squares - 2 * rows[first : first + _BATCH] @ rows.T
        np.fill_diagonal(distances[:, first:], np.inf)
        nearest = np.argpartition(distances, count)[:, :count]
        means[first : first + _BATCH] = rows[nearest].mean(axis=1)
    return means
