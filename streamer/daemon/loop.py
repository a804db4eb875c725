"""The one loop that processes everything: letters to readings, to engines, to events."""

import time
from collections.abc import Callable, Sequence

from streamer.daemon.inbox import Inbox
from streamer.daemon.sources import Lane
from streamer.daemon.switchboard import Switchboard
from streamer.mqtt import Connection

# A call of the engine costs the same for one sample as for fifty, so samples are gathered.
_ROUND_S = 0.25
# How much of a round may go to waiting for the network's thread, and in what steps.
_YIELD_S, _YIELD_STEP_S = 3.0, 0.02
_FEW_BYTES = 2**15
_OVERLOAD_ADVICE = "more arrives than can be processed, and the oldest of it is being dropped"


class Loop:
    """Each round ends with the `chores`."""

    def __init__(
        self,
        inbox: Inbox[Lane],
        switchboard: Switchboard,
        connection: Connection | None,
        chores: Sequence[Callable[[], None]],
    ) -> None:
        self._inbox = inbox
        self._switchboard = switchboard
        self._connection = connection
        self._chores = chores

    def run(self, is_stopping: Callable[[], bool]) -> None:
        """Go round until told to stop."""
        while not is_stopping():
            began = time.monotonic()
            self._go_round()
            if not self._inbox.is_behind:
                time.sleep(max(began + _ROUND_S - time.monotonic(), 0))

    def flush(self) -> None:
        """Process all that has been received."""
        self._yield_to_network(_YIELD_S, least_bytes=1)
        self._inbox.close()
        self._go_round()
        while self._inbox.is_behind:
            self._go_round()
        self._switchboard.close()

    def _go_round(self) -> None:
        spare_s = _YIELD_S
        for lane, letters in self._inbox.take():
            lane.open(letters, self._switchboard)
            spare_s = self._yield_to_network(spare_s)
        for lane, count in self._inbox.take_shed().items():
            if sensor := lane.sensor(self._switchboard):
                sensor.trouble.drop("overload", count, _OVERLOAD_ADVICE)
        self._switchboard.tick(self._inbox.horizon)
        for chore in self._chores:
            chore()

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
