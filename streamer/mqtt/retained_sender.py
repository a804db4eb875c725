"""Keeps a broker's retained topics in step with what they should hold."""

import time
from collections.abc import Iterable

from streamer.mqtt.connection import Connection
from streamer.mqtt.receipts import Receipt

_RETRY_S = 30.0


class RetainedSender:
    """A topic is sent when it has changed, and now and then for as long as it is refused."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._payloads: dict[str, str] = {}
        self._due_at: dict[str, float] = {}
        self._receipts: dict[str, Receipt] = {}

    @property
    def is_busy(self) -> bool:
        """Whether there is more to do without waiting for a retry."""
        return bool(self._receipts) or 0.0 in self._due_at.values()

    def put(self, topic: str, payload: str) -> None:
        """Set what a topic should hold. An empty payload clears it."""
        if self._payloads.get(topic) != payload:
            self._payloads[topic], self._due_at[topic] = payload, 0.0

    def drop(self, topics: Iterable[str]) -> None:
        """Leave these topics as the broker has them."""
        for topic in topics:
            self._payloads.pop(topic, None)
            self._due_at.pop(topic, None)

    def has_delivered(self, topics: Iterable[str]) -> bool:
        """Say whether the broker has accepted the last payload of each of these topics."""
        return not any(topic in self._due_at or topic in self._receipts for topic in topics)

    def send_again(self) -> None:
        """Have every topic sent, because the broker or a subscriber may have lost them."""
        self._due_at = dict.fromkeys(self._payloads, 0.0)

    def settle(self) -> None:
        """Note the broker's answers."""
        for topic, receipt in list(self._receipts.items()):
            if not receipt.is_settled:
                continue
            del self._receipts[topic]
            if topic not in self._payloads or topic in self._due_at:
                continue
            if receipt.is_lost or receipt.refusal:
                self._due_at[topic] = 0.0 if receipt.is_lost else time.monotonic() + _RETRY_S
            elif not self._payloads[topic]:
                del self._payloads[topic]

    def send(self) -> None:
        """Send what is due. A topic has one message on its way at most."""
        for topic, due_at in list(self._due_at.items()):
            if due_at > time.monotonic() or topic in self._receipts:
                continue
            if receipt := self._connection.publish(topic, self._payloads[topic], retain=True):
                self._receipts[topic] = receipt
                del self._due_at[topic]
