"""The autoencoder on sbhar, by the protocol of Sheng and Huber: five folds, k-means with k = 7.

The folds are of people, and the encoder learns on the other four. The paper does not say whose
codes one k-means is run on, so both readings are scored: all of them, and each person's.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics.cluster import contingency_matrix

from benchmarks.activities.data import recordings
from benchmarks.shared import Row, scorer
from models.activities import autoencoder
from models.activities.features import seven_statistics
from models.activities.windows import windows_of
from models.arrays import Floats, Ints

_FOLDS, _CLIP_WINDOWS = 5, 8
_CLASSES = ("downstairs", "lying", "sitting", "standing", "transition", "upstairs", "walking")
# Training ends once the loss on this share of the windows has not fallen for so many epochs.
_VALIDATION_SHARE, _PATIENCE, _EPOCH_STEPS = 0.1, 5, 200
# The choices were searched on every third person.
_SEARCHED_ON = slice(None, None, 3)

_Encoder = Callable[[Floats], Floats]


class _Person(NamedTuple):
    """The statistics of a person's labelled windows, in order of time, and their classes."""

    statistics: Floats
    classes: Ints


def rows() -> Iterator[Row]:
    """Yield the paper's rows of the table."""
    people = _people()
    pooled, each = _accuracies(_autoencoded, people)
    aside = np.delete(each, _SEARCHED_ON).mean()
    yield "`--embedding autoencoder`", "sbhar, one k-means for all people: accuracy", 0.74, pooled
    figures = f"{np.mean(each):.2f}; {aside:.2f} on people set aside"
    yield "", "the same encoder, a k-means for each person", 0.74, figures
    pooled, each = _accuracies(lambda clips: PCA(20).fit(np.vstack(list(clips))).transform, people)
    figures = f"{pooled:.2f}; {np.mean(each):.2f}"
    yield "", "the paper's baseline, PCA: for all people; for each", 0.66, figures


def _people() -> list[_Person]:
    parts: dict[str, list[_Person]] = {}
    for recording in recordings("sbhar"):
        windows = windows_of(recording.block.times, recording.values)
        classes = np.full(len(windows), -1)
        for span in scorer().read_labels(recording.labels):
            inside = (windows.middles >= span.start) & (windows.middles < span.end)
            classes[inside] = _CLASSES.index(span.name)
        part = _Person(seven_statistics(windows.values)[classes >= 0], classes[classes >= 0])
        parts.setdefault(recording.person, []).append(part)
    return [_joined(own) for own in parts.values()]


def _accuracies(
    learn: Callable[[Floats], _Encoder], people: list[_Person]
) -> tuple[float, list[float]]:
    """Return the mean accuracy of the folds when people are pooled, and each person's own."""
    pooled, each = [], [0.0] * len(people)
    for fold in range(_FOLDS):
        tested = range(fold, len(people), _FOLDS)
        seen = _joined([one for number, one in enumerate(people) if number not in tested])
        mean, deviation = seen.statistics.mean(axis=0), seen.statistics.std(axis=0)
        scaled = (seen.statistics - mean) / deviation
        encode = learn(scaled[len(scaled) % _CLIP_WINDOWS :].reshape(-1, _CLIP_WINDOWS, len(mean)))
        codes = [encode((people[number].statistics - mean) / deviation) for number in tested]
        found = _kmeans(encode(scaled)).predict(np.vstack(codes))
        pooled.append(_accuracy(_joined(people[fold::_FOLDS]).classes, found))
        for number, own in zip(tested, codes, strict=True):
            each[number] = _accuracy(people[number].classes, _kmeans(own).labels_)
    return float(np.mean(pooled)), each


def _autoencoded(clips: Floats) -> _Encoder:
    rng = np.random.default_rng(0)
    inputs, wanted = np.vstack(list(clips)), autoencoder.targets(clips, autoencoder.LossWeights())
    held = rng.random(len(inputs)) < _VALIDATION_SHARE
    network, least, waited = autoencoder.untrained(rng), math.inf, 0
    while waited < _PATIENCE:
        network = autoencoder.descend(network, inputs[~held], wanted[~held], _EPOCH_STEPS, rng)
        loss = autoencoder.loss(network, inputs[held], wanted[held])[0]
        least, waited = (loss, 0) if loss < least else (least, waited + 1)
    return autoencoder.encoder(network)


def _joined(people: list[_Person]) -> _Person:
    return _Person(*map(np.concatenate, zip(*people, strict=True)))


def _kmeans(codes: Floats) -> KMeans:
    return KMeans(len(_CLASSES), n_init=10, random_state=0).fit(codes)


def _accuracy(classes: Ints, found: Ints) -> float:
    table = contingency_matrix(classes, found)
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / len(classes))
