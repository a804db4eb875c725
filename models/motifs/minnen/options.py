"""The choices that the paper leaves to its user. This module is quick to import."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """docs/papers.md says on what the defaults were searched."""

    # The components of the Gaussian mixture. With the paper's ten, an exercise often gets only one.
    symbols: int = 28
    # The most letters in a seed's string.
    query_length: int = 8
    # The search for seeds ends below this share of the best seed's score.
    seed_threshold: float = 0.2
    # A seed is split if its last merge is this many times as far as the one before.
    split_ratio: float = 1.5
    # Seeds are merged if their mean curves are nearer than this share of their summed amplitudes.
    merge_distance: float = 0.17
    # The next frame joins a seed if it varies by no more than this many times the model's states.
    extension_ratio: float = 1.0
    # The least sigmoid score of an occurrence; this one is seven deviations below the seed's mean.
    score_threshold: float = 0.001
