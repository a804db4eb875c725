"""The bounded queue between the threads that receive and the one that processes."""

import threading
import time
from collections import Counter, deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from devices.live.readings import Moment

_Lane = TypeVar("_Lane", bound=Hashable)
_Content = TypeVar("_Content")

# What Python spends on keeping a letter, beside its payload.
_OVERHEAD_BYTES = 300
# Each lane's share of a round: about a minute of samples.
_SHARE_BYTES = 2**18
# A sender far ahead of us is made to wait from this share of the room on. A sensor that empties
# its buffer then loses nothing; a flood uses up the patience, and is shed.
_CROWDED = 0.75
_PATIENCE_S = 20.0


def now() -> Moment:
    """Return the present moment by both of this machine's clocks."""
    return Moment(time.monotonic(), time.time())


class Letter(NamedTuple, Generic[_Content]):
    """Something received."""

    content: _Content
    size: int
    arrival: Moment


@dataclass
class _Queue:
    letters: deque[Letter[Any]] = field(default_factory=deque)
    size: int = 0


class Inbox(Generic[_Lane]):
    """Each sensor has a lane, so that one which floods neither delays nor displaces the others."""

    def __init__(self, most_bytes: float) -> None:
        # Whether the last `take` left letters behind.
        self.is_behind = False
        self.has_waiting_sender = False
        self._most_bytes = most_bytes
        self._queues: dict[_Lane, _Queue] = {}
        self._size = 0
        self._shed: Counter[_Lane] = Counter()
        self._patience_s = _PATIENCE_S
        self._is_closed = False
        self._changed = threading.Condition()

    def put(self, lane: _Lane, content: object, size: int = 0) -> None:
        """From any thread, add something that has just arrived."""
        with self._changed:
            if self._is_closed:
                return
            letter = Letter(content, size + _OVERHEAD_BYTES, now())
            queue = self._queues.setdefault(lane, _Queue())
            queue.letters.append(letter)
            queue.size += letter.size
            self._size += letter.size
            while self._size > self._most_bytes:
                self._shed_longest()
            if self._is_crowded() and queue.size > self._size / 2 and self._patience_s > 0:
                self.has_waiting_sender = True
                self._changed.wait_for(lambda: not self._is_crowded(), self._patience_s)
                self.has_waiting_sender = False
                self._patience_s -= time.monotonic() - letter.arrival.steady

    def take(self) -> list[tuple[_Lane, list[Letter[Any]]]]:
        """Return each lane's oldest letters, up to its share."""
        with self._changed:
            taken = [(lane, self._pop(lane, _SHARE_BYTES)) for lane in list(self._queues)]
            self.is_behind = bool(self._size)
            if not self.is_behind:
                self._patience_s = _PATIENCE_S
            self._changed.notify_all()
        return taken

    def take_shed(self) -> Counter[_Lane]:
        """Return how many letters each lane has lost since the last call."""
        with self._changed:
            shed, self._shed = self._shed, Counter()
        return shed

    def horizon(self, lane: Any) -> float:
        """Return the steady time up to which all of a lane's letters have been taken."""
        with self._changed:
            queue = self._queues.get(lane)
            return queue.letters[0].arrival.steady if queue else time.monotonic()

    def close(self) -> None:
        """Take no more, and let a waiting sender go."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def _is_crowded(self) -> bool:
        return self._size > _CROWDED * self._most_bytes and not self._is_closed

    def _shed_longest(self) -> None:
        """One long gap spoils fewer repetitions than many short ones, so half a lane goes."""
        lane = max(self._queues, key=lambda lane: self._queues[lane].size)
        count = len(self._pop(lane, self._queues[lane].size / 2))
        self._shed[lane] += count

    def _pop(self, lane: _Lane, share_bytes: float) -> list[Letter[Any]]:
        queue = self._queues[lane]
        letters, size = [], 0
        while queue.letters and size < share_bytes:
            letters.append(queue.letters.popleft())
            size += letters[-1].size
        queue.size -= size
        self._size -= size
        if not queue.letters:
            del self._queues[lane]
        return letters
