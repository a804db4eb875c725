"""`wristwise discover`: the motifs of whole recordings, in one go."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from devices.errors import InputError
from devices.recordings import read
from devices.samples import Block, ImuBlock
from models.motifs.offline import Method, with_hindsight
from streamer.cli.flags import events_flag
from streamer.cli.reading import Reading, reading_flags, with_progress
from streamer.cli.summary import Summary
from streamer.engine import Engine
from streamer.hub import JsonLines

if TYPE_CHECKING:
    from streamer.pages.report import Observer


@click.command(short_help="Find the motifs of whole recordings.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@events_flag
@click.option("--report", type=click.Path(path_type=Path), help="Write an HTML report.")
@click.option(
    "--method",
    type=click.Choice(("default", "minnen")),
    default="default",
    help="minnen is the pipeline of Minnen et al. (2006).",
)
@reading_flags
def discover(
    files: tuple[str, ...], events: str | None, report: Path | None, method: str, reading: Reading
) -> None:
    """Find the motifs in recordings with the benefit of hindsight, and print a summary.

    The FILEs make one stream; - is standard input. Unlike a replay, it holds the whole signal in
    memory (about 8 MB an hour), and gives only the final answer: no merges and no withdrawals.
    """
    engine, summary = Engine(timezone=reading["timezone"]), Summary()
    watchers: list[Summary | Observer] = [summary]
    if report:
        from streamer.pages import report as pages

        pages.check_destination(report)
        watchers.append(observer := pages.Observer(engine))
    recording = read(*files, **reading)
    with contextlib.closing(JsonLines(events)) if events else contextlib.nullcontext() as lines:
        found = engine._study(_motion(with_progress(recording), watchers, files), _method(method))
        for watcher in watchers:
            watcher.hear(found)
        if lines:
            lines(found)
        else:
            click.echo(summary.motif_text(engine))
    if report:
        pages.write_report(report, [observer.view(recording.skipped_rows, files)])


def _method(name: str) -> Method:
    if name == "minnen":
        from models.motifs.minnen import discover  # hmmlearn takes seconds to import

        return discover
    return with_hindsight


def _motion(
    blocks: Iterable[Block], watchers: "Sequence[Summary | Observer]", files: Sequence[str]
) -> Iterator[ImuBlock]:
    has_motion = False
    for block in blocks:
        if isinstance(block, ImuBlock):
            has_motion = True
            for watcher in watchers:
                watcher.see(block)
            yield block
    if not has_motion:
        raise InputError(f"{files[0]}: no motion samples; for steps, use `wristwise routines`")
