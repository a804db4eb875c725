"""What an IMU on the wrist reads as the forearm moves.

A pose is six numbers: the forearm's roll, pitch and yaw in degrees, and the elbow's place in
centimetres (forward, left, up). The sensor's x axis points at the hand; at zero angles it lies
level with z up, and a positive pitch raises the hand.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.samples import ImuBlock

Floats = NDArray[np.float64]

_FOREARM_CM = 25.0
_GRAVITY_CM_S2 = 980.665


@dataclass(frozen=True)
class Sensor:
    """The simulated IMU. The noise is that of a cheap MEMS part, as a standard deviation."""

    rate_hz: float = 50.0
    gyro: bool = True
    noise_g: float = 0.008
    noise_rad_s: float = 0.01

    def read(self, times: Floats, poses: Floats, rng: np.random.Generator) -> ImuBlock:
        """Return the samples at `times`, (n,). `poses`, (n + 2, 6), has one more at either end."""
        axes = _axes(np.radians(poses[:, :3]))
        wrist = poses[:, 3:] + _FOREARM_CM * axes[:, 0]
        force = np.diff(wrist, 2, axis=0) * self.rate_hz**2 / _GRAVITY_CM_S2 + (0, 0, 1)
        acc = np.einsum("naw,nw->na", axes[1:-1], force)
        # Each axis turns toward the next at the rate of rotation about the third.
        turning = (axes[2:] - axes[:-2]) * (self.rate_hz / 2)
        gyro = np.einsum("naw,naw->na", turning[:, (1, 2, 0)], axes[1:-1, (2, 0, 1)])
        acc += rng.normal(0, self.noise_g, acc.shape)
        gyro += rng.normal(0, self.noise_rad_s, gyro.shape)
        return ImuBlock(
            times, acc.astype(np.float32), gyro.astype(np.float32) if self.gyro else None
        )


def _axes(angles: Floats) -> Floats:
    """Return the sensor's three axes in the world, (n, axis, 3), from roll, pitch and yaw."""
    cos_roll, cos_pitch, cos_yaw = np.cos(angles).T
    sin_roll, sin_pitch, sin_yaw = np.sin(angles).T
    along = np.stack([cos_pitch * cos_yaw, cos_pitch * sin_yaw, sin_pitch])
    left = np.stack([-sin_yaw, cos_yaw, np.zeros_like(cos_yaw)])
    up = np.stack([-sin_pitch * cos_yaw, -sin_pitch * sin_yaw, cos_pitch])
    axes = np.stack([along, cos_roll * left + sin_roll * up, cos_roll * up - sin_roll * left])
    return axes.transpose(2, 0, 1)
