"""A bounded, even sample of a stream, which leans to the recent once the stream is long."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats

_LARGEST = float(np.finfo(np.float16).max)


class Reservoir:
    """Keeps `capacity` items, mostly from the last `memory`, at the precision they are saved in."""

    def __init__(self, capacity: int, memory: int) -> None:
        self.seen = 0
        self._capacity = capacity
        self._memory = memory
        self._items: list[NDArray[np.float16]] = []

    def __len__(self) -> int:
        return len(self._items)

    @property
    def items(self) -> Floats:
        """The sample, stacked."""
        return np.array(self._items, np.float32)

    def offer(self, items: Floats, convert: Callable[[Floats], Floats] = np.asarray) -> bool:
        """Count the items, keep some of them converted, and say whether any was kept."""
        kept: dict[int, int] = {}
        for index in range(len(items)):
            self.seen += 1
            # A hash of the count is as good as a random number here, and has no state to be saved.
            slot = zlib.crc32(self.seen.to_bytes(8)) % min(self.seen, self._memory)
            if len(self._items) + len(kept) < self._capacity:
                slot = len(self._items) + len(kept)
            if slot < self._capacity:
                kept[slot] = index
        for slot, index in kept.items():
            self._items[slot : slot + 1] = [_halved(convert(items[index]))]
        return bool(kept)

    def convert(self, convert: Callable[[Floats], Floats]) -> None:
        """Replace every item by its conversion."""
        self._items = [_halved(convert(item.astype(np.float32))) for item in self._items]

    def pool(self, other: "Reservoir") -> None:
        """Become a sample of both streams, each in proportion to what is remembered of it."""
        own, added = min(self.seen, self._memory), min(other.seen, self._memory)
        taken = min(len(other), round(self._capacity * added / (own + added)))
        taken = max(taken, min(len(other), self._capacity - len(self)))
        self._items = self._items[: self._capacity - taken] + other._items[:taken]
        self.seen += other.seen

    def part(self) -> dict[str, Any]:
        """Return what must be saved."""
        return {"seen": self.seen, "items": np.array(self._items, np.float16)}

    def restore(self, part: dict[str, Any]) -> None:
        """The inverse of `part`."""
        self.seen, self._items = part["seen"], list(part["items"])


def _halved(item: Floats) -> NDArray[np.float16]:
    """Return the item in half precision."""
    return np.maximum(np.minimum(item, _LARGEST), -_LARGEST).astype(np.float16)
