"""`wristwise discover`: the motifs of whole recordings, in one go."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from devices.errors import InputError
from devices.recordings import read
from devices.samples import Block, ImuBlock
from models.motifs.minnen import Options
from models.motifs.offline import Method, by_minnen, with_hindsight
from streamer.cli.flags import Command, events_flag
from streamer.cli.reading import ReadArguments, reading_flags, with_progress
from streamer.cli.summary import Summary
from streamer.engine import Engine
from streamer.hub import JsonLines

if TYPE_CHECKING:
    from streamer.pages.report import Observer


_SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)
_MINNEN_CHOICES: dict[str, tuple[click.ParamType[Any], str]] = {
    "symbols": (click.IntRange(2, 200), "the Gaussians that quantise the frames"),
    "query_length": (click.IntRange(2, 50), "the most letters in a seed"),
    "seed_threshold": (click.FloatRange(0, 1), "a seed's least score, as a share of the best"),
    "split_ratio": (click.FloatRange(1), "the leap in a dendrogram that splits a seed"),
    "merge_distance": (click.FloatRange(0), "the distance below which seeds are merged"),
    "extension_ratio": (click.FloatRange(0), "the most variance of a frame that extends a seed"),
    "score_threshold": (_SHARE, "an occurrence's least score"),
}


def _flag(choice: str) -> str:
    return "--" + choice.replace("_", "-")


def _minnen_flags(command: Command) -> Command:
    for choice, (kind, meaning) in reversed(_MINNEN_CHOICES.items()):
        text = f"minnen: {meaning}. [default: {getattr(Options, choice)}]"
        command = click.option(_flag(choice), type=kind, metavar="N", help=text)(command)
    return command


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
@_minnen_flags
@reading_flags
def discover(
    files: tuple[str, ...],
    events: str | None,
    report: Path | None,
    method: str,
    reading: ReadArguments,
    **choices: Any,
) -> None:
    """Find the motifs in recordings with the benefit of hindsight, and print a summary.

    The FILEs make one stream; - is standard input. Unlike a replay, it holds the whole signal in
    memory (about 8 MB an hour), and gives only the final answer: no merges and no withdrawals.
    """
    finder = _method(method, choices)
    engine, summary = Engine(timezone=reading["timezone"]), Summary()
    watchers: list[Summary | Observer] = [summary]
    if report:
        from streamer.pages import report as pages

        pages.check_destination(report)
        watchers.append(observer := pages.Observer(engine))
    recording = read(*files, **reading)
    with contextlib.closing(JsonLines(events)) if events else contextlib.nullcontext() as lines:
        found = engine.discover(_motion(with_progress(recording), watchers, files), finder)
        for watcher in watchers:
            watcher.add_events(found)
        if lines:
            lines(found)
        else:
            click.echo(summary.motif_text(engine))
    if report:
        pages.write_report(report, [observer.view(recording.skipped_rows, files)])


def _method(name: str, choices: dict[str, Any]) -> Method:
    given = {choice: value for choice, value in choices.items() if value is not None}
    for choice, value in given.items():
        if name != "minnen":
            raise InputError(
                f"{_flag(choice)} is a choice of --method minnen; add that, or drop it"
            )
        if not math.isfinite(value):
            raise InputError(f"{_flag(choice)} must be a finite number, not {value}")
    return partial(by_minnen, Options(**given)) if name == "minnen" else with_hindsight


def _motion(
    blocks: Iterable[Block], watchers: "Sequence[Summary | Observer]", files: Sequence[str]
) -> Iterator[ImuBlock]:
    has_motion = False
    for block in blocks:
        if isinstance(block, ImuBlock):
            has_motion = True
            for watcher in watchers:
                watcher.add_block(block)
            yield block
    if not has_motion:
        raise InputError(f"{files[0]}: no motion samples; for steps, use `wristwise routines`")
