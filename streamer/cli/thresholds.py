"""The flag that sets a threshold for wear or sleep."""

from dataclasses import asdict

import click

from devices.errors import InputError
from streamer.thresholds import Thresholds


def _parsed(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> Thresholds | None:
    given: dict[str, object] = {}
    for text in texts:
        name, _sign, value = (part.strip() for part in text.partition("="))
        try:
            given[name] = int(value) if value.isdecimal() else float(value)
        except ValueError:
            raise InputError(f"--threshold {text}: write it as imu_nonwear_minutes=90") from None
    return Thresholds.of(given) if given else None


threshold_flag = click.option(
    "--threshold",
    "thresholds",
    multiple=True,
    callback=_parsed,
    metavar="NAME=VALUE",
    help="Set a threshold for wear or sleep; may be repeated. [defaults: {}]".format(
        ", ".join(f"{name}={value}" for name, value in asdict(Thresholds()).items())
    ),
)
