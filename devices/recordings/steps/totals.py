"""Makes one wearer's rows of steps or counts into totals per epoch, in order of time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from devices.live.pedometer import StepCounter
from devices.recordings.files import TimedRows, concatenate
from devices.recordings.log import ReadLog
from devices.recordings.steps.bouts import (
    HOUR_S,
    MINUTE_S,
    StepBouts,
    before_each_report,
    by_minute,
)
from devices.recordings.steps.overlap import DeviceChooser
from devices.samples import DAY_S, FASTEST_STEPS_PER_S, StepBlock

_Doubles = NDArray[np.float64]
# No day has this many steps or counts; devices mark a fault with -1 or with the largest integer.
LARGEST_TOTAL = 1e9
# Rows are sorted within this many: a year of minutes, in any order.
_SORTED_ROWS = 1 << 19
# Around a clock change, the rows of a file from another zone can come this late.
_LONGEST_LATENESS_S = 7200.0
# A lone row this far from all the others has a wrong date.
_OUTLIER_S = 366 * DAY_S
# Totals per epoch rise and fall alike, so this many rises with hardly a fall are a counter.
_CHANGES_TO_TELL = 8
# Fewer pauses than this, in a file without zeros, may be outages.
_PAUSES_TO_TELL = 5
_SHARED_STAMPS = (
    "added {count} row{s} to others at the same time; if two devices count, keep one's rows, and "
    "if the clocks changed then, give the wearer's --timezone"
)


@dataclass(frozen=True)
class StepFormat:
    """What is known of the totals before they are read. `is_counter` is None where it is not.

    Rows that are `is_end_stamped` have the time at which their epoch ends.
    """

    unit: str
    is_counter: bool | None
    epoch_s: float | None
    is_live: bool = False
    has_lengths: bool = False
    has_devices: bool = False
    is_end_stamped: bool = False


class EpochBuilder:
    """Takes rows whose channels are the value and, if the format `has_lengths`, the length."""

    def __init__(self, style: StepFormat, name: str, log: ReadLog) -> None:
        self._style, self._name, self._log = style, name, log
        self._epoch_s = style.epoch_s
        self._held: list[TimedRows] = []
        self._latest = self._next_minute = -np.inf
        self._chooser = DeviceChooser()
        # By device; None for one whose values are no running total.
        self._counters: dict[float, StepCounter | None] = {}

    def push(self, rows: TimedRows, devices: NDArray[np.str_] | None = None) -> Iterator[StepBlock]:
        """Take rows in the file's order, and yield the blocks that no later row should precede."""
        if devices is not None:
            rows = TimedRows(
                rows.times, np.column_stack((rows.values, self._chooser.number(devices)))
            )
        self._held.append(rows)
        # An export may list all of one device's rows before the next one's.
        keep = 0 if self._style.is_live else _SORTED_ROWS * (1 + self._style.has_devices)
        if sum(map(len, self._held)) > 2 * keep:
            yield from self._release(keep)

    def finish(self) -> Iterator[StepBlock]:
        """Yield the blocks that are left."""
        if self._held:
            yield from self._release(keep=0)
        if summary := self._chooser.summary():
            self._log.warn(f"{self._name}: {summary}")

    def _release(self, keep: int) -> Iterator[StepBlock]:
        bouts = self._take_earliest(keep)
        if not len(bouts):
            return
        if self._style.has_lengths and np.ptp(bouts.devices) == 0:
            bouts = self._chooser.number_by_overlap(bouts)
        owners = np.unique(bouts.devices)
        if len(owners) > 1:
            parts = [self._gains(bouts[bouts.devices == owner], True) for owner in owners]
            bouts = self._chooser.count_once(StepBouts.join([part for part, _ in parts]))
            is_placed = any(is_placed for _, is_placed in parts)
        else:
            bouts, is_placed = self._gains(bouts, False)
        self._epoch_s = epoch_s = self._epoch_s or _find_epoch(bouts.starts)
        has_lengths = self._style.has_lengths and not any(self._counters.values())
        if is_placed or (
            has_lengths and (self._next_minute > -np.inf or not _fill(bouts, epoch_s))
        ):
            for block in by_minute(bouts, self._style.unit, self._next_minute):
                self._next_minute = block.times[-1] + MINUTE_S
                yield block
            return
        self._check_pace(bouts.values, epoch_s)
        times = bouts.starts
        if self._style.is_end_stamped:  # some end an epoch on its last second
            times = times - epoch_s + ((times + 1) % 60 == 0) * (epoch_s >= MINUTE_S)
        block = self._once_each(times, bouts.values, epoch_s)
        yield self._with_zeros(block) if self._omits_zeros(block) else block

    def _take_earliest(self, keep: int) -> StepBouts:
        rows = concatenate(*self._held)
        self._held.clear()
        order = np.argsort(rows.times, kind="stable")
        self._held.append(rows[order[len(rows) - keep :]])
        rows = self._in_step(rows[order[: len(rows) - keep]])
        times, zeros = np.maximum(rows.times, self._latest), np.zeros(len(rows))
        self._latest = times.max(initial=self._latest)
        lengths = rows.values[:, 1] if self._style.has_lengths else zeros
        devices = rows.values[:, -1] if self._style.has_devices else zeros
        return StepBouts(times, lengths, rows.values[:, 0], devices)

    def _gains(self, rows: StepBouts, has_rivals: bool) -> tuple[StepBouts, bool]:
        """Return one device's steps, and whether they have been placed between its reports."""
        device, epoch_s = rows.devices[0], self._style.epoch_s or _find_epoch(rows.starts)
        if device not in self._counters:
            is_counter = self._style.is_counter
            if is_counter is None:
                is_counter = self._is_running_total(rows.starts, rows.values, epoch_s)
            self._counters[device] = StepCounter(peak=None) if is_counter else None
        if (counter := self._counters[device]) is None:
            lengths = rows.lengths if self._style.has_lengths else np.full(len(rows), epoch_s)
            return replace(rows, lengths=lengths), False
        gains = replace(rows, values=_differences(counter, rows.starts, rows.values))
        is_placed = has_rivals or self._next_minute > -np.inf or _logs_changes(rows, epoch_s)
        return (before_each_report(gains), True) if is_placed else (gains, False)

    def _in_step(self, rows: TimedRows) -> TimedRows:
        keep = rows.times >= self._latest - _LONGEST_LATENESS_S
        if len(rows) > 3:
            is_far = np.diff(rows.times, prepend=-np.inf, append=np.inf) > _OUTLIER_S
            is_lone = is_far[:-1] & is_far[1:]
            keep &= ~is_lone | (is_lone.mean() > 0.25)
        self._log.skip(self._name, "whose time is out of step with the rest", int((~keep).sum()))
        return rows[keep]

    def _is_running_total(self, times: _Doubles, values: _Doubles, epoch_s: float) -> bool:
        known = np.isfinite(values)
        values, changes = values[known], np.diff(values[known])
        rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
        if not rises or epoch_s >= DAY_S:
            return False
        # It may be reset at midnight and at a reboot, and then stays up where totals fall to zero.
        days = (times[-1] - times[0]) / DAY_S
        is_rising = rises >= _CHANGES_TO_TELL and falls <= min(rises / 5, rises / 50 + 2 * days + 1)
        spacing_s = max(epoch_s, float(np.median(np.diff(times))), 1.0)
        is_too_many = not falls and np.median(values) > FASTEST_STEPS_PER_S * spacing_s
        if is_rising or (is_too_many and self._style.unit == "steps"):
            self._log.warn(
                f"{self._name}: the {self._style.unit} keep rising, so they are read as a running "
                f"total; if they are not, name the column with --columns {self._style.unit}=..."
            )
            return True
        return False

    def _check_pace(self, values: _Doubles, epoch_s: float) -> None:
        too_many = (values > FASTEST_STEPS_PER_S * max(epoch_s, 2.0)).sum()
        if self._style.unit == "steps" and epoch_s and too_many > (values > 0).sum() / 4:
            self._log.warn(
                f"{self._name}: more steps than anyone takes in {epoch_s:g} s; if its clock counts "
                "minutes, give --units min, and if they are activity counts, say so with --columns"
            )

    def _once_each(self, times: _Doubles, values: _Doubles, epoch_s: float) -> StepBlock:
        """Add up the rows that share a stamp, unless they are copies."""
        is_first = np.diff(times, prepend=-np.inf) > 0
        if not is_first.all():
            repeats = np.flatnonzero(~is_first)
            firsts = np.maximum.accumulate(np.where(is_first, np.arange(len(times)), 0))
            for run in np.split(
                repeats, np.flatnonzero(np.diff(times[repeats]) > 1.5 * epoch_s) + 1
            ):
                is_clock_change = times[run[-1]] - times[run[0]] + epoch_s == HOUR_S
                is_same = np.array_equal(values[run], values[firsts[run]], equal_nan=True)
                if epoch_s and is_same and not is_clock_change:
                    values[run] = np.nan
                    self._log.skip(self._name, "that repeat others", len(run))
                elif epoch_s:
                    self._log.count(self._name, _SHARED_STAMPS, len(run))
            starts = np.flatnonzero(is_first)
            is_known = np.logical_or.reduceat(np.isfinite(values), starts)
            sums = np.add.reduceat(np.nan_to_num(values), starts)
            times, values = times[starts], np.where(is_known, sums, np.nan)
        return StepBlock(times, values, epoch_s, self._style.unit)

    def _omits_zeros(self, block: StepBlock) -> bool:
        """Some apps write a row only for an epoch with steps."""
        is_counter = any(self._counters.values())
        if is_counter or block.unit != "steps" or not MINUTE_S <= block.epoch_s <= HOUR_S:
            return False
        pauses = np.diff(block.times) > 1.5 * block.epoch_s
        return bool(pauses.sum() >= _PAUSES_TO_TELL and not (block.values == 0).any())

    def _with_zeros(self, block: StepBlock) -> StepBlock:
        """Fill the pauses of up to a day; in a longer one, the device was not worn."""
        self._log.warn(f"{self._name}: no row has 0 steps, so epochs without a row are taken as 0")
        steps = np.diff(block.times, append=np.inf)
        counts = np.where(steps <= DAY_S, np.round(steps / block.epoch_s), 1).clip(1).astype(int)
        starts = np.cumsum(counts) - counts
        places = np.arange(counts.sum()) - np.repeat(starts, counts)
        values = np.zeros(len(places))
        values[starts] = block.values
        times = np.repeat(block.times, counts) + places * block.epoch_s
        return StepBlock(times, values, block.epoch_s, block.unit)


def _differences(counter: StepCounter, times: _Doubles, counts: _Doubles) -> _Doubles:
    """Return what a counter gained by each row; nothing by the first, whose past is unknown."""
    gains = np.where(np.isnan(counts), np.nan, 0.0)
    known = np.flatnonzero(np.isfinite(counts))
    passed_s = np.diff(times[known], prepend=-np.inf)
    changes = np.flatnonzero(np.diff(counts[known], prepend=np.nan))
    for row, since_s in zip(known[changes].tolist(), passed_s[changes].tolist(), strict=True):
        gains[row] = counter.gain(counts[row], since_s) or 0.0
    return gains


def _logs_changes(rows: StepBouts, epoch_s: float) -> bool:
    """Whether a counter is logged only when it changes, so that its long silences are rest."""
    changes = np.diff(rows.values[np.isfinite(rows.values)])
    has_silences = (np.diff(rows.starts) > max(HOUR_S, 1.5 * epoch_s)).any()
    return bool(has_silences and epoch_s <= HOUR_S and (changes == 0).sum() < len(changes) / 4)


def _fill(bouts: StepBouts, epoch_s: float) -> bool:
    """Whether bouts that begin an epoch apart last that long, or have no length to speak of."""
    lengths = bouts.lengths[bouts.lengths > 0]
    is_even = np.abs(lengths - epoch_s) <= 0.1 * epoch_s
    return bool(epoch_s) and (len(lengths) < len(bouts) / 2 or is_even.mean() > 0.9)


def _find_epoch(times: _Doubles) -> float:
    """Return the spacing that the rows keep, gaps and jitter aside, or 0 if they keep none."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    if not len(steps):
        return 0.0
    # Files that leave out the empty epochs keep the shortest of their usual steps.
    for share in (0.5, 0.1):
        epoch_s = float(np.quantile(steps, share, method="lower"))
        epoch_s = round(epoch_s, 3 if epoch_s < 10 else 0)
        if abs(epoch_s - DAY_S) <= 3600:
            epoch_s = DAY_S
        multiples = np.maximum(np.round(steps / (epoch_s or 1)), 1) * epoch_s
        is_even = np.abs(steps - multiples) <= 0.05 * epoch_s
        if is_even.mean() > 0.9 and (multiples == epoch_s).mean() > 0.3:
            return epoch_s if epoch_s <= DAY_S else DAY_S
    return 0.0
