"""`wristwise simulate`: a sensor for those who have none."""

import contextlib
import math
import signal
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from devices import simulator
from devices.recordings import read
from devices.samples import Block
from streamer.cli.flags import broker_flags, prefix_flag
from streamer.cli.reading import ReadArguments, reading_flags
from streamer.mqtt import Broker, Connection, Topics
from streamer.playback import MqttSender, PseudoTerminal, batches

_POSITIVE = click.FloatRange(min=0, min_open=True)


@click.command(short_help="Play a sensor, for trying `run` without one.")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--serial",
    "link",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="Make this a link to the pseudo-terminal, so that its name is known beforehand.",
)
@broker_flags
@prefix_flag
@click.option("--wearer", default="me", show_default=True, metavar="NAME", help="Whose topic.")
@click.option("--speed", type=_POSITIVE, default=1.0, metavar="X", help="Times real time, or inf.")
@click.option("--duration", type=_POSITIVE, default=math.inf, metavar="S", help="Seconds to play.")
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Another day.")
@reading_flags
def simulate(
    files: tuple[str, ...],
    link: Path | None,
    broker: Broker | None,
    prefix: str,
    wearer: str,
    speed: float,
    duration: float,
    seed: int,
    reading: ReadArguments,
) -> None:
    """Play a simulated wearer, or recordings, into a pseudo-terminal or to a broker.

    Without --mqtt it prints the path of a port, and starts when `wristwise run --serial` opens it.
    """
    if link and broker:
        raise click.UsageError("give --serial or --mqtt, not both")
    if math.isnan(speed) or math.isnan(duration):
        raise click.UsageError("--speed and --duration must be numbers")
    blocks = _blocks(files, seed, reading, is_dated=broker is not None)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    output = _connect(broker, Topics(prefix), wearer) if broker else PseudoTerminal(link)
    with contextlib.closing(output), contextlib.suppress(KeyboardInterrupt):
        if isinstance(output, PseudoTerminal):
            click.echo(output.path)
            click.echo(f"waiting for: wristwise run --serial {output.path}", err=True)
            output.wait_for_reader()
        for batch in batches(_first(blocks, duration), speed):
            output.send(batch)
        output.finish()


def _blocks(
    files: tuple[str, ...], seed: int, reading: ReadArguments, is_dated: bool
) -> Iterable[Block]:
    """Unless told when to start, a board counts from zero, and a payload from 1970."""
    start = reading["start"] or (time.time() if is_dated else 0.0)
    if not files:
        sensor = simulator.Sensor(rate_hz=reading["rate_hz"] or simulator.Sensor.rate_hz)
        return simulator.endless(seed, start=start, sensor=sensor, block_s=5.0)
    recording = read(*files, **reading)
    if not recording.is_dated:
        recording.start = start
    return recording


def _connect(broker: Broker, topics: Topics, wearer: str) -> MqttSender:
    connection = Connection(broker)
    connection.connect()
    click.echo(f"publishing under {topics.of(wearer, '')} on {broker}", err=True)
    return MqttSender(connection, topics, wearer)


def _first(blocks: Iterable[Block], duration_s: float) -> Iterator[Block]:
    end = None
    for block in filter(len, blocks):
        end = block.times[0] + duration_s if end is None else end
        if block.times[0] >= end:
            return
        yield block[block.times < end]
