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
        self._items: NDArray[np.float16] = np.empty(0, np.float16)

    def __len__(self) -> int:
        return len(self._items)

    @property
    def items(self) -> Floats:
        """The sample, stacked."""
        return self._items.astype(np.float32)

    def offer(self, items: Floats, convert: Callable[[Floats], Floats] = np.asarray) -> bool:
        """Count the items, keep some of them converted, and say whether any was kept."""
        room = min(len(items), self._capacity - len(self))
        kept = {len(self) + index: index for index in range(room)}
        for index in range(room, len(items)):
            # A hash of the count is as good as a random number here, and has no state to be saved.
            count = self.seen + index + 1
            slot = zlib.crc32(count.to_bytes(8)) % min(count, self._memory)
            if slot < self._capacity:
                kept[slot] = index
        self.seen += len(items)
        if kept:
            converted = _halved(convert(items[list(kept.values())]))
            if room:
                self._items = np.resize(self._items, (len(self) + room, *converted.shape[1:]))
            self._items[list(kept)] = converted
        return bool(kept)

    def convert(self, convert: Callable[[Floats], Floats]) -> None:
        """Replace the items by their conversion."""
        self._items = _halved(convert(self.items))

    def pool(self, other: "Reservoir") -> None:
        """Become a sample of both streams, each in proportion to what is remembered of it."""
        own, added = min(self.seen, self._memory), min(other.seen, self._memory)
        taken = min(len(other), round(self._capacity * added / (own + added)))
        taken = max(taken, min(len(other), self._capacity - len(self)))
        self._items = np.concatenate((self._items[: self._capacity - taken], other._items[:taken]))
        self.seen += other.seen

    def part(self) -> dict[str, Any]:
        """Return what must be saved."""
        return {"seen": self.seen, "items": self._items.copy()}

    def restore(self, part: dict[str, Any]) -> None:
        """The inverse of `part`."""
        self.seen, self._items = part["seen"], np.array(part["items"], np.float16)


def _halved(items: Floats) -> NDArray[np.float16]:
    """Return the items in half precision."""
    return np.maximum(np.minimum(items, _LARGEST), -_LARGEST).astype(np.float16)
