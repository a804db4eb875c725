"""The paper's modified Viterbi trellis, in which a path may start at any frame (section 3.3)."""

import numpy as np

from models.arrays import Bools, Doubles, Ints
from models.kernel import kernel
from models.motifs.minnen.hmm import Hmm


def best_paths(hmm: Hmm, frames: Doubles, is_free: Bools) -> tuple[Doubles, Ints]:
    """Return the trellis's bottom row, and the frame at which each of its paths started.

    That is the log likelihood of the best path that is in the last state at each of the `frames`
    (n, channels), or -inf. No path passes a frame that is not free.
    """
    likelihoods, starts = np.full(len(frames), -np.inf), np.zeros(len(frames), np.int64)
    peaks = -0.5 * np.log(2 * np.pi * hmm.variances).sum(axis=1)
    _fill(
        frames, is_free, hmm.means, 0.5 / hmm.variances, peaks, hmm.log_moves, likelihoods, starts
    )
    return likelihoods, starts


@kernel
def _fill(
    frames: Doubles,
    is_free: Bools,
    means: Doubles,
    weights: Doubles,
    peaks: Doubles,
    log_moves: Doubles,
    likelihoods: Doubles,
    starts: Ints,
) -> None:
    """Each node carries its path's start along, which spares the backtracking."""
    column, origins = np.full(len(means), -np.inf), np.zeros(len(means), np.int64)
    for row in range(len(frames)):
        if not is_free[row]:
            column[:] = -np.inf
            continue
        for state in range(len(means) - 1, -1, -1):
            # The modification: the first state is entered afresh at every frame.
            best, origin = (0.0 if state == 0 else -np.inf), row
            for step in range(min(state + 1, log_moves.shape[1])):
                arriving = column[state - step] + log_moves[state - step, step]
                if arriving > best:
                    best, origin = arriving, origins[state - step]
            best += peaks[state]
            for channel in range(frames.shape[1]):
                error = frames[row, channel] - means[state, channel]
                best -= weights[state, channel] * error * error
            column[state], origins[state] = best, origin
        likelihoods[row], starts[row] = column[-1], origins[-1]
