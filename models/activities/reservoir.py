"""A bounded, even sample of a stream, which leans to the recent once the stream is long."""

import zlib
from typing import Any

import numpy as np

from models.arrays import Floats

_LARGEST = float(np.finfo(np.float16).max)


class Reservoir:
    """Keeps `capacity` items, mostly from the last `memory`, at the precision they are saved in."""

    def __init__(self, capacity: int, memory: int) -> None:
        self.seen = 0
        self._capacity = capacity
        self._memory = memory
        self._items: list[np.ndarray[Any, np.dtype[np.float16]]] = []

    def __len__(self) -> int:
        return len(self._items)

    @property
    def items(self) -> Floats:
        """The sample, stacked."""
        return np.array(self._items, np.float32)

    def offer(self, item: Floats) -> None:
        """Count an item, and perhaps keep it."""
        self.seen += 1
        # A hash of the count is as good as a random number here, and has no state to be saved.
        slot = zlib.crc32(self.seen.to_bytes(8)) % min(self.seen, self._memory)
        if len(self._items) < self._capacity:
            slot = len(self._items)
        if slot < self._capacity:
            self._items[slot : slot + 1] = [np.minimum(item, _LARGEST).astype(np.float16)]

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
