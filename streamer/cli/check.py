"""`wristwise check`: whether this machine, its sensors and its broker will do."""

from functools import partial
from itertools import chain
from typing import Any

import click

from streamer.checks.sensors import check_sensors
from streamer.cli.settings import read_settings, sensor_flags

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command(short_help="Try this machine, its sensors and its broker.")
@sensor_flags
@click.option(
    "--seconds",
    type=click.IntRange(1, 7200),
    default=20,
    show_default=True,
    help="The longest wait for a sensor.",
)
def check(seconds: int, **flags: Any) -> None:
    """Say whether this machine will do, and whether each sensor and the broker answer.

    Give it the configuration or the flags of `wristwise run`, while the daemon is stopped. It
    contacts only what they name, publishes nothing, and leaves the state alone. It ends with
    status 1 if anything has failed.
    """
    from streamer.checks.machine import check_machine

    settings, say = read_settings(**flags), partial(click.echo, err=True)
    if settings.links or settings.mqtt.url:
        say(f"listening for up to {seconds} s")
    else:
        say("trying only this machine; give --config, --serial, --ble or --mqtt to try more")
    has_failed = False
    for level, subject, text in chain(check_sensors(settings, seconds), check_machine(say)):
        click.echo(f"{click.style(f'{level:8}', fg=_COLOURS[level])} {subject}: {text}")
        has_failed |= level == "failed"
    if has_failed:
        raise click.exceptions.Exit(1)
