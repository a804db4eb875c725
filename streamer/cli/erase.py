"""`wristwise erase`: a wearer, from the state, the retained topics and Home Assistant."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

import click

from devices.errors import InputError
from streamer import control
from streamer.cli.flags import broker_flags, prefix_flag, state_flag
from streamer.corrections import Result
from streamer.store import StateReader, Store

if TYPE_CHECKING:
    from streamer.mqtt import Broker

_BROKER_WAIT_S = 10.0


@click.command(short_help="Remove a wearer and all their data.")
@click.argument("wearer")
@state_flag
@click.option("--yes", is_flag=True, help="Do not ask first.")
@broker_flags
@prefix_flag
@click.option(
    "--discovery-prefix",
    metavar="TOPIC",
    default="homeassistant",
    show_default=True,
    help="What Home Assistant's discovery topics begin with.",
)
def erase(
    wearer: str, state: Path, yes: bool, broker: "Broker | None", prefix: str, discovery_prefix: str
) -> None:
    """Erase WEARER for good: from the state, the retained topics and Home Assistant.

    The daemon clears the topics, at once or at its next start. If it is not to run again, give
    --mqtt. Stop the wearer's sensors first, or they will bring a new wearer of that name.
    """
    with StateReader(state) as reader:
        if wearer not in reader.erased():
            reader.choose(wearer)
    if not yes:
        question = (
            f"Erase the wearer {wearer!r} and all their data in {state}? It cannot be undone."
        )
        click.confirm(question, abort=True, err=True)
    result = control.ask(state, wearer, {"command": "erase"})
    result = result or _erase_at_rest(state, wearer, broker, prefix, discovery_prefix)
    if not result["ok"]:
        raise InputError(f"{state}: {result['error']}")
    click.echo(f"The wearer {wearer!r} is erased.")
    with StateReader(state) as reader:
        if wearer in reader.erased():
            click.echo("The daemon clears the retained topics as soon as it has the broker.")
    click.echo("Files from --record, --events, export and report are yours to delete.")


def _erase_at_rest(
    state: Path, wearer: str, broker: "Broker | None", prefix: str, discovery_prefix: str
) -> Result:
    # The engine is slow to import, and a running daemon has one already.
    from streamer.hub import Hub
    from streamer.mqtt import Connection, Publisher

    with contextlib.ExitStack() as parts:
        connection = parts.enter_context(Connection(broker)) if broker else None
        store = Store(state)
        hub = parts.enter_context(Hub(store, strict=True))
        if connection is None:
            return hub.erase(wearer)
        publisher = Publisher(hub, connection, prefix=prefix, home_assistant=discovery_prefix)
        connection.connect()
        result = hub.erase(wearer)
        publisher.drain(_BROKER_WAIT_S)
        if wearer in store.erased():
            raise InputError(
                f"{wearer!r} is erased, but {broker} has not cleared the topics; retry"
            )
        return result
