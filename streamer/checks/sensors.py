"""Whether each configured port, device, broker and topic answers. Nothing else is contacted."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue

import numpy as np

from devices.bluetooth import require_bleak
from devices.errors import InputError
from devices.live.imu import LiveImu
from devices.live.readings import Moment, Motion, Reading
from devices.mqtt.payloads import LARGEST_PAYLOAD_BYTES, Payloads, parse_payload
from devices.mqtt.routes import Route
from devices.samples import ImuBlock
from devices.serial.port import Advice, Lost, Opened, PortEvent
from streamer.checks import Verdict
from streamer.daemon import inbox
from streamer.daemon.sensor import LiveSensor
from streamer.daemon.settings import (
    BleSettings,
    SensorSettings,
    SerialSettings,
    Settings,
    TopicSettings,
)
from streamer.daemon.sources import make_decoder, make_link
from streamer.mqtt import Broker
from streamer.mqtt.connection import Connection, Publication

# Enough to measure a rate, and to see gravity.
_SAMPLES_S = 3.0
_POLL_S = 0.1
# These only say how a format was understood.
_REMARKS = ("columns", "duplicate axes")

# Takes a handler and what has just arrived for it, on any thread.
_Post = Callable[..., None]


def check_sensors(settings: Settings, wait_s: float) -> list[Verdict]:
    """Listen to all at once, until each has shown what it sends or the time is up."""
    work: SimpleQueue[Callable[[], None]] = SimpleQueue()

    def post(handle: Callable[..., None], *arrived: object) -> None:
        work.put(partial(handle, inbox.now(), *arrived))

    broker = settings.broker()
    links = [_LinkProbe(link) for link in settings.links]
    topics = [_TopicProbe(topic) for topic in settings.subscribe]
    with contextlib.ExitStack() as running:
        verdicts = [_connect(broker, topics, post, running)] if broker else []
        for link in links:
            link.start(post, running)
        probes = [*links, *(topics if verdicts and verdicts[0].level == "ok" else [])]
        deadline = time.monotonic() + wait_s
        while not all(probe.is_done for probe in probes) and time.monotonic() < deadline:
            with contextlib.suppress(Empty):
                work.get(timeout=_POLL_S)()
    return verdicts + [probe.verdict(wait_s) for probe in probes]


def _connect(
    broker: Broker, topics: "list[_TopicProbe]", post: _Post, running: contextlib.ExitStack
) -> Verdict:
    connection = running.enter_context(Connection(broker))
    for topic in topics:
        connection.subscribe(topic.name, partial(post, topic.receive))
    try:
        connection.connect()
    except InputError as error:
        return Verdict("failed", str(broker), str(error).removeprefix(f"{broker}: "))
    return Verdict("ok", str(broker), "accepts the connection")


class _Probe:
    """Takes a sensor's readings the way that the daemon would."""

    def __init__(self, name: str, settings: SensorSettings) -> None:
        self.name = name
        self._sensor = LiveSensor("", name, None, settings)
        self._imu = LiveImu(self._sensor.diagnostics, -math.inf, self._sensor.is_wired)
        self._blocks: list[ImuBlock] = []
        self._has_motion = self._has_steps = False
        self._failure: str | None = None
        self._example: bytes | None = None

    @property
    def is_done(self) -> bool:
        if self._blocks:
            return bool(self._blocks[-1].times[-1] - self._blocks[0].times[0] >= _SAMPLES_S)
        return self._failure is not None or (self._has_steps and not self._has_motion)

    def verdict(self, wait_s: float) -> Verdict:
        self._blocks += self._imu.release(math.inf)
        found = [self._describe_motion()] if self._has_motion else []
        found += ["steps"] if self._has_steps else []
        advice = self._sensor.diagnostics.advice
        if found:
            is_well = advice.keys() <= set(_REMARKS) and self._failure is None
            notes = [f"sends {' and '.join(found)}", *advice.values(), self._failure]
            return Verdict(
                "ok" if is_well else "warning", self.name, ". ".join(filter(None, notes))
            )
        if self._failure:
            return Verdict("failed", self.name, self._failure)
        if self._example is not None:
            cure = "docs/sensors.md has the formats and their settings"
            return Verdict("failed", self.name, f"no readings in {self._example[-60:]!r}; {cure}")
        return self._judge_silence(wait_s)

    def _judge_silence(self, wait_s: float) -> Verdict:
        cure = "start the sensor, or give a pedometer longer with --seconds"
        return Verdict("warning", self.name, f"sent nothing in {wait_s:g} s; {cure}")

    def _take(self, readings: list[Reading], arrival: Moment) -> None:
        for reading in map(self._sensor.apply_settings, readings):
            if isinstance(reading, Motion):
                self._has_motion = True
                self._imu.take(reading, arrival)
            else:
                self._has_steps = True
        self._blocks += self._imu.release(arrival.steady)

    def _describe_motion(self) -> str:
        times = np.concatenate([[], *(block.times for block in self._blocks)])
        if len(times) < 2:
            self._sensor.diagnostics.advise("slow", "too few to tell their rate; send 20 a second")
            return "samples"
        kind = "acceleration" if self._blocks[-1].gyro is None else "acceleration and rotation"
        size = np.median(np.concatenate([np.linalg.norm(b.acc, axis=1) for b in self._blocks]))
        return f"{kind} at {1 / np.median(np.diff(times)):.3g} Hz, of about {size:.1f} g"


class _LinkProbe(_Probe):
    def __init__(self, settings: SerialSettings | BleSettings) -> None:
        super().__init__(settings.name, settings)
        self._settings = settings
        self._decoder = make_decoder(settings, self._sensor.diagnostics)
        self._has_opened = False

    def start(self, post: _Post, running: contextlib.ExitStack) -> None:
        try:
            if isinstance(self._settings, BleSettings):
                _refuse_if_connected(self._settings.device)
            link = make_link(self._settings, partial(post, self._receive))
        except InputError as error:
            self._failure = str(error)
            return
        link.start()
        running.callback(link.stop)

    def _receive(self, arrival: Moment, event: PortEvent) -> None:
        if isinstance(event, Opened):
            self._has_opened, self._failure = True, None
        elif isinstance(event, Lost):
            self._failure = event.reason.replace("waiting for it", self._cure(event.reason))
        elif isinstance(event, Advice):
            self._sensor.diagnostics.advise(event.text, event.text)
        else:
            self._example = (self._example or b"")[-100:] + event
            self._take(self._decoder.feed(event), arrival)

    def _cure(self, reason: str) -> str:
        if isinstance(self._settings, BleSettings):
            return "`wristwise scan` lists what is near"
        if "another program" in reason:
            return "stop the daemon, or close the serial monitor"
        return "plug it in, and look for its name in /dev/serial/by-id"

    def _judge_silence(self, wait_s: float) -> Verdict:
        if self._has_opened:
            return super()._judge_silence(wait_s)
        return Verdict("failed", self.name, f"not reached in {wait_s:g} s; {self._cure('')}")


def _refuse_if_connected(wanted: str) -> None:
    """To try a device that the daemon is reading would disconnect it."""
    require_bleak()
    from devices.bluetooth.discovery import connected_devices, explain, is_named

    try:
        devices = asyncio.run(connected_devices())
    except Exception as error:
        raise InputError(explain(error)) from error
    for device in devices:
        if is_named(wanted, device.address, device.name):
            cure = f"stop the daemon, or run: bluetoothctl disconnect {device.address}"
            raise InputError(f"it is already connected to this machine; {cure}")


class _TopicProbe(_Probe):
    def __init__(self, settings: TopicSettings) -> None:
        super().__init__(settings.topic, settings)
        self._route = Route(settings.topic)
        self._subject = "steps" if settings.steps else ""
        self._decoders: dict[str, Payloads] = defaultdict(
            lambda: Payloads(self._sensor.diagnostics)
        )
        self._moving: str | None = None

    def receive(self, arrival: Moment, message: Publication) -> None:
        """Of the IMUs that a filter covers, the first to be heard is followed."""
        topic, payload, is_retained, *_ = message
        address = self._route.match(topic)
        if address is None or self._moving not in (None, address.sensor):
            return
        self._example = payload[:60]
        with contextlib.suppress(InputError):
            document = parse_payload(payload[:LARGEST_PAYLOAD_BYTES])
            decoder = self._decoders[address.sensor]
            readings = decoder.decode(document, address.subject or self._subject)
            self._take(
                [r for r in readings if not (is_retained and isinstance(r, Motion))], arrival
            )
            self._moving = address.sensor if self._has_motion else None
