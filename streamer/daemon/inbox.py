"""The bounded queue between the threads that receive and the one that processes."""

import threading
import time
from collections import Counter, deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from devices.live.readings import Moment

_Source = TypeVar("_Source", bound=Hashable)
_Content = TypeVar("_Content")

# What Python spends on keeping a message, beside its payload.
_OVERHEAD_BYTES = 300
# Each source's share of a round: about a minute of samples.
_SHARE_BYTES = 2**18
# A sender far ahead of us is made to wait from this share of the room on. A sensor that empties
# its buffer then loses nothing; a flood uses up the time allowed, and is shed.
_NEARLY_FULL = 0.75
_LONGEST_WAIT_S = 20.0


def now() -> Moment:
    """Return the present moment by both of this machine's clocks."""
    return Moment(time.monotonic(), time.time())


class Message(NamedTuple, Generic[_Content]):
    """Something received."""

    content: _Content
    size: int
    arrival: Moment


@dataclass
class _Queue:
    messages: deque[Message[Any]] = field(default_factory=deque)
    size: int = 0


class Inbox(Generic[_Source]):
    """Each source has a queue, so that one which floods neither delays nor displaces the others."""

    def __init__(self, most_bytes: float) -> None:
        # Whether the last `take` left messages behind.
        self.is_behind = False
        self.has_waiting_sender = False
        self._most_bytes = most_bytes
        self._queues: dict[_Source, _Queue] = {}
        self._size = 0
        self._shed: Counter[_Source] = Counter()
        self._wait_left_s = _LONGEST_WAIT_S
        self._is_closed = False
        self._changed = threading.Condition()

    def put(self, source: _Source, content: object, size: int = 0) -> None:
        """From any thread, add something that has just arrived."""
        with self._changed:
            if self._is_closed:
                return
            message = Message(content, size + _OVERHEAD_BYTES, now())
            queue = self._queues.setdefault(source, _Queue())
            queue.messages.append(message)
            queue.size += message.size
            self._size += message.size
            while self._size > self._most_bytes:
                self._shed_longest()
            if self._is_nearly_full() and queue.size > self._size / 2 and self._wait_left_s > 0:
                self.has_waiting_sender = True
                self._changed.wait_for(lambda: not self._is_nearly_full(), self._wait_left_s)
                self.has_waiting_sender = False
                self._wait_left_s -= time.monotonic() - message.arrival.steady

    def take(self) -> list[tuple[_Source, list[Message[Any]]]]:
        """Return each source's oldest messages, up to its share."""
        with self._changed:
            taken = [(source, self._pop(source, _SHARE_BYTES)) for source in list(self._queues)]
            self.is_behind = bool(self._size)
            if not self.is_behind:
                self._wait_left_s = _LONGEST_WAIT_S
            self._changed.notify_all()
        return taken

    def take_shed(self) -> Counter[_Source]:
        """Return how many messages each source has lost since the last call."""
        with self._changed:
            shed, self._shed = self._shed, Counter()
        return shed

    def horizon(self, source: Any) -> float:
        """Return the steady time up to which all of a source's messages have been taken."""
        with self._changed:
            queue = self._queues.get(source)
            return queue.messages[0].arrival.steady if queue else time.monotonic()

    def close(self) -> None:
        """Take no more, and let a waiting sender go."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def _is_nearly_full(self) -> bool:
        return self._size > _NEARLY_FULL * self._most_bytes and not self._is_closed

    def _shed_longest(self) -> None:
        """One long gap spoils fewer repetitions than many short ones, so half a queue goes."""
        source = max(self._queues, key=lambda source: self._queues[source].size)
        count = len(self._pop(source, self._queues[source].size / 2))
        self._shed[source] += count

    def _pop(self, source: _Source, share_bytes: float) -> list[Message[Any]]:
        queue = self._queues[source]
        messages, size = [], 0
        while queue.messages and size < share_bytes:
            messages.append(queue.messages.popleft())
            size += messages[-1].size
        queue.size -= size
        self._size -= size
        if not queue.messages:
            del self._queues[source]
        return messages
