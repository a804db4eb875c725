"""Everything that can be set. The fields' names are the keys of the configuration file."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from devices.errors import InputError
from devices.live.layout import parse_columns
from devices.live.readings import FASTEST_RATE_HZ, Scales
from devices.serial.decoder import FORMATS
from devices.units import parse_units
from devices.zones import find_zone
from streamer.mqtt import Broker
from streamer.names import check_wearer
from streamer.thresholds import Thresholds

DEFAULT_WEARER = "me"
STEP_KINDS = ("total", "increment")


@dataclass(frozen=True, kw_only=True)
class SensorSettings:
    """What a user may know better than detection does."""

    wearer: str | None = None
    units: str | None = None
    rate: float | None = None
    steps: str | None = None

    def __post_init__(self) -> None:
        _check_wearer(self.wearer)
        _check_range("rate", self.rate, 0.001, FASTEST_RATE_HZ)
        _check_choice("steps", self.steps, STEP_KINDS)
        self.scales()

    def scales(self) -> Scales:
        """Return the units that are stated."""
        units = parse_units(self.units) if self.units is not None else {}
        return Scales(**{quantity: unit.scale for quantity, unit in units.items()})


@dataclass(frozen=True, kw_only=True)
class LinkSettings(SensorSettings):
    """A link that carries one sensor's bytes."""

    format: str = "auto"
    columns: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_choice("format", self.format, FORMATS)
        if self.columns is not None:
            parse_columns(self.columns)


@dataclass(frozen=True, kw_only=True)
class SerialSettings(LinkSettings):
    """A serial port."""

    port: str
    baud: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.port or not self.port.isprintable():
            raise InputError("port must be a path, as in /dev/ttyUSB0")
        _check_range("baud", self.baud, 50, 12_000_000)

    @property
    def name(self) -> str:
        """What the sensor is called in reports."""
        return self.port


@dataclass(frozen=True, kw_only=True)
class BleSettings(LinkSettings):
    """A Bluetooth LE device, by its name or address."""

    device: str

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.device.strip() or not self.device.isprintable():
            raise InputError("device must be a name or an address, as `wristwise scan` lists them")

    @property
    def name(self) -> str:
        """What the sensor is called in reports."""
        return self.device


@dataclass(frozen=True, kw_only=True)
class TopicSettings(SensorSettings):
    """A topic filter to subscribe to."""

    topic: str


@dataclass(frozen=True, kw_only=True)
class MqttSettings:
    """The broker. With `wearers`, only their topics are subscribed to, and not everyone's."""

    url: str | None = field(default=None, repr=False)
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    prefix: str = "wristwise"
    home_assistant: bool = True
    discovery_prefix: str = "homeassistant"
    wearers: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for wearer in self.wearers or ():
            _check_wearer(wearer)


@dataclass(frozen=True, kw_only=True)
class ActivityChoices:
    """The methods by which activities are found; None is the default one."""

    embedding: str | None = None
    clusterer: str | None = None


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What bounds the memory and the disk."""

    wearers: int = 32
    queue_mb: float = 32.0
    record_mb: float = 2000.0

    def __post_init__(self) -> None:
        _check_range("wearers", self.wearers, 1, 10_000)
        _check_range("queue_mb", self.queue_mb, 0.1, 100_000)
        _check_range("record_mb", self.record_mb, 0.01, math.inf)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The whole configuration."""

    state: Path | None = None
    keep_days: int = 365
    events: Path | None = None
    record: Path | None = None
    http: str | None = None
    http_token_file: Path | None = None
    wearer: str | None = None
    timezone: str | None = None
    timezones: dict[str, str] = field(default_factory=dict)
    serial: tuple[SerialSettings, ...] = ()
    ble: tuple[BleSettings, ...] = ()
    subscribe: tuple[TopicSettings, ...] = ()
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    activities: ActivityChoices = field(default_factory=ActivityChoices)
    thresholds: Thresholds = field(default_factory=Thresholds)
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        _check_range("keep_days", self.keep_days, 1, 100_000)
        _check_wearer(self.wearer)
        for zone in (self.timezone, *self.timezones.values()):
            find_zone(zone)
        ports = [serial.port for serial in self.serial]
        if twice := {port for port in ports if ports.count(port) > 1}:
            raise InputError(f"the port {twice.pop()} is given twice; remove one")
        devices = [ble.device.casefold() for ble in self.ble]
        if twice := {device for device in devices if devices.count(device) > 1}:
            raise InputError(f"the device {twice.pop()} is given twice; remove one")

    @property
    def links(self) -> tuple[SerialSettings | BleSettings, ...]:
        """The ports, and then the Bluetooth devices."""
        return (*self.serial, *self.ble)

    def broker(self) -> Broker | None:
        """Return the broker, with its password and certificates read."""
        mqtt = self.mqtt
        if mqtt.url is None:
            if self.subscribe:
                raise InputError("there are topics to subscribe to, but no broker; give --mqtt URL")
            return None
        return Broker.parse(
            mqtt.url,
            username=mqtt.username,
            password_file=mqtt.password_file,
            ca_file=mqtt.ca_file,
            cert_file=mqtt.cert_file,
            key_file=mqtt.key_file,
        )


def _check_wearer(name: str | None) -> None:
    if name is not None:
        check_wearer(name)


def _check_range(key: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{key} is {value}; it must be from {least:g} to {most:g}")


def _check_choice(key: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{key} is {value!r}; give one of {', '.join(choices)}")
