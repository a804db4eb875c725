"""The wearer's ordinary movement, against which a specific activity has to stand out."""

from functools import partial
from typing import Any

import numpy as np

from models.activities.embedding import Embedding
from models.activities.features import FEATURE_COUNT, in_every_mounting
from models.activities.reservoir import Reservoir
from models.activities.warm_up import WarmUp
from models.activities.windows import CLIP_WINDOWS
from models.arrays import Floats

_KEPT_CLIPS = 256
# About a day of wear.
_MEMORY_CLIPS = 8_000


class Background:
    """A sample of clips, each as its mean code in every mounting."""

    def __init__(self, values: int) -> None:
        self.clips = Reservoir(_KEPT_CLIPS, _MEMORY_CLIPS)
        self._codes: Floats = np.empty((4, 0, values), np.float32)
        self.warm_up = WarmUp()

    @property
    def ordinary(self) -> Floats:
        """The codes, as (mountings, clips, values). During the warm-up there are none."""
        return self._codes if self.warm_up.is_over else self._codes[:, :0].copy()

    @property
    def is_full(self) -> bool:
        """Whether the sample has reached its size. Until then, much that is ordinary looks new."""
        return len(self.clips) == _KEPT_CLIPS

    def learn(self, features: Floats, embedding: Embedding) -> None:
        """Take consecutive windows of ordinary movement."""
        self.warm_up.count_ordinary(len(features))
        whole = features[: len(features) - len(features) % CLIP_WINDOWS]
        clips = whole.reshape(-1, CLIP_WINDOWS, FEATURE_COUNT)
        if self.clips.offer(clips, partial(_mean_codes, embedding)):
            self._refresh(embedding)

    def embed_again(self, old: Embedding, new: Embedding, features: Floats) -> None:
        """Go over into another embedding, by the linear map that does so best for `features`."""
        if len(self.clips):
            mounted = in_every_mounting(features).reshape(-1, FEATURE_COUNT)
            inputs, outputs = old(mounted), new(mounted)
            before, after = inputs.mean(axis=0), outputs.mean(axis=0)
            slopes = np.linalg.lstsq(inputs - before, outputs - after, rcond=1e-4)[0]
            self.clips.convert(lambda codes: (codes - before) @ slopes + after)
        self._refresh(new)

    def restore(self, clips: dict[str, Any], embedding: Embedding) -> None:
        """Go on from a saved `clips.part()`, which is in that embedding."""
        self.clips.restore(clips)
        self._refresh(embedding)

    def _refresh(self, embedding: Embedding) -> None:
        items = self.clips.items.reshape(-1, 4, embedding.network.outputs)
        self._codes = np.ascontiguousarray(items.swapaxes(0, 1))


def _mean_codes(embedding: Embedding, clips: Floats) -> Floats:
    """Map (clips, windows, features) to (clips, mountings, values)."""
    codes: Floats = embedding(in_every_mounting(clips)).mean(axis=2)
    return codes.swapaxes(0, 1)
