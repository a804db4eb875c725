"""Counts a step once where several devices, or devices and their merged row, all report it."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.recordings.steps.bouts import StepBouts
from devices.samples import DAY_S

# Apple describes a device with an address in memory, which differs from row to row.
_ADDRESS = re.compile(r"<*HKDevice: 0x\w+>?,? ?")
_MERGED = re.compile(r"(?i)merge|combined|aggregat|\b(all|total)\b")
_WORN = re.compile(r"(?i)watch|band|wrist|tracker|uhr|montre|reloj|orologio|horloge|手表")
MOST_DEVICES = 32
# Two devices begin and end the same walk within about this long of each other.
_MARGIN_S = 60.0


def device_names(cells: NDArray[np.str_]) -> tuple[list[str], NDArray[np.intp]]:
    """Return the names in a column of devices, perhaps some twice, and the place of each cell's."""
    kinds, kind_of = np.unique(cells, return_inverse=True)
    return [_ADDRESS.sub("", kind).strip()[:36] for kind in kinds.tolist()], kind_of


class DeviceChooser:
    """One wearer's devices. The merged row goes first, then a worn device, then the busiest."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._totals: Counter[int] = Counter()
        self._dropped: Counter[int] = Counter()

    def number(self, cells: NDArray[np.str_]) -> NDArray[np.float64]:
        """Return a number for the device that each cell names."""
        names, kind_of = device_names(cells)
        for name in names:
            if len(self._numbers) < MOST_DEVICES:
                self._numbers.setdefault(name, len(self._numbers))
        numbers = [self._numbers.get(name, MOST_DEVICES - 1) for name in names]
        return np.array(numbers, np.float64)[kind_of]

    def number_by_overlap(self, bouts: StepBouts) -> StepBouts:
        """Where no names differ, a bout that begins well within another is another's."""
        ends = bouts.ends
        shared_s = (
            np.minimum(np.append(-np.inf, np.maximum.accumulate(ends)[:-1]), ends) - bouts.starts
        )
        is_second = shared_s > np.maximum(1.0, (ends - bouts.starts) / 4)
        names = np.where(is_second, "the later of two rows", "the earlier of two rows")
        return replace(bouts, devices=self.number(names)) if is_second.any() else bouts

    def count_once(self, bouts: StepBouts) -> StepBouts:
        """Keep the first device's bouts, and of each next one's what those before it missed."""
        owners = {int(number): bouts.devices == number for number in np.unique(bouts.devices)}
        for number, is_own in owners.items():
            self._totals[number] += round(np.nansum(bouts.values[is_own]))
        first, *others = sorted(owners, key=self._rank)
        kept = bouts[owners[first]]
        for number in others:
            kept = StepBouts.join([kept, _missed(bouts[owners[number]], kept[kept.values > 0])])
        # Of rows with one stamp the largest stands: for a day, that is the device worn longest.
        kept = kept[np.lexsort((-np.nan_to_num(kept.values, nan=-1), kept.starts))]
        kept = kept[np.append(True, (np.diff(kept.starts) > 0) | (np.diff(kept.devices) == 0))]
        for number, is_own in owners.items():
            left = np.nansum(kept.values[kept.devices == number])
            self._dropped[number] += round(np.nansum(bouts.values[is_own]) - left)
        return kept

    def summary(self) -> str | None:
        """Say how much of each device's count was used, if any was left out."""
        if not any(self._dropped.values()):
            return None
        names = list(self._numbers)
        shares = [
            f"{self._totals[n] - self._dropped[n]:,} of the {self._totals[n]:,} from {names[n]!r}"
            for n in sorted(self._totals, key=self._rank)
        ]
        return f"several devices counted at once, and each step is used once: {', '.join(shares)}"

    def _rank(self, number: int) -> tuple[bool, bool, int]:
        name = list(self._numbers)[number]
        return not _MERGED.search(name), not _WORN.search(name), -self._totals[number]


def _missed(bouts: StepBouts, counted: StepBouts) -> StepBouts:
    """Drop the bouts that mostly lie where steps are `counted`, and take those off the others."""
    if not len(counted):
        return bouts
    starts, ends = bouts.starts, bouts.ends
    is_rival = (ends - starts > 0.9 * DAY_S) & np.isin(starts, counted.starts)
    is_new = counted.covered_s(starts, ends, _MARGIN_S) < (ends - starts) / 2
    edges, so_far = counted.running_total()
    within = (np.interp(ends, edges, so_far) - np.interp(starts, edges, so_far)).round()
    values = np.where(is_rival, bouts.values, np.maximum(bouts.values - within, 0))
    return replace(bouts, values=values)[is_rival | is_new]
