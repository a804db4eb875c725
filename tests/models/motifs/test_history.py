import numpy as np
import pytest

from models.motifs import history
from models.motifs.features import CHANNELS, Features
from models.motifs.history import BARRIER, KEPT_FRAMES, RECENT_FRAMES, History
from models.motifs.identity.distance import LEAST_AMPLITUDE_G


@pytest.mark.parametrize("length", [5_000, 3 * KEPT_FRAMES])
def test_trimming_keeps_what_a_plain_mask_of_the_movement_would(length):
    random, held = np.random.default_rng(length), History()
    levels = random.choice([BARRIER, 0.01, 0.3], length, p=[0.05, 0.55, 0.4])
    background = levels.repeat(random.integers(1, 60, length))[:length].astype(np.float32)
    background[-1] = 0.3
    values, times = random.random((length, CHANNELS), np.float32), np.arange(length) / 12.5
    held.append(Features(times, values, background, values[:, 0], times))
    held.signal.claimed[:] = claimed = random.random(length) < 0.5
    held.trim()

    around = np.ones(2 * history._MARGIN_FRAMES + 1)
    is_near = np.convolve(background > LEAST_AMPLITUDE_G / 2, around, "same") > 0
    is_kept = (is_near & (background != BARRIER)) | (np.arange(length) >= length - RECENT_FRAMES)
    rows = np.flatnonzero(is_kept | np.pad(is_kept[:-1], (1, 0)))[-KEPT_FRAMES:]
    plain = times, values, np.where(is_kept, background, BARRIER), values[:, 0], claimed
    for column, expected in zip(vars(held.signal).values(), plain, strict=True):
        assert np.array_equal(column, expected[rows])

    held.cut()
    assert (held.signal.background[-1], held.signal.claimed[-1]) == (BARRIER, False)
