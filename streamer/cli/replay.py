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
from streamer.cli.reading import Reading, reading_flags, with_progress
from streamer.cli.summary import Summary
from streamer.engine import Engine
from streamer.hub import Hub, JsonLines
from streamer.hub.intake import Intake
from streamer.hub.roster import EngineMaker
from streamer.names import check_wearer
from streamer.pacing import paced
from streamer.tracks.activities import CLUSTERERS, EMBEDDINGS, ActivitySettings

if TYPE_CHECKING:
    from streamer.mqtt import Broker
    from streamer.pages.report import Observer

# A broker that is lost at the end of a replay gets this long to come back.
_BROKER_PATIENCE_S = 10.0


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
    reading: Reading,
) -> None:
    """Find motifs, activities and routines in recordings, in one pass, and print a summary.

    The FILEs make one stream; - is standard input.
    """
    check_wearer(wearer)
    if speed is not None and math.isnan(speed):
        raise InputError("--speed is not a number; give one, such as 10")
    _check_report(report)
    make_engine = _engine_maker(reading["timezone"], ActivitySettings(embedding, clusterer))
    summary = Summary()
    with contextlib.ExitStack() as outputs, _open_hub(state, broker, prefix, make_engine) as hub:
        engine = hub.engine(wearer)
        reading["timezone"] = engine.timezone
        intake = Intake(hub, wearer, files, reading["start"])
        recording = read(*intake.files, **reading) if intake.files else None
        # Only now that the input has been found readable is an earlier output overwritten.
        if events:
            hub.add_outlet(outputs.enter_context(contextlib.closing(JsonLines(events))))
        observer = _observer(engine) if report else None
        _play(hub, intake, recording, speed, [summary, observer] if observer else [summary])
        if report and observer:
            _write_report(report, observer, hub, wearer, intake)
        if not events:
            click.echo(summary.text(engine, is_kept=state is not None))


def _play(
    hub: Hub,
    intake: Intake,
    recording: Recording | None,
    speed: float | None,
    watchers: "list[Summary | Observer]",
) -> None:
    for watcher in watchers:
        hub.add_outlet(watcher.hear)
    if recording is not None:
        blocks = intake.fit(with_progress(recording))
        for block in paced(blocks, speed, hub.tick) if speed else blocks:
            intake.feed(block)
            for watcher in watchers:
                watcher.see(block)
            hub.tick()
        intake.finish(recording.skipped_rows)
    hub.commit(bulky=True)


def _engine_maker(zone: tzinfo, activities: ActivitySettings) -> EngineMaker:
    """Without --timezone, a wearer whom the state knows keeps their zone."""
    source = click.get_current_context().get_parameter_source("timezone")

    def make_engine(wearer: str, stored_zone: tzinfo | None) -> Engine:
        chosen = stored_zone if stored_zone and source is ParameterSource.DEFAULT else zone
        return Engine(wearer, timezone=chosen, _activities=activities)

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
        publisher = Publisher(hub, connection, prefix=prefix)
        connection.connect()
        yield hub
        publisher.drain(_BROKER_PATIENCE_S)
        if left := store.count_undelivered():
            cure = "the next run on this --state sends them" if state else "replay again"
            raise InputError(f"{broker} was lost with {left} events to go; {cure}")


def _check_report(path: Path | None) -> None:
    if path:
        from streamer.pages.report import check_destination

        check_destination(path)


def _observer(engine: Engine) -> "Observer":
    from streamer.pages.report import Observer

    return Observer(engine)


def _write_report(path: Path, observer: "Observer", hub: Hub, wearer: str, intake: Intake) -> None:
    """The report shows this replay; if that brought nothing new, it shows the state."""
    from streamer.pages.report import write_report

    if intake.has_fed or hub.store is None:
        write_report(path, [observer.view(intake.skipped_rows, intake.files)])
        return
    from streamer.pages.stored import stored_view
    from streamer.store import Archive

    with Archive(hub.store.directory) as archive:
        write_report(path, [stored_view(archive, name) for name in archive.choose(wearer)])
