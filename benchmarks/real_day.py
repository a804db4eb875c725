"""Twenty-four hours of real movement: a nurse's shifts end to end, then somebody else's night."""

import numpy as np

from benchmarks.shared import DATA
from devices.recordings import read
from devices.samples import ImuBlock

RATE_HZ = 16
NURSES = ("nF5", "n15")
_AWAKE_H, _ASLEEP_H = 17, 7
_MORNING = 1_741_068_000.0  # 2025-03-04T06:00Z


def real_day(nurse: str) -> ImuBlock:
    """Return the day, with the gaps between the shifts closed."""
    awake = _first_hours(f"nurses/{nurse}", _AWAKE_H)
    acc = np.concatenate([awake.acc, _first_hours("embrace_nights/med1", _ASLEEP_H).acc])
    return ImuBlock(_MORNING + np.arange(len(acc)) / RATE_HZ, acc)


def _first_hours(name: str, hours: int) -> ImuBlock:
    blocks: list[ImuBlock] = []
    wanted = hours * 3600 * RATE_HZ
    for block in read(DATA / "living" / f"{name}.csv.gz"):
        blocks += [block] if isinstance(block, ImuBlock) else []
        if sum(map(len, blocks)) >= wanted:
            break
    times, acc = np.concatenate([b.times for b in blocks]), np.concatenate([b.acc for b in blocks])
    return ImuBlock(times, acc)[:wanted]
