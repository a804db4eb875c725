"""The pipeline of Minnen et al. (2006), for whole recordings: seeds, refinements, HMMs.

It shares the product's frames and trellis, so it too scores against a background: the paper's raw
likelihoods cannot be compared between lengths.
"""

from collections.abc import Sequence

from models.motifs.discovery import Lesson
from models.motifs.features import Features
from models.motifs.history import Signal
from models.motifs.minnen.hmm import detect, fit_hmm
from models.motifs.minnen.refinements import REFINEMENTS
from models.motifs.minnen.seeds import find_seeds, quantise


def discover(runs: Sequence[Features], signal: Signal) -> list[Lesson]:
    """Return the motifs of a recording. This is a `Method`, and has no use for the `runs`."""
    seeds = find_seeds(quantise(signal))
    for refine in REFINEMENTS:
        seeds = refine(seeds, signal)
    return detect([fit_hmm(seed, signal) for seed in seeds], signal)
