"""Plays blocks at a multiple of real time."""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from devices.samples import Block, ImuBlock

# In real time: how much is played at once, and the most that is sat out of a gap in an IMU's data.
_STEP_S, _LONGEST_GAP_S = 0.1, 5.0


def paced(blocks: Iterable[Block], speed: float, idle: Callable[[], None]) -> Iterator[Block]:
    """Yield the samples in small blocks, each when its time has come. Call `idle` while waiting."""
    due, reached = time.monotonic(), None
    for block in blocks:
        longest_s = _LONGEST_GAP_S + (0 if isinstance(block, ImuBlock) else block.epoch_s / speed)
        steps = np.floor(block.times / (speed * _STEP_S))
        starts = np.flatnonzero(np.diff(steps, prepend=np.nan) != 0).tolist()
        for first, stop in zip(starts, [*starts[1:], len(block)], strict=True):
            last = float(block.times[stop - 1])
            reached = float(block.times[first]) if reached is None else reached
            if last > reached:
                due, reached = due + min((last - reached) / speed, longest_s), last
            while (wait_s := due - time.monotonic()) > 0:
                time.sleep(min(wait_s, _STEP_S))
                idle()
            yield block[first:stop]
