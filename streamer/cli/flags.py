"""Flags that several commands share: the state directory and the broker."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Command = Callable[..., None]

_FILE = click.Path(dir_okay=False, exists=True, path_type=Path)
_BROKER_FLAGS = [
    click.option("--mqtt", metavar="URL", help="The broker, as in mqtt://user@host:1883."),
    click.option(
        "--mqtt-password-file",
        type=_FILE,
        help="Holds the broker's password. [default: $WRISTWISE_MQTT_PASSWORD]",
    ),
    click.option(
        "--mqtt-ca-file", type=_FILE, help="The certificate to trust for mqtts://, if not public."
    ),
]


def _default_state() -> Path:
    from streamer.store import default_directory

    return default_directory()


state_flag = click.option(
    "--state",
    type=click.Path(path_type=Path),
    metavar="DIR",
    default=_default_state,
    help="The state directory. [default: $WRISTWISE_STATE, or ~/.local/state/wristwise]",
)
events_flag = click.option(
    "--events", metavar="PATH|-", help="Write the events as JSON lines, in place of the summary."
)
prefix_flag = click.option(
    "--mqtt-prefix",
    "prefix",
    metavar="TOPIC",
    default="wristwise",
    show_default=True,
    help="What Wristwise's topics begin with.",
)


def broker_flags(command: Command) -> Command:
    """Add the flags that name a broker. The command gets them as `broker`, which may be None."""

    @functools.wraps(command)
    def gather(
        mqtt: str | None, mqtt_password_file: Path | None, mqtt_ca_file: Path | None, **others: Any
    ) -> None:
        broker = None
        if mqtt is not None:
            from streamer.mqtt import Broker

            broker = Broker.parse(mqtt, password_file=mqtt_password_file, ca_file=mqtt_ca_file)
        command(broker=broker, **others)

    return raw_broker_flags(gather)


def raw_broker_flags(command: Command) -> Command:
    """Add the same flags for a command that wants each as it was given."""
    for flag in reversed(_BROKER_FLAGS):
        command = flag(command)
    return command
