"""Aligns stretches of frames with a left-right chain of states, end to end."""

import numpy as np

from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.identity.distance import UNREACHABLE

# A path may stay in a state, step to the next, or skip one.
LONGEST_STEP = 2


@vector_kernel
def align(means: Floats, frames: Floats) -> Ints:
    """Return each frame's state on the least-squares path.

    `means` is (states, channels), and `frames` is (n, channels).
    """
    count, states = len(frames), len(means)
    by_channel = np.ascontiguousarray(means.T)
    costs = np.full((count, LONGEST_STEP + states), UNREACHABLE)
    costs[0, LONGEST_STEP] = 0
    for frame in range(count):
        row, before = costs[frame, LONGEST_STEP:], costs[frame - 1]
        for state in range(states if frame else 0):
            row[state] = min(before[state], before[state + 1], before[state + LONGEST_STEP])
        for channel in range(len(by_channel)):
            value, wanted = frames[frame, channel], by_channel[channel]
            for state in range(states):
                row[state] += (value - wanted[state]) ** 2
    path = np.empty(count, np.int64)
    state, reach = states - 1, 0
    for frame in range(count - 1, -1, -1):
        row = costs[frame, LONGEST_STEP:]
        for earlier in range(max(0, state - reach), state):
            if row[earlier] < row[state]:
                state = earlier
        path[frame], reach = state, LONGEST_STEP
    return path


@vector_kernel
def by_state(values: Floats, path: Ints, states: int) -> Floats:
    """Average `values` (n, channels) by state. A skipped state lies between its neighbours."""
    means, count = np.zeros((states, values.shape[1]), np.float32), 0
    for row in range(len(values)):
        state, before = path[row], path[max(0, row - 1)]
        count = count + 1 if state == before else 1
        for channel in range(values.shape[1]):
            means[state, channel] += (values[row, channel] - means[state, channel]) / count
            if state - before > 1:
                means[state - 1, channel] = (values[row - 1, channel] + values[row, channel]) / 2
    return means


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
