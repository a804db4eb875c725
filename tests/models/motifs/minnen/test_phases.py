import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.motifs.minnen import Options, discover
from models.motifs.minnen.curves import warped_distance
from models.motifs.minnen.hmm import Hmm, train
from models.motifs.minnen.refinements import REFINEMENTS, extend, join_affixes, merge, split
from models.motifs.minnen.runs import JoinedRuns
from models.motifs.minnen.seeds import GAP, description_length, find_seeds, repeats
from models.motifs.minnen.trellis import best_paths


def loop(kind, frames=24):
    random, turns = np.random.default_rng(kind), np.linspace(0, 2 * np.pi, frames, False)[:, None]
    cosine, sine = random.normal(0, 0.6, (2, 6))
    return cosine * np.cos(turns) + sine * np.sin(turns)


def noisy(values, noise=0.02):
    return values + np.random.default_rng(0).normal(0, noise, values.shape)


@pytest.fixture(scope="module")
def scene():
    """Two gestures, eight times each, among movement that never repeats."""
    random = np.random.default_rng(0)
    parts = [part for kind in (1, 2) * 8 for part in (random.normal(0, 1, (16, 6)), loop(kind))]
    runs = JoinedRuns.of([noisy(np.vstack([*parts, random.normal(0, 1, (16, 6))]))])
    spans = np.arange(17, 641, 40)[:, None] + [0, 24]
    return runs, spans[::2], spans[1::2]


def listed(seeds):
    return sorted(seed.tolist() for seed in seeds)


@given(st.lists(st.integers(GAP, 2), max_size=40))
def test_every_frequent_string_is_found_unless_it_ends_as_it_begins(letters):
    plain = {}
    for length in range(2, 6):
        for start in range(len(letters) - length + 1):
            word = tuple(letters[start : start + length])
            if GAP not in word and not any(word[:n] == word[-n:] for n in range(1, length)):
                plain.setdefault(word, []).append(start)
    expected = {word: starts for word, starts in plain.items() if len(starts) >= 3}
    assert repeats(np.array(letters, np.int64), 5) == expected


def test_the_criterion_is_the_papers_formula():
    assert description_length(np.array([[0, 10], [20, 35]]), 4, 7) == 25 * 2 + 2 * 3


def test_a_seed_is_one_repetition_at_any_tempo_however_long_the_query():
    symbols = np.concatenate([np.repeat([0, 1, 2], [3 + n, 4, 3]) for n in range(9)])
    (seed,) = find_seeds(symbols, query_length=12, threshold=0.2)
    assert np.diff(seed).ravel().tolist() == list(range(10, 19))


def test_split_parts_two_motifs_in_one_seed(scene):
    runs, ones, twos = scene
    mixed = np.sort(np.vstack((ones, twos)), axis=0)
    assert listed(split(runs, [mixed], Options())) == listed([ones, twos])


def test_merge_joins_one_motif_in_two_seeds(scene):
    runs, ones, twos = scene
    merged = merge(runs, [ones[3:], twos, ones[:3]], Options())
    assert listed(merged) == listed([ones, twos])


def test_affixes_are_joined(scene):
    runs, ones, twos = scene
    parts = [ones + np.array(cut) for cut in ([16, 0], [0, -16], [8, -8])]
    assert listed(join_affixes(runs, [*parts, twos], Options())) == listed([ones, twos])


def test_the_halves_of_a_sets_repetitions_are_joined_in_their_true_order():
    runs = JoinedRuns.of([noisy(np.tile(loop(1), (10, 1)))])
    whole = np.arange(1, 241, 24)[:, None] + [0, 24]
    halves = [whole + np.array([12, 0]), whole - [0, 12]]
    assert listed(join_affixes(runs, halves, Options())) == listed([whole])


def test_extension_goes_as_far_as_the_occurrences_agree(scene):
    runs, ones, _ = scene
    assert listed(extend(runs, [ones + np.array([5, -7])], Options())) == listed([ones])


def test_extension_stops_at_rest():
    still = np.tile(loop(1)[0], (30, 1))
    runs = JoinedRuns.of([noisy(np.vstack([still, loop(1)] * 6 + [still]), 0.003)])
    whole = np.arange(31, 325, 54)[:, None] + [0, 24]
    (grown,) = extend(runs, [whole + np.array([6, -6])], Options())
    assert np.abs(grown - whole).max() <= 1


def test_together_the_refinements_leave_right_seeds_as_they_are(scene):
    runs, *right = scene
    seeds = right
    for refine in REFINEMENTS:
        seeds = refine(runs, seeds, Options())
    assert listed(seeds) == listed(right)


def test_training_keeps_the_model_left_right_with_a_first_state_that_is_a_source(scene):
    runs, ones, _ = scene
    moves = np.exp(train(runs, ones).log_moves)
    assert moves.sum(axis=1) == pytest.approx(1)
    assert moves[0, 0] == 0


def plain_viterbi(hmm, frames):
    """The log likelihood of the best path from the first state and frame to the last ones."""
    squares = (frames[:, None] - hmm.means) ** 2 / hmm.variances
    emissions = -0.5 * (squares + np.log(2 * np.pi * hmm.variances)).sum(axis=2)
    states = len(hmm.means)
    moves = np.full((states, states + 2), -np.inf)
    for state in range(states):
        moves[state, state : state + 3] = hmm.log_moves[state]
    column = np.where(np.arange(states) == 0, emissions[0], -np.inf)
    for emission in emissions[1:]:
        column = (column[:, None] + moves[:, :states]).max(axis=0) + emission
    return column[-1]


@pytest.mark.parametrize("seed", range(3))
def test_the_trellis_agrees_with_plain_viterbi_on_every_subsequence(seed):
    random = np.random.default_rng(seed)
    log_moves = np.log(random.dirichlet([1, 1, 1], 5))
    log_moves[0, 0] = -np.inf
    hmm = Hmm(random.normal(0, 0.2, (5, 2)), random.uniform(0.01, 0.1, (5, 2)), log_moves)
    frames, is_free = random.normal(0, 0.2, (24, 2)), np.arange(24) != 9
    likelihoods, starts = best_paths(hmm, frames, is_free)
    for stop in range(1, 25):
        plain = [
            plain_viterbi(hmm, frames[start:stop]) if is_free[start:stop].all() else -np.inf
            for start in range(stop)
        ]
        assert likelihoods[stop - 1] == pytest.approx(max(plain))
        assert max(plain) == -np.inf or starts[stop - 1] == np.argmax(plain)


def test_the_warped_distance_agrees_with_the_best_of_all_paths():
    first, second = np.random.default_rng(0).normal(0, 1, (2, 6, 3))
    second = second[:4]

    def plain(i, j):
        if i < 0 or j < 0:
            return 0 if i == j else np.inf
        square = np.square(first[i] - second[j]).sum()
        return square + min(plain(i - 1, j - 1) + square, plain(i - 1, j), plain(i, j - 1))

    assert warped_distance(first, second) == pytest.approx(np.sqrt(plain(5, 3) / 10))


def test_each_repetition_is_found_once_in_its_own_run():
    def a_set(kind):
        return noisy(np.vstack([loop(kind, 20 + n % 5) for n in range(12)]))

    motifs = discover([a_set(1), np.empty((0, 6)), a_set(2)], Options(symbols=8))
    assert sorted({run for run, _, _ in found} for found in motifs) in ([{0}, {2}], [{2}, {0}])
    for found in motifs:
        _, firsts, stops = np.transpose(found)
        assert len(found) in (11, 12)
        assert (firsts[1:] >= stops[:-1]).all()
        assert 0 <= firsts[0] < stops[-1] <= len(a_set(1))


@pytest.mark.parametrize("runs", [[], [np.zeros((5, 6))], [np.ones((500, 6))]])
def test_no_frames_or_frozen_ones_have_no_motifs(runs):
    assert discover(runs, Options()) == []
