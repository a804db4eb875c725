"""`wristwise report`: what a state holds, as one HTML file."""

import math
from pathlib import Path

import click

from devices.errors import InputError
from streamer.cli.flags import state_flag


@click.command(short_help="Write what a state holds as a web page.")
@state_flag
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="report.html",
    show_default=True,
    help="The file to write.",
)
@click.option("--wearer", metavar="NAME", help="Only this wearer. [default: all]")
@click.option(
    "--days",
    type=click.IntRange(1, 36_500),
    metavar="N",
    help="Limit the timeline to the last N days of data.",
)
def report(state: Path, out: Path, wearer: str | None, days: int | None) -> None:
    """Write what has been found as one HTML file that works offline.

    The daemon may keep running meanwhile.
    """
    from streamer.pages.report import check_destination, write_report
    from streamer.pages.stored import stored_view
    from streamer.store import StateReader

    check_destination(out)
    last_s = math.inf if days is None else days * 86_400.0
    with StateReader(state) as reader:
        views = [stored_view(reader, name, last_s) for name in reader.choose(wearer)]
    if not views:
        raise InputError(f"{state} holds no wearer yet; run or replay into it first")
    write_report(out, views)
    click.echo(out)
