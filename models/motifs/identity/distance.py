"""How unlike two movements are: the one measure behind seeds, detection and identity.

A movement's *descriptor* is a vector of its shape, posture, size and duration. The distance of two
is Euclidean, but for the shapes, which are first warped onto each other. It has no unit, so one
limit serves a bench press and a tennis serve: repetitions of a motif lie about 0.2 apart, and
unrelated movements `UNRELATED` or more.
"""

import numpy as np

from models.arrays import Floats
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS

UNRELATED = 0.55
POINTS = 24
SHAPE = CHANNELS * POINTS
DESCRIPTOR = SHAPE + CHANNELS + 2
# What a difference adds to the distance: 1 g of posture, and a factor of e in size and in duration.
# They count little, so that an exercise done faster or smaller is still the same.
_POSTURE_WEIGHT, _SIZE_WEIGHT, _DURATION_WEIGHT = 0.22, 0.2, 0.15
# The shape of smaller movement than this, in g, is mostly noise.
LEAST_AMPLITUDE_G = 0.04
# Similar movements share their main axis, and differ in the lesser ones. So a channel counts
# inversely to its variance plus this share of the mean variance.
_EVENING = 0.5
# Warping moves no point further than this.
_BAND = POINTS // 4
UNREACHABLE, _TINY = np.float32(1e30), np.finfo(np.float32).eps


def describe(frames: Floats, duration: float | None = None) -> Floats:
    """Return the descriptor of `frames` (n, CHANNELS), which stand for `duration` frames, or n."""
    descriptor = np.empty(DESCRIPTOR, np.float32)
    fill_descriptor(frames, float(duration or len(frames)), descriptor)
    return descriptor


@vector_kernel
def fill_descriptor(frames: Floats, duration: float, descriptor: Floats) -> None:
    """Write what `describe` returns."""
    step, variance = len(frames) / POINTS, 0.0
    width = max(1.0, step)
    descriptor[:] = 0
    for point in range(POINTS):
        left = min(max((point + 0.5) * step - width / 2, 0.0), len(frames) - width)
        for row in range(int(left), min(len(frames), int(left + width) + 1)):
            share = (min(left + width, row + 1.0) - max(left, float(row))) / width
            for channel in range(CHANNELS):
                descriptor[channel * POINTS + point] += share * frames[row, channel]
    for channel in range(CHANNELS):
        mean = np.float32(0)
        for index in range(channel * POINTS, (channel + 1) * POINTS):
            mean += descriptor[index] / POINTS
        for index in range(channel * POINTS, (channel + 1) * POINTS):
            descriptor[index] -= mean
            variance += descriptor[index] ** 2 / POINTS
        descriptor[SHAPE + channel] = _POSTURE_WEIGHT * mean
    amplitude = np.sqrt(variance + LEAST_AMPLITUDE_G**2 / 4)
    scale = np.float32(1 / (2 * amplitude * np.sqrt(POINTS)))
    for index in range(SHAPE):
        descriptor[index] *= scale
    descriptor[-2] = _SIZE_WEIGHT * np.log(amplitude)
    descriptor[-1] = _DURATION_WEIGHT * np.log(duration)


@vector_kernel
def distance(one: Floats, other: Floats) -> float:
    """Return the distance of two descriptors."""
    room = np.zeros(CHANNELS + 3 * POINTS + 2, np.float32)
    weights, costs = room[:CHANNELS], room[CHANNELS : CHANNELS + POINTS]
    old, new = room[-2 * POINTS - 2 : -POINTS - 1], room[-POINTS - 1 :]
    for channel in range(CHANNELS):
        for index in range(channel * POINTS, (channel + 1) * POINTS):
            weights[channel] += one[index] ** 2 + other[index] ** 2
    total, evened = weights.sum() + _TINY, _TINY
    for channel in range(CHANNELS):
        weight = 1 / (weights[channel] + np.float32(_EVENING / CHANNELS) * total)
        evened += weight * weights[channel]
        weights[channel] = weight
    old[1:] = UNREACHABLE
    for point in range(POINTS):
        costs[:] = 0
        for channel in range(CHANNELS):
            weight, value = weights[channel], one[channel * POINTS + point]
            theirs = other[channel * POINTS :]
            for column in range(POINTS):
                costs[column] += weight * (value - theirs[column]) ** 2
        new[:] = left = UNREACHABLE
        for column in range(max(0, point - _BAND), min(POINTS, point + _BAND + 1)):
            cost = costs[column]
            left = min(min(old[column] + cost, old[column + 1]), left) + cost
            new[column + 1] = left
        old, new = new, old
    squares = old[POINTS] / 2 * total / evened
    for index in range(SHAPE, DESCRIPTOR):
        squares += (one[index] - other[index]) ** 2
    return float(np.sqrt(squares))


@vector_kernel
def distances(descriptors: Floats, wanted: Floats) -> Floats:
    """Return the distance of each of `descriptors` (n, DESCRIPTOR) from one."""
    apart = np.empty(len(descriptors), np.float32)
    for row in range(len(descriptors)):
        apart[row] = distance(descriptors[row], wanted)
    return apart
