"""`wristwise name`, `merge`, `forget` and `reject`: on a state, or through its daemon."""

from datetime import tzinfo
from pathlib import Path
from typing import Any

import click

from devices.errors import InputError
from streamer import control
from streamer.cli.flags import Command, state_flag
from streamer.corrections import Result
from streamer.store import StateReader, Store


def target_flags(command: Command) -> Command:
    """Add the flags that say whose catalogue a command is for."""
    wearer = click.option("--wearer", metavar="NAME", help="Whose it is, if there are several.")
    return state_flag(wearer(command))


@click.command(short_help="Name a motif, an activity or a routine.")
@click.argument("item", metavar="ID")
@click.argument("text", metavar="NAME")
@target_flags
def name(item: str, text: str, state: Path, wearer: str | None) -> None:
    """Name the motif, activity or routine ID, as in `wristwise name m1 curl`.

    What has a name is kept for good.
    """
    _correct(state, wearer, {"command": "name", "id": item, "name": text})
    click.echo(f"{item} is now called {text.strip()}")


@click.command(short_help="Make two motifs, activities or routines one.")
@click.argument("item", metavar="ID")
@click.argument("into")
@target_flags
def merge(item: str, into: str, state: Path, wearer: str | None) -> None:
    """Declare ID the same thing as INTO, which takes over its past."""
    _correct(state, wearer, {"command": "merge", "id": item, "into": into})
    click.echo(f"{item} is now part of {into}")


@click.command(short_help="Drop a motif, an activity or a routine.")
@click.argument("item", metavar="ID")
@target_flags
def forget(item: str, state: Path, wearer: str | None) -> None:
    """Drop the motif, activity or routine ID, with its past. It does not come straight back."""
    _correct(state, wearer, {"command": "forget", "id": item})
    click.echo(f"{item} is forgotten")


@click.command(short_help="Say that a motif's occurrence was a mistake.")
@click.argument("item", metavar="ID")
@click.option(
    "--start", type=float, metavar="SECONDS", help="The `start` in its event. [default: the latest]"
)
@target_flags
def reject(item: str, start: float | None, state: Path, wearer: str | None) -> None:
    """Tell the running daemon that a recent occurrence of the motif ID was not it.

    That mistake then becomes rarer.
    """
    _correct(state, wearer, {"command": "reject", "id": item, "start": start})
    click.echo(f"that was not {item}")


def choose_wearer(state: Path, wearer: str | None, default: str | None = None) -> str:
    """Return the wearer asked for, or the only one with data, or else the `default`."""
    with StateReader(state) as reader:
        wearers = [
            name
            for name in reader.choose(wearer)
            if wearer or reader.quality(name)["samples"] or reader.names(name)
        ]
    if len(wearers) > 1:
        raise InputError(f"{state} holds {', '.join(wearers)}; say which with --wearer")
    if chosen := wearers[0] if wearers else default:
        return chosen
    raise InputError(f"{state} holds no data yet; start a sensor or replay a recording first")


def send(state: Path, wearer: str, command: dict[str, Any], zone: tzinfo | None = None) -> Result:
    """Have the daemon carry out a command, or else do so here. `zone` is for a new wearer."""
    if result := control.ask(state, wearer, command):
        return result
    # The engine is slow to import, and a running daemon has one already.
    from streamer.engine import Engine
    from streamer.hub import Hub

    def make_engine(name: str, stored_zone: tzinfo | None) -> Engine:
        return Engine(name, timezone=stored_zone or zone)

    with Hub(Store(state), make_engine=make_engine, strict=True) as hub:
        return hub.apply(wearer, command)


def check_result(result: Result, place: Path | str) -> None:
    """Raise the reason why a command was refused, if it was."""
    if not result["ok"]:
        raise InputError(f"{place}: {result['error']}")


def _correct(state: Path, wearer: str | None, command: dict[str, Any]) -> None:
    check_result(send(state, choose_wearer(state, wearer), command), state)
