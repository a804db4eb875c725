"""Finds a live sensor's units while its samples flow."""

import numpy as np

from devices.acceleration import choose_acc_unit, with_zero_point
from devices.live.readings import Diagnostics, Doubles, Scales
from devices.rotation import GyroUnitEstimator
from devices.samples import ImuBlock
from devices.units import AS_GIVEN, METRES_S2, Unit, magnitudes
from devices.zero_point import ZeroPointEstimator

# The estimates are renewed after each stretch of this length, until they are sure.
_STRETCH_S = 4.0
# Gravity is measured on this much: one vigorous stretch may look twice its size.
_STRETCHES_TO_SETTLE = 5
# A stretch whose size varies by less than this share shows gravity at once.
_CALM_SPREAD, _FEWEST_CALM_ROWS = 0.1, 10
_MOST_ROWS = 4000
_CURE = "state the units to settle it"


class Calibration:
    """Scales readings by the stated units, and else by the best estimate so far."""

    def __init__(self, stated: Scales, diagnostics: Diagnostics) -> None:
        self._stated = stated
        self._diagnostics = diagnostics
        # Boards that leave gravity out, and so give no clue, nearly all send m/s2.
        self._acc_unit = Unit("the unit stated", stated.acc, AS_GIVEN) if stated.acc else METRES_S2
        self._stated_acc = self._acc_unit if stated.acc else None
        self._zero_point = ZeroPointEstimator()
        self._gyro_scale = stated.gyro or 1.0
        self._stretches: list[Doubles] = []
        self._is_acc_settled = False
        self._estimator = GyroUnitEstimator()
        self._has_gyro = False
        self._first_guess: str | None = None
        self._fastest = 0.0
        self._unchecked: list[Doubles] = []
        self._checked_until = -np.inf

    def scale(self, times: Doubles, values: Doubles) -> ImuBlock:
        """Return a block from `values` (n, 6), whose rotation is NaN where there was none."""
        acc, gyro = values[:, :3], values[:, 3:]
        is_missing = ~np.isfinite(gyro)
        self._has_gyro = self._has_gyro or not is_missing.all()
        gyro = np.where(is_missing, 0.0, gyro)
        if not self._is_acc_settled or self._is_gyro_in_doubt():
            self._watch(times, acc, gyro)
        return ImuBlock(
            times,
            ((acc - self._acc_unit.zero) * self._acc_unit.scale).astype(np.float32),
            (gyro * self._gyro_scale).astype(np.float32) if self._has_gyro else None,
        )

    def _is_gyro_in_doubt(self) -> bool:
        return self._has_gyro and self._stated.gyro is None and not self._estimator.is_sure

    def _watch(self, times: Doubles, acc: Doubles, gyro: Doubles) -> None:
        self._unchecked.append(np.column_stack((times, acc, gyro)))
        # The first real turn must not wait: deg/s taken for rad/s is 57 times too fast.
        fastest = float(np.abs(gyro).max())
        if times[-1] - self._checked_until < _STRETCH_S and fastest <= 2 * self._fastest:
            return
        self._fastest, self._checked_until = max(fastest, self._fastest), times[-1]
        rows, self._unchecked = np.concatenate(self._unchecked), []
        if not self._is_acc_settled:
            self._estimate_acc(rows[-_MOST_ROWS:, 1:4])
        if self._is_gyro_in_doubt():
            self._estimator.update(rows[:, 0], rows[:, 1:4] - self._acc_unit.zero, rows[:, 4:])
            unit = self._estimator.unit()
            self._gyro_scale = unit.scale
            # The first guess is told, and the final estimate if it is another.
            self._first_guess = self._first_guess or unit.warning
            if self._estimator.is_sure or unit.warning == self._first_guess:
                self._warn(f"gyro in {unit.name}", unit)
            if self._estimator.is_sure and (warning := self._estimator.dead_axis_warning()):
                self._diagnostics.advise("dead_axis", warning)

    def _estimate_acc(self, acc: Doubles) -> None:
        self._stretches = [*self._stretches, acc][-_STRETCHES_TO_SETTLE:]
        self._zero_point.update(acc)
        stated = self._stated_acc
        unit, has_gravity = choose_acc_unit(np.concatenate(self._stretches), stated, False)
        unit = with_zero_point(self._zero_point.unit, unit, stated)
        if has_gravity or any(self._acc_unit.zero):
            self._acc_unit = unit
        if has_gravity and (_is_calm(acc) or any(unit.zero)):
            self._warn("acc", unit)
        if len(self._stretches) < _STRETCHES_TO_SETTLE:
            return
        self._is_acc_settled = has_gravity and self._zero_point.is_sure
        if has_gravity:
            self._warn("acc", unit)
        else:
            advice = "its acceleration holds no gravity, so postures cannot be told apart"
            self._diagnostics.advise("gravity", advice)

    def _warn(self, subject: str, unit: Unit) -> None:
        if unit.warning:
            self._diagnostics.advise(subject, f"{unit.warning}; {_CURE}")


def _is_calm(acc: Doubles) -> bool:
    sizes = magnitudes(acc)
    return len(sizes) >= _FEWEST_CALM_ROWS and bool(sizes.std() < _CALM_SPREAD * sizes.mean())
