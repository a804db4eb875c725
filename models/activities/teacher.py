"""Keeps a sample of the wearer's windows, and re-learns the embedding from it when that is due."""

from typing import Any

import numpy as np
from river.stats import Var

from models.activities.drift import rise_detector
from models.activities.embedding import Embedding
from models.activities.reservoir import Reservoir
from models.arrays import Doubles, Floats

# The sample is of runs of ten seconds, so that every window comes with its neighbours in time.
RUN_WINDOWS = 8
_KEPT_RUNS = 128
_MEMORY_RUNS = 8_000
# Lessons come each time that the stream has doubled, and at least every two hours. An embedding
# that starts from nothing needs one at once; a pretrained one can wait for five minutes' evidence.
_FIRST_RUNS_FROM_SCRATCH, _FIRST_RUNS = 2, 30
_LONGEST_WAIT_RUNS = 700
# Drift brings a lesson forward, but not to within five minutes of the last.
_SHORTEST_WAIT_RUNS = 30
# On the logarithm of a run's distance from those last learned from. It takes about two minutes
# at three times the usual distance.
_DRIFT_TOLERANCE, _DRIFT_THRESHOLD = 0.3, 10.0
# A feature that has never varied, as with no gyroscope, must not be scaled without limit.
_LEAST_DEVIATION = 0.02


class Teacher:
    """Nothing here must agree with the events: if it is lost, it fills again."""

    def __init__(self) -> None:
        self._runs = Reservoir(_KEPT_RUNS, _MEMORY_RUNS)
        self._run: list[tuple[Floats, Floats]] = []
        self._unscaled: list[Floats] = []
        self._scales: list[Var] = []
        self._taught_at = 0
        self._familiar: Floats | None = None
        self._drift = rise_detector(_DRIFT_TOLERANCE, _DRIFT_THRESHOLD)
        self._has_drifted = False

    def see(self, features: Floats, code: Floats, embedding: Embedding) -> Embedding:
        """Take the next window, and return the embedding: a new one, if there was a lesson."""
        self._run.append((features, code))
        if len(self._run) < RUN_WINDOWS:
            return embedding
        run, codes = map(np.array, zip(*self._run, strict=True))
        self._run = []
        self._runs.offer(run)
        if not embedding.learns:
            return embedding
        if embedding.needs_scaling:
            self._unscaled.append(run[:, embedding.columns])
        self._watch_for_drift(codes)
        return self._teach(embedding) if self._is_due(embedding) else embedding

    def cut(self) -> None:
        """The next window does not follow on the last."""
        self._run = []

    def part(self) -> dict[str, Any]:
        """Return what is worth saving."""
        return self._runs.part() | {"taught_at": self._taught_at}

    def restore(self, part: dict[str, Any], embedding: Embedding) -> None:
        """The inverse of `part`."""
        self._runs.restore(part)
        self._taught_at = part["taught_at"]
        self._take_up(embedding)

    def start(self, recipe: str) -> Embedding:
        """Return a new embedding, taught all that the sample holds."""
        embedding = Embedding.starting(recipe)
        self._take_up(embedding)
        return self._teach(embedding) if embedding.learns and len(self._runs) else embedding

    def _take_up(self, embedding: Embedding) -> None:
        """Let the sample stand in for the stream that this embedding's scaling has not seen."""
        self._scales, self._unscaled, self._familiar = [], [], None
        if len(self._runs):
            self._familiar = embedding(self._runs.items).mean(axis=1)
            if embedding.needs_scaling:
                self._unscaled = list(self._runs.items[..., embedding.columns])

    def _watch_for_drift(self, codes: Floats) -> None:
        if self._familiar is not None:
            distances = np.square(self._familiar - codes.mean(axis=0)).mean(axis=1)
            self._drift.update(float(np.log(distances.min() + 0.1)))
            self._has_drifted |= self._drift.drift_detected

    def _is_due(self, embedding: Embedding) -> bool:
        waited = self._runs.seen - self._taught_at
        first = _FIRST_RUNS_FROM_SCRATCH if embedding.needs_scaling else _FIRST_RUNS
        wait = min(max(first, self._taught_at), _LONGEST_WAIT_RUNS)
        return waited >= (min(wait, _SHORTEST_WAIT_RUNS) if self._has_drifted else wait)

    def _teach(self, embedding: Embedding) -> Embedding:
        runs = self._runs.items
        embedding = embedding.taught(runs, *self._scaling(), seed=self._runs.seen)
        self._taught_at, self._has_drifted = self._runs.seen, False
        self._familiar = embedding(runs).mean(axis=1)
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
