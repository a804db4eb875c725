"""Makes one wearer's rows of steps or counts into totals per epoch, in order of time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.live.pedometer import StepCounter
from devices.recordings.files import Series, concatenate
from devices.recordings.log import ReadLog
from devices.samples import DAY_S, FASTEST_STEPS_PER_S, StepBlock

_Doubles = NDArray[np.float64]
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
_MINUTE_S, _HOUR_S = 60.0, 3600.0
_SHARED_STAMPS = (
    "added {count} row{s} to others at the same time; if two devices count, keep one's rows, and "
    "if the clocks changed then, give the wearer's --timezone"
)


@dataclass(frozen=True)
class StepFormat:
    """What is known of the totals before they are read. `is_counter` is None where it is not."""

    unit: str
    is_counter: bool | None
    epoch_s: float | None
    is_live: bool


class EpochBuilder:
    """Takes rows whose channels are the value and, if the table has one, the interval's end."""

    def __init__(self, style: StepFormat, name: str, log: ReadLog) -> None:
        self._style, self._name, self._log = style, name, log
        self._epoch_s, self._is_counter = style.epoch_s, style.is_counter
        self._held: list[Series] = []
        self._latest = -np.inf
        self._counter = StepCounter(peak=None)

    def push(self, rows: Series) -> list[StepBlock]:
        """Take rows in the file's order, and return the blocks that no later row should precede."""
        self._held.append(rows)
        if self._style.is_live:
            return self._release(keep=0)
        is_full = sum(map(len, self._held)) > 2 * _SORTED_ROWS
        return self._release(keep=_SORTED_ROWS) if is_full else []

    def finish(self) -> list[StepBlock]:
        """Return the blocks that are left."""
        return self._release(keep=0) if self._held else []

    def _release(self, keep: int) -> list[StepBlock]:
        rows = concatenate(*self._held)
        rows = rows[np.argsort(rows.times, kind="stable")]
        self._held = [rows[len(rows) - keep :]]
        rows = self._in_step(rows[: len(rows) - keep])
        if not len(rows):
            return []
        times, values = np.maximum(rows.times, self._latest), rows.values[:, 0]
        self._latest = times[-1]
        if not self._epoch_s:
            self._epoch_s = _find_epoch(times)
        if self._is_counter is None:
            self._is_counter = self._is_running_total(times, values, self._epoch_s)
        if self._is_counter:
            values = self._differences(times, values)
        elif rows.values.shape[1] > 1 and not self._epoch_s:
            return [self._by_minute(times, rows.values[:, 1], values)]
        self._check_pace(values, self._epoch_s)
        block = self._once_each(times, values, self._epoch_s)
        return [self._with_zeros(block) if self._omits_zeros(block) else block]

    def _in_step(self, rows: Series) -> Series:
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

    def _differences(self, times: _Doubles, counts: _Doubles) -> _Doubles:
        """Return what a counter gained by each row; nothing by the first, whose past is unknown."""
        gains = np.where(np.isnan(counts), np.nan, 0.0)
        known = np.flatnonzero(np.isfinite(counts))
        passed_s = np.diff(times[known], prepend=-np.inf)
        changes = np.flatnonzero(np.diff(counts[known], prepend=np.nan))
        for row, since_s in zip(known[changes].tolist(), passed_s[changes].tolist(), strict=True):
            gains[row] = self._counter.gain(counts[row], since_s) or 0.0
        return gains

    def _once_each(self, times: _Doubles, values: _Doubles, epoch_s: float) -> StepBlock:
        """Add up the rows that share a stamp, unless they are copies."""
        is_first = np.diff(times, prepend=-np.inf) > 0
        if not is_first.all():
            repeats = np.flatnonzero(~is_first)
            firsts = np.maximum.accumulate(np.where(is_first, np.arange(len(times)), 0))
            for run in np.split(
                repeats, np.flatnonzero(np.diff(times[repeats]) > 1.5 * epoch_s) + 1
            ):
                is_clock_change = times[run[-1]] - times[run[0]] + epoch_s == _HOUR_S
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
        if self._is_counter or block.unit != "steps" or not _MINUTE_S <= block.epoch_s <= _HOUR_S:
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

    def _by_minute(self, starts: _Doubles, ends: _Doubles, values: _Doubles) -> StepBlock:
        """Share out bouts of any length. A phone writes none at rest, so pauses are zeros."""
        ends = np.where((ends > starts) & (ends <= starts + DAY_S), ends, starts + 1)
        overlaps = int((starts[1:] < np.maximum.accumulate(ends)[:-1] - 1).sum())
        template = (
            "{count} interval{s} overlap, as when a phone and a watch both count; all are added"
        )
        self._log.count(self._name, template, overlaps)
        edges = np.concatenate((starts, ends))
        order = np.argsort(edges, kind="stable")
        rates = np.nan_to_num(values) / (ends - starts)
        edges, rates = edges[order], np.cumsum(np.concatenate((rates, -rates))[order])
        so_far = np.append(0.0, np.cumsum(rates[:-1] * np.diff(edges)))
        runs = np.split(edges, np.flatnonzero(np.diff(edges) > DAY_S) + 1)
        minutes = _MINUTE_S * np.concatenate(
            [np.arange(run[0] // _MINUTE_S, np.ceil(run[-1] / _MINUTE_S)) for run in runs]
        )
        gains = np.interp(minutes + _MINUTE_S, edges, so_far) - np.interp(minutes, edges, so_far)
        return StepBlock(minutes, np.maximum(gains.round(6), 0), _MINUTE_S, self._style.unit)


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
