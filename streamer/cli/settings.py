"""The flags that name sensors and a broker, and how they are laid over the configuration file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from streamer.cli.flags import Command, raw_broker_flags
from streamer.daemon.config import read_config
from streamer.daemon.settings import (
    BleSettings,
    MqttSettings,
    SerialSettings,
    Settings,
    TopicSettings,
)

_T = TypeVar("_T", Settings, MqttSettings, SerialSettings, BleSettings, TopicSettings)
_FLAGS: list[Callable[[Command], Command]] = [
    click.option(
        "--config",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A TOML file. Flags win over it.",
    ),
    click.option("--serial", "ports", multiple=True, metavar="PORT", help="A port to read."),
    click.option(
        "--ble",
        "devices",
        multiple=True,
        metavar="NAME|ADDRESS",
        help="A Bluetooth LE device to read; `wristwise scan` lists them.",
    ),
    raw_broker_flags,
    click.option(
        "--mqtt-prefix", metavar="TOPIC", help="What topics begin with. [default: wristwise]"
    ),
    click.option(
        "--subscribe",
        "topics",
        multiple=True,
        metavar="TOPIC",
        help="A topic to read, beside wristwise/+/imu and wristwise/+/steps.",
    ),
    click.option("--baud", type=int, help="The ports' baud rate. [default: found by trying]"),
    click.option(
        "--columns", metavar="LIST", help="A line's numbers, as in time,ax,ay,az,-,steps."
    ),
    click.option("--units", metavar="LIST", help="As in m/s2,deg/s,ms or 1/4096g."),
    click.option("--rate", type=float, metavar="HZ", help="Samples a second, in place of a clock."),
]


def sensor_flags(command: Command) -> Command:
    """Add the flags. The command passes them to `read_settings`."""
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def read_settings(config: Path | None, **flags: Any) -> Settings:
    """Return the file's settings under the flags, which may also be any field of `Settings`."""
    settings = _with_sensors(read_config(config) if config else Settings(), flags)
    mqtt = _overlay(
        settings.mqtt,
        url=flags.pop("mqtt"),
        **{key: flags.pop(f"mqtt_{key}") for key in ("password_file", "ca_file", "prefix")},
    )
    return _overlay(settings, mqtt=mqtt, **flags)


def _with_sensors(settings: Settings, flags: dict[str, Any]) -> Settings:
    """Add the flags' sensors to those of the file. The flags about them are used up."""
    ports, devices, topics = (flags.pop(key) for key in ("ports", "devices", "topics"))
    sensors_of = {
        "baud": ports,
        "columns": ports + devices,
        "units": ports + devices + topics,
        "rate": ports + devices + topics,
    }
    for key, sensors in sensors_of.items():
        if flags[key] is not None and not sensors:
            raise click.UsageError(f"--{key} needs a sensor to apply to; give --serial PORT too")
    baud, columns = flags.pop("baud"), flags.pop("columns")
    common = {key: flags.pop(key) for key in ("units", "rate")}

    serial = {entry.port: entry for entry in settings.serial}
    for port in ports:
        wired = serial.get(port, SerialSettings(port=port))
        serial[port] = _overlay(wired, baud=baud, columns=columns, **common)
    ble = {entry.device: entry for entry in settings.ble}
    for device in devices:
        wireless = ble.get(device, BleSettings(device=device))
        ble[device] = _overlay(wireless, columns=columns, **common)
    subscribe = {entry.topic: entry for entry in settings.subscribe}
    for topic in topics:
        entry = subscribe.get(topic, TopicSettings(topic=topic))
        subscribe[topic] = _overlay(entry, wearer=flags.get("wearer"), **common)
    return replace(
        settings,
        serial=tuple(serial.values()),
        ble=tuple(ble.values()),
        subscribe=tuple(subscribe.values()),
    )


def _overlay(settings: _T, **flags: Any) -> _T:
    given = {key: value for key, value in flags.items() if value is not None}
    return replace(settings, **given)
