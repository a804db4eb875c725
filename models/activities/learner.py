"""Windows in, stretches of activities out. It embeds the windows, and the segmenter goes on."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from models.activities.background import Background
from models.activities.catalogue import ActivityCatalogue
from models.activities.embedding import Embedding
from models.activities.features import all_features
from models.activities.findings import Finding
from models.activities.kinds import kind_costs
from models.activities.segmenter import Embedded, Segmenter
from models.activities.windows import Windows
from models.arrays import Floats

if TYPE_CHECKING:
    from models.activities.trainer import Trainer

CLUSTERERS = ("sticky", "dbstream")


class ActivityLearner:
    """`named` is a live view of the named ids. Only an embedding that learns has a `trainer`."""

    def __init__(self, named: Container[str], recipe: str, clusterer: str) -> None:
        embedding = Embedding.starting(recipe)
        self.catalogue = ActivityCatalogue(named)
        self.background = Background(embedding.network.outputs)
        self.segmenter = Segmenter(self.catalogue, self.background, embedding)
        self.trainer: Trainer | None = None
        self._recipe, self._clusterer = recipe, clusterer
        self._encode = self._new_encoder()

    @property
    def embedding(self) -> Embedding:
        """The embedding that all codes are in."""
        return self.segmenter.embedding

    def feed(self, windows: Windows) -> list[Finding]:
        """Take the next windows of an unbroken run."""
        self._follow_settings()
        findings: list[Finding] = []
        while len(windows):
            count = self.trainer.room if self.trainer else len(windows)
            part, windows = windows[:count], windows[count:]
            features = all_features(part.values)
            measured = features, self._encode(features), kind_costs(features)
            findings += self.segmenter.feed(Embedded(*measured, part.middles, part.known_at))
            if self.trainer:
                self.adopt(self.trainer.see(features, self.embedding))
        return findings

    def cut(self, end: float, at: float) -> list[Finding]:
        """The run stopped at `end`."""
        if self.trainer:
            self.trainer.cut()
        return self.segmenter.cut(end, at)

    def adopt(self, embedding: Embedding) -> None:
        """Go on in another embedding, with the same activities."""
        if embedding is self.embedding:
            return
        pending = self.segmenter.pending
        features = np.concatenate([pending.features, *self._samples()])
        self.background.embed_again(self.embedding, embedding, features)
        for cluster in self.catalogue.clusters:
            cluster.embed_again(embedding)
        self.segmenter.embedding = embedding
        self._encode = self._new_encoder()
        self.segmenter.pending = replace(pending, codes=self._encode(pending.features))

    def start_trainer(self) -> "Trainer":
        """Return the trainer, made if need be."""
        if self.trainer is None:
            from models.activities.trainer import Trainer  # the default does without river

            self.trainer = Trainer()
        return self.trainer

    def _follow_settings(self) -> None:
        """This waits for windows, so that a state that is only looked at stays as it is."""
        embedding = self.embedding
        if embedding.recipe != self._recipe:
            embedding = Embedding.starting(self._recipe)
            if embedding.learns:
                embedding = self.start_trainer().start(embedding, self._samples())
            self.adopt(embedding)
        self.trainer = self.start_trainer() if embedding.learns else None

    def _samples(self) -> list[Floats]:
        return [cluster.sample.items for cluster in self.catalogue.clusters]

    def _new_encoder(self) -> Callable[[Floats], Floats]:
        if self._clusterer == "sticky":
            return self.embedding
        from models.activities.dbstream import Dbstream  # 25 MB that few will need

        dbstream = Dbstream(self.embedding.network.outputs)
        return lambda features: dbstream(self.embedding(features))
