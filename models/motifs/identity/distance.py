"""How unlike two movements are: the one measure behind seeds, detection and identity.

A movement's *descriptor* is a vector of its shape, posture, size and duration. The distance of two
is Euclidean, but for the shapes, which are first warped onto each other. It has no unit, so one
limit serves a bench press and a tennis serve: repetitions of a motif lie about 0.2 apart, and
unrelated movements `UNRELATED` or more.
"""

import math

import numpy as np

from models import simd
from models.arrays import Floats
from models.kernel import vector_kernel
from models.motifs.features import CHANNELS

UNRELATED = 0.55
POINTS = 24
SHAPE = CHANNELS * POINTS
DESCRIPTOR = SHAPE + CHANNELS + 2
# What a difference adds to the distance: 1 g of posture, or a factor of e in size or in duration.
# They count little, so that an exercise done faster or smaller is still the same.
_LESSER_WEIGHT = 0.22
# The shape of smaller movement than this, in g, is mostly noise.
LEAST_AMPLITUDE_G = 0.04
# Warping moves no point further than this. The lanes of `_warped_cost` are laid out for it.
_BAND = 6
_MIDDLE = _BAND // 2
UNREACHABLE = np.float32(1e30)
_BEFORE_START = np.where(np.arange(simd.LANES) == _MIDDLE, 0, UNREACHABLE)
_OUTSIDE_BAND = np.where(np.arange(simd.LANES) < _BAND, 0, UNREACHABLE)


def describe(frames: Floats, duration: float | None = None) -> Floats:
    """Return the descriptor of `frames` (n, CHANNELS), which stand for `duration` frames, or n."""
    return descriptor_of(np.ascontiguousarray(frames, np.float32), float(duration or len(frames)))


def amplitude_of(descriptor: Floats) -> float:
    """Return the RMS distance of a movement's frames from their centre, in g."""
    return math.exp(descriptor[-2] / _LESSER_WEIGHT)


@vector_kernel
def descriptor_of(frames: Floats, duration: float) -> Floats:
    """`describe`, for kernels."""
    descriptor = np.empty(DESCRIPTOR, np.float32)
    fill_descriptor(frames, duration, descriptor)
    return descriptor


@vector_kernel
def fill_descriptor(frames: Floats, duration: float, descriptor: Floats) -> None:
    """Write what `describe` returns. A point is the mean of two points' worth of frames."""
    step, squares = len(frames) / POINTS, np.float32(0)
    width = max(1.0, 2 * step)
    for point in range(POINTS):
        left = min(max((point + 0.5) * step - width / 2, 0.0), len(frames) - width)
        total, last = simd.broadcast(np.float32(0)), np.float32(0)  # a vector, and one channel more
        for row in range(int(left), min(len(frames), int(left + width) + 1)):
            share = np.float32((min(left + width, row + 1.0) - max(left, float(row))) / width)
            frame = simd.load_at(frames, row * CHANNELS)
            total = simd.add_product(total, simd.broadcast(share), frame)
            last += share * frames[np.uint64(row), simd.LANES]
        for channel in range(simd.LANES):
            descriptor[channel * POINTS + point] = simd.lane(total, channel)
        descriptor[simd.LANES * POINTS + point] = last
    for channel in range(CHANNELS):
        mean = np.float32(0)
        for index in range(channel * POINTS, (channel + 1) * POINTS):
            mean += descriptor[index] / np.float32(POINTS)
        for index in range(channel * POINTS, (channel + 1) * POINTS):
            descriptor[index] -= mean
            squares += descriptor[index] ** 2
        descriptor[SHAPE + channel] = _LESSER_WEIGHT * mean
    amplitude = np.sqrt(squares / POINTS + LEAST_AMPLITUDE_G**2 / 4)
    scale = np.float32(1 / (2 * amplitude * np.sqrt(POINTS)))
    for index in range(SHAPE):
        descriptor[index] *= scale
    descriptor[-2] = _LESSER_WEIGHT * np.log(amplitude)
    descriptor[-1] = _LESSER_WEIGHT * np.log(duration)


@vector_kernel
def distance(one: Floats, other: Floats) -> float:
    """Return the distance of two descriptors.

    Similar movements share their main axis, and differ in the lesser ones. So a channel counts
    inversely to its variance plus the mean variance.
    """
    weights = np.empty(CHANNELS, np.float32)
    total = evened = np.finfo(np.float32).eps
    for channel in range(CHANNELS):
        energy = simd.broadcast(np.float32(0))
        for index in range(channel * POINTS, (channel + 1) * POINTS, simd.LANES):
            ours, theirs = simd.load_at(one, index), simd.load_at(other, index)
            energy = simd.add_product(energy, ours, ours)
            energy = simd.add_product(energy, theirs, theirs)
        weights[channel] = simd.total(energy)
        total += weights[channel]
    for channel in range(CHANNELS):
        weight = np.float32(1) / (weights[channel] + total / np.float32(CHANNELS))
        evened += weight * weights[channel]
        weights[channel] = weight
    squares = _warped_cost(one, other, weights) / 2 * total / evened
    return float(np.sqrt(squares + least_distance(one, other) ** 2))


@vector_kernel
def least_distance(one: Floats, other: Floats) -> float:
    """Return the distance that two descriptors would have if their shapes were the same."""
    squares = np.float32(0)
    for index in range(SHAPE, DESCRIPTOR):
        squares += (one[index] - other[index]) ** 2
    return float(np.sqrt(squares))


@vector_kernel
def _warped_cost(one: Floats, other: Floats, weights: Floats) -> float:
    """Return the cost of the cheapest warping path, on which a diagonal step counts twice.

    The cells of an anti-diagonal do not depend on each other, and those within the band fit one
    vector. Lane k of `even` pairs our point + k - 3 with their point - k + 3, and `odd` is one of
    our points further. Cells outside the table read the neighbouring channel, and lead nowhere.
    """
    room = np.zeros((2, SHAPE + 2 * simd.LANES), np.float32)
    ours, theirs = simd.LANES, room.shape[1] + simd.LANES
    for channel in range(CHANNELS):
        scale = simd.broadcast(np.sqrt(weights[channel]))
        for index in range(channel * POINTS, (channel + 1) * POINTS, simd.LANES):
            simd.store_at(room, ours + index, simd.multiply(scale, simd.load_at(one, index)))
            simd.store_at(room, theirs + index, simd.multiply(scale, simd.load_at(other, index)))
    even, odd = simd.load_at(_BEFORE_START, 0), simd.broadcast(UNREACHABLE)
    for point in range(POINTS):
        even_cost, odd_cost = simd.broadcast(np.float32(0)), simd.load_at(_OUTSIDE_BAND, 0)
        for channel in range(CHANNELS):
            index = channel * POINTS + point - _MIDDLE
            falling = simd.reverse(simd.load_at(room, theirs + index - 1))
            rising, further = simd.load_at(room, ours + index), simd.load_at(room, ours + index + 1)
            even_cost = simd.add(even_cost, simd.squared_difference(rising, falling))
            odd_cost = simd.add(odd_cost, simd.squared_difference(further, falling))
        sideways = simd.minimum(odd, simd.roll_up(odd))
        even = simd.add(simd.minimum(simd.add(even, even_cost), sideways), even_cost)
        sideways = simd.minimum(even, simd.roll_down(even))
        odd = simd.add(simd.minimum(simd.add(odd, odd_cost), sideways), odd_cost)
    simd.store_at(room, 0, even)
    return float(room[0, _MIDDLE])


@vector_kernel
def distances(descriptors: Floats, wanted: Floats) -> Floats:
    """Return the distance of each of `descriptors` (n, DESCRIPTOR) from one."""
    apart = np.empty(len(descriptors), np.float32)
    for row in range(len(descriptors)):
        apart[row] = distance(descriptors[row], wanted)
    return apart


@vector_kernel
def best_phase(cycle: Floats, target: Floats) -> int:
    """Return the point at which to begin one descriptor's shape, so that it fits another's best."""
    twice, best, phase = np.empty((CHANNELS, 2 * POINTS), np.float32), np.float32(0), 0
    for channel in range(CHANNELS):
        for point in range(POINTS):
            twice[channel, point] = twice[channel, POINTS + point] = cycle[channel * POINTS + point]
    for shift in range(POINTS):
        fits = simd.broadcast(np.float32(0))
        for channel in range(CHANNELS):
            for point in range(0, POINTS, simd.LANES):
                shifted = simd.load_at(twice, 2 * channel * POINTS + point + shift)
                wanted = simd.load_at(target, channel * POINTS + point)
                fits = simd.add_product(fits, shifted, wanted)
        fit = simd.total(fits)
        if not shift or fit > best:
            best, phase = fit, shift
    return phase
