"""Wires the parts together, starts them in order and stops them again."""

import contextlib
import logging
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from devices.errors import InputError
from devices.samples import Block
from streamer.corrections import Result
from streamer.daemon.heap import Heap
from streamer.daemon.inbox import Inbox
from streamer.daemon.live_input import BlockSink
from streamer.daemon.loop import Loop
from streamer.daemon.recorder import Recorder
from streamer.daemon.registry import SensorRegistry
from streamer.daemon.settings import DEFAULT_WEARER, Settings
from streamer.daemon.sources import FeedSource, LinkSource, MessageSource
from streamer.daemon.subscriptions import Subscriptions, as_name
from streamer.daemon.systemd import Systemd
from streamer.mqtt import BrokerSession, Connection, Publisher, Topics
from streamer.store import Store, default_directory

if TYPE_CHECKING:
    from streamer.hub import Hub, Sink
    from streamer.pages.live import LivePage

_log = logging.getLogger(__name__)

# Kernels release the interpreter's lock, so jobs run beside the loop. Each job holds memory.
_JOB_THREADS = 2
# Wrappers pass one Ctrl-C on twice. Only a later one means "do not wait".
_ECHO_S = 1.0
_TOKEN_VARIABLE = "WRISTWISE_HTTP_TOKEN"


class _Connections(NamedTuple):
    """The broker keeps samples while the daemon is away, but no commands: they would be stale."""

    sensors: Connection
    output: Connection


class Daemon:
    """`feeds` are streams of ready-made blocks by wearer, and `notice` a line for the live page.

    The `sinks` get the events too, beside those that the settings name.
    """

    def __init__(
        self,
        settings: Settings,
        feeds: Mapping[str, Iterable[Block]] | None = None,
        notice: str | None = None,
        sinks: "Iterable[Sink]" = (),
    ) -> None:
        self._settings = settings
        self._notice = notice
        self._broker = settings.broker()
        self._inbox: Inbox[MessageSource] = Inbox(settings.limits.queue_mb * 1e6)
        self._sources: list[LinkSource | FeedSource] = [
            *_link_sources(settings, self._inbox),
            *(FeedSource(wearer, blocks, self._inbox) for wearer, blocks in (feeds or {}).items()),
        ]
        if not (self._sources or self._broker):
            raise InputError("there is nothing to listen to; give --serial, --ble or --mqtt")
        named = [entry.wearer for entry in settings.subscribe if entry.wearer]
        self._reserved = {
            *named,
            *(settings.mqtt.wearers or ()),
            *(s.wearer for s in self._sources),
        }
        self._systemd = Systemd()
        self._block_sinks: list[BlockSink] = []
        self._sinks: list[Sink] = list(sinks)
        self._periodic = [Heap().tick, self._systemd.alive]
        self._is_ready = self._is_stopping = False

    def run(self) -> None:
        """Run until SIGTERM or SIGINT, then flush. Call it on the main thread."""
        settings = self._settings
        with contextlib.ExitStack() as parts:
            parts.enter_context(self._stopping_on_signals())
            store = Store(settings.state or default_directory(), keep_days=settings.keep_days)
            parts.callback(store.close)
            # Ports are read from here on, while the engine is imported and compiled.
            sources = parts.enter_context(self._start_sources())
            connections = self._make_connections(store, parts)
            self._compile(connections)
            self._make_writers(parts)
            # The page comes first, as a sink of the hub, and sends no command until it starts.
            page = self._make_page(store, lambda wearer, command: hub.correct(wearer, command))
            hub = self._make_hub(store, parts)
            if page:
                page.start()
                parts.callback(page.stop)
                hub.on_erase.append(page.remove_wearer)
                _log.warning("the live page is at %s", page.url)
            self._get_ready(hub, connections)

            registry = SensorRegistry(hub, self._block_sinks)
            sensors = connections.sensors if connections else None
            loop = Loop(self._inbox, registry, sensors, [hub.tick, *self._periodic])
            loop.run(lambda: self._is_stopping)
            _log.info("stopping, once what has been received is processed")
            self._systemd.stopping()
            sources.close()
            loop.flush()

    def _start_sources(self) -> contextlib.ExitStack:
        sources = contextlib.ExitStack()
        for source in self._sources:
            source.start()
            sources.callback(source.stop)
        return sources

    def _compile(self, connections: _Connections | None) -> None:
        """This comes before the engine is imported, so that the two do not take memory at once."""
        from streamer.daemon import warmup

        def keep_waiting() -> bool:
            self._systemd.still_starting()
            return not self._is_stopping

        if not warmup.are_kernels_compiled():
            if connections:  # a broker would not keep minutes of samples
                connections.sensors.start()
            warmup.compile_kernels(keep_waiting)

    def _make_writers(self, parts: contextlib.ExitStack) -> None:
        from streamer.hub import JsonLines

        if self._settings.events:
            lines = JsonLines(self._settings.events, append=True)
            parts.callback(lines.close)
            self._sinks.append(lines)
        if self._settings.record:
            recorder = Recorder(self._settings.record, self._settings.limits.record_mb * 1e6)
            parts.callback(recorder.flush)
            self._block_sinks.append(recorder.add_block)
            self._periodic.append(recorder.tick)

    def _make_connections(self, store: Store, parts: contextlib.ExitStack) -> "_Connections | None":
        if self._broker is None:
            return None
        output = Connection(self._broker, status_topic=Topics(self._settings.mqtt.prefix).status)
        sensors = Connection(self._broker, session=BrokerSession(store.directory, output.uptime_s))
        Subscriptions(self._settings, sensors, self._inbox)
        output.status.is_available = lambda: self._is_ready and sensors.is_ready
        sensors.on_ready = output.status.announce
        return _Connections(parts.enter_context(sensors), parts.enter_context(output))

    def _make_hub(self, store: Store, parts: contextlib.ExitStack) -> "Hub":
        from streamer.engine import Engine
        from streamer.hub import Hub
        from streamer.tracks.activities import ActivitySettings

        settings = self._settings
        chosen = {key: value for key, value in asdict(settings.activities).items() if value}
        activities = ActivitySettings(**chosen)
        executor = ThreadPoolExecutor(_JOB_THREADS, "job")
        parts.callback(executor.shutdown, wait=False, cancel_futures=True)

        def make_engine(wearer: str, stored_zone: tzinfo | None) -> Engine:
            zone = settings.timezones.get(wearer) or settings.timezone or stored_zone
            return Engine(
                wearer,
                timezone=zone,
                executor=executor,
                activity_settings=activities,
                thresholds=settings.thresholds,
            )

        hub = Hub(
            store,
            self._sinks,
            make_engine=make_engine,
            most_wearers=settings.limits.wearers,
            reserved=self._reserved,
        )
        return parts.enter_context(hub)

    def _make_page(self, store: Store, correct: Callable[[str, Any], Result]) -> "LivePage | None":
        if self._settings.http is None:
            return None
        from streamer.pages.live import LivePage

        token = _read_token(self._settings.http_token_file)
        page = LivePage(self._settings.http, store.directory, token, correct, self._notice)
        self._block_sinks.append(page.add_block)
        self._sinks.append(page.add_events)
        return page

    def _get_ready(self, hub: "Hub", connections: _Connections | None) -> None:
        hub.resume()
        if connections:
            mqtt = self._settings.mqtt
            discovery = mqtt.discovery_prefix if mqtt.home_assistant else None
            Publisher(
                hub,
                connections.output,
                prefix=mqtt.prefix,
                home_assistant=discovery,
                serves_everyone=mqtt.wearers is None,
            )
            for connection in connections:
                connection.start()
        if self._is_stopping:
            return
        self._is_ready = True
        if connections:
            connections.output.status.announce()
        self._systemd.ready()
        _log.info("ready")

    @contextlib.contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        asked_at: list[float] = []

        def stop(kind: int, _frame: object) -> None:
            self._is_stopping = True
            asked_at.append(time.monotonic())
            if kind == signal.SIGINT and asked_at[-1] - asked_at[0] > _ECHO_S:
                signal.signal(kind, signal.SIG_DFL)
                signal.raise_signal(kind)

        # Under nohup, a hang-up stays ignored.
        kinds = [signal.SIGTERM, signal.SIGINT]
        kinds += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL else []
        before = {kind: signal.signal(kind, stop) for kind in kinds}
        try:
            yield
        finally:
            for kind, handler in before.items():
                signal.signal(kind, handler)


def _link_sources(settings: Settings, inbox: Inbox[MessageSource]) -> Iterator[LinkSource]:
    """If nobody is named, the first link is the default wearer's and the others name their own."""
    unnamed = [link for link in settings.links if not (link.wearer or settings.wearer)]
    for link in settings.links:
        default = as_name(Path(link.name).name) if link in unnamed[1:] else DEFAULT_WEARER
        yield LinkSource(link, link.wearer or settings.wearer or default, inbox)


def _read_token(path: Path | None) -> str | None:
    try:
        return path.read_text().strip() if path else os.environ.get(_TOKEN_VARIABLE)
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: cannot read the page's token ({error})") from None
