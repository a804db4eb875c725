"""The embeddings that can be chosen, and how each is learned from a wearer's own windows."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from models.activities import autoencoder
from models.activities.features import RICH, RICH_COUNT, STATISTICS
from models.activities.network import Network
from models.activities.slow import incoherence, slow_projection
from models.arrays import Doubles, Floats

EMBEDDINGS = ("pretrained", "pretrained+slow", "slow", "autoencoder", "autoencoder+slow")
PRETRAINED_PATH = Path(__file__).with_name("pretrained.npz")

_TRAINING_STEPS = 1000
# The wearer's own jitter has half of its final weight after this many clips, about ten minutes.
_CLIPS_FOR_HALF_TRUST = 60
# The pretrained codes are nearly right as they are; anything else must be taken from the wearer.
_TRUST_OVER_PRETRAINED, _TRUST_FROM_SCRATCH = 0.2, 0.8
# Only a frozen sensor jitters less. Without a floor, its next movement would be infinitely far.
_LEAST_INCOHERENCE = 1e-2


@cache
def pretrained() -> Network:
    """Return the shipped network over the rich features. See `coherence`."""
    with np.load(PRETRAINED_PATH) as arrays:
        return Network.from_arrays(arrays)


@dataclass(frozen=True, eq=False)
class Embedding:
    """Maps features to codes. `base` is what the next training starts from."""

    recipe: str
    network: Network
    base: Network

    @classmethod
    def starting(cls, recipe: str) -> "Embedding":
        """Return the embedding of that name before it has seen the wearer."""
        if recipe.startswith("autoencoder"):
            base = autoencoder.untrained(np.random.default_rng(0))
            return cls(recipe, autoencoder.encoder(base), base)
        base = pretrained() if recipe.startswith("pretrained") else Network.identity(RICH_COUNT)
        return cls(recipe, base, base)

    @classmethod
    def from_part(cls, part: dict[str, Any]) -> "Embedding":
        """The inverse of `part`."""
        start = cls.starting(part["recipe"])
        base = {key.removeprefix("base "): part[key] for key in part if key.startswith("base ")}
        return cls(
            start.recipe,
            Network.from_arrays(part),
            Network.from_arrays(base) if base else start.base,
        )

    def part(self) -> dict[str, Any]:
        """Return what must be saved. Only the autoencoder's base is learned."""
        base = self.base.arrays() if self._is_autoencoder else {}
        learned = {f"base {key}": layer for key, layer in base.items()}
        return {"recipe": self.recipe, **self.network.arrays(), **learned}

    @property
    def learns(self) -> bool:
        """Whether it is trained on the wearer's windows."""
        return self.recipe != "pretrained"

    @property
    def columns(self) -> slice:
        """The features that it reads."""
        return STATISTICS if self._is_autoencoder else RICH

    @property
    def needs_scaling(self) -> bool:
        """Whether it must be told the features' means and deviations."""
        return not self.recipe.startswith("pretrained")

    def __call__(self, features: Floats) -> Floats:
        """Map (..., FEATURE_COUNT) to codes, in which a window's jitter has about unit variance."""
        read = features[..., self.columns]
        return self.network(read.reshape(-1, read.shape[-1])).reshape(
            *read.shape[:-1], self.network.outputs
        )

    def trained(self, clips: Floats, mean: Doubles, deviation: Doubles, seed: int) -> "Embedding":
        """Return it trained on the features of `clips`, given its own columns' scaling."""
        base = network = self.base
        if self._is_autoencoder:
            scaled = ((clips[..., self.columns] - mean) / deviation).astype(np.float32)
            weights, rng = autoencoder.LossWeights(), np.random.default_rng(seed)
            base = autoencoder.train(base, scaled, weights, _TRAINING_STEPS, rng)
            network = autoencoder.encoder(base)
        if self.needs_scaling:
            network = network.after_scaling(mean, deviation)
        codes = Embedding(self.recipe, network, base)(clips)
        return replace(self, network=network.then(self._projection(codes)), base=base)

    @property
    def _is_autoencoder(self) -> bool:
        return self.recipe.startswith("autoencoder")

    def _projection(self, codes: Floats) -> Doubles:
        evidence = len(codes) / (len(codes) + _CLIPS_FOR_HALF_TRUST)
        if not self.needs_scaling:
            return slow_projection(codes, evidence * _TRUST_OVER_PRETRAINED, 1.0)
        variance = max(incoherence(codes), _LEAST_INCOHERENCE)
        if self.recipe.endswith("slow"):
            return slow_projection(codes, evidence * _TRUST_FROM_SCRATCH, variance)
        return np.diag(np.full(codes.shape[-1], variance**-0.5))
