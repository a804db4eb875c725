"""Keeps a sample of the wearer's clips, and trains the embedding on it when that is due."""

from typing import Any

import numpy as np
from river.stats import Var

from models.activities.drift import rise_detector
from models.activities.embedding import Embedding
from models.activities.reservoir import Reservoir
from models.activities.windows import CLIP_WINDOWS
from models.arrays import Doubles, Floats

_KEPT_CLIPS = 128
_MEMORY_CLIPS = 8_000
# Training is due each time that the stream has doubled, and at least every two hours. An embedding
# that starts from nothing needs it at once; a pretrained one can wait for five minutes' evidence.
_FIRST_CLIPS_FROM_SCRATCH, _FIRST_CLIPS = 2, 30
_LONGEST_WAIT_CLIPS = 700
# Drift brings it forward, but not to within five minutes of the last.
_SHORTEST_WAIT_CLIPS = 30
# On the logarithm of a clip's distance from those last trained on. It takes about two minutes
# at three times the usual distance.
_DRIFT_TOLERANCE, _DRIFT_THRESHOLD = 0.3, 10.0
# A feature that has never varied, as with no gyroscope, must not be scaled without limit.
_LEAST_DEVIATION = 0.02


class Trainer:
    """Nothing here must agree with the events: if it is lost, it fills again."""

    def __init__(self) -> None:
        self._clips = Reservoir(_KEPT_CLIPS, _MEMORY_CLIPS)
        self._clip: list[Floats] = []
        self._unscaled: list[Floats] = []
        self._scales: list[Var] = []
        self._trained_at = 0
        self._familiar: Floats | None = None
        self._drift = rise_detector(_DRIFT_TOLERANCE, _DRIFT_THRESHOLD)
        self._has_drifted = False

    @property
    def room(self) -> int:
        """The number of windows that will complete the next clip."""
        return CLIP_WINDOWS - len(self._clip)

    def see(self, features: Floats, embedding: Embedding) -> Embedding:
        """Take up to `room` windows, and return the embedding: a new one, if it was trained."""
        self._clip += list(features)
        if self.room:
            return embedding
        clip, self._clip = np.array(self._clip), []
        self._clips.offer(clip[None])
        if embedding.needs_scaling:
            self._unscaled.append(clip[:, embedding.columns])
        self._watch_for_drift(embedding(clip))
        return self._train(embedding) if self._is_due(embedding) else embedding

    def cut(self) -> None:
        """The next window does not follow on the last."""
        self._clip = []

    def part(self) -> dict[str, Any]:
        """Return what is worth saving."""
        return self._clips.part() | {"trained_at": self._trained_at}

    def restore(self, part: dict[str, Any], embedding: Embedding) -> None:
        """The inverse of `part`."""
        self._clips.restore(part)
        self._trained_at = part["trained_at"]
        self._take_up(embedding)

    def start(self, embedding: Embedding, samples: list[Floats]) -> Embedding:
        """Train a new embedding on the clips kept or, failing those, on the clusters' `samples`."""
        for sample in [] if len(self._clips) else samples:
            whole = sample[: len(sample) - len(sample) % CLIP_WINDOWS]
            self._clips.offer(whole.reshape(-1, CLIP_WINDOWS, sample.shape[1]))
        self._take_up(embedding)
        return self._train(embedding) if len(self._clips) else embedding

    def _take_up(self, embedding: Embedding) -> None:
        """Let the sample stand in for the stream that this embedding's scaling has not seen."""
        self._scales, self._unscaled, self._familiar = [], [], None
        if len(self._clips):
            self._familiar = embedding(self._clips.items).mean(axis=1)
            if embedding.needs_scaling:
                self._unscaled = list(self._clips.items[..., embedding.columns])

    def _watch_for_drift(self, codes: Floats) -> None:
        if self._familiar is not None:
            distances = np.square(self._familiar - codes.mean(axis=0)).mean(axis=1)
            self._drift.update(float(np.log(distances.min() + 0.1)))
            self._has_drifted |= self._drift.drift_detected

    def _is_due(self, embedding: Embedding) -> bool:
        waited = self._clips.seen - self._trained_at
        first = _FIRST_CLIPS_FROM_SCRATCH if embedding.needs_scaling else _FIRST_CLIPS
        wait = min(max(first, self._trained_at), _LONGEST_WAIT_CLIPS)
        return waited >= (min(wait, _SHORTEST_WAIT_CLIPS) if self._has_drifted else wait)

    def _train(self, embedding: Embedding) -> Embedding:
        clips = self._clips.items
        embedding = embedding.trained(clips, *self._scaling(), seed=self._clips.seen)
        self._trained_at, self._has_drifted = self._clips.seen, False
        self._familiar = embedding(clips).mean(axis=1)
        self._drift = rise_detector(_DRIFT_TOLERANCE, _DRIFT_THRESHOLD)
        return embedding

    def _scaling(self) -> tuple[Doubles, Doubles]:
        """Bring river's running means and variances up to date: a batch costs as much as a row."""
        if self._unscaled:
            columns = np.concatenate(self._unscaled, dtype=np.float64).T
            self._scales = self._scales or [Var() for _ in columns]
            for scale, column in zip(self._scales, columns, strict=True):
                scale.update_many(column)
            self._unscaled = []
        means = np.array([scale.mean.get() for scale in self._scales])
        variances = np.array([scale.get() for scale in self._scales])
        return means, np.sqrt(variances + _LEAST_DEVIATION**2)
