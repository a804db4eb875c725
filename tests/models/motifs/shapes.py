"""Small made-up curves, models and signals for the tests of the motif models."""

import numpy as np

from models.motifs.features import CHANNELS, RATE_HZ
from models.motifs.history import Signal
from models.motifs.model import train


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


def signal_of(*parts):
    values = np.concatenate(parts).astype(np.float32)
    near = [values[max(0, row - 12) : row + 9] for row in range(len(values))]
    spread = np.array([np.sqrt(one.var(axis=0).sum() + 1e-4) for one in near], np.float32)
    return Signal(np.arange(len(values)) / RATE_HZ, values, spread, np.zeros(len(values), bool))
