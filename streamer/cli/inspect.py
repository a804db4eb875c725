"""`wristwise inspect`: how a file is understood, and why."""

import json
from typing import Any

import click

from devices.recordings.inspection import inspect_files
from devices.recordings.options import check_options
from streamer.cli.reading import ReadArguments, reading_flags, reading_progress
from streamer.terminal import duration, printable


@click.command(short_help="Show how a recording is understood.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_flags
def inspect(files: tuple[str, ...], as_json: bool, reading: ReadArguments) -> None:
    """Show how a recording is understood: its columns, units, rate, span and gaps."""
    with reading_progress():
        found = inspect_files(files, check_options(**reading))
    if as_json:
        click.echo(json.dumps(found))
        return
    for details in found["files"]:
        _print_table(details)
        click.echo()
    _print_table(_figures(found))


def _figures(found: dict[str, Any]) -> dict[str, str]:
    figures = {"channels": " ".join(found["channels"]), "samples": f"{found['samples']:,}"}
    if found["people"] > 1:
        figures["people"] = f"{found['people']:,}"
    if found["median_magnitude_g"] is not None:
        figures["rate"] = f"{found['rate_hz']:.4g} Hz" if found["rate_hz"] else "unknown"
        figures["median size"] = f"{found['median_magnitude_g']:.3f} g"
    if found["total"] is not None:
        figures["epoch"] = f"{found['epoch_s']:g} s" if found["epoch_s"] else "uneven"
        figures["total"] = f"{found['total']:,.0f}, with {found['missing']:,} values missing"
    longest = f", the longest {duration(found['longest_gap_s'])}" if found["gaps"] else ""
    return figures | {
        "start": found["start"] or "no date; --start gives one",
        "duration": duration(found["duration_s"]),
        "gaps": f"{found['gaps']:,}{longest}",
        "skipped rows": f"{found['skipped_rows']:,}",
    }


def _print_table(rows: dict[str, str]) -> None:
    for label, text in rows.items():
        click.echo(f"{label:<14}{printable(text)}")
