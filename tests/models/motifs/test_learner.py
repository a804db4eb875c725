from unittest.mock import patch

import numpy as np
import pytest

from models.motifs.findings import Discovered, Occurred
from models.motifs.learner import Learner
from models.motifs.seeds.periodic import CycleFinder
from models.motifs.seeds.pool import SIZE
from tests.models.motifs.shapes import curve, features_of, noisy, rest


def after_hours_of_wear():
    learner = Learner()
    learner.pool.chosen = SIZE + 1
    return learner


def rounds_in(learner, features):
    with patch.object(CycleFinder, "find", autospec=True, side_effect=CycleFinder.find) as find:
        learner.feed(features)
    return find.call_count


def test_rounds_come_half_as_often_only_after_hours_of_wear_and_while_nothing_is_under_way():
    calm, repetitions = noisy(rest(820), noise=0.003), noisy(np.tile(curve(1), (20, 1)))
    assert rounds_in(Learner(), features_of(calm)) == 20
    assert rounds_in(after_hours_of_wear(), features_of(calm)) == 10
    # Two long rounds pass before three cycles have.
    assert rounds_in(after_hours_of_wear(), features_of(repetitions)) == 18


@pytest.mark.parametrize("before", range(400, 480, 20))
def test_a_set_that_begins_in_a_long_round_is_counted_whole_for_any_block_size(before):
    values = np.concatenate((rest(before), np.tile(curve(1), (8, 1)), rest(300)))
    features, told = features_of(noisy(values, noise=0.005)), []
    for size in (7, len(features)):
        learner = after_hours_of_wear()
        parts = (features[first : first + size] for first in range(0, len(features), size))
        findings = [finding for part in parts for finding in learner.feed(part)]
        assert sum(isinstance(one, Discovered) for one in findings) == 1
        told.append([one for one in findings if isinstance(one, Occurred)])
    assert told[0] == told[1]
    assert len(told[0]) == 8
