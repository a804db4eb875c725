"""`wristwise name`, `merge` and `forget`: on a state, or through the daemon that holds it."""

from pathlib import Path

import click

from devices.errors import InputError
from streamer import control
from streamer.cli.flags import Command, state_flag
from streamer.corrections import Result
from streamer.store import StateReader, Store


def _target_flags(command: Command) -> Command:
    wearer = click.option("--wearer", metavar="NAME", help="Whose it is, if there are several.")
    return state_flag(wearer(command))


@click.command(short_help="Name a motif, an activity or a routine.")
@click.argument("item", metavar="ID")
@click.argument("text", metavar="NAME")
@_target_flags
def name(item: str, text: str, state: Path, wearer: str | None) -> None:
    """Name the motif, activity or routine ID, as in `wristwise name m1 curl`.

    What has a name is kept for good.
    """
    _correct(state, wearer, {"command": "name", "id": item, "name": text})
    click.echo(f"{item} is now called {text.strip()}")


@click.command(short_help="Make two motifs, activities or routines one.")
@click.argument("item", metavar="ID")
@click.argument("into")
@_target_flags
def merge(item: str, into: str, state: Path, wearer: str | None) -> None:
    """Declare ID the same thing as INTO, which takes over its past."""
    _correct(state, wearer, {"command": "merge", "id": item, "into": into})
    click.echo(f"{item} is now part of {into}")


@click.command(short_help="Drop a motif, an activity or a routine.")
@click.argument("item", metavar="ID")
@_target_flags
def forget(item: str, state: Path, wearer: str | None) -> None:
    """Drop the motif, activity or routine ID, with its past. It does not come straight back."""
    _correct(state, wearer, {"command": "forget", "id": item})
    click.echo(f"{item} is forgotten")


def _correct(state: Path, wearer: str | None, command: dict[str, str]) -> None:
    wearer = _whose(state, wearer)
    result = control.ask(state, wearer, command) or _correct_at_rest(state, wearer, command)
    if not result["ok"]:
        raise InputError(f"{state}: {result['error']}")


def _whose(state: Path, wearer: str | None) -> str:
    with StateReader(state) as reader:
        named = reader.choose(wearer)
        wearers = [name for name in named if wearer or reader.quality(name)["samples"]]
    if not wearers:
        raise InputError(f"{state} holds no data yet, so there is nothing to correct")
    if len(wearers) > 1:
        raise InputError(f"{state} holds {', '.join(wearers)}; say which with --wearer")
    return wearers[0]


def _correct_at_rest(state: Path, wearer: str, command: dict[str, str]) -> Result:
    # The engine is slow to import, and a running daemon has one already.
    from streamer.hub import Hub

    with Hub(Store(state), strict=True) as hub:
        return hub.apply(wearer, command)
