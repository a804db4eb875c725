"""The wearer's ordinary movement, against which a specific activity has to stand out."""

from functools import partial
from typing import Any

import numpy as np

from models.activities.embedding import Embedding
from models.activities.features import FEATURE_COUNT, in_every_mounting
from models.activities.reservoir import Reservoir
from models.activities.windows import CLIP_WINDOWS
from models.arrays import Floats

_KEPT_CLIPS = 256
# About a day of wear.
_MEMORY_CLIPS = 8_000
# The warm-up ends when ordinary movement is ten minutes ahead of lasting, specific activities. In
# daily life that takes about half an hour. In a session of set tasks it never happens.
WARM_UP_WINDOWS = 470
# A window of a lasting activity takes back this share of one.
_LASTING_SHARE = 0.33


class Background:
    """A sample of clips, each as its mean code in every mounting.

    `lead` counts windows toward the end of the warm-up.
    """

    def __init__(self, values: int) -> None:
        self.clips = Reservoir(_KEPT_CLIPS, _MEMORY_CLIPS)
        self._codes: Floats = np.empty((4, 0, values), np.float32)
        self.lead = 0

    @property
    def is_warm(self) -> bool:
        """Whether the warm-up is over. It never starts again."""
        return self.lead >= WARM_UP_WINDOWS

    @property
    def ordinary(self) -> Floats:
        """The codes, as (mountings, clips, values). During the warm-up there are none."""
        return self._codes if self.is_warm else self._codes[:, :0].copy()

    def learn(self, features: Floats, embedding: Embedding) -> None:
        """Take consecutive windows of ordinary movement."""
        self.lead = min(WARM_UP_WINDOWS, self.lead + len(features))
        whole = features[: len(features) - len(features) % CLIP_WINDOWS]
        clips = whole.reshape(-1, CLIP_WINDOWS, FEATURE_COUNT)
        if self.clips.offer(clips, partial(_mean_codes, embedding)):
            self._refresh(embedding)

    def prolong_warm_up(self, windows: int) -> None:
        """Count windows of a lasting, specific activity."""
        if not self.is_warm:
            self.lead = max(0, self.lead - round(_LASTING_SHARE * windows))

    def end_warm_up(self) -> None:
        """There is other evidence that this is daily life."""
        self.lead = WARM_UP_WINDOWS

    def embed_again(self, old: Embedding, new: Embedding, features: Floats) -> None:
        """Go over into another embedding, by the linear map that does so best for `features`."""
        if len(self.clips):
            mounted = in_every_mounting(features).reshape(-1, FEATURE_COUNT)
            inputs, outputs = old(mounted), new(mounted)
            before, after = inputs.mean(axis=0), outputs.mean(axis=0)
            slopes = np.linalg.lstsq(inputs - before, outputs - after, rcond=1e-4)[0]
            self.clips.convert(lambda codes: (codes - before) @ slopes + after)
        self._refresh(new)

    def restore(self, clips: dict[str, Any], lead: int, embedding: Embedding) -> None:
        """Go on from a saved `clips.part()`, which is in that embedding."""
        self.clips.restore(clips)
        self.lead = lead
        self._refresh(embedding)

    def _refresh(self, embedding: Embedding) -> None:
        items = self.clips.items.reshape(-1, 4, embedding.network.outputs)
        self._codes = np.ascontiguousarray(items.swapaxes(0, 1))


def _mean_codes(embedding: Embedding, clips: Floats) -> Floats:
    """Map (clips, windows, features) to (clips, mountings, values)."""
    codes: Floats = embedding(in_every_mounting(clips)).mean(axis=2)
    return codes.swapaxes(0, 1)
