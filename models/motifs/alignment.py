"""Aligns one stretch of frames with a chain of states, end to end."""

import numpy as np

from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import NOISE_G

# The time-warping moves of a left-right chain: stay in a state, step on, or skip one.
LONGEST_STEP = 2
_UNREACHABLE = np.float32(1e30)


def align(means: Floats, frames: Floats, slack: int = 0) -> tuple[Ints, float]:
    """Return each frame's state on the least-squares path, and the path's misfit.

    The misfit is the share of the frames' variance that the chain leaves unexplained: 0 is a
    perfect copy, and 1 is no better than the frames' own mean. It has no unit, so one limit serves
    a bench press and a tennis serve. `means` is (states, channels), `frames` is (n, channels).
    The path may leave out up to `slack` states at either end.
    """
    path = np.empty(len(frames), np.int64)
    costs = np.empty((len(frames), len(means)), np.float32)
    return path, _align(means, frames, slack, costs, path)


def misfit(means: Floats, frames: Floats) -> float:
    """Return the misfit of `align`."""
    return align(means, frames)[1]


def stretch(frames: Floats, length: int) -> Floats:
    """Return `frames` (n, channels) evenly stretched or squeezed to `length` rows."""
    places = ((np.arange(length) + 0.5) * len(frames) / length - 0.5).clip(0, len(frames) - 1)
    before = places.astype(np.int64)
    after = np.minimum(before + 1, len(frames) - 1)
    share = (places - before).astype(np.float32)[:, None]
    stretched: Floats = frames[before] + share * (frames[after] - frames[before])
    return stretched


@vector_kernel
def _align(means: Floats, frames: Floats, slack: int, costs: Floats, path: Ints) -> float:
    count, states = costs.shape
    for frame in range(count):
        for state in range(states):
            best = np.float32(0) if frame == 0 and state <= slack else _UNREACHABLE
            if frame:
                for before in range(max(0, state - LONGEST_STEP), state + 1):
                    best = min(best, costs[frame - 1, before])
            for channel in range(means.shape[1]):
                error = frames[frame, channel] - means[state, channel]
                best += error * error
            costs[frame, state] = best
    state = states - 1
    for earlier in range(states - 1 - slack, states - 1):
        if costs[count - 1, earlier] < costs[count - 1, state]:
            state = earlier
    error_sum = costs[count - 1, state]
    for frame in range(count - 1, 0, -1):
        path[frame] = state
        for before in range(max(0, path[frame] - LONGEST_STEP), path[frame]):
            if costs[frame - 1, before] < costs[frame - 1, state]:
                state = before
    path[0] = state
    variation = count * NOISE_G**2
    for channel in range(frames.shape[1]):
        mean = 0.0
        for frame in range(count):
            mean += frames[frame, channel] / count
        for frame in range(count):
            variation += (frames[frame, channel] - mean) ** 2
    return float((error_sum + count * NOISE_G**2) / variation)
