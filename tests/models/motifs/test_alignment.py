from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.motifs.training.alignment import align, average_by_state, stretch


def random_frames(seed, count):
    return np.random.default_rng(seed).normal(size=(count, 9)).astype(np.float32)


@given(st.integers(0, 1000))
def test_the_path_is_the_best_of_all_paths(seed):
    means, frames = random_frames(seed, 5), random_frames(seed + 1, 6)
    steps = product([0], *[range(3)] * 5)
    paths = [path for path in map(np.cumsum, steps) if path[-1] == 4]
    errors = [np.square(frames - means[path]).sum() for path in paths]
    assert align(means, frames).tolist() == paths[np.argmin(errors)].tolist()


@given(st.integers(1, 40), st.integers(0, 30))
def test_the_path_costs_what_a_plain_table_says_for_any_number_of_states(states, more):
    means, frames = random_frames(0, states), random_frames(1, states // 2 + 1 + more)
    errors = np.square(frames[:, None] - means).sum(axis=2)
    costs = np.where(np.arange(states), np.inf, errors[0])
    for row in errors[1:]:
        before = np.pad(costs, (2, 0), constant_values=np.inf)
        costs = row + np.min([before[2:], before[1:-1], before[:-2]], axis=0)
    assert np.square(frames - means[align(means, frames)]).sum() == pytest.approx(costs[-1], 1e-5)


def test_frames_are_averaged_by_state_and_a_skipped_state_lies_between():
    values = np.array([[1.0], [3.0], [7.0], [8.0]], np.float32)
    average_by_state(values, np.array([0, 0, 2, 3]), means := np.ones((4, 1), np.float32))
    assert means.ravel().tolist() == [2, 5, 7, 8]


@given(st.integers(1, 30), st.integers(1, 30))
def test_stretching_is_linear_interpolation(count, length):
    frames = random_frames(0, count)
    places = (np.arange(length) + 0.5) * count / length - 0.5
    plain = np.interp(places, np.arange(count), frames[:, 0])
    assert stretch(frames, length)[:, 0] == pytest.approx(plain, abs=1e-5)
