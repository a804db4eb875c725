"""The protocol of Sheng and Huber (2020): sbhar pooled, five folds, k-means with the true k.

Folds are of people. Whatever is learned, the k-means too, is learned on the other four.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn import metrics
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA

from benchmarks.activities.data import Recording, recordings
from benchmarks.activities.quality import scorer
from models.activities import autoencoder
from models.activities.autoencoder import LossWeights
from models.activities.features import RICH, STATISTICS, all_features
from models.activities.slow import slow_projection
from models.activities.teacher import RUN_WINDOWS
from models.activities.windows import windows_of
from models.arrays import Floats, Ints

_FOLDS = 5
_CLASSES = ("downstairs", "lying", "sitting", "standing", "transition", "upstairs", "walking")
_STEPS = 2500
_CLAIM = "| *Claimed by the paper: joint loss* | 0.74 | 0.63 | 0.76 |"

# Learns from standardised runs, and returns the map from standardised windows to codes.
_Method = Callable[[Floats], Callable[[Floats], Floats]]


def _plain(runs: Floats) -> Callable[[Floats], Floats]:
    return lambda rows: rows


def _principal(runs: Floats) -> Callable[[Floats], Floats]:
    transform: Callable[[Floats], Floats] = PCA(20).fit(np.concatenate(runs)).transform
    return transform


def _autoencoded(weights: LossWeights, runs: Floats) -> Callable[[Floats], Floats]:
    rng = np.random.default_rng(0)
    trained = autoencoder.train(autoencoder.untrained(rng), runs, weights, _STEPS, rng)
    return autoencoder.encoder(trained)


def _slowed(first: _Method, runs: Floats) -> Callable[[Floats], Floats]:
    encode = first(runs)
    codes = encode(np.concatenate(runs)).reshape(*runs.shape[:2], -1)
    projection = slow_projection(codes, 0.8, 1.0).astype(np.float32)
    return lambda rows: encode(rows) @ projection


_JOINT = partial(_autoencoded, LossWeights())
_METHODS: dict[str, tuple[slice, _Method]] = {
    "Seven statistics, PCA": (STATISTICS, _principal),
    "Autoencoder, reconstruction only": (STATISTICS, partial(_autoencoded, LossWeights(0, 0))),
    "with temporal coherence": (STATISTICS, partial(_autoencoded, LossWeights(locality=0))),
    "with locality": (STATISTICS, partial(_autoencoded, LossWeights(coherence=0))),
    "with both: the joint loss": (STATISTICS, _JOINT),
    "the joint loss, then the slow projection": (STATISTICS, partial(_slowed, _JOINT)),
    "Rich features": (RICH, _plain),
    "Rich features, slow projection": (RICH, partial(_slowed, _plain)),
}


def paper_table() -> Iterator[str]:
    """Clustering accuracy, ARI and NMI over labelled windows, as means of the folds."""
    everyone = recordings("sbhar")
    people = sorted({each.person for each in everyone})
    folds = [people.index(each.person) % _FOLDS for each in everyone]
    measured = [_measure(each) for each in everyone]
    yield "| Pooled sbhar, k-means, k = 7 | ACC | ARI | NMI |"
    yield "|---|---|---|---|"
    yield _CLAIM
    for title, (columns, method) in _METHODS.items():
        scores = []
        for fold in range(_FOLDS):
            sides: tuple[list[tuple[Floats, Ints]], ...] = [], []
            for (features, labels), its_fold in zip(measured, folds, strict=True):
                sides[its_fold == fold].append((features[:, columns], labels))
            scores.append(_score_fold(method, *sides))
        yield f"| {title} | " + " | ".join(f"{mean:.2f}" for mean in np.mean(scores, axis=0)) + " |"


def _measure(recording: Recording) -> tuple[Floats, Ints]:
    """Return each window's features, and the class at its middle or -1."""
    windows = windows_of(recording.block.times, recording.values)
    labels = np.full(len(windows), -1)
    for span in scorer().read_labels(recording.labels):
        inside = (windows.middles >= span.start) & (windows.middles < span.end)
        labels[inside] = _CLASSES.index(span.name)
    return all_features(windows.values), labels


def _score_fold(
    method: _Method, training: list[tuple[Floats, Ints]], test: list[tuple[Floats, Ints]]
) -> tuple[float, float, float]:
    seen, _ = _labelled(training)
    unseen, truth = _labelled(test)
    mean, deviation = seen.mean(axis=0), seen.std(axis=0)
    whole = [features[: len(features) // RUN_WINDOWS * RUN_WINDOWS] for features, _ in training]
    runs = np.concatenate(whole).reshape(-1, RUN_WINDOWS, seen.shape[1])
    encode = method((runs - mean) / deviation)
    means = KMeans(len(_CLASSES), n_init=10, random_state=0).fit(encode((seen - mean) / deviation))
    found = means.predict(encode((unseen - mean) / deviation))
    table = metrics.cluster.contingency_matrix(truth, found)
    return (
        table[linear_sum_assignment(table, maximize=True)].sum() / len(truth),
        metrics.adjusted_rand_score(truth, found),
        metrics.normalized_mutual_info_score(truth, found, average_method="geometric"),
    )


def _labelled(measured: list[tuple[Floats, Ints]]) -> tuple[Floats, Ints]:
    features, labels = (np.concatenate(column) for column in zip(*measured, strict=True))
    return features[labels >= 0], labels[labels >= 0]
