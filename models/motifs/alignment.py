"""Aligns stretches of frames with a left-right chain of states, end to end."""

import numpy as np

from models.arrays import Floats, Ints
from models.kernel import vector_kernel
from models.motifs.features import NOISE_G

# A path may stay in a state, step to the next, or skip one.
_LONGEST_STEP = 2
_UNREACHABLE = np.float32(1e30)


def align(means: Floats, frames: Floats, slack: int = 0) -> tuple[Ints, float]:
    """Return each frame's state on the least-squares path, and the path's misfit.

    The misfit is the share of the frames' variance that the chain leaves unexplained: 0 is a
    perfect copy, and 1 is no better than the frames' own mean. It has no unit, so one limit serves
    a bench press and a tennis serve. `means` is (states, channels), `frames` is (n, channels), and
    the path may leave out up to `slack` states at either end.
    """
    path = np.empty(len(frames), np.int64)
    return path, _align(means, frames, slack, path)


def misfit(means: Floats, frames: Floats) -> float:
    """Return the misfit of `align`."""
    return align(means, frames)[1]


def by_state(values: Floats, path: Ints) -> Floats:
    """Average `values` (n, channels) by state. A skipped state lies between its neighbours."""
    means = np.zeros((path[-1] + 1, values.shape[1]), np.float32)
    _average(values, path, means)
    return means


def stretch(frames: Floats, length: int) -> Floats:
    """Return `frames` (n, channels) evenly stretched or squeezed to `length` rows."""
    stretched = np.empty((length, frames.shape[1]), np.float32)
    _stretch(frames, stretched)
    return stretched


@vector_kernel
def _align(means: Floats, frames: Floats, slack: int, path: Ints) -> float:
    count, states = len(frames), len(means)
    costs = np.empty((count, states), np.float32)
    for frame in range(count):
        for state in range(states):
            best = np.float32(0) if frame == 0 and state <= slack else _UNREACHABLE
            if frame:
                for before in range(max(0, state - _LONGEST_STEP), state + 1):
                    best = min(best, costs[frame - 1, before])
            for channel in range(means.shape[1]):
                error = frames[frame, channel] - means[state, channel]
                best += error * error
            costs[frame, state] = best
    state, reach = states - 1, slack
    for frame in range(count - 1, -1, -1):
        for before in range(max(0, state - reach), state):
            if costs[frame, before] < costs[frame, state]:
                state = before
        path[frame], reach = state, _LONGEST_STEP
    noise = count * NOISE_G**2
    return float((costs[count - 1, path[count - 1]] + noise) / (_variation(frames) + noise))


@vector_kernel
def _variation(frames: Floats) -> float:
    variation = 0.0
    for channel in range(frames.shape[1]):
        mean = 0.0
        for frame in range(len(frames)):
            mean += frames[frame, channel] / len(frames)
        for frame in range(len(frames)):
            variation += (frames[frame, channel] - mean) ** 2
    return variation


@vector_kernel
def _average(values: Floats, path: Ints, means: Floats) -> None:
    count = 0
    for row in range(len(values)):
        state, before = path[row], path[max(0, row - 1)]
        count = count + 1 if state == before else 1
        for channel in range(values.shape[1]):
            means[state, channel] += (values[row, channel] - means[state, channel]) / count
            if state - before > 1:
                means[state - 1, channel] = (values[row - 1, channel] + values[row, channel]) / 2


@vector_kernel
def _stretch(frames: Floats, stretched: Floats) -> None:
    last = len(frames) - 1
    for row in range(len(stretched)):
        place = min(max((row + 0.5) * len(frames) / len(stretched) - 0.5, 0.0), last)
        before = int(place)
        for channel in range(frames.shape[1]):
            rise = frames[min(before + 1, last), channel] - frames[before, channel]
            stretched[row, channel] = frames[before, channel] + (place - before) * rise
