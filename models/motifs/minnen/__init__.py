"""The pipeline of Minnen, Starner, Essa and Isbell (2006), for whole recordings.

It runs in the paper's three phases: `seeds`, `refinements`, and `detection` with an `hmm` for each
seed. docs/papers.md lists where it departs from the paper.
"""

from collections.abc import Sequence

from models.arrays import Floats
from models.motifs.minnen.options import Options

__all__ = ["Options", "discover"]


def discover(runs: Sequence[Floats], options: Options) -> list[list[tuple[int, int, int]]]:
    """Return each motif's occurrences, in order of time, as (run, first frame, stop frame).

    `runs` are unbroken stretches of (frames, 6) at 12.5 Hz: acceleration in g, and rotation in
    rad/s. No two occurrences overlap.
    """
    # hmmlearn and scikit-learn take seconds to import, which `Options` alone should not cost.
    from models.motifs.minnen.detection import detect
    from models.motifs.minnen.refinements import REFINEMENTS
    from models.motifs.minnen.runs import JoinedRuns
    from models.motifs.minnen.seeds import find_seeds, quantise

    joined = JoinedRuns.of(runs)
    symbols = quantise(joined, options.symbols)
    seeds = find_seeds(symbols, options.query_length, options.seed_threshold)
    for refine in REFINEMENTS:
        seeds = refine(joined, seeds, options)
    return [joined.in_runs(found) for found in detect(joined, seeds, options.score_threshold)]
