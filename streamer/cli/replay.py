"""`wristwise replay`: recordings through the engine, as if they were live."""

import contextlib
import math
from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from devices.errors import InputError
from devices.recordings import Recording, read
from streamer.cli.flags import broker_flags, events_flag, prefix_flag
from streamer.cli.reading import ReadArguments, reading_flags, with_progress
from streamer.cli.summary import Summary
from streamer.cli.thresholds import threshold_flag
from streamer.engine import Engine
from streamer.hub import Hub, JsonLines
from streamer.hub.importer import Importer
from streamer.hub.session import EngineMaker
from streamer.names import check_wearer
from streamer.playback import paced
from streamer.thresholds import Thresholds
from streamer.tracks.activities import CLUSTERERS, EMBEDDINGS, ActivitySettings

if TYPE_CHECKING:
    from streamer.mqtt import Broker
    from streamer.pages.report import Observer

# A broker that is lost at the end of a replay gets this long to come back.
_BROKER_WAIT_S = 10.0
# More than a block and its arrays take.
_BLOCK_BYTES = 8 << 20


@click.command(short_help="Stream recordings through the engine.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@events_flag
@click.option(
    "--state",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Go on from what this directory holds, and keep what is learned there.",
)
@click.option("--report", type=click.Path(path_type=Path), help="Write an HTML report.")
@broker_flags
@prefix_flag
@click.option(
    "--speed",
    type=click.FloatRange(min=0, min_open=True),
    metavar="X",
    help="Play at X times real time. [default: as fast as possible]",
)
@click.option("--wearer", default="me", show_default=True, metavar="NAME", help="Whose data it is.")
@click.option(
    "--embedding",
    type=click.Choice(EMBEDDINGS),
    default=ActivitySettings().embedding,
    help="How windows are embedded, for activities.",
)
@click.option(
    "--clusterer",
    type=click.Choice(CLUSTERERS),
    default=ActivitySettings().clusterer,
    help="How windows are grouped into activities.",
)
@threshold_flag
@reading_flags
def replay(
    files: tuple[str, ...],
    events: str | None,
    state: Path | None,
    report: Path | None,
    broker: "Broker | None",
    prefix: str,
    speed: float | None,
    wearer: str,
    embedding: str,
    clusterer: str,
    thresholds: Thresholds | None,
    reading: ReadArguments,
) -> None:
    """Find motifs, activities and routines in recordings, in one pass, and print a summary.

    The FILEs make one stream; - is standard input.
    """
    check_wearer(wearer)
    if speed is not None and math.isnan(speed):
        raise InputError("--speed is not a number; give one, such as 10")
    _check_report(report)
    make_engine = _engine_maker(
        reading["timezone"], ActivitySettings(embedding, clusterer), thresholds
    )
    summary = Summary()
    with contextlib.ExitStack() as outputs, _open_hub(state, broker, prefix, make_engine) as hub:
        engine = hub.engine(wearer)
        reading["timezone"] = engine.timezone
        importer = Importer(hub.session(wearer), files, reading["start"], hub.store is not None)
        recording = read(*importer.files, **reading) if importer.files else None
        # Only now that the input has been found readable is an earlier output overwritten.
        if events:
            hub.committer.sinks.append(outputs.enter_context(contextlib.closing(JsonLines(events))))
        observer = _observer(engine) if report else None
        _play(hub, importer, recording, speed, [summary, observer] if observer else [summary])
        if report and observer:
            _write_report(report, observer, hub, wearer, importer)
        if not events:
            click.echo(summary.text(engine, is_kept=state is not None))


def _play(
    hub: Hub,
    importer: Importer,
    recording: Recording | None,
    speed: float | None,
    observers: "list[Summary | Observer]",
) -> None:
    for observer in observers:
        hub.committer.sinks.append(observer.add_events)
    if recording is not None:
        # Having freed this, glibc keeps a block's memory for the next, and spares the page faults.
        bytes(_BLOCK_BYTES)
        blocks = importer.fit(with_progress(recording))
        for block in paced(blocks, speed, hub.tick) if speed else blocks:
            importer.feed(block)
            for observer in observers:
                observer.add_block(block)
            hub.tick()
        importer.finish(recording.skipped_rows)
    hub.commit(bulky=True)


def _engine_maker(
    zone: tzinfo, activities: ActivitySettings, thresholds: Thresholds | None
) -> EngineMaker:
    """Without --timezone, a wearer whom the state knows keeps their zone."""
    source = click.get_current_context().get_parameter_source("timezone")

    def make_engine(wearer: str, stored_zone: tzinfo | None) -> Engine:
        chosen = stored_zone if stored_zone and source is ParameterSource.DEFAULT else zone
        return Engine(wearer, timezone=chosen, activity_settings=activities, thresholds=thresholds)

    return make_engine


@contextlib.contextmanager
def _open_hub(
    state: Path | None, broker: "Broker | None", prefix: str, make_engine: EngineMaker
) -> Iterator[Hub]:
    """SQLite and MQTT are imported only if they are wanted, so that a plain replay starts fast."""
    if state is None and broker is None:
        with Hub(make_engine=make_engine, strict=True) as hub:
            yield hub
        return
    from streamer.mqtt import Connection, Publisher
    from streamer.store import Store

    connection = Connection(broker) if broker else None
    store = Store(state) if state else Store.temporary()
    hub = Hub(store, make_engine=make_engine, strict=True)
    with connection or contextlib.nullcontext(), hub:
        if connection is None:
            yield hub
            return
        publisher = Publisher(hub, connection, prefix=prefix, is_replay=True)
        connection.connect()
        connection.wait_for_retained()
        yield hub
        publisher.drain(_BROKER_WAIT_S)
        cure = "the next run on this --state sends them" if state else "replay again"
        if left := store.outbox.count_new():
            raise InputError(f"{broker} was lost with {left} events to go; {cure}")
        if left := store.outbox.count_refused():
            raise InputError(f"{broker}: {publisher.refusal}; once it takes these {left}, {cure}")


def _check_report(path: Path | None) -> None:
    if path:
        from streamer.pages.report import check_destination

        check_destination(path)


def _observer(engine: Engine) -> "Observer":
    from streamer.pages.report import Observer

    return Observer(engine)


def _write_report(
    path: Path, observer: "Observer", hub: Hub, wearer: str, importer: Importer
) -> None:
    """The report shows this replay; if that brought nothing new, it shows the state."""
    from streamer.pages.report import write_report

    if importer.has_fed or hub.store is None:
        write_report(path, [observer.view(importer.skipped_rows, importer.files)])
        return
    from streamer.pages.stored import stored_view
    from streamer.store import StateReader

    with StateReader(hub.store.directory) as reader:
        write_report(path, [stored_view(reader, name) for name in reader.choose(wearer)])
