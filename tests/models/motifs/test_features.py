import numpy as np
import pytest
from scipy.ndimage import convolve1d

from models.arrays import concatenated
from models.motifs import features
from models.motifs.features import ACC, RATE_HZ, FeatureStream
from models.resampling import Frames


def describe(values, size=1000):
    times = np.arange(len(values)) / RATE_HZ
    frames, stream = Frames(times, values.astype(np.float32), times), FeatureStream()
    parts = [stream.push(frames[first : first + size]) for first in range(0, len(frames), size)]
    return concatenated([*parts, stream.flush(times[-1])])


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_the_kernel_agrees_with_plain_filters_for_any_block_size(size):
    values = np.random.default_rng(0).normal(size=(200, 6))
    smooth = convolve1d(values, features._SMOOTHING, axis=0)
    power = convolve1d((values - smooth)[:, ACC] ** 2, features._ENVELOPE_WINDOW, axis=0)
    plain = np.hstack((smooth * np.repeat([1, features.GYRO_WEIGHT], 3), 2 * np.sqrt(power)))
    near = [plain[row - 14 : row + 3].var(axis=0).sum() for row in range(30, 180)]
    found = describe(values, size)
    assert len(found) == len(values)
    assert found.values[20:180] == pytest.approx(plain[20:180], abs=1e-5)
    assert found.background[30:180] == pytest.approx(np.sqrt(np.add(near, 1e-4)), abs=1e-5)
    bend = convolve1d(plain[:, ACC], [1, 0, -2, 0, 1], axis=0)
    motion = convolve1d(
        np.linalg.norm(np.hstack((bend, plain[:, 3:])), axis=1), features._SMOOTHING
    )
    assert found.motion[20:180] == pytest.approx(motion[20:180] + 2 * features.NOISE_G, abs=1e-5)


def test_fast_strokes_become_a_level():
    values = np.zeros((200, 6))
    values[:, 0] = np.sin(2 * np.pi * 4 * np.arange(200) / RATE_HZ)
    found = describe(values).values[20:-20]
    assert np.abs(found[:, ACC]).max() < 0.1
    assert found[:, 6] == pytest.approx(1.3, abs=0.15)
