"""Averages, distances and dendrograms of (frames, channels) curves of unequal lengths."""

from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import linkage

from models.arrays import Doubles
from models.kernel import kernel
from models.motifs.minnen.runs import NOISE


def mean_curve(curves: list[Doubles]) -> Doubles:
    """Return the mean of curves that are each stretched to the median length."""
    length = int(np.median([len(curve) for curve in curves]))
    mean: Doubles = np.mean([stretch(curve, length) for curve in curves], axis=0)
    return mean


def stretch(curve: Doubles, length: int) -> Doubles:
    """Return a curve resampled to that many frames."""
    places = np.linspace(0, len(curve) - 1, length)
    before = np.minimum(places.astype(int), len(curve) - 2)
    share = (places - before)[:, None]
    stretched: Doubles = (1 - share) * curve[before] + share * curve[before + 1]
    return stretched


def dendrogram(curves: list[Doubles]) -> Doubles:
    """Return scipy's linkage by farthest neighbours, at distances relative to the amplitudes."""
    amplitudes = [np.sqrt(curve.var(axis=0).sum() + NOISE**2) for curve in curves]
    distances = [
        warped_distance(curves[i], curves[j]) / (amplitudes[i] + amplitudes[j])
        for i, j in combinations(range(len(curves)), 2)
    ]
    tree: Doubles = linkage(distances, "complete")
    return tree


@kernel
def warped_distance(first: Doubles, second: Doubles) -> float:
    """Return the RMS distance after dynamic time warping, in which a diagonal step counts twice."""
    costs = np.full((len(first) + 1, len(second) + 1), np.inf)
    costs[0, 0] = 0.0
    for i in range(len(first)):
        for j in range(len(second)):
            square = 0.0
            for channel in range(first.shape[1]):
                square += (first[i, channel] - second[j, channel]) ** 2
            before = min(costs[i, j] + square, costs[i, j + 1], costs[i + 1, j])
            costs[i + 1, j + 1] = before + square
    return float(np.sqrt(costs[-1, -1] / (len(first) + len(second))))
