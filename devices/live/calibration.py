"""Finds a live sensor's units while its samples flow."""

import numpy as np

from devices.live.readings import Doubles, Scales, Trouble
from devices.samples import ImuBlock
from devices.units import METRES_S2, GyroJudge, Unit, infer_acc_unit

# The verdicts are renewed after each stretch of this length, until they are sure.
_STRETCH_S = 4.0
# Gravity is judged on this much: one vigorous stretch may look twice its size.
_STRETCHES_TO_SETTLE = 5
_MOST_ROWS = 4000
_CURE = "state the units to settle it"


class Calibration:
    """Scales readings by the stated units, and else by the best verdict so far."""

    def __init__(self, stated: Scales, trouble: Trouble) -> None:
        self._stated = stated
        self._trouble = trouble
        # Boards that leave gravity out, and so give no clue, nearly all send m/s2.
        self._acc_scale = stated.acc or METRES_S2.scale
        self._gyro_scale = stated.gyro or 1.0
        self._stretches: list[Doubles] = []
        self._is_acc_settled = False
        self._judge = GyroJudge()
        self._has_gyro = False
        self._fastest = 0.0
        self._unjudged: list[Doubles] = []
        self._judged_until = -np.inf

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
            (acc * self._acc_scale).astype(np.float32),
            (gyro * self._gyro_scale).astype(np.float32) if self._has_gyro else None,
        )

    def _is_gyro_in_doubt(self) -> bool:
        return self._has_gyro and self._stated.gyro is None and not self._judge.is_sure

    def _watch(self, times: Doubles, acc: Doubles, gyro: Doubles) -> None:
        self._unjudged.append(np.column_stack((times, acc, gyro)))
        # The first real turn must not wait: deg/s taken for rad/s is 57 times too fast.
        fastest = float(np.abs(gyro).max())
        if times[-1] - self._judged_until < _STRETCH_S and fastest <= 2 * self._fastest:
            return
        self._fastest, self._judged_until = max(fastest, self._fastest), times[-1]
        rows, self._unjudged = np.concatenate(self._unjudged), []
        if not self._is_acc_settled:
            self._judge_acc(rows[-_MOST_ROWS:, 1:4])
        if self._is_gyro_in_doubt():
            self._judge.watch(rows[:, 0], rows[:, 1:4], rows[:, 4:])
            unit = self._judge.unit()
            self._gyro_scale = unit.scale
            if self._judge.is_sure:
                self._warn("gyro", unit)

    def _judge_acc(self, acc: Doubles) -> None:
        self._stretches = [*self._stretches, acc][-_STRETCHES_TO_SETTLE:]
        unit = infer_acc_unit(np.concatenate(self._stretches))
        if unit and self._stated.acc is None:
            self._acc_scale = unit.scale
        if len(self._stretches) < _STRETCHES_TO_SETTLE:
            return
        self._is_acc_settled = unit is not None
        if unit is None:
            advice = "its acceleration holds no gravity, so postures cannot be told apart"
            self._trouble.advise("gravity", advice)
        elif self._stated.acc is None:
            self._warn("acc", unit)
        elif not 0.3 < unit.scale / self._stated.acc < 3:
            advice = f"its acceleration is not in the unit stated, but looks like {unit.name}"
            self._trouble.advise("acc", f"{advice}; {_CURE}")

    def _warn(self, subject: str, unit: Unit) -> None:
        if unit.warning:
            self._trouble.advise(subject, f"{unit.warning}; {_CURE}")
