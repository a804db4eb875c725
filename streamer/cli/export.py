"""`wristwise export`: a state as CSV files."""

import sys
from pathlib import Path

import click

from devices.errors import InputError
from streamer.cli.flags import state_flag
from streamer.store import StateReader
from streamer.store.export import TABLES, write_csv


@click.command(short_help="Write what a state holds as CSV.")
@click.argument("tables", metavar="[TABLE]...", nargs=-1, type=click.Choice(list(TABLES)))
@state_flag
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write each table to DIR/TABLE.csv.",
)
@click.option("--wearer", metavar="NAME", help="Only this wearer. [default: all]")
def export(tables: tuple[str, ...], state: Path, out: Path | None, wearer: str | None) -> None:
    """Write occurrences, bouts, activities, minutes and days as tidy CSV, corrections applied.

    With --out, the TABLEs or else all five go to files. Without it, one TABLE is printed.
    """
    with StateReader(state) as reader:
        wearers = reader.choose(wearer)
        if out is None and len(tables) != 1:
            raise InputError(f"give --out DIR, or one table to print: {', '.join(TABLES)}")
        if out is None:
            write_csv(sys.stdout, TABLES[tables[0]], reader, wearers)
            return
        out.mkdir(parents=True, exist_ok=True)
        for name in tables or TABLES:
            path = out / f"{name}.csv"
            with path.open("w", encoding="utf-8", newline="") as file:
                rows = write_csv(file, TABLES[name], reader, wearers)
            click.echo(f"{path}: {rows:,} rows")
