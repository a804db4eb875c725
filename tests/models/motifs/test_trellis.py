import numpy as np
import pytest
from hmmlearn.base import BaseHMM
from hypothesis import given
from hypothesis import strategies as st

from models.motifs.detection import trellis
from models.motifs.detection.trellis import LAG_FRAMES, Trellis
from models.motifs.features import CHANNELS
from models.motifs.history import BARRIER
from models.motifs.training.model import Model
from tests.models.motifs.shapes import curve, model_of, noisy, rest, signal_of


def decode(models, values, background, cuts=(), lag=LAG_FRAMES):
    one, found = Trellis(models, lag), []
    for part in zip(np.split(values, cuts), np.split(background, cuts), strict=True):
        found += one.push(*part)
    return found + one.flush()


def spans(detections):
    return [detection[:3] for detection in detections]


def gains(model, values, background):
    """(frames, states)"""
    distances = np.sqrt(((values[:, None] - model.means) ** 2 / model.variances).mean(axis=2))
    levels = trellis.bonus_of(model) - 0.5 * np.log(CHANNELS * model.variances).mean(axis=1)
    levels[-2:] -= 0 if model.cyclic else trellis.LINGERING_COST
    return np.log(background)[:, None] + levels - distances


def subsequence_score(frame_gains):
    scores = np.full(frame_gains.shape[1], -np.inf)
    scores[0] = frame_gains[0, 0]
    for row in frame_gains[1:]:
        before = np.concatenate(([-np.inf, -np.inf], scores))
        scores = np.max([before[2:], before[1:-1], before[:-2] - trellis.SKIP_COST], axis=0) + row
    return scores[-1]


def brute_force(models, values, background):
    """Score every subsequence under every model, and choose the best that do not overlap."""
    all_gains = [gains(model, values, background) for model in models]
    best = [(0.0, [])]
    for stop in range(1, len(values) + 1):
        options = [best[-1]] + [
            (
                best[start][0] + subsequence_score(own[start:stop]),
                [*best[start][1], (index, start, stop)],
            )
            for start in range(stop)
            for index, own in enumerate(all_gains)
        ]
        best.append(max(options, key=lambda option: option[0]))
    return best[-1][1]


def tiny_problem(seed):
    """With the longest lag nothing is final before its end, where the trellis must be exact."""
    random = np.random.default_rng(seed)
    models = [
        Model(
            random.normal(size=(states, CHANNELS)).astype(np.float32),
            random.uniform(0.1, 0.3, (states, CHANNELS)).astype(np.float32),
            examples=(),
            frames=states,
            spread=0.1,
            cyclic=bool(random.integers(2)),
        )
        for states in random.integers(3, 7, size=3)
    ]
    played = [models[n].means.repeat(random.integers(1, 3), 0) for n in random.integers(3, size=6)]
    values = noisy(np.concatenate(played)[2:18], seed, noise=0.4)
    return models, values, random.uniform(1, 6, len(values)).astype(np.float32)


@given(st.integers(0, 10_000))
def test_it_finds_what_brute_force_over_all_subsequences_finds(seed):
    problem = tiny_problem(seed)
    expected = brute_force(*problem)
    assert expected
    assert spans(decode(*problem, lag=16)) == expected


class GivenLikelihoods(BaseHMM):
    def _compute_log_likelihood(self, log_likelihoods):
        return log_likelihoods

    def _check_and_set_n_features(self, _):
        pass


def hmmlearn_spans(models, values, background):
    """Decode one HMM: the background, all models' states, and a sink for the spare probability."""
    firsts = np.cumsum([1, *(len(model.means) for model in models)])
    size, lasts = firsts[-1] + 1, firsts[1:] - 1
    moves = np.zeros((size, size))
    for first, last in zip(firsts, lasts, strict=False):
        own = last + 1 - first
        chain = np.eye(own) + np.eye(own, k=1) + np.exp(-trellis.SKIP_COST) * np.eye(own, k=2)
        moves[first : last + 1, first : last + 1] = chain
    for free in (0, *lasts):
        moves[free, 0] = moves[free, firsts[:-1]] = 1
    moves /= 10
    moves[:, -1] = 1 - moves.sum(axis=1)
    hmm = GivenLikelihoods(size)
    hmm.startprob_, hmm.transmat_ = moves[0], moves
    columns = [gains(model, values, background) for model in models]
    _, path = hmm.decode(
        np.column_stack([np.zeros(len(values)), *columns, np.full(len(values), -1e9)])
    )
    changes = np.flatnonzero(np.diff(path, prepend=0, append=0))
    starts = [row for row in changes[changes < len(path)] if path[row] in firsts]
    stops = [row for row in changes if path[row - 1] in lasts and row]
    return [(list(firsts).index(path[a]), a, b) for a, b in zip(starts, stops, strict=True)]


def performance(seed):
    random, shapes = np.random.default_rng(seed), [curve(n) for n in (1, 2, 3)]
    parts = [rest(30)]
    for choice in random.integers(3, size=12):
        parts += [curve(choice + 1, random.integers(28, 60)), rest(random.choice([0, 40]))]
    signal = signal_of(noisy(np.concatenate([*parts, rest(40)]), seed, noise=0.01))
    return [model_of(shape) for shape in shapes], signal.values, signal.background


@pytest.mark.parametrize("seed", range(5))
def test_streaming_gives_the_viterbi_path_of_hmmlearn_but_for_where_rest_begins(seed):
    expected, found = hmmlearn_spans(*performance(seed)), spans(decode(*performance(seed)))
    assert len(expected) == 12
    assert [one[0] for one in found] == [one[0] for one in expected]
    # An end that is already reported stands, and is the next one's start.
    assert [one[1] for one in found] == pytest.approx([one[1] for one in expected], abs=1)
    assert [one[2] for one in found] == pytest.approx([one[2] for one in expected], abs=12)


@given(st.lists(st.integers(0, 600), max_size=30))
def test_how_frames_are_cut_into_pushes_changes_nothing(cuts):
    problem = performance(0)
    assert decode(*problem, sorted(cuts)) == decode(*problem)


def test_an_occurrence_is_final_soon_after_it_ends():
    waits = [found.frame + 1 - found.stop for found in decode(*performance(1))]
    assert LAG_FRAMES <= min(waits) <= max(waits) <= LAG_FRAMES + 8


def test_no_occurrence_crosses_a_barrier():
    signal = signal_of(rest(30), curve(1), rest(30))
    assert len(decode([model_of(curve(1))], signal.values, signal.background)) == 1
    signal.background[50] = BARRIER
    found = decode([model_of(curve(1))], signal.values, signal.background)
    assert not any(one.start <= 50 < one.stop for one in found)
