"""The demo's story: five weeks of steps, an untidy hour on each of the last days, a workout."""

import itertools
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from devices import simulator
from devices.samples import Block
from devices.zones import find_zone
from streamer.engine import Engine
from streamer.pages.history import Span
from streamer.pages.report import Observer, check_destination, write_report

_WEARER = "simulated"
_DAYS = 35
_WORN_DAYS = 3
_SENSOR = simulator.Sensor(rate_hz=25)
_NOTICE = (
    "The data is simulated. The engine found all this unaided; the names were added afterwards, "
    "from the simulator's script."
)
_LIVE_NOTICE = "The sensor is simulated, and nothing is kept. Try naming a motif below."
# Enough of the past for the live page to open on motifs and activities that are already known.
_HEAD_START_S = 540.0


class Row(NamedTuple):
    """How much of something was simulated, how much was found, and under which id."""

    label: str
    unit: str
    simulated: str
    found: str
    id: str | None


def write(path: Path) -> list[Row]:
    """Write the report, and return a row for each thing that the wearer did."""
    check_destination(path)
    weeks = simulator.weeks(days=_DAYS + 1)
    hours = [
        simulator.ordinary(seed, start=day.start + 16 * 3600, sensor=_SENSOR)
        for seed, day in enumerate(weeks.truth[-_WORN_DAYS:])
    ]
    workout = simulator.workout(start=hours[-1].end + 1 / _SENSOR.rate_hz, sensor=_SENSOR)
    steps = simulator.StepSimulation(weeks.block[weeks.block.times < workout.end], weeks.truth)
    blocks: list[Block] = [block for scene in (*hours, workout) for block in scene.blocks()]
    blocks = sorted([*blocks, *steps.blocks()], key=lambda block: block.times[-1])
    done = [span for hour in hours for span in hour.truth]
    sips = [span for span in done if span.label in simulator.GESTURES]

    engine = Engine(_WEARER, timezone="UTC")
    observer = Observer(engine)
    # The first run compiles the kernels, which takes most of its time.
    for block in tqdm(blocks, "Learning", leave=False, disable=None):
        observer.see(block)
        observer.hear(engine.feed(block))
    observer.hear(engine.finish())

    occurrences = observer.history.occurrences.by_item()
    stretches = observer.history.stretches.by_item()
    motifs = {motif.id: occurrences[motif.id] for motif in engine.motifs}
    activities = {activity.id: stretches[activity.id] for activity in engine.activities}
    routines = {routine.id: list(map(_span_of, routine.dates)) for routine in engine.routines}
    ordinary_days = [day for day in weeks.truth[:-1] if day.label != "odd"]
    table = [
        *_name(engine, workout.truth + sips, motifs, "repetitions"),
        *_name(engine, [span for span in done if span not in sips], activities, "minutes"),
        *_name(engine, ordinary_days, routines, "days"),
    ]
    write_report(path, [observer.view()], _NOTICE)
    return table


def serve(address: str) -> None:
    """Run the daemon and its page until it is interrupted."""
    from streamer.daemon import Daemon, Settings

    zone, start = find_zone(None), time.time() - _HEAD_START_S
    first = datetime.fromtimestamp(start, zone).date() - timedelta(_DAYS)
    steps = simulator.weeks(days=_DAYS + 1, first=first, zone=zone).block
    feed: Iterator[Block] = itertools.chain(
        [steps[steps.times < start - 60]], simulator.endless(start=start)
    )
    with tempfile.TemporaryDirectory(prefix="wristwise-demo-") as state:
        Daemon(Settings(state=Path(state), http=address), {_WEARER: feed}, _LIVE_NOTICE).run()


def _name(
    engine: Engine,
    truth: Sequence[simulator.Span],
    found: Mapping[str, Sequence[Span]],
    unit: str,
) -> Iterator[Row]:
    """Name what was found after what it overlaps most; yield a table row for each true label."""
    overlaps: Counter[tuple[str, str]] = Counter()
    for item, spans in found.items():
        for (start, end), true in itertools.product(spans, truth):
            overlaps[true.label, item] += max(0, round(min(end, true.end) - max(start, true.start)))
    matches: dict[str, str] = {}
    for (label, item), overlap_s in overlaps.most_common():
        covers_most = 2 * overlap_s > sum(end - start for start, end in found[item])
        if covers_most and label not in matches:
            matches[label] = item
            engine.name(item, label)
    for label in dict.fromkeys(true.label for true in truth):
        done = _amount([(true.start, true.end) for true in truth if true.label == label], unit)
        match = matches.get(label)
        yield Row(label, unit, done, _amount(found[match] if match else (), unit), match)


def _amount(spans: Sequence[Span], unit: str) -> str:
    if unit == "minutes":
        return f"{sum(end - start for start, end in spans) / 60:.1f}"
    return str(len(spans))


def _span_of(day: date) -> Span:
    start = datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()
    return start, start + 86_400
