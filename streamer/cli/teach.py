"""`wristwise teach`: a named motif from recordings, or from what the daemon's wearer does next."""

import sys
import time
from pathlib import Path

import click

from devices.errors import InputError
from devices.recordings import read
from streamer import control
from streamer.cli.corrections import check_result, choose_wearer, send, target_flags
from streamer.cli.reading import ReadArguments, reading_flags
from streamer.events import Event, TeachingFailed, TeachingLearned, TeachingStarted
from streamer.names import check_name, check_wearer
from streamer.store import StateReader
from streamer.store.database import FILE_NAME

_COUNTDOWN_S = 3
_POLL_S = 0.25
# Longer than the daemon takes to give up on a silent sensor.
_OUTCOME_WAIT_S = 150.0


@click.command(short_help="Teach a gesture, by doing it three times.")
@click.argument("name")
@click.argument("files", metavar="[FILE...]", nargs=-1)
@target_flags
@reading_flags
def teach(
    name: str, files: tuple[str, ...], state: Path, wearer: str | None, reading: ReadArguments
) -> None:
    """Learn the motif NAME from a few repetitions. Teaching a name again adds examples.

    They are in the FILEs, which add nothing to the wearer's time or totals. Without FILEs, they are
    what the running daemon's wearer does next.
    """
    name = check_name(name)
    if files:
        learned = _from_files(name, files, state, wearer, reading)
    else:
        learned = _from_the_wearer(name, state, wearer)
    for warning in learned.warnings:
        click.echo(f"wristwise: {warning}", err=True)
    click.echo(f"{name} is {learned.motif}, learned from {learned.examples} examples")


def _from_files(
    name: str, files: tuple[str, ...], state: Path, wearer: str | None, reading: ReadArguments
) -> TeachingLearned:
    # The engine is slow to import, and teaching by what the wearer does next can do without it.
    from streamer.engine import Engine
    from streamer.teaching import unbroken_runs

    known: list[str] = []
    if (state / FILE_NAME).is_file():
        wearer = wearer or choose_wearer(state, None, default="me")
        with StateReader(state) as reader:
            known = reader.wearers()
    wearer = check_wearer(wearer or "me")
    recording = read(*files, **reading)
    try:
        blocks = unbroken_runs(recording)
        if wearer not in known:
            # A trial, so that a refusal leaves no empty wearer or state behind.
            Engine().teach(name, blocks)
    except InputError as error:
        is_placed = any(file in str(error) for file in files)
        raise InputError(str(error) if is_placed else f"{', '.join(files)}: {error}") from None
    command = {"command": "teach", "name": name, "blocks": blocks}
    check_result(send(state, wearer, command, reading["timezone"]), ", ".join(files))
    with StateReader(state) as reader:
        return reader.recent(wearer, [TeachingLearned], 1)[-1]


def _from_the_wearer(name: str, state: Path, wearer: str | None) -> TeachingLearned:
    if not control.is_listening(state):
        raise InputError(f"no daemon is running on {state}; start one, or give a FILE")
    wearer = choose_wearer(state, wearer)
    is_watched = sys.stderr.isatty()
    for left in range(_COUNTDOWN_S if is_watched else 0, 1, -1):
        click.echo(f"Keep still: {left}", err=True)
        time.sleep(1)
    check_result(send(state, wearer, {"command": "teach", "name": name}), state)
    if is_watched:
        # The last second is listened to as well, so that the first repetition begins from rest.
        click.echo("Keep still: 1", err=True)
        time.sleep(1)
    click.echo("Do it three times, or do one set. Then keep still.", err=True)
    return _outcome(name, state, wearer)


def _outcome(name: str, state: Path, wearer: str) -> TeachingLearned:
    deadline = time.monotonic() + _OUTCOME_WAIT_S
    while time.monotonic() < deadline:
        is_running = control.is_listening(state)
        with StateReader(state) as reader:
            kinds: list[type[Event]] = [TeachingStarted, TeachingLearned, TeachingFailed]
            last = reader.recent(wearer, kinds, 1)[-1]
        match last:
            case TeachingLearned(name=taught) if taught == name:
                return last
            case TeachingFailed(name=taught, error=error) if taught == name:
                raise InputError(f"{name} was not learned: {error}")
            case TeachingStarted(name=taught) if taught == name and is_running:
                time.sleep(_POLL_S)
            case _:
                raise InputError(f"teaching {name} was interrupted; try again")
    raise InputError(f"{name} was not learned: no samples came; check the wrist sensor")
