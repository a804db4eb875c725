"""Weighs the unit that is declared for acceleration against what gravity shows."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.units import (
    AS_GIVEN,
    LARGEST_READING,
    METRES_S2,
    MILLI_G,
    G,
    Unit,
    gravity_size,
    infer_acc_unit,
)

_Doubles = NDArray[np.float64]
# Gravity overrules a declaration only if it reads this near to 1 g in another unit.
_PLAINLY_GRAVITY_G = 0.15
# A little under the middle of an 8-bit converter.
_SMALLEST_OFFSET = 90.0
_OFFSET_WARNING = (
    "all three axes stay near one large value, as an analogue sensor's do; "
    "if so, subtract its zero point first"
)


def settle_unit(values: _Doubles, declared: Unit | None, is_linear: bool) -> tuple[Unit, bool]:
    """Return the unit of `values` (n, 3), and whether gravity is in them.

    They are `is_linear` if a name says that it is not.
    """
    found, size = infer_acc_unit(values), gravity_size(values)
    if found is None or size is None:
        return declared or _unit_by_size(values), False
    # ROS says "linear" to tell it from angular acceleration, and leaves gravity in.
    is_plain = abs(size * (declared or found).scale - 1) < _PLAINLY_GRAVITY_G
    if is_linear and not is_plain:
        return declared or _unit_by_size(values), False
    if declared is None:
        return replace(found, warning=_OFFSET_WARNING) if _has_offset(values) else found, True
    if 1 / 3 < size * declared.scale < 3:
        return declared, True
    if declared.reason == AS_GIVEN:
        warning = f"in {declared.name}, gravity reads {size * declared.scale:.3g} g; check --units"
        return replace(declared, warning=warning), True
    if abs(size * found.scale - 1) > _PLAINLY_GRAVITY_G and size * declared.scale < 1:
        return declared, False
    warning = (
        f"acceleration should be in {declared.name}, but {found.reason}, so it is read in "
        f"{found.name}; --units says otherwise"
    )
    return replace(found, warning=warning), True


def _has_offset(values: _Doubles) -> bool:
    """An analogue sensor's counts all lie around the middle of the converter's range."""
    values = values[(np.abs(values) < LARGEST_READING).all(axis=1)]
    middles = np.median(values, axis=0)
    return bool(values.min() >= 0 and middles.min() > max(_SMALLEST_OFFSET, 0.7 * middles.max()))


def _unit_by_size(values: _Doubles) -> Unit:
    """Without gravity, go by the peaks: a wrist's are between about 0.3 and 3 g."""
    sizes = np.abs(values[np.abs(values) < LARGEST_READING])
    peak = float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0
    unit = G if peak < 3 else METRES_S2 if peak < 100 else MILLI_G
    warning = f"nothing shows the unit of acceleration, so it is taken as {unit.name}; see --units"
    return replace(unit, reason="a guess from its peaks", warning=warning)
