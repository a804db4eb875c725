"""What the report and the live page cost, on simulated data."""

import http.client
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.shared import print_table
from devices import simulator
from devices.samples import ImuBlock
from streamer.engine import Engine
from streamer.events import MotifBout, MotifOccurrence
from streamer.hub import Hub
from streamer.pages.live import LivePage
from streamer.pages.report import Observer, write_report
from streamer.store import Store

_WEARER = "ada"
_DAY_S = 86_400


def main() -> None:
    """Print the table of costs."""
    with tempfile.TemporaryDirectory() as folder:
        rows = [*_month_report(Path(folder) / "report.html"), *_live_page(Path(folder) / "state")]
    print_table(("What", "Cost"), rows)


def _month_report(path: Path) -> Iterator[tuple[str, str]]:
    """The engine learns from one workout; the report gets it again every hour for 30 days."""
    weeks = simulator.weeks(days=30)
    workout = simulator.workout(start=weeks.truth[0].start)
    engine = Engine(_WEARER, timezone="UTC")
    issued = engine.feed(workout.block) + engine.feed(weeks.block) + engine.finish()
    spans = [event for event in issued if isinstance(event, MotifOccurrence | MotifBout)]
    observer, shifts = Observer(engine), range(0, 30 * _DAY_S, 3600)
    for shift in shifts:
        observer.add_block(ImuBlock(workout.block.times + shift, workout.block.acc))
        observer.add_events(
            replace(span, start=span.start + shift, end=span.end + shift) for span in spans
        )
    began = time.process_time()
    write_report(path, [observer.view()])
    occurrences = len(shifts) * sum(isinstance(span, MotifOccurrence) for span in spans)
    cost = f"{path.stat().st_size / 1e6:.1f} MB, {time.process_time() - began:.2f} s to write"
    yield f"Report of 30 days with {occurrences:,} occurrences", cost


def _live_page(state: Path) -> Iterator[tuple[str, str]]:
    weeks = simulator.weeks(days=90)
    workout = simulator.workout(exercises=6, sets=4, start=weeks.truth[-1].end)
    with Hub(Store(state)) as hub:
        hub.feed(_WEARER, weeks.block)
        hub.feed(_WEARER, workout.block)
        hub.commit(bulky=True)
        page = LivePage("127.0.0.1:0", state, None, hub.correct)
        blocks = list(workout.blocks(12))
        began = time.process_time()
        for block in blocks:
            page.add_block(_WEARER, block)
        each_s = (time.process_time() - began) / len(blocks)
        yield "Live page: a block of samples, on the engine's thread", f"{each_s * 1e6:.0f} µs"
        page.start()
        with closing(http.client.HTTPConnection(urlsplit(page.url).netloc)) as browser:

            def get(route: str) -> None:
                browser.request(
                    "GET", f"/{route}?wearer={_WEARER}", None, {"Accept-Encoding": "gzip"}
                )
                browser.getresponse().read()

            poll_s, view_s = _served_s(lambda: get("now"), 400), _served_s(lambda: get("view"), 10)
        page.stop()
    yield "Live page: a poll, four a second", f"{poll_s * 1e3:.1f} ms"
    yield "Live page: the views, with 90 days and a workout", f"{view_s * 1e3:.0f} ms"


def _served_s(ask: Callable[[], None], times: int) -> float:
    """Return the CPU time of one request on the threads other than the one that asks."""
    began = time.process_time() - time.thread_time()
    for _ in range(times):
        ask()
    return (time.process_time() - time.thread_time() - began) / times


if __name__ == "__main__":
    main()
