"""What became of each message that a connection has taken."""

import threading
import time
from dataclasses import dataclass

# A broker may answer a message that it does not want by hanging up. One that is the first to go
# unconfirmed on so many connections running is refused here for a while, so that others get out.
_MOST_HANGUPS = 3
_BLOCKED_S = 3600.0


@dataclass(eq=False)
class Receipt:
    """Once it is settled, the message was accepted, met a `refusal`, or `is_lost` on the way."""

    topic: str
    fingerprint: int
    is_settled: bool = False
    is_lost: bool = False
    refusal: str | None = None


class Receipts:
    """Pairs messages with the broker's answers, which can come before paho has told their id."""

    def __init__(self, changed: threading.Condition) -> None:
        self._changed = changed
        self._client: object = None
        self._open: dict[int, Receipt] = {}
        self._early: dict[int, str | None] = {}
        self._suspect, self._hangups = 0, 0
        self._blocked_until: dict[int, float] = {}

    def __len__(self) -> int:
        return len(self._open)

    @property
    def has_suspect(self) -> bool:
        """Whether the last connection may have ended because of a message."""
        return self._hangups > 0

    def is_blocked(self, receipt: Receipt) -> bool:
        """Say whether the broker has lately kept hanging up on this very message."""
        return time.monotonic() < self._blocked_until.get(receipt.fingerprint, 0.0)

    def begin(self, client: object) -> None:
        """From now on the ids are this client's."""
        self._client = client

    def add(self, client: object, message_id: int, receipt: Receipt) -> None:
        """Note a message that a client has taken."""
        with self._changed:
            if client is not self._client:
                receipt.is_lost = receipt.is_settled = True
            elif message_id in self._early:
                receipt.refusal, receipt.is_settled = self._early.pop(message_id), True
            else:
                self._open[message_id] = receipt

    def settle(self, message_id: int, refusal: str | None) -> None:
        """Note the broker's answer."""
        with self._changed:
            if receipt := self._open.pop(message_id, None):
                receipt.refusal, receipt.is_settled = refusal, True
            else:
                self._early[message_id] = refusal
            self._changed.notify_all()

    def end(self, was_connected: bool, never_blocked: str | None) -> None:
        """Give up on the open messages, because their connection has ended."""
        with self._changed:
            lost = list(self._open.values())
            for receipt in lost:
                receipt.is_lost = receipt.is_settled = True
            self._client, self._open, self._early = None, {}, {}
            if was_connected:
                self._count_hangup(lost[0] if lost and lost[0].topic != never_blocked else None)
            self._changed.notify_all()

    def _count_hangup(self, first: Receipt | None) -> None:
        before, self._hangups = self._hangups, 0
        if first:
            self._hangups = 1 + before * (first.fingerprint == self._suspect)
            self._suspect = first.fingerprint
        if self._hangups >= _MOST_HANGUPS:
            now = time.monotonic()
            still = {key: until for key, until in self._blocked_until.items() if until > now}
            self._blocked_until = still | {self._suspect: now + _BLOCKED_S}
