"""From a person's blocks to their calendar days."""

import math
from dataclasses import dataclass, replace
from datetime import tzinfo

from devices.recordings import Person
from devices.samples import ImuBlock, StepBlock
from streamer.thresholds import Thresholds
from streamer.tracks.activities import ActivityTrack
from streamer.tracks.routines import Day
from streamer.tracks.routines.day_log import DayLog, cleaned
from streamer.tracks.routines.day_table import DAILY_EPOCH_S
from streamer.tracks.routines.imu_log import ImuLog
from streamer.tracks.routines.window import comparable, flagged
from streamer.tracks.routines.wording import Wording
from streamer.tracks.runs import Runs
from streamer.tracks.track import Context

# Every day from 1970 to 2100: a study drops none.
_ALL_DAYS = 50_000


@dataclass(frozen=True)
class Participant:
    """All of a person's `days` in order, and those among them that can be `compared`."""

    id: str
    days: list[Day]
    compared: list[Day]
    has_daily_totals: bool
    wording: Wording


def participant(person: Person, zone: tzinfo, thresholds: Thresholds | None = None) -> Participant:
    """Add up and judge the days as the engine does, the unfinished last one too."""
    log = DayLog(zone, _ALL_DAYS, thresholds or Thresholds())
    imu: _ImuReader | None = None
    has_daily_totals = True
    for block in person.blocks:
        has_daily_totals &= isinstance(block, StepBlock) and block.epoch_s >= DAILY_EPOCH_S
        if isinstance(block, StepBlock):
            for piece in log.by_day(cleaned(block)):
                log.reach("pedometer", float(piece.times[0]))
                log.add_totals(piece)
        else:
            imu = imu or _ImuReader(log, zone)
            imu.feed(block)
    if imu:
        imu.finish()
    log.close(math.inf)
    days = [
        replace(day, wearer=person.id, weekday=day.date.weekday() if person.has_weekdays else None)
        for day in log.closed.values()
        if person.is_dated or day.status != "missing"
    ]
    compared = comparable(days)
    wording = Wording({}, imu.log.activities.kinds if imu else {}, zone)
    days = [flagged(day, compared) for day in days]
    return Participant(person.id, days, compared, has_daily_totals, wording)


class _ImuReader:
    """Fills the days from an IMU as the engine does, with activities but without motifs."""

    def __init__(self, days: DayLog, zone: tzinfo) -> None:
        self.log = ImuLog(days)
        self._days = days
        self._runs = Runs()
        self._activities = ActivityTrack(Context({}, zone, None))

    def feed(self, block: ImuBlock) -> None:
        for run, cut_at in self._runs.split(block):
            if cut_at is not None:
                self.log.activities.follow(self._activities.cut(cut_at))
                self.log.cut()
            self.log.activities.follow(self._activities.feed(run))
            for now, _ in self.log.add(run):
                self._days.reach("imu", now)

    def finish(self) -> None:
        self.log.activities.follow(self._activities.finish(self._runs.last_time))
        self.log.finish(self._runs.last_time)
