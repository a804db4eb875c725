"""What a connection tells the log. A problem that lasts or comes back is told once."""

import logging

from streamer.mqtt.broker import Broker

_log = logging.getLogger(__name__)


class ConnectionLog:
    """A daemon has two connections to its broker, and the log tells which `is_for_sensors`."""

    def __init__(self, broker: Broker, is_for_sensors: bool) -> None:
        self._broker = broker
        self._name = f"{broker}, for sensors" if is_for_sensors else str(broker)
        self._cause: str | None = None
        self._told: set[tuple[str, str]] = set()

    def connected(self) -> None:
        """Tell of a connection, as loudly as of the failure before it."""
        _log.log(logging.WARNING if self._cause else logging.INFO, "%s: connected", self._name)
        self._cause = None

    def retrying(self, cause: str) -> None:
        """Tell why there is no connection, unless the last attempt failed in the same way."""
        if cause != self._cause:
            _log.warning("%s: %s (retrying)", self._name, cause)
        self._cause = cause

    def subscription_refused(self, topic_filter: str) -> None:
        """Tell that the broker does not allow a filter."""
        if self._is_first("subscription", topic_filter):
            _log.warning("%s does not let us subscribe to %s", self._broker, topic_filter)

    def message_refused(self, reason: str) -> None:
        """Tell that the broker has turned a message down."""
        if self._is_first("message", reason):
            _log.warning("%s turns our messages down: %s", self._broker, reason)

    def callback_failed(self, topic_filter: str, topic: str) -> None:
        """Tell of the exception that is being handled."""
        if self._is_first("callback", topic_filter):
            _log.exception("a message on %.200r could not be handled", topic)

    def _is_first(self, kind: str, subject: str) -> bool:
        is_first = (kind, subject) not in self._told
        self._told.add((kind, subject))
        return is_first
