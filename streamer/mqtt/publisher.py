"""Publishes a hub's outbox and its wearers' present state, and answers commands."""

import contextlib
import json
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from devices.errors import InputError
from streamer import corrections
from streamer.events import Event, SensorStatus
from streamer.mqtt import home_assistant as ha
from streamer.mqtt.connection import Connection, Publication
from streamer.mqtt.event_sender import EventSender
from streamer.mqtt.retained import RetainedState
from streamer.mqtt.retained_sender import RetainedSender
from streamer.mqtt.topics import INPUT_LEAVES, RETAINED_LEAVES, Topics

if TYPE_CHECKING:
    from streamer.hub import Hub

_log = logging.getLogger(__name__)

# A broker that takes longer over a batch is not waited for at the end.
_CONFIRMING_S = 5.0
# After an outage, events wait for Home Assistant, which tries the broker every 10 s and keeps no
# session. If it has said that it is stopping, it takes longer to come back.
_HOLD_S, _HOLD_FOR_RESTART_S = 15.0, 120.0
_LEFT_ALONE = (
    "%s is a daemon's wearer on %s, so only the events are published; give another --wearer to "
    "keep them from its subscribers too"
)


class Publisher:
    """Attaches itself to a hub with a store. Make it before the connection starts.

    Only the owner of a status topic, which is to say a daemon, takes commands. A replay leaves the
    retained topics of a daemon's wearers alone. `home_assistant` is the discovery prefix, or None
    for no discovery. One that `serves_everyone` also answers for wearers that it does not have,
    since no other daemon can have them.
    """

    def __init__(
        self,
        hub: "Hub",
        connection: Connection,
        *,
        prefix: str = "wristwise",
        home_assistant: str | None = "homeassistant",
        serves_everyone: bool = False,
        is_replay: bool = False,
    ) -> None:
        if hub.store is None:
            raise ValueError("a publisher needs a hub with a store")
        self._hub, self._store, self._connection = hub, hub.store, connection
        self._topics = Topics(prefix)
        self._discovery = Topics(home_assistant) if home_assistant else None
        self._serves_everyone, self._is_replay = serves_everyone, is_replay
        self._states: dict[str, RetainedState] = {}
        self._events = EventSender(self._store.outbox, connection, self._topics)
        self._retained = RetainedSender(connection)
        self._problems: tuple[str | None, str | None] = None, None
        self._generation = 0
        # The last word of Home Assistant, and the connection on which it said `online`.
        self._ha_status, self._ha_generation = b"", 0
        self._has_daemon = False
        self._daemons_health: set[str] = set()
        self._left_alone: set[str] = set()
        self._erased: set[str] = set()
        self._store.outbox.open()
        hub.committer.sender = self
        hub.on_erase.append(self._erase)
        for wearer in () if is_replay else self._store.erased():
            self._erase(wearer)
        if connection.status.topic:
            connection.subscribe(self._topics.of_anyone("command"), self._on_command)
        if self._discovery:
            connection.subscribe(self._discovery.status, self._on_home_assistant)
        if is_replay:
            connection.subscribe(self._topics.status, self._on_daemon)
            connection.subscribe(self._topics.of_anyone("health"), self._on_daemon)

    @property
    def refusal(self) -> str | None:
        """Why the broker does not take some events, if it does not."""
        return self._events.refusal

    def on_commit(self, wearer: str, events: Sequence[Event]) -> None:
        """See `OutboxSender`."""
        self._events.has_new |= bool(events)
        if wearer in self._states:
            self._states[wearer].add_events(events)
        else:
            self._add_wearer(wearer)
            self._states[wearer].add_events(e for e in events if isinstance(e, SensorStatus))
        status_topic = self._connection.status.topic
        for gesture in ha.gestures(events) if status_topic else ():
            self._connection.publish(self._topics.of(wearer, "gesture"), _compact(gesture), qos=0)
        payloads = self._states[wearer].payloads(self._hub.engine(wearer))
        for topic in self._discovery_topics(wearer):
            device = ha.discovery(self._topics, wearer, status_topic, payloads)
            self._retained.put(topic, _compact(device))
        for leaf, payload in payloads.items():
            self._retained.put(self._topics.of(wearer, leaf), _compact(payload))
        self._retain_health(wearer)

    def tick(self) -> None:
        """See `OutboxSender`."""
        self._events.settle()
        self._retained.settle()
        self._confirm_erasures()
        if self._problems != (problems := (self._hub.committer.error, self.refusal)):
            self._problems = problems
            for wearer in self._states:
                self._retain_health(wearer)
        for wearer in self._states if self._is_replay else ():
            self._leave_to_daemon(wearer)
        if not self._connection.is_ready:
            return
        if self._generation != self._connection.generation:
            self._generation = self._connection.generation
            self._retained.send_again()
            self._events.retry_now()
        self._retained.send()
        if not self._is_holding():
            self._events.send()

    def drain(self, wait_s: float = 0.0) -> None:
        """See `OutboxSender`. A broker that is away gets `wait_s` to come back."""
        self.tick()
        while self._retained.is_busy or (self._events.is_busy and not self._is_holding()):
            try:
                self._connection.wait_until_ready(wait_s)
            except InputError:
                return
            is_answered = self._connection.wait_for_acknowledgements(wait_s + _CONFIRMING_S)
            self.tick()
            if not is_answered or self._events.is_stuck:
                return

    def _add_wearer(self, wearer: str) -> None:
        self._states[wearer] = RetainedState()
        self._states[wearer].load(self._store, wearer)

    def _retain_health(self, wearer: str) -> None:
        health = self._states[wearer].health(self._hub.committer.error, self.refusal)
        mark = {"replay": True} if self._is_replay else {}
        self._retained.put(self._topics.of(wearer, "health"), _compact(health | mark))

    def _discovery_topics(self, wearer: str) -> list[str]:
        device = ha.device_id(self._topics, wearer)
        return [f"{self._discovery.prefix}/device/{device}/config"] if self._discovery else []

    def _retained_topics(self, wearer: str) -> list[str]:
        own = [self._topics.of(wearer, leaf) for leaf in RETAINED_LEAVES]
        return self._discovery_topics(wearer) + own

    def _is_holding(self) -> bool:
        connection = self._connection
        if not (self._discovery and connection.status.topic and connection.follows_outage):
            return False
        hold_s = _HOLD_FOR_RESTART_S if self._ha_status == b"offline" else _HOLD_S
        return self._ha_generation != connection.generation and connection.uptime_s() < hold_s

    def _leave_to_daemon(self, wearer: str) -> None:
        if self._has_daemon and self._topics.of(wearer, "health") in self._daemons_health:
            self._retained.drop(self._retained_topics(wearer))
            if wearer not in self._left_alone:
                self._left_alone.add(wearer)
                _log.warning(_LEFT_ALONE, wearer, self._connection.broker)

    def _erase(self, wearer: str) -> None:
        """An empty message clears a retained topic, and removes a device from Home Assistant."""
        self._states.pop(wearer, None)
        self._events.forget_batch()
        self._erased.add(wearer)
        for topic in self._retained_topics(wearer):
            self._retained.put(topic, "")
        # What others have retained there would bring the wearer back. We may lack the right.
        for leaf in INPUT_LEAVES:
            self._retained.put(self._topics.of(wearer, leaf), "")

    def _confirm_erasures(self) -> None:
        for wearer in list(self._erased):
            if self._retained.has_delivered(self._retained_topics(wearer)):
                with contextlib.suppress(InputError):  # a full disk, which the commits report
                    self._store.outbox.mark_cleared(wearer)
                    self._erased.remove(wearer)
                    self._retained.drop(self._topics.of(wearer, leaf) for leaf in INPUT_LEAVES)

    def _on_home_assistant(self, status: Publication) -> None:
        self._ha_status = status.payload
        if status.payload == b"online" and not status.is_retained:
            # It has started or reconnected, and wants everything again.
            self._generation, self._ha_generation = -1, self._connection.generation

    def _on_daemon(self, message: Publication) -> None:
        if message.topic == self._topics.status:
            self._has_daemon = bool(message.payload)
        elif message.payload and not message.payload.endswith(b',"replay":true}'):
            self._daemons_health.add(message.topic)

    def _on_command(self, message: Publication) -> None:
        topic, payload = message.topic, message.payload
        # A retained command is an old one, which every reconnection would apply again.
        if message.is_retained or not payload:
            return
        ours = {self._topics.of(wearer, "command"): wearer for wearer in list(self._hub.sessions)}
        if topic not in ours and not self._serves_everyone:
            _log.warning("the command on %.200r is for no wearer of this daemon", topic)
            return

        def answer(result: corrections.Result) -> None:
            self._connection.publish(f"{topic}/result", _compact(result))

        try:
            command = corrections.parse(payload)
        except InputError as error:
            answer(corrections.result(None, str(error)))
            return
        if topic in ours:
            self._hub.submit(ours[topic], command).add_done_callback(lambda f: answer(f.result()))
        else:
            answer(corrections.result(command, "there is no such wearer; check the topic"))


def _compact(payload: dict[str, Any]) -> str:
    return json.dumps(payload, separators=(",", ":"))
