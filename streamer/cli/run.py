"""`wristwise run`: the daemon."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from streamer.cli.flags import raw_broker_flags
from streamer.daemon import Daemon, Settings
from streamer.daemon.config import read_config
from streamer.daemon.settings import MqttSettings, SerialSettings, TopicSettings

_T = TypeVar("_T", Settings, MqttSettings, SerialSettings, TopicSettings)
_PATH = click.Path(path_type=Path)


@click.command(short_help="Learn from live sensors, until stopped.")
@click.option("--config", type=_PATH, metavar="FILE", help="A TOML file. Flags win over it.")
@click.option("--serial", "ports", multiple=True, metavar="PORT", help="A port to read.")
@raw_broker_flags
@click.option("--mqtt-prefix", metavar="TOPIC", help="What topics begin with. [default: wristwise]")
@click.option(
    "--subscribe",
    "topics",
    multiple=True,
    metavar="TOPIC",
    help="A topic to read, beside wristwise/+/imu and wristwise/+/steps.",
)
@click.option(
    "--state",
    type=_PATH,
    metavar="DIR",
    help="The state directory. [default: $WRISTWISE_STATE, or ~/.local/state/wristwise]",
)
@click.option(
    "--events",
    type=_PATH,
    metavar="PATH|-",
    help="Append events here, as JSON lines. [default: - if there is no broker]",
)
@click.option("--http", metavar="HOST:PORT", help="Serve the live page, as in 127.0.0.1:8080.")
@click.option("--record", type=_PATH, metavar="DIR", help="Keep the samples, for `replay`.")
@click.option("--wearer", metavar="NAME", help="Whose the ports and topics are. [default: me]")
@click.option("--timezone", metavar="ZONE", help="As in Europe/Berlin. [default: this machine's]")
@click.option("--baud", type=int, help="The ports' baud rate. [default: found by trying]")
@click.option("--columns", metavar="LIST", help="A line's numbers, as in time,ax,ay,az,-,steps.")
@click.option("--units", metavar="LIST", help="As in m/s2,deg/s,ms or 1/4096g.")
@click.option("--rate", type=float, metavar="HZ", help="Samples a second, in place of a clock.")
def run(config: Path | None, ports: tuple[str, ...], topics: tuple[str, ...], **flags: Any) -> None:
    """Learn from live sensors on serial ports and MQTT topics, until stopped.

    Formats, units and rates are detected; --baud, --columns, --units and --rate overrule that for
    the ports and topics that are given as flags.
    """
    for package in ("streamer.daemon", "streamer.mqtt"):
        logging.getLogger(package).setLevel(logging.INFO)
    settings = read_config(config) if config else Settings()
    settings = _with_sensors(settings, ports, topics, flags)
    mqtt = _overlay(
        settings.mqtt,
        url=flags.pop("mqtt"),
        **{key: flags.pop(f"mqtt_{key}") for key in ("password_file", "ca_file", "prefix")},
    )
    settings = _overlay(settings, mqtt=mqtt, **flags)
    if settings.events is None and settings.mqtt.url is None:
        settings = replace(settings, events=Path("-"))
    Daemon(settings).run()


def _with_sensors(
    settings: Settings, ports: tuple[str, ...], topics: tuple[str, ...], flags: dict[str, Any]
) -> Settings:
    """Add the ports and topics to those of the file. The flags about them are used up."""
    common = {key: flags.pop(key) for key in ("units", "rate")}
    wired = {key: flags.pop(key) for key in ("baud", "columns")}
    for key, value in (common | wired).items():
        if value is not None and not (ports or (topics and key in common)):
            raise click.UsageError(f"--{key} needs a sensor to apply to; give --serial PORT too")
    serial = {entry.port: entry for entry in settings.serial}
    for port in ports:
        serial[port] = _overlay(serial.get(port, SerialSettings(port=port)), **common, **wired)
    subscribe = {entry.topic: entry for entry in settings.subscribe}
    for topic in topics:
        entry = subscribe.get(topic, TopicSettings(topic=topic))
        subscribe[topic] = _overlay(entry, wearer=flags["wearer"], **common)
    return replace(settings, serial=tuple(serial.values()), subscribe=tuple(subscribe.values()))


def _overlay(settings: _T, **flags: Any) -> _T:
    given = {key: value for key, value in flags.items() if value is not None}
    return replace(settings, **given)
