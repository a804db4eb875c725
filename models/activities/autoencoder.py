"""The autoencoder of Sheng and Huber (2020): reconstruction, temporal coherence and locality.

The paper gives no weights, neighbour counts or scaling, so those are ours. It trains by plain
gradient descent over a whole data set; this trains by Adam, a little at a time, on a reservoir.
"""

from dataclasses import dataclass

import numpy as np

from models.activities.features import STATISTICS_COUNT
from models.activities.network import Adam, Network
from models.arrays import Floats

# The paper's sizes for its data set with one sensor.
_HIDDEN, _CODE = 30, 20
_TEMPORAL_REACH = 2
_LOCAL_NEIGHBOURS = 5
_BATCH = 64
_RATE = 3e-3


@dataclass(frozen=True)
class LossWeights:
    """The paper's alpha and beta. Reconstruction takes the rest."""

    coherence: float = 0.3
    locality: float = 0.3


def untrained(rng: np.random.Generator) -> Network:
    """Return the encoder and its mirror image, as one network."""
    return Network.random((STATISTICS_COUNT, _HIDDEN, _CODE, _HIDDEN, STATISTICS_COUNT), rng)


def encoder(autoencoder: Network) -> Network:
    """Return the first half. Its code is taken before the activation, which would hide half."""
    return Network(autoencoder.layers[:2])


def targets(runs: Floats, weights: LossWeights) -> Floats:
    """Return what each window of `runs` (runs, windows, values) should be decoded to, in rows.

    The three losses are squared errors with weights that add up to one. But for a constant, their
    sum is the squared error against one blend of the window and the means of its neighbours.
    """
    own = 1 - weights.coherence - weights.locality
    rows = runs.reshape(-1, runs.shape[-1])
    blend = own * rows + weights.coherence * _temporal_means(runs).reshape(rows.shape)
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
    autoencoder: Network, runs: Floats, weights: LossWeights, steps: int, rng: np.random.Generator
) -> Network:
    """Return the autoencoder after `steps` more steps on standardised `runs`."""
    trained = Network(tuple(layer.copy() for layer in autoencoder.layers))
    inputs, wanted = runs.reshape(-1, runs.shape[-1]), targets(runs, weights)
    adam = Adam(trained)
    for step, batch in enumerate(rng.integers(len(inputs), size=(steps, _BATCH))):
        adam.step(loss(trained, inputs[batch], wanted[batch])[1], _RATE * (1 - step / steps))
    return trained


def _temporal_means(runs: Floats) -> Floats:
    places = np.arange(runs.shape[1])
    apart = np.abs(places[:, None] - places)
    near = (apart > 0) & (apart <= _TEMPORAL_REACH)
    means: Floats = (near / near.sum(axis=1, keepdims=True)) @ runs
    return means


def _local_means(rows: Floats) -> Floats:
    means, squares = np.empty_like(rows), (rows**2).sum(axis=1)
    for first in range(0, len(rows), _BATCH):
        distances = squares - 2 * rows[first : first + _BATCH] @ rows.T
        np.fill_diagonal(distances[:, first:], np.inf)
        nearest = np.argpartition(distances, _LOCAL_NEIGHBOURS)[:, :_LOCAL_NEIGHBOURS]
        means[first : first + _BATCH] = rows[nearest].mean(axis=1)
    return means
