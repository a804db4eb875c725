"""The demo's story: five weeks of steps, an untidy hour on each of the last days, a workout."""

import itertools
import queue
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from devices import simulator
from devices.samples import Block, StepBlock
from devices.zones import find_zone
from streamer.engine import Engine
from streamer.events import Event, TeachingStarted
from streamer.pages.history import Span
from streamer.pages.report import Observer, check_destination, write_report

_WEARER = "simulated"
_DAYS = 35
_WORN_DAYS = 3
_SENSOR = simulator.Sensor(rate_hz=25)
_STEPS_A_MINUTE = {"walking": 108, "chores": 20}
_NOTICE = (
    "The data is simulated. The engine found all this unaided; the names were added afterwards, "
    "from the simulator's script."
)
_LIVE_NOTICE = (
    "The sensor is simulated, and nothing is kept. Try teaching a gesture: "
    "the simulated wearer does it for you."
)
# Enough of the past for the live page to open on motifs and activities that are already known.
_HEAD_START_S = 540.0
_LIVE_BLOCK_SAMPLES = 5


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
    done = [span for hour in hours for span in hour.truth]
    steps = _steps_during(weeks.block[weeks.block.times < workout.end], done)
    blocks: list[Block] = [block for scene in (*hours, workout) for block in scene.blocks()]
    blocks = sorted(
        [*blocks, *simulator.StepSimulation(steps, weeks.truth).blocks()],
        key=lambda block: block.times[-1],
    )
    sips = [span for span in done if span.label in simulator.GESTURES]

    engine = Engine(_WEARER, timezone="UTC")
    observer = Observer(engine)
    # The first run compiles the kernels, which takes most of its time.
    for block in tqdm(blocks, "Learning", leave=False, disable=None):
        observer.add_block(block)
        observer.add_events(engine.feed(block))
    observer.add_events(engine.finish())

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
    wearer = LiveWearer(start)
    feed: Iterator[Block] = itertools.chain([steps[steps.times < start - 60]], wearer.blocks())
    with tempfile.TemporaryDirectory(prefix="wristwise-demo-") as state:
        settings = Settings(state=Path(state), http=address)
        Daemon(settings, {_WEARER: feed}, _LIVE_NOTICE, sinks=[wearer.add_events]).run()


class LiveWearer:
    """Works out for ever. When teaching starts, it shows a gesture and then uses it a few times."""

    def __init__(self, start: float) -> None:
        self._start = start
        self._gestures: dict[str, str] = {}
        self._unused = itertools.cycle(simulator.GESTURES)
        self._to_show: queue.SimpleQueue[str] = queue.SimpleQueue()

    def add_events(self, events: Iterable[Event]) -> None:
        """Take the daemon's events, on its thread. Each name stands for a gesture of its own."""
        for event in events:
            if isinstance(event, TeachingStarted):
                if event.name not in self._gestures:
                    self._gestures[event.name] = next(self._unused)
                self._to_show.put(self._gestures[event.name])

    def blocks(self) -> Iterator[Block]:
        """Yield short blocks, unpaced."""
        step_s, seeds = 1 / _SENSOR.rate_hz, itertools.count(1)
        blocks = simulator.endless(start=self._start, sensor=_SENSOR)
        while True:
            yield (block := next(blocks))
            if self._to_show.empty():
                continue
            gesture, start, scenes = self._to_show.get(), float(block.times[-1]) + step_s, []
            for count in (3, 5):
                scene = simulator.repeated(
                    next(seeds), gesture=gesture, count=count, start=start, sensor=_SENSOR
                )
                scenes.append(scene.blocks(_LIVE_BLOCK_SAMPLES))
                start = scene.end + step_s
            routine = simulator.endless(next(seeds), start=start, sensor=_SENSOR)
            blocks = itertools.chain(*scenes, routine)


def _steps_during(steps: StepBlock, done: Sequence[simulator.Span]) -> StepBlock:
    """Make the pedometer agree with what the wrist did."""
    values, middles = steps.values.copy(), steps.times + steps.epoch_s / 2
    for start, end, label in done:
        values[(start <= middles) & (middles < end)] = _STEPS_A_MINUTE.get(label, 0)
    return StepBlock(steps.times, values, steps.epoch_s)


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
