"""Trains the starting embedding, without labels: what is close in time must be close in it.

This is the temporal coherence of Sheng and Huber (2020) as a contrast instead of a reconstruction.
The mean code of a few windows before a moment must pick out the mean code of a few windows after
it, among those of other moments of the same recording. Means are what the clusterer compares.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.transform import Rotation
from scipy.special import log_softmax

from models.activities.features import RICH_COUNT, rich_features
from models.activities.network import Adam, Network
from models.activities.slow import incoherence
from models.activities.windows import HOP_FRAMES, WINDOW_FRAMES
from models.arrays import Floats

_SIZES = (RICH_COUNT, 128, 32)
_MOMENTS = 48
_WINDOWS_A_SIDE = 4
_RATE = 3e-3
_WEIGHT_DECAY = 0.05
_FEATURE_NOISE = 0.1
# Distances past this count less and less: some moments fall on a change of activity.
_FAR = 20.0
# Sensors sit any way round on either arm, and a strap slips by a few degrees while it is worn.
_TURNED_SHARE = 0.7
_SLIP_RAD = 0.07
_VIGOUR_SPREAD = 0.2
# The shares of steps with the gyroscope on both sides of a moment, on one side, and on neither.
_GYRO_SHARES = (0.7, 0.1, 0.2)
_SHORTEST_REACH, _LONGEST_REACH = 3, 8


def contrast_loss(before: Floats, after: Floats) -> tuple[float, Floats]:
    """Return the loss of pairing the rows of the two in order, and its (2, n, d) gradient."""
    squares = (before**2).sum(axis=1)[:, None] + (after**2).sum(axis=1) - 2 * before @ after.T
    affinity = -_FAR * np.log1p(squares / _FAR)
    chances = log_softmax(affinity, axis=0), log_softmax(affinity, axis=1)
    pulls = 2 * np.eye(len(before), dtype=before.dtype) - np.exp(chances).sum(axis=0)
    pulls *= 2 / len(before) / (1 + squares / _FAR)
    slopes = (
        pulls.sum(axis=1)[:, None] * before - pulls @ after,
        pulls.sum(axis=0)[:, None] * after - pulls.T @ before,
    )
    return -float(np.trace(sum(chances))) / len(before), np.stack(slopes)


def pretrain(recordings: Sequence[Floats], steps: int, seed: int = 0) -> Network:
    """Train on unbroken `recordings`, each (frames, 6) at the windows' rate."""
    rng = np.random.default_rng(seed)
    sources = [_Source(frames) for frames in recordings]
    # By the square root, so that neither the long recordings nor the many short ones rule.
    shares = np.sqrt([len(frames) for frames in recordings])
    picks = rng.choice(len(sources), steps, p=shares / shares.sum())
    sample = np.concatenate([sources[pick].draw(rng) for pick in picks[:200]])
    mean, deviation = sample.mean(axis=0), sample.std(axis=0)
    network = Network.random(_SIZES, rng).then(0.3 * np.eye(_SIZES[-1]))
    adam = Adam(network, _WEIGHT_DECAY)
    for step, pick in enumerate(picks):
        inputs = (sources[pick].draw(rng) - mean) / deviation
        trace = network.trace(inputs + _FEATURE_NOISE * rng.standard_normal(inputs.shape, "f"))
        _, slope = contrast_loss(*trace[-1].reshape(2, _MOMENTS, _WINDOWS_A_SIDE, -1).mean(axis=2))
        slope = slope.reshape(2 * _MOMENTS, -1).repeat(_WINDOWS_A_SIDE, axis=0)
        slope /= _WINDOWS_A_SIDE
        adam.step(network.gradients(trace, slope), _RATE * min(step / 100, 1 - step / steps))
    network = network.after_scaling(mean, deviation)
    unit = np.average([incoherence(network(s.features)[None]) for s in sources], weights=shares**2)
    return network.then(np.eye(network.outputs) / np.sqrt(unit))


class _Source:
    """Draws moments from one recording, as some other sensor might have recorded them."""

    def __init__(self, frames: Floats) -> None:
        self._windows = sliding_window_view(frames.T.copy(), WINDOW_FRAMES, axis=1).swapaxes(0, 1)
        self.features = rich_features(self._windows[::HOP_FRAMES].copy())
        self._reach = _reach(self.features) * HOP_FRAMES

    def draw(self, rng: np.random.Generator) -> Floats:
        """Return the features of windows before each moment, and then of windows after each."""
        moments = rng.integers(self._reach, len(self._windows) - self._reach, (_MOMENTS, 1))
        offsets = rng.integers(HOP_FRAMES, self._reach + 1, (2, _MOMENTS, _WINDOWS_A_SIDE))
        offsets[0] *= -1
        windows = self._windows[(moments + offsets).reshape(2 * _MOMENTS, -1)]
        windows = _remount(rng) @ windows
        gravity = windows.mean(axis=-1, keepdims=True)
        gravity[:, :, 3:] = 0
        windows = gravity + (windows - gravity) * rng.lognormal(0, _VIGOUR_SPREAD)
        windows[: rng.choice(3, p=_GYRO_SHARES) * _MOMENTS, :, 3:] = 0
        return rich_features(windows.reshape(-1, 6, WINDOW_FRAMES))


def _remount(rng: np.random.Generator) -> Floats:
    """Return a (6, 6) turn of the sensor for each side of each moment."""
    turns = Rotation.from_rotvec(rng.normal(0, _SLIP_RAD, (2 * _MOMENTS, 3)))
    is_turned = rng.random() < _TURNED_SHARE
    if is_turned:
        turns = turns * Rotation.from_quat(rng.normal(size=4))
    matrices = np.zeros((2 * _MOMENTS, 1, 6, 6), np.float32)
    matrices[:, 0, :3, :3] = matrices[:, 0, 3:, 3:] = turns.as_matrix()
    if is_turned and rng.random() < 0.5:
        # The other arm: a mirror reverses accelerations, but not rotations.
        matrices[:, 0, :3] *= -1
    return matrices


def _reach(features: Floats) -> int:
    """Return how many windows to look to each side: less far where activities are short."""
    scaled = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-6)
    likeness = np.array([np.mean(scaled[lag:] * scaled[:-lag]) for lag in range(2, 40)])
    lasting = int(np.sum(likeness > 0.5 * likeness[0]))
    return int(np.clip(lasting // 2, _SHORTEST_REACH, _LONGEST_REACH))
