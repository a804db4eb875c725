"""Feeds the engines, commits what they issue, and only then passes it on."""

import logging
import math
import queue
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, Self

from devices.errors import InputError
from devices.samples import Block
from streamer import corrections
from streamer.control import Listener
from streamer.corrections import Result
from streamer.engine import Engine
from streamer.events import Event, SensorStatus
from streamer.hub.ledger import Ledger
from streamer.hub.outlets import Courier, Outlet
from streamer.hub.roster import EngineMaker, Roster
from streamer.hub.wearer import Tally

if TYPE_CHECKING:
    from streamer.store import Store

_log = logging.getLogger(__name__)

_MOST_WAITING_COMMANDS = 64
# Long enough for a first start, when the hub's thread is busy compiling.
_COMMAND_WAIT_S = 60.0


def _plain_engine(wearer: str, zone: tzinfo | None) -> Engine:
    return Engine(wearer, timezone=zone)


class Hub:
    """One engine for each wearer, a store if anything is to be kept, and outlets for the events.

    All calls come from one thread, except `submit` and `correct`. `make_engine` gets a wearer and
    the zone stored for them, if any. Faults in an engine, an outlet or the disk are survived and
    logged; a `strict` hub raises them.
    """

    def __init__(
        self,
        store: "Store | None" = None,
        outlets: Iterable[Outlet] = (),
        *,
        make_engine: EngineMaker = _plain_engine,
        most_wearers: int = 32,
        strict: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.store = store
        self.roster = Roster(store, make_engine, most_wearers, strict, clock)
        self._ledger = Ledger(store, self.roster, list(outlets), strict, clock)
        self._commands: queue.Queue[tuple[str, Any, Future[Result]]]
        self._commands = queue.Queue(_MOST_WAITING_COMMANDS)
        self._is_closed = False
        self._listener: Listener | None = None
        try:
            self._listener = Listener(store.directory, self.correct) if store else None
        except OSError as error:
            _log.warning("name, merge and forget cannot reach this process: %s", error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def wearers(self) -> list[str]:
        """The wearers whose engines are running."""
        return list(self.roster.running)

    @property
    def trouble(self) -> str | None:
        """Why commits are failing, if they are."""
        return self._ledger.trouble

    def add_outlet(self, outlet: Outlet) -> None:
        """Pass the events committed from now on to this outlet too."""
        self._ledger.outlets.append(outlet)

    def attach(self, courier: Courier) -> None:
        """Have a courier serve the store's outbox."""
        self._ledger.courier = courier

    def resume(self) -> None:
        """Start the stored wearers' engines, so that they close what they left open."""
        self.roster.resume()

    def engine(self, wearer: str) -> Engine:
        """Return a wearer's engine, to look at."""
        return self.roster.load(wearer).engine

    def held(self, wearer: str) -> Tally:
        """Return how far a wearer's data reaches, stored data included."""
        return self.roster.tally(wearer)

    def feed(self, wearer: str, block: Block) -> bool:
        """Take a wearer's next samples. Return False if they had to be dropped."""
        return self.roster.admit(wearer) and self.roster.drive(wearer, lambda w: w.feed(block))

    def pause(self, wearer: str) -> None:
        """See `Engine.pause`."""
        if wearer in self.roster.running:
            self.roster.drive(wearer, lambda w: w.engine.pause())

    def advance(self, wearer: str, now: float) -> None:
        """See `Engine.advance`."""
        if wearer in self.roster.running:
            self.roster.drive(wearer, lambda w: w.engine.advance(now))

    def finish(self, wearer: str) -> None:
        """See `Engine.finish`."""
        if wearer in self.roster.running:
            self.roster.drive(wearer, lambda w: w.engine.finish())

    def report(
        self,
        wearer: str,
        sensor: str,
        status: str,
        dropped: Mapping[str, int] | None = None,
        detail: str | None = None,
        at: float | None = None,
    ) -> None:
        """Issue a `sensor.status` event, by default at the time of the wearer's latest sample."""
        if self.roster.admit(wearer, has_samples=False):
            at = self.held(wearer).now if at is None or not math.isfinite(at) else at
            counts = dict(dropped or {})
            event = SensorStatus(at=at, sensor=sensor, status=status, dropped=counts, detail=detail)
            self.roster.drive(wearer, lambda w: w.engine._issue([event]))

    def submit(self, wearer: str, command: Any) -> Future[Result]:
        """From any thread, hand in a correction for the next `tick`."""
        answer: Future[Result] = Future()
        try:
            self._commands.put_nowait((wearer, command, answer))
        except queue.Full:
            answer.set_result(corrections.result(command, "too many commands at once; retry"))
        return answer

    def correct(self, wearer: str, command: Any) -> Result:
        """From any other thread, hand in a correction and wait for its result."""
        if self._is_closed:
            return corrections.result(command, "Wristwise is stopping; retry")
        answer = self.submit(wearer, command)
        try:
            return answer.result(_COMMAND_WAIT_S)
        except TimeoutError:
            if answer.cancel():
                return corrections.result(command, "Wristwise is too busy; retry")
            return answer.result()

    def apply(self, wearer: str, command: Any) -> Result:
        """Carry out a correction at once, and commit it."""
        if not self.roster.knows(wearer):
            return corrections.result(command, f"there is no wearer {wearer!r}")
        refusals: list[str] = []

        def attempt(engine: Engine) -> list[Event]:
            try:
                return corrections.apply(engine, command)
            except InputError as error:
                refusals.append(str(error))
                return []

        # What is waiting is committed first, so that a fault in the correction cannot lose it.
        self.commit()
        if not self.roster.drive(wearer, lambda w: attempt(w.engine)):
            refusals.append(f"{wearer}'s engine has failed; see the log")
        elif not refusals and not self.commit():
            refusals.append(f"done, but it cannot be saved yet: {self.trouble}")
        return corrections.result(command, *refusals)

    def tick(self) -> None:
        """Do what is due: corrections, a commit, deliveries. Call it several times a second."""
        self._serve_commands()
        self._ledger.tick()

    def commit(self, bulky: bool = False) -> bool:
        """Commit now, with the large parts if `bulky`. Return whether that worked."""
        return self._ledger.commit(bulky)

    def close(self) -> None:
        """Close what is open, save everything, deliver what can be delivered, free the state."""
        if self._is_closed:
            return
        self._is_closed = True
        try:
            self._serve_commands()
            for wearer in self.wearers:
                self.pause(wearer)
            self._ledger.close()
        finally:
            if self._listener:
                self._listener.close()
            if self.store:
                self.store.close()

    def _serve_commands(self) -> None:
        for _ in range(self._commands.qsize()):
            wearer, command, answer = self._commands.get_nowait()
            if answer.set_running_or_notify_cancel():
                answer.set_result(self.apply(wearer, command))
