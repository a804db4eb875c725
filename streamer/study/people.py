"""From a person's blocks to their calendar days."""

import math
from dataclasses import dataclass, replace
from datetime import tzinfo

from devices.recordings import Person
from devices.samples import ImuBlock, StepBlock
from streamer.tracks.routines import Day
from streamer.tracks.routines.diary import Diary, cleaned
from streamer.tracks.routines.sheet import DAILY_EPOCH_S
from streamer.tracks.routines.window import comparable, flagged
from streamer.tracks.runs import Runs

# Every day from 1970 to 2100: a study drops none.
_ALL_DAYS = 50_000


@dataclass(frozen=True)
class Participant:
    """All of a person's `days` in order, and those among them that can be `compared`."""

    id: str
    days: list[Day]
    compared: list[Day]
    has_daily_totals: bool


def participant(person: Person, zone: tzinfo) -> Participant:
    """Add up and judge the days as the engine does, the unfinished last one too."""
    diary, runs = Diary(zone, _ALL_DAYS), Runs()
    has_daily_totals = True
    for block in person.blocks:
        has_daily_totals &= isinstance(block, StepBlock) and block.epoch_s >= DAILY_EPOCH_S
        if isinstance(block, StepBlock):
            for piece in diary.by_day(cleaned(block)):
                diary.reach("pedometer", float(piece.times[0]))
                diary.add_totals(piece)
        else:
            _add_motion(diary, runs, block)
    diary.close(math.inf)
    days = [
        replace(day, wearer=person.id, weekday=day.date.weekday() if person.has_weekdays else None)
        for day in diary.closed.values()
        if person.is_dated or day.status != "missing"
    ]
    compared = comparable(days)
    return Participant(
        person.id, [flagged(day, compared) for day in days], compared, has_daily_totals
    )


def _add_motion(diary: Diary, runs: Runs, block: ImuBlock) -> None:
    for run, cut_at in runs.split(block):
        if cut_at is not None:
            diary.cut()
        for piece, _ in diary.by_minute(run):
            diary.reach("imu", float(piece.times[0]))
            diary.add_samples(piece)
