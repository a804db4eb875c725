"""Aligns stretches of frames with a left-right chain of states, end to end."""

import numpy as np

from models import simd
from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS
from models.motifs.identity.distance import UNREACHABLE

# A path may stay in a state, step to the next, or skip one.
LONGEST_STEP = 2


@vector_kernel
def align(means: Floats, frames: Floats) -> Ints:
    """Return each frame's state on the least-squares path.

    `means` is (states, CHANNELS), and `frames` is (n, CHANNELS).
    """
    count, states = len(frames), len(means)
    # Rows are whole vectors, and those of the costs have one before them that no path can reach.
    width = (states + simd.LANES - 1) // simd.LANES * simd.LANES
    by_channel = np.zeros((CHANNELS, width), np.float32)
    for state in range(states):
        for channel in range(CHANNELS):
            by_channel[channel, state] = means[state, channel]
    costs = np.full((count, simd.LANES + width), UNREACHABLE)
    costs[0, simd.LANES] = 0
    for frame in range(1, count):
        for state in range(0, width, simd.LANES):
            cost = simd.broadcast(np.float32(0))
            for channel in range(CHANNELS):
                value = simd.broadcast(frames[frame, channel])
                wanted = simd.load_at(by_channel, channel * width + state)
                cost = simd.add(cost, simd.squared_difference(value, wanted))
            before = (frame - 1) * costs.shape[1] + simd.LANES + state
            best = simd.load_at(costs, before)
            for step in range(1, LONGEST_STEP + 1):
                best = simd.minimum(best, simd.load_at(costs, before - step))
            simd.store_at(costs, before + costs.shape[1], simd.add(best, cost))
    path = np.empty(count, np.int64)
    state, reach = states - 1, 0
    for frame in range(count - 1, -1, -1):
        for earlier in range(max(0, state - reach), state):
            if costs[frame, simd.LANES + earlier] < costs[frame, simd.LANES + state]:
                state = earlier
        path[frame], reach = state, LONGEST_STEP
    return path


@vector_kernel
def average_by_state(values: Floats, path: Ints, means: Floats) -> None:
    """Fill `means` from `values` (n, channels). A skipped state lies between its neighbours."""
    means[:], count = 0, 0
    for row in range(len(values)):
        state, before = path[row], path[max(0, row - 1)]
        count = count + 1 if state == before else 1
        for channel in range(values.shape[1]):
            means[state, channel] += (values[row, channel] - means[state, channel]) / count
            if state - before > 1:
                means[state - 1, channel] = (values[row - 1, channel] + values[row, channel]) / 2


@vector_kernel
def stretch(frames: Floats, length: int) -> Floats:
    """Return `frames` (n, channels) evenly stretched or squeezed to `length` rows."""
    stretched, last = np.empty((length, frames.shape[1]), np.float32), len(frames) - 1
    for row in range(length):
        place = min(max((row + 0.5) * len(frames) / length - 0.5, 0.0), last)
        before = int(place)
        for channel in range(frames.shape[1]):
            rise = frames[min(before + 1, last), channel] - frames[before, channel]
            stretched[row, channel] = frames[before, channel] + (place - before) * rise
    return stretched
