"""The one loop that processes everything: messages to readings, to engines, to events."""

import time
from collections.abc import Callable, Sequence

from streamer.daemon.inbox import Inbox
from streamer.daemon.registry import SensorRegistry
from streamer.daemon.sources import MessageSource
from streamer.mqtt import Connection

# A call of the engine costs the same for one sample as for fifty, so samples are gathered.
_ROUND_S = 0.25
# How much of a round may go to waiting for the network's thread, and in what steps.
_YIELD_S, _YIELD_STEP_S = 3.0, 0.02
_FEW_BYTES = 2**15
_OVERLOAD_ADVICE = "more arrives than can be processed, and the oldest of it is being dropped"


class Loop:
    """Each round ends with the `periodic` tasks. `connection` is the one that brings samples."""

    def __init__(
        self,
        inbox: Inbox[MessageSource],
        registry: SensorRegistry,
        connection: Connection | None,
        periodic: Sequence[Callable[[], None]],
    ) -> None:
        self._inbox = inbox
        self._registry = registry
        self._connection = connection
        self._periodic = periodic

    def run(self, is_stopping: Callable[[], bool]) -> None:
        """Run until told to stop."""
        while not is_stopping():
            began = time.monotonic()
            self._step()
            if not self._inbox.is_behind:
                time.sleep(max(began + _ROUND_S - time.monotonic(), 0))

    def flush(self) -> None:
        """Process all that has been received."""
        self._yield_to_network(_YIELD_S, least_bytes=1)
        if self._connection:
            self._connection.close()  # first, or it would acknowledge what is then not taken
        self._inbox.close()
        self._step()
        while self._inbox.is_behind:
            self._step()
        self._registry.close()

    def _step(self) -> None:
        spare_s = _YIELD_S
        for source, messages in self._inbox.take():
            source.process(messages, self._registry)
            spare_s = self._yield_to_network(spare_s)
        for source, count in self._inbox.take_shed().items():
            if sensor := source.sensor(self._registry):
                sensor.diagnostics.drop("overload", count, _OVERLOAD_ADVICE)
        self._registry.tick(self._inbox.horizon)
        for task in self._periodic:
            task()

    def _yield_to_network(self, spare_s: float, least_bytes: int = _FEW_BYTES) -> float:
        """Leave the interpreter to the network's thread while it is behind; return the time left.

        A backlog belongs in the inbox, where it is shed fairly and counted. At the broker it would
        be dropped unseen.
        """
        while self._connection and self._connection.unread_bytes >= least_bytes:
            if spare_s <= 0 or self._inbox.has_waiting_sender:
                break
            time.sleep(_YIELD_STEP_S)
            spare_s -= _YIELD_STEP_S
        return spare_s
