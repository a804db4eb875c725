"""Feeds the engines, commits what they issue, and only then passes it on."""

import logging
import math
import queue
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from datetime import tzinfo
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from devices.errors import InputError
from devices.samples import Block
from streamer import corrections
from streamer.control import Listener
from streamer.corrections import Result
from streamer.engine import Engine
from streamer.events import Event, SensorStatus
from streamer.hub.committer import Committer
from streamer.hub.session import EngineMaker, Session
from streamer.hub.sinks import Sink
from streamer.names import check_wearer

if TYPE_CHECKING:
    from streamer.store import Store

_log = logging.getLogger(__name__)

_MOST_WAITING_COMMANDS = 64
# Long enough for a first start, when the hub's thread is busy compiling.
_COMMAND_WAIT_S = 60.0
# No JSON equals this, so neither MQTT nor the live page can erase a wearer.
_ERASE = object()


def _plain_engine(wearer: str, zone: tzinfo | None) -> Engine:
    return Engine(wearer, timezone=zone)


class Hub:
    """One session for each wearer, a store if anything is to be kept, and sinks for the events.

    All calls come from one thread, except `submit` and `correct`. `make_engine` gets a wearer and
    the zone stored for them, if any. The `reserved` wearers always have a place. Faults in an
    engine, a sink or the disk are survived and logged; a `strict` hub raises them.
    """

    def __init__(
        self,
        store: "Store | None" = None,
        sinks: Iterable[Sink] = (),
        *,
        make_engine: EngineMaker = _plain_engine,
        most_wearers: int = 32,
        reserved: Iterable[str] = (),
        strict: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.store = store
        self.most_wearers = most_wearers
        self.sessions: dict[str, Session] = {}
        self.committer = Committer(store, self.sessions, list(sinks), strict, clock)
        self._new_session = partial(
            Session, store=store, make_engine=make_engine, strict=strict, clock=clock
        )
        self.on_erase: list[Callable[[str], None]] = []
        self._reserved = frozenset(reserved)
        self._admitted: dict[bool, set[str]] = {True: set(self._reserved), False: set()}
        self._strict = strict
        self._commands: queue.Queue[tuple[str, Any, Future[Result]]]
        self._commands = queue.Queue(_MOST_WAITING_COMMANDS)
        self._has_refused = self._is_closed = False
        self._listener: Listener | None = None
        try:
            self._listener = Listener(store.directory, self._control) if store else None
        except OSError as error:
            _log.warning("name, merge and forget cannot reach this process: %s", error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def resume(self) -> None:
        """Start the stored wearers who were seen last, so that they close what they left open."""
        for place, wearer in enumerate(self.store.wearers() if self.store else ()):
            if place < self.most_wearers or wearer in self._reserved:
                self.session(wearer)

    def session(self, wearer: str) -> Session:
        """Return a wearer's session, whatever the limit. Raise if it cannot be loaded."""
        if wearer not in self.sessions:
            session = self._new_session(wearer)
            session.load()
            self.sessions[wearer] = session
        return self.sessions[wearer]

    def engine(self, wearer: str) -> Engine:
        """Return a wearer's engine, to look at."""
        return self.session(wearer).engine

    def has_room(self, wearer: str, has_samples: bool = True) -> bool:
        """Say whether the limit on wearers leaves a place for this one.

        Only wearers seen in this run count, and those who have sent no sample count apart, so
        that neither old names in the store nor junk on a topic can lock a sensor out.
        """
        admitted = self._admitted[has_samples]
        is_in = wearer in admitted or wearer in self._admitted[True]
        return is_in or len(admitted) < self.most_wearers

    def admit(self, wearer: str, has_samples: bool = True) -> Session | None:
        """Give a wearer a place and return their session, or None if they cannot have one."""
        if wearer not in self._admitted[True]:
            try:
                if not self.has_room(check_wearer(wearer), has_samples):
                    raise InputError(f"the limit of {self.most_wearers} wearers is reached")
            except InputError as error:
                if self._strict:
                    raise
                if not self._has_refused:
                    _log.warning("ignoring %.90r, and any more like it: %s", wearer, error)
                self._has_refused = True
                return None
            self._admitted[has_samples].add(wearer)
        if wearer not in self.sessions:
            session = self.sessions[wearer] = self._new_session(wearer)
            with session.guard():
                session.load()
        return self.sessions[wearer]

    def feed(self, wearer: str, block: Block) -> bool:
        """Admit a wearer and take their next samples. Return False if they had to be dropped."""
        session = self.admit(wearer)
        return session is not None and session.feed(block)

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
        if session := self.admit(wearer, has_samples=False):
            at = session.coverage.now if at is None or not math.isfinite(at) else at
            counts = dict(dropped or {})
            event = SensorStatus(at=at, sensor=sensor, status=status, dropped=counts, detail=detail)
            session.run(lambda engine: engine.issue([event]))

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
        if corrections.blocks_of(command):
            self.admit(wearer, has_samples=False)
        if wearer not in self.sessions and not (self.store and wearer in self.store.wearers()):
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
        if not self.sessions.setdefault(wearer, self._new_session(wearer)).run(attempt):
            refusals.append(f"{wearer}'s engine has failed; see the log")
        elif not refusals and not self.commit():
            refusals.append(f"done, but it cannot be saved yet: {self.committer.error}")
        return corrections.result(command, *refusals)

    def erase(self, wearer: str) -> Result:
        """Remove a wearer from the hub, from the store and, through `on_erase`, from all else."""
        try:
            if self.store:
                self.store.erase(wearer)
        except InputError as error:
            return corrections.result(None, str(error))
        self.sessions.pop(wearer, None)
        for admitted in self._admitted.values():
            admitted -= {wearer} - self._reserved
        for remove in self.on_erase:
            remove(wearer)
        try:
            if self.store:
                self.store.compact()
        except InputError as error:
            return corrections.result(None, f"erased, but traces remain in the file: {error}")
        return corrections.result(None)

    def tick(self) -> None:
        """Do what is due: corrections, a commit, deliveries. Call it several times a second."""
        self._serve_commands()
        self.committer.tick()

    def commit(self, bulky: bool = False) -> bool:
        """Commit now, with the large parts if `bulky`. Return whether that worked."""
        return self.committer.commit(bulky)

    def close(self) -> None:
        """Close what is open, save everything, deliver what can be delivered, free the state."""
        if self._is_closed:
            return
        self._is_closed = True
        try:
            self._serve_commands()
            for session in self.sessions.values():
                session.pause()
            self.committer.close()
        finally:
            if self._listener:
                self._listener.close()
            if self.store:
                self.store.close()

    def _control(self, wearer: str, request: Any) -> Result:
        if request.get("command") != "erase":
            return self.correct(wearer, request)
        if self._strict:
            return corrections.result(None, "a replay is using it; wait until that has ended")
        return self.correct(wearer, _ERASE)

    def _serve_commands(self) -> None:
        for _ in range(self._commands.qsize()):
            wearer, command, answer = self._commands.get_nowait()
            if answer.set_running_or_notify_cancel():
                is_erasure = command is _ERASE
                answer.set_result(self.erase(wearer) if is_erasure else self.apply(wearer, command))
