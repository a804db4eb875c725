import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from benchmarks.papers.yuruten import rand_index
from devices import simulator
from models.routines.comparison import Comparison
from models.routines.partitions import NARROW_GAMMA
from streamer.study.parameters import Parameters, label
from tests.streamer.commands import wristwise


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    return simulator.weeks(0, days=14).write_csv(tmp_path_factory.mktemp("papers") / "ann.csv")


def test_low_rank_parts_cylinders_bells_and_funnels_without_being_told_how_many():
    parameters = Parameters("low-rank", 60, 1, None, "peak", smoothing=1.0)
    assert rand_index(parameters, seed=101, each=128) >= 0.8


def test_a_cohorts_kernel_is_wide_enough_to_tell_its_most_active_people_apart():
    rng = np.random.default_rng(0)
    still = rng.normal(0, 0.1, (200, 2)) + np.repeat([[0, 0], [2, 2]], 100, axis=0)
    active = rng.normal(0, 1, (10, 2)) + np.repeat([[15, 0], [0, 15]], 5, axis=0)
    points, truth = np.vstack((still, active)), np.repeat([0, 1, 2], [200, 5, 5])
    people = Comparison.of(points, 0, warped=cdist(points, points))

    def agreement(gamma):
        parameters = Parameters("kernel-kmeans", 0, 1, 3, "raw", gamma)
        return adjusted_rand_score(truth, label(people, parameters, True, None))

    assert agreement(None) == 1
    assert agreement(NARROW_GAMMA) < 0.5


@pytest.mark.parametrize(
    ("method", "flag", "value"), [("low-rank", "--smoothing", 1e9), ("spectral", "--gamma", 100)]
)
def test_a_papers_choice_reaches_its_method(weeks, method, flag, value):
    def routines(*flags):
        outcome = wristwise("routines", weeks, "--json", "--scale", "peak", "--clusters", 4, *flags)
        return [day["routine"] for day in json.loads(outcome.out)["days"]]

    assert routines("--method", method, flag, value) != routines("--method", method)


@pytest.mark.parametrize(
    "flags",
    [
        ("--smoothing", 1),
        ("--smoothing", "nan", "--method", "low-rank"),
        ("--gamma", 1, "--method", "low-rank"),
        ("--gamma", 0),
    ],
)
def test_a_choice_that_cannot_be_used_is_refused_by_name(weeks, flags):
    status, _, err = wristwise("routines", weeks, *flags)
    assert (status, flags[0] in err) == (2, True)
