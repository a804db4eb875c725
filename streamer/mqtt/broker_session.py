"""The session in which a broker keeps sensors' messages while the daemon is away."""

import json
import logging
import os
import secrets
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

_log = logging.getLogger(__name__)

# Steps without a time count when they arrive, which is no use days later.
EXPIRY_S = 86_400
FILE_NAME = "mqtt-session.json"
# Two clients with one id push each other off the broker about once a second.
_TAKEOVERS, _TAKEOVERS_WITHIN_S = 3, 30.0


def new_client_id() -> str:
    """Return an id within the 23 characters that a broker has to accept."""
    return f"wristwise-{secrets.token_hex(6)}"


class BrokerSession:
    """The client id of a state, and the filters that it is subscribed to.

    A copy of the state gets an id of its own: at once if it lies elsewhere, and otherwise, as on a
    cloned card, when the two have pushed each other off. That is told from an outage by
    `broker_uptime_s`, which says for how long another connection to the broker has held.
    """

    def __init__(self, directory: Path, broker_uptime_s: Callable[[], float]) -> None:
        self._path = directory / FILE_NAME
        self._broker_uptime_s = broker_uptime_s
        self._losses: deque[float] = deque(maxlen=_TAKEOVERS)
        # A move keeps the inode, and a file system without lasting inodes keeps the path.
        self._place = [str(directory.resolve()), directory.stat().st_ino]
        self._saved = ""
        self._client_id = new_client_id()
        self._filters: list[str] = []
        try:
            saved = json.loads(text := self._path.read_text())
            if any(then == now for then, now in zip(saved["place"], self._place, strict=True)):
                self._filters = [str(topic_filter) for topic_filter in saved["filters"]]
                self._client_id, self._saved = str(saved["client_id"]), text
        except FileNotFoundError:
            pass
        except (OSError, ValueError, LookupError, TypeError):
            _log.warning("%s cannot be read; what the broker has kept for it is lost", self._path)

    def client_id(self) -> str:
        """Return the id to connect under now."""
        span_s = min(_TAKEOVERS_WITHIN_S, self._broker_uptime_s())
        if len(self._losses) == _TAKEOVERS and time.monotonic() - self._losses[0] < span_s:
            _log.warning("a copy of this state is using its MQTT client id; taking a new one")
            self._client_id, self._filters = new_client_id(), []
            self._losses.clear()
        return self._client_id

    def note_loss(self) -> None:
        """Note that a working connection has ended."""
        self._losses.append(time.monotonic())

    def subscribing(self, filters: Sequence[str]) -> list[str]:
        """Note the filters about to be subscribed to, and return the old ones to give up."""
        old = [topic_filter for topic_filter in self._filters if topic_filter not in filters]
        self.subscribed([*old, *filters])
        return old

    def subscribed(self, filters: Sequence[str]) -> None:
        """Note that the broker has these filters, and no others."""
        self._filters = list(filters)
        text = json.dumps({"client_id": self._client_id, "place": self._place, "filters": filters})
        if text == self._saved:
            return
        try:
            draft = self._path.with_suffix(".new")
            with draft.open("w") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
            self._saved = text
        except OSError as error:
            _log.warning("%s cannot be written (%s)", self._path, error.strerror)
