"""The protocol of Sheng and Huber (2020): sbhar pooled, five folds, k-means with the true k.

Folds are of people. Whatever is learned, the k-means too, is learned on the other four. The shipped
network has seen some people of every fold, so it is tested only on the rest.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn import metrics
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

from benchmarks.activities.data import Recording, recordings
from benchmarks.shared import Row, print_table, scorer
from models.activities import autoencoder
from models.activities.autoencoder import LossWeights
from models.activities.embedding import Embedding
from models.activities.features import RICH, STATISTICS, all_features
from models.activities.slow import slow_projection
from models.activities.windows import windows_of
from models.arrays import Floats, Ints

_FOLDS, _CLIP_WINDOWS = 5, 8
_CLASSES = ("downstairs", "lying", "sitting", "standing", "transition", "upstairs", "walking")
_STEPS = 2500
_CLAIM = "*Claimed by the paper: joint loss*", 0.74, 0.63, 0.76

_Encoder = Callable[[Floats], Floats]
# Learns from runs of windows, and returns the map from windows to codes.
_Method = Callable[[Floats], _Encoder]


class _Measured(NamedTuple):
    """Each window's features, and the class at its middle or -1."""

    recording: Recording
    features: Floats
    labels: Ints


def _standardised(columns: slice, runs: Floats) -> _Encoder:
    mean, deviation = runs.mean(axis=(0, 1))[columns], runs.std(axis=(0, 1))[columns]
    return lambda rows: (rows[:, columns] - mean) / deviation


def _principal(runs: Floats) -> _Encoder:
    transform: _Encoder = PCA(20).fit(np.concatenate(runs)).transform
    return transform


def _autoencoded(weights: LossWeights, runs: Floats) -> _Encoder:
    rng = np.random.default_rng(0)
    trained = autoencoder.train(autoencoder.untrained(rng), runs, weights, _STEPS, rng)
    return autoencoder.encoder(trained)


def _slowed(runs: Floats) -> _Encoder:
    projection = slow_projection(runs, trust=0.8, prior_variance=1.0).astype(np.float32)
    return lambda rows: rows @ projection


def _shipped(runs: Floats) -> _Encoder:
    return Embedding.starting("pretrained")


_SEVEN, _RICH = partial(_standardised, STATISTICS), partial(_standardised, RICH)
_JOINT = partial(_autoencoded, LossWeights())
_PIPELINES: dict[str, tuple[_Method, ...]] = {
    "Seven statistics, PCA": (_SEVEN, _principal),
    "Autoencoder, reconstruction only": (_SEVEN, partial(_autoencoded, LossWeights(0, 0))),
    "with temporal coherence": (_SEVEN, partial(_autoencoded, LossWeights(locality=0))),
    "with locality": (_SEVEN, partial(_autoencoded, LossWeights(coherence=0))),
    "with both: the joint loss": (_SEVEN, _JOINT),
    "the joint loss, then the slow projection": (_SEVEN, _JOINT, _slowed),
    "Rich features": (_RICH,),
    "Rich features, slow projection": (_RICH, _slowed),
    "Rich features, pretrained network; people held out": (_shipped,),
}


def paper_table() -> None:
    """Print clustering accuracy, ARI and NMI over labelled windows, as means of the folds."""
    print_table(("Pooled sbhar, k-means, k = 7", "ACC", "ARI", "NMI"), [_CLAIM, *_rows()])


def _rows() -> Iterator[Row]:
    everyone = [_measure(each) for each in recordings("sbhar")]
    people = sorted({each.recording.person for each in everyone})
    for title, pipeline in _PIPELINES.items():
        scores = []
        for fold in (people[first::_FOLDS] for first in range(_FOLDS)):
            training = [each for each in everyone if each.recording.person not in fold]
            test = [each for each in everyone if each.recording.person in fold]
            if _shipped in pipeline:
                test = [each for each in test if each.recording.held_out]
            # On a busy machine, the threads of k-means spend their time waiting for each other.
            with threadpool_limits(1):
                scores.append(_score_fold(pipeline, training, test))
        yield title, *np.mean(scores, axis=0)


def _measure(recording: Recording) -> _Measured:
    windows = windows_of(recording.block.times, recording.values)
    labels = np.full(len(windows), -1)
    for span in scorer().read_labels(recording.labels):
        inside = (windows.middles >= span.start) & (windows.middles < span.end)
        labels[inside] = _CLASSES.index(span.name)
    return _Measured(recording, all_features(windows.values), labels)


def _score_fold(
    pipeline: tuple[_Method, ...], training: list[_Measured], test: list[_Measured]
) -> tuple[float, float, float]:
    (seen, _), (unseen, truth) = _labelled(training), _labelled(test)
    rows = np.concatenate(
        [each.features[len(each.features) % _CLIP_WINDOWS :] for each in training]
    )
    for method in pipeline:
        encode = method(rows.reshape(-1, _CLIP_WINDOWS, rows.shape[1]))
        rows, seen, unseen = encode(rows), encode(seen), encode(unseen)
    found = KMeans(len(_CLASSES), n_init=10, random_state=0).fit(seen).predict(unseen)
    table = metrics.cluster.contingency_matrix(truth, found)
    return (
        table[linear_sum_assignment(table, maximize=True)].sum() / len(truth),
        metrics.adjusted_rand_score(truth, found),
        metrics.normalized_mutual_info_score(truth, found, average_method="geometric"),
    )


def _labelled(measured: list[_Measured]) -> tuple[Floats, Ints]:
    labels = np.concatenate([each.labels for each in measured])
    return np.concatenate([each.features for each in measured])[labels >= 0], labels[labels >= 0]
