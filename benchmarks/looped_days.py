"""As many days as are wanted, from the nurses' hours and real nights, each a little different."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.shared import DATA
from devices.recordings import read
from devices.samples import ImuBlock
from models.arrays import Floats

ZONE = ZoneInfo("Europe/Berlin")
# A Monday. The clocks go forward on the sixth night after it.
_FIRST_DAY = date(2025, 3, 24)
_NURSES_HZ, _NIGHTS_HZ, _NIGHTS = 16.0, 12.5, 9
_NIGHT_H = 7.0
_BEDTIME_H, _WEEKEND_BEDTIME_H = 23.0, 25.0
# How much the days differ, as standard deviations: in bedtime, in the turn of the strap about the
# forearm, in the pace of all movement, and in the sensor's noise.
_BEDTIME_SD_H, _TURN_SD_RAD, _PACE_SD, _NOISE_G = 0.3, 0.15, 0.05, 0.002
_SAMPLE_BYTES = 3 * 4


class _Loop:
    """Recordings end to end, and round again. They lie in a file, so that they take no memory."""

    def __init__(self, recordings: Iterable[Path], rate_hz: float, path: Path) -> None:
        self.rate_hz, self._path, self._next = rate_hz, path, 0
        with path.open("wb") as file:
            for block in (block for recording in recordings for block in read(recording)):
                if isinstance(block, ImuBlock):
                    file.write(block.acc.astype(np.float32).tobytes())

    def take(self, count: int) -> Floats:
        """Return the next (count, 3) accelerations."""
        if self._next + count * _SAMPLE_BYTES > self._path.stat().st_size:
            self.rewind()
        acc = np.fromfile(self._path, np.float32, 3 * count, offset=self._next)
        self._next += acc.nbytes
        return acc.reshape(-1, 3)

    def rewind(self) -> None:
        """Go on from the beginning."""
        self._next = 0


class LoopedDays:
    """The watch is worn for `awake_h` hours up to bedtime, and through a night of seven."""

    def __init__(self, folder: Path, awake_h: float, block_s: float) -> None:
        self._awake_h, self._block_s = awake_h, block_s
        nurses = sorted(DATA.glob("living/nurses/*.csv.gz"))
        self._awake = _Loop(nurses, _NURSES_HZ, folder / "awake")
        nights = sorted(DATA.glob("living/ichi14_sleep/*.csv.gz"))[:_NIGHTS]
        self._nights = [_Loop([night], _NIGHTS_HZ, folder / night.name) for night in nights]

    def day(self, number: int) -> Iterator[ImuBlock]:
        """Yield a day, counted from 0, and the night after it. Ask for them in order."""
        random, today = np.random.default_rng(number), _FIRST_DAY + timedelta(number)
        hour = _WEEKEND_BEDTIME_H if today.weekday() in (4, 5) else _BEDTIME_H
        after_midnight = timedelta(hours=random.normal(hour, _BEDTIME_SD_H))
        bedtime = (datetime.combine(today, time(), ZONE) + after_midnight).timestamp()
        yield from self._worn(self._awake, bedtime - 3600 * self._awake_h, bedtime, random)
        night = self._nights[number % len(self._nights)]
        night.rewind()
        yield from self._worn(night, bedtime, bedtime + 3600 * _NIGHT_H, random)

    def _worn(
        self, loop: _Loop, start: float, end: float, random: np.random.Generator
    ) -> Iterator[ImuBlock]:
        rate_hz, angle = loop.rate_hz * random.normal(1, _PACE_SD), random.normal(0, _TURN_SD_RAD)
        cos, sin = np.cos(angle), np.sin(angle)
        turn = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
        total, size = int((end - start) * rate_hz), round(self._block_s * rate_hz)
        for first in range(0, total, size):
            numbers = np.arange(first, min(first + size, total))
            acc = loop.take(len(numbers)) @ turn + random.normal(0, _NOISE_G, (len(numbers), 3))
            yield ImuBlock(start + numbers / rate_hz, acc.astype(np.float32))
