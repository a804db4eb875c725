import numpy as np
import pytest

from models.motifs.features import NOISE_G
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
