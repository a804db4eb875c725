"""`wristwise run`: the daemon."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from streamer.cli.settings import read_settings, sensor_flags
from streamer.daemon import Daemon

_PATH = click.Path(path_type=Path)


@click.command(short_help="Learn from live sensors, until stopped.")
@sensor_flags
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
@click.option("--wearer", metavar="NAME", help="Whose the sensors are. [default: me]")
@click.option("--timezone", metavar="ZONE", help="As in Europe/Berlin. [default: this machine's]")
def run(**flags: Any) -> None:
    """Learn from live sensors on serial ports, Bluetooth LE and MQTT topics, until stopped.

    Formats, units and rates are detected; --baud, --columns, --units and --rate overrule that for
    the sensors that are given as flags.
    """
    for package in ("streamer.daemon", "streamer.mqtt"):
        logging.getLogger(package).setLevel(logging.INFO)
    settings = read_settings(**flags)
    if settings.events is None and settings.mqtt.url is None:
        settings = replace(settings, events=Path("-"))
    Daemon(settings).run()
