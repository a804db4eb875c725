"""Small made-up curves, models and signals for the tests of the motif models."""

import numpy as np

from models.motifs.features import CHANNELS, GYRO_WEIGHT, RATE_HZ, of_whole_run
from models.motifs.history import History
from models.motifs.training.model import train
from models.resampling import Frames


def curve(seed, frames=40):
    """A smooth loop of about 0.6 g that starts and ends in the same posture."""
    random, turns = np.random.default_rng(seed), 2 * np.pi * np.arange(frames)[:, None] / frames
    values = np.zeros((frames, CHANNELS))
    for harmonic in (1, 2):
        cosine, sine = random.normal(0, 0.3 / harmonic, (2, 6))
        values[:, :6] += cosine * (np.cos(harmonic * turns) - 1) + sine * np.sin(harmonic * turns)
    values[:, 2] += 1
    return values.astype(np.float32)


def noisy(values, seed=0, noise=0.03):
    return (values + np.random.default_rng(seed).normal(0, noise, values.shape)).astype(np.float32)


def model_of(values, cyclic=False, count=6):
    return train([noisy(values, seed) for seed in range(count)], cyclic)


def rest(frames):
    return np.tile(curve(0)[:1], (frames, 1))


def features_of(*parts, start=0.0):
    """The features of those frames, whose first six channels are taken for a sensor's."""
    values = np.concatenate(parts)[:, :6] / np.repeat([1, GYRO_WEIGHT], 3)
    times = start + np.arange(len(values)) / RATE_HZ
    return of_whole_run(Frames(times, values.astype(np.float32), times))


def signal_of(*parts):
    history = History()
    history.append(features_of(*parts))
    return history.signal
