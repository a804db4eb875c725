"""Cleans IMU samples and cuts them into unbroken runs."""

from collections.abc import Iterator

import numpy as np

from devices.samples import GAP_S, LAST_UNIX_TIME_S, ImuBlock

# No wearable reads this much, in g or in rad/s; such a value is a transmission fault.
_LARGEST_READING = 500.0


class Runs:
    """Drops samples that are not finite, absurd or not later than the last, and counts them."""

    def __init__(self) -> None:
        self.last_time = -np.inf
        self.skipped = 0
        self._has_gyro = False

    def split(self, block: ImuBlock) -> Iterator[tuple[ImuBlock, float | None]]:
        """Yield each run, and when it became clear that the stream is cut before it, if it is."""
        block = self._clean(block)
        if not len(block):
            return
        has_gyro, cut_at = block.gyro is not None, None
        is_cut = block.times[0] - self.last_time > GAP_S or has_gyro != self._has_gyro
        if is_cut and self.last_time > -np.inf:
            cut_at = min(float(block.times[0]), self.last_time + GAP_S)
        self.last_time, self._has_gyro = float(block.times[-1]), has_gyro
        first = 0
        for after_gap in np.flatnonzero(np.diff(block.times) > GAP_S) + 1:
            yield block[first:after_gap], cut_at
            first, cut_at = int(after_gap), float(block.times[after_gap - 1]) + GAP_S
        yield block[first:] if first else block, cut_at

    def _clean(self, block: ImuBlock) -> ImuBlock:
        sound = np.abs(block.times) < LAST_UNIX_TIME_S
        for readings in (block.acc, block.gyro):
            if readings is not None and not np.abs(readings).max(initial=0) < _LARGEST_READING:
                sound &= (np.abs(readings) < _LARGEST_READING).all(axis=1)
        times = np.concatenate(([self.last_time], np.where(sound, block.times, -np.inf)))
        keep = times[1:] > np.maximum.accumulate(times)[:-1]
        if keep.all():
            return block
        self.skipped += len(block) - int(keep.sum())
        return block[keep]
