"""Sends the outbox's events, a batch at a time, and notes what the broker made of them."""

import json
import time

from devices.errors import InputError
from streamer.mqtt.connection import Connection
from streamer.mqtt.receipts import Receipt
from streamer.mqtt.topics import Topics
from streamer.store.outbox import Outbox

# A batch goes out only when the last is answered. That keeps the order through a reconnection.
_BATCH_EVENTS = 200
# Refused events are offered again this often, or for a long list at this mean rate.
_RETRY_S, _RETRIES_PER_S = 10.0, 10.0


class EventSender:
    """Refused events wait apart, so that they hold up no others. `refusal` says why they wait."""

    def __init__(self, outbox: Outbox, connection: Connection, topics: Topics) -> None:
        self.refusal: str | None = None
        self.has_new = True
        # Whether the last answers could not be noted.
        self.is_stuck = False
        self._outbox, self._connection, self._topics = outbox, connection, topics
        self._batch: dict[int, Receipt] = {}
        self._retry_at = 0.0
        # How far the refused events have been offered again, while that is under way.
        self._retried: int | None = None

    @property
    def is_busy(self) -> bool:
        """Whether there is more to do without waiting for a retry."""
        return self.has_new or bool(self._batch) or self._retried is not None

    def retry_now(self) -> None:
        """Offer the refused events again before any others."""
        self._retry_at = 0.0

    def forget_batch(self) -> None:
        """Ignore the answers to come, because events have been deleted and their numbers freed."""
        self._batch, self.has_new = {}, True
        self.retry_now()

    def settle(self) -> None:
        """Note the answers to the last batch, if they are all there."""
        if not self._batch or not all(receipt.is_settled for receipt in self._batch.values()):
            return
        accepted: list[int] = []
        refused: list[int] = []
        for seq, receipt in self._batch.items():
            if receipt.is_lost:
                break
            if receipt.refusal and not refused:
                self.refusal = f"the broker refuses {receipt.topic} ({receipt.refusal})"
            (refused if receipt.refusal else accepted).append(seq)
        try:
            self._outbox.mark(accepted, refused)
        except InputError:  # the disk is full, which the commits report; the next tick tries again
            self.is_stuck = True
            return
        if self._retried is not None:
            self._retried = max([self._retried, *accepted, *refused])
        self._batch, self.is_stuck = {}, False

    def send(self) -> None:
        """Send the next batch, unless one is on its way."""
        if self._batch:
            return
        if self._retried is None and time.monotonic() >= self._retry_at:
            self._retried = 0
        rows = {} if self._retried is None else self._outbox.refused(self._retried, _BATCH_EVENTS)
        if not rows and self._retried is not None:
            self._end_retry()
        if not rows and self.has_new:
            rows = self._outbox.new(_BATCH_EVENTS)
            self.has_new = bool(rows)
        for seq, event in rows.items():
            topic = self._topics.of_event(event.wearer, event.type)
            receipt = self._connection.publish(
                topic, json.dumps(event.to_dict(), separators=(",", ":"))
            )
            if receipt is None:
                break
            self._batch[seq] = receipt

    def _end_retry(self) -> None:
        left = self._outbox.count_refused()
        self._retried, self._retry_at = (
            None,
            time.monotonic() + max(_RETRY_S, left / _RETRIES_PER_S),
        )
        self.refusal = self.refusal if left else None
