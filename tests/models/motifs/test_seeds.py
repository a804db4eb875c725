import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.motifs.features import NOISE_G
from models.motifs.minnen import refinements
from models.motifs.minnen.seeds import find_seeds, repeats
from models.motifs.seeds.bursts import find_bursts, motion
from models.motifs.seeds.periodic import periodic_seeds, self_differences
from tests.models.motifs.shapes import curve, noisy, rest, signal_of


def test_self_differences_agree_with_the_plain_formula():
    values, found = noisy(np.zeros((90, 9)), noise=1.0), np.zeros(31, np.float32)
    self_differences(values, 30, found)
    for lag in range(1, 31):
        last = values[-3 * lag :]
        change = np.square(last[lag:] - last[:-lag]).sum(axis=1).mean() / 2
        plain = (change + NOISE_G**2) / (last.var(axis=0).sum() + NOISE_G**2)
        assert found[lag] == pytest.approx(plain, rel=1e-3)


@pytest.mark.parametrize("period", [9, 25, 140])
def test_the_period_is_one_cycle_and_not_a_multiple(period):
    seeds = periodic_seeds(signal_of(noisy(np.tile(curve(1, period), (700 // period, 1)))))
    assert {rows.stop - rows.start for seed in seeds for rows in seed} == {period}


def test_noise_and_explained_signal_give_no_periodic_seed():
    assert periodic_seeds(signal_of(noisy(rest(600), noise=0.3))) == []
    explained = signal_of(np.tile(curve(1), (10, 1)))
    explained.claimed[:] = True
    assert periodic_seeds(explained) == []


def test_motion_agrees_with_the_plain_formula():
    values = noisy(curve(1))
    turning = np.gradient(values[:, :3], axis=0) * 12.5 * 0.3
    speeds = np.linalg.norm(np.hstack((turning, values[:, 3:])), axis=1)
    plain = np.convolve(speeds, np.array([1, 3, 5, 6, 5, 3, 1]) / 24, "valid")
    assert motion(values)[3:-3] == pytest.approx(plain, rel=1e-4)


def lift(axis, height=1.0, frames=50):
    values = rest(frames)
    values[:, axis] += height * np.minimum(1, 2 * np.sin(np.linspace(0, np.pi, frames)) ** 2)
    return values


@pytest.mark.parametrize("pause", [0, 40])
def test_each_trip_from_home_is_one_burst_with_or_without_pauses(pause):
    trips = [part for n in range(4) for part in (lift(n % 2, (-1) ** (n // 2)), rest(pause))]
    bursts = find_bursts(signal_of(rest(30), *trips, rest(30)), after=0)
    middles = [(rows.start + rows.stop) / 2 for rows in bursts]
    assert middles == pytest.approx([55 + n * (50 + pause) for n in range(4)], abs=3)


@given(st.lists(st.integers(0, 2), max_size=40))
def test_the_suffix_array_finds_every_repeated_string(letters):
    plain = {}
    for length in range(3, 25):
        for start in range(len(letters) - length + 1):
            plain.setdefault(tuple(letters[start : start + length]), []).append(start)
    expected = [(len(word), starts) for word, starts in plain.items() if len(starts) >= 3]
    assert sorted(repeats(np.array(letters, np.int64))) == sorted(expected)


def test_the_papers_seed_is_the_string_that_saves_most_at_any_tempo():
    parts = [[0] * (5 + n) + [1] * 4 + [2] * (3 + n) + [3] * 4 + [4 + n] * 6 for n in range(4)]
    (seed,) = find_seeds(np.concatenate(parts))
    assert [rows.stop - rows.start for rows in seed] == [16, 18, 20, 22]


def test_the_papers_refinements_mend_mixed_doubled_and_halved_seeds():
    signal = signal_of(noisy(np.concatenate([rest(20), curve(1), rest(20), curve(2)] * 6)))
    ones, twos = ([slice(s, s + 40) for s in range(first, 720, 120)] for first in (20, 80))

    def part(start, stop):
        return [slice(rows.start + start, rows.start + stop) for rows in ones]

    assert sorted(refinements.split([ones + twos], signal)) == [ones, twos]
    assert sorted(refinements.merge([ones[:3], twos, ones[3:]], signal)) == [ones, twos]
    assert refinements.join_affixes([part(20, 40), part(0, 20), twos], signal) == [ones, twos]


def test_the_papers_extension_grows_a_seed_as_far_as_its_occurrences_agree():
    parts = [part for n in range(6) for part in (noisy(rest(30), n, noise=0.5), noisy(curve(1), n))]
    middles = [slice(start + 10, start + 30) for start in range(30, 420, 70)]
    (grown,) = refinements.extend([middles], signal_of(*parts, noisy(rest(9), noise=0.5)))
    assert grown == [slice(start, start + 40) for start in range(30, 420, 70)]
