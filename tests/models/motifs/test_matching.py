import numpy as np
import pytest

from models.motifs.detection.matching import _RESTING_SHARE, _moving
from models.motifs.seeds.bursts import LULL_REACH


@pytest.mark.parametrize("seed", range(5))
def test_rest_is_trimmed_as_plain_cumulative_sums_would(seed):
    random = np.random.default_rng(seed)
    before, after = random.integers(0, 40, 2)
    motion = (np.pad(random.uniform(0.2, 1, 30), (before + 5, after + 5)) + 0.02).astype("f4")
    first, stop = 5, len(motion) - 5
    total = np.cumsum((motion[first:stop] - motion[first:stop].min()) ** 2)
    early = np.sum(total < _RESTING_SHARE * total[-1]) - LULL_REACH
    late = np.sum(total > (1 - _RESTING_SHARE) * total[-1]) - 1 - LULL_REACH
    assert _moving(motion, first, stop) == (first + max(0, early), stop - max(0, late))
