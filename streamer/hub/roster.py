"""The wearers whose engines are running: how many there may be, and what a fault costs."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from datetime import tzinfo
from typing import TYPE_CHECKING

from devices.errors import InputError
from streamer.engine import Engine
from streamer.events import Event
from streamer.hub.wearer import Tally, Wearer
from streamer.names import check_wearer

if TYPE_CHECKING:
    from streamer.store import Store

EngineMaker = Callable[[str, tzinfo | None], Engine]

_log = logging.getLogger(__name__)

# After a fault an engine rests, twice as long each time that it fails again soon, so that input
# which always breaks it costs the other wearers little.
_SHORTEST_REST_S, _LONGEST_REST_S = 2.0, 300.0


class Roster:
    """A failed engine is thrown away, and later starts again from its last commit."""

    def __init__(
        self,
        store: "Store | None",
        make_engine: EngineMaker,
        most_wearers: int,
        strict: bool,
        clock: Callable[[], float],
    ) -> None:
        self.running: dict[str, Wearer] = {}
        self._store = store
        self._make_engine = make_engine
        self._most_wearers = most_wearers
        self._strict = strict
        self._clock = clock
        self._admitted: dict[bool, set[str]] = {True: set(), False: set()}
        self._rests: dict[str, tuple[float, float]] = {}
        self._has_refused = False

    def knows(self, name: str) -> bool:
        """Say whether this wearer is running or stored."""
        return name in self.running or bool(self._store and name in self._store.wearers())

    def admit(self, name: str, has_samples: bool = True) -> bool:
        """Say whether there is room for this wearer.

        Only wearers heard in this run count, and those who have sent no sample count apart, so
        that neither strays in the store nor junk on a topic can lock a sensor out.
        """
        admitted = self._admitted[has_samples]
        if name in admitted or name in self._admitted[True]:
            return True
        try:
            check_wearer(name)
            if len(admitted) >= self._most_wearers:
                raise InputError(f"the limit of {self._most_wearers} wearers is reached")
        except InputError as error:
            if self._strict:
                raise
            if not self._has_refused:
                _log.warning("ignoring %.90r, and any more like it: %s", name, error)
            self._has_refused = True
            return False
        admitted.add(name)
        return True

    def resume(self) -> None:
        """Start the engines of the stored wearers who were seen last."""
        for name in self._store.wearers()[: self._most_wearers] if self._store else ():
            self.load(name)

    def load(self, name: str) -> Wearer:
        """Return a wearer, starting their engine if it is not running."""
        if name not in self.running:
            if self._store and (state := self._store.parts(name)):
                wearer = Wearer(self._make_engine(name, self._store.zone(name)))
                try:
                    wearer.restore(state)
                except (LookupError, TypeError, ValueError) as error:
                    raise self._store.damaged(f"{name} cannot be restored: {error!r}") from error
            else:
                wearer = Wearer(self._make_engine(name, None))
            self.running[name] = wearer
        return self.running[name]

    def tally(self, name: str) -> Tally:
        """Return a wearer's tally without starting their engine."""
        if name in self.running:
            return self.running[name].tally
        saved = self._store.parts(name, "hub/tally") if self._store else {}
        return Tally(**saved.get("hub/tally", {}))

    def drive(self, name: str, step: Callable[[Wearer], list[Event]]) -> bool:
        """Run a step of a wearer's engine, and hold its events. Return whether it ran."""
        if name in self._rests and self._clock() < self._rests[name][0]:
            return False
        with self.guard(name):
            wearer = self.load(name)
            wearer.has_changed = True
            wearer.events += step(wearer)
            return True
        return False

    @contextlib.contextmanager
    def guard(self, name: str) -> Iterator[None]:
        """Contain a fault. An engine stopped in mid-step, even by Ctrl-C, is never saved."""
        try:
            yield
        except BaseException as error:
            self.running.pop(name, None)
            if self._strict or not isinstance(error, Exception):
                raise
            now = self._clock()
            rested_until, rest_s = self._rests.get(name, (now, 0.0))
            is_relapse = now - rested_until < _LONGEST_REST_S
            rest_s = min(max(2 * rest_s * is_relapse, _SHORTEST_REST_S), _LONGEST_REST_S)
            self._rests[name] = now + rest_s, rest_s
            _log.exception(
                "%s's engine failed; it goes on from its last commit in %.0f s", name, rest_s
            )
