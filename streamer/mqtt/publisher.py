"""Publishes a hub's outbox and its wearers' present state, and answers commands."""

import json
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from devices.errors import InputError
from streamer import corrections
from streamer.events import Event, SensorStatus
from streamer.mqtt import home_assistant as ha
from streamer.mqtt.connection import Connection
from streamer.mqtt.retained import RetainedState
from streamer.mqtt.topics import Topics

if TYPE_CHECKING:
    from streamer.hub import Hub

_log = logging.getLogger(__name__)

# A batch goes out only when the last is confirmed. That keeps the order through a reconnection.
_BATCH_EVENTS = 200
# A broker that takes longer over a batch is not waited for at the end.
_CONFIRMING_S = 5.0


class Publisher:
    """Attaches itself to a hub with a store. Make it before the connection starts.

    Only the owner of a status topic, which is to say a daemon, takes commands. `home_assistant` is
    the discovery prefix, or None for no discovery. One that `serves_everyone` also answers for
    wearers that it does not have, since no other daemon can have them.
    """

    def __init__(
        self,
        hub: "Hub",
        connection: Connection,
        *,
        prefix: str = "wristwise",
        home_assistant: str | None = "homeassistant",
        serves_everyone: bool = False,
    ) -> None:
        if hub.store is None:
            raise ValueError("a publisher needs a hub with a store")
        self._hub, self._store, self._connection = hub, hub.store, connection
        self._topics = Topics(prefix)
        self._discovery = Topics(home_assistant) if home_assistant else None
        self._serves_everyone = serves_everyone
        self._states: dict[str, RetainedState] = {}
        self._retained: dict[str, str] = {}
        self._unsent: dict[str, None] = {}
        self._last_sent: int | None = None
        self._has_events = True
        self._session = 0
        self._commit_error: str | None = None
        self._store.open_outbox()
        hub.committer.sender = self
        if connection.status_topic:
            connection.subscribe(self._topics.of_anyone("command"), self._on_command)
        if self._discovery:
            connection.subscribe(self._discovery.status, self._on_home_assistant)

    def on_commit(self, wearer: str, events: Sequence[Event]) -> None:
        """See `OutboxSender`."""
        self._has_events |= bool(events)
        if wearer in self._states:
            self._states[wearer].add_events(events)
        else:
            self._add_wearer(wearer)
            self._states[wearer].add_events(e for e in events if isinstance(e, SensorStatus))
        for leaf, payload in self._states[wearer].payloads(self._hub.engine(wearer)).items():
            self._retain(self._topics.of(wearer, leaf), payload)
        self._retain_health(wearer)

    def tick(self) -> None:
        """See `OutboxSender`."""
        if self._commit_error != self._hub.committer.error:
            self._commit_error = self._hub.committer.error
            for wearer in self._states:
                self._retain_health(wearer)
        if self._connection.unacknowledged:
            return
        if self._last_sent is not None:
            self._store.mark_delivered(self._last_sent)
        if self._connection.is_ready:
            self._send_retained()
            self._send_events()

    def drain(self, wait_s: float = 0.0) -> None:
        """See `OutboxSender`. A broker that is away gets `wait_s` to come back."""
        self.tick()
        while self._has_events or self._unsent or self._connection.unacknowledged:
            try:
                self._connection.wait_until_ready(wait_s)
            except InputError:
                return
            if not self._connection.wait_for_acknowledgements(wait_s + _CONFIRMING_S):
                return
            self.tick()

    def _add_wearer(self, wearer: str) -> None:
        self._states[wearer] = RetainedState()
        self._states[wearer].load(self._store, wearer)
        if self._discovery:
            topic = f"{self._discovery.prefix}/device/{ha.device_id(self._topics, wearer)}/config"
            self._retain(topic, ha.discovery(self._topics, wearer, self._connection.status_topic))

    def _retain_health(self, wearer: str) -> None:
        health = self._states[wearer].health(self._hub.committer.error)
        self._retain(self._topics.of(wearer, "health"), health)

    def _retain(self, topic: str, payload: dict[str, Any]) -> None:
        text = _compact(payload)
        if self._retained.get(topic) != text:
            self._retained[topic], self._unsent[topic] = text, None

    def _send_retained(self) -> None:
        if self._session != self._connection.sessions:
            self._session = self._connection.sessions
            self._unsent = dict.fromkeys(self._retained)
        for topic in list(self._unsent):
            if self._connection.publish(topic, self._retained[topic], retain=True):
                del self._unsent[topic]

    def _send_events(self) -> None:
        if not self._has_events:
            return
        rows = self._store.undelivered(_BATCH_EVENTS)
        self._has_events = bool(rows)
        for seq, event in rows.items():
            topic = self._topics.of_event(event.wearer, event.type)
            if not self._connection.publish(topic, _compact(event.to_dict())):
                break
            self._last_sent = seq

    def _on_home_assistant(self, _topic: str, payload: bytes, retained: bool) -> None:
        """It has restarted, and wants everything again."""
        if payload == b"online" and not retained:
            self._session = -1

    def _on_command(self, topic: str, payload: bytes, retained: bool) -> None:
        # A retained command is an old one, which every reconnection would apply again.
        if retained or not payload:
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
