"""Puts stamped readings in order, and tells a late batch from a clock that was set back."""

import heapq
import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from devices.live.readings import Diagnostics, Doubles, Moment
from devices.samples import GAP_S

# How long a missing batch is waited for; longer where the batches themselves are long.
_WAIT_S, _LONGEST_WAIT_S = 2.0, 10.0
# A stamp this far beyond what the time that has passed explains is accepted only if more follow.
_LEAP_S = 60.0
_PROOF_RUNS, _PROOF_ROWS = 3, 250
# A Pi without a network may be months behind a phone, but one of the two is wrong beyond this.
FARTHEST_LEAP_S = 366 * 86400.0
# Old stamps that keep pace with this machine for so long come from a clock that was set back.
_SET_BACK_S = 10.0
# A counter has restarted once it has run this long from about zero; booting takes up to _BOOT_S.
_RESTART_S, _BOOT_S = 2.0, 30.0
_MOST_ROWS, _MOST_RUNS = 60_000, 2048
_MOST_RUNS_AT_FIRST = 32
_REMEMBERED_RUNS = 256

FUTURE_ADVICE = "stamps that leap into the future were dropped; check the clocks at both ends"


@dataclass(order=True)
class ReadingRun:
    """Unbroken readings. `is_restart` says that the clock went back before them."""

    first: float
    number: int
    last: float = field(compare=False)
    times: Doubles = field(compare=False)
    values: Doubles = field(compare=False)
    arrival: Moment = field(compare=False)
    is_restart: bool = field(default=False, compare=False)


class ReorderBuffer:
    """Releases runs that each end later than the one before, save at a restart.

    A run that follows on the last goes at once, and one beyond a hole waits for the hole to fill.
    `after` is the Unix time already reached, or None for a clock that counts from its own zero.
    A `wire` cannot reorder or repeat.
    """

    def __init__(self, diagnostics: Diagnostics, after: float | None, wire: bool) -> None:
        self._diagnostics = diagnostics
        self._is_dated = after is not None
        self._is_wire = wire
        self._head = -math.inf if after is None else after
        self._newest: ReadingRun | None = None
        self._heard_at = -math.inf
        self._is_restarting = False
        self._usual_hole_s = GAP_S / 2 if wire else 0.0
        self._count = 0
        self._ahead: list[ReadingRun] = []
        self._behind: deque[ReadingRun] = deque()
        self._rows_ahead = self._rows_behind = 0
        self._recent: deque[int] = deque(maxlen=_REMEMBERED_RUNS)
        self._released: list[ReadingRun] = []

    def take(self, times: Doubles, values: Doubles, arrival: Moment) -> None:
        """Take `values` (n, channels) at finite `times` (n,), in seconds on the sensor's clock."""
        if not self._is_wire:
            digest = hash((times.tobytes(), values.tobytes()))
            if digest in self._recent:
                self._diagnostics.drop("repeated", len(times))
                return
            self._recent.append(digest)
        steps = times[1:] - times[:-1]
        cuts = (np.flatnonzero((steps < 0) | (steps > GAP_S)) + 1).tolist()
        for start, stop in zip([0, *cuts], [*cuts, len(times)], strict=True):
            self._count += 1
            first, last = float(times[start]), float(times[stop - 1])
            rows = slice(start, stop)
            self._sort(ReadingRun(first, self._count, last, times[rows], values[rows], arrival))

    def release(self, now: float) -> list[ReadingRun]:
        """Return what need wait no longer at the steady time `now`."""
        self._advance(now)
        if self._behind and now - self._behind[-1].arrival.steady > _SET_BACK_S / 2:
            self._drop_behind(keep=0)
        released, self._released = self._released, []
        return released

    def _sort(self, run: ReadingRun) -> None:
        if run.last <= self._head:
            self._fall_behind(run)
        elif self._lead_s(run) > FARTHEST_LEAP_S:
            self._drop_ahead(run)
        else:
            heapq.heappush(self._ahead, run)
            self._rows_ahead += len(run.times)
            self._advance(run.arrival.steady)

    def _advance(self, now: float) -> None:
        while self._ahead:
            run = self._ahead[0]
            most_runs = _MOST_RUNS if self._newest else _MOST_RUNS_AT_FIRST
            is_full = len(self._ahead) > most_runs or self._rows_ahead > _MOST_ROWS
            if not (is_full or self._follows(run) or self._has_waited(run, now)):
                return
            is_confirmed = self._is_confirmed(run)
            is_stale = now - run.arrival.steady > _LEAP_S
            if not (is_confirmed or is_full or is_stale):
                return
            heapq.heappop(self._ahead)
            self._rows_ahead -= len(run.times)
            if is_confirmed:
                self._release(run)
            else:
                self._drop_ahead(run)

    def _follows(self, run: ReadingRun) -> bool:
        if self._newest is None and self._is_wire:
            return True
        period_s = (run.last - run.first) / max(len(run.times) - 1, 1)
        return run.first - self._head <= 1.5 * max(period_s, self._usual_hole_s)

    def _has_waited(self, run: ReadingRun, now: float) -> bool:
        """While earlier readings keep coming, the wait begins anew."""
        since = max(run.arrival.steady, (self._newest or run).arrival.steady)
        return now - since >= min(max(_WAIT_S, 2.5 * (run.last - run.first)), _LONGEST_WAIT_S)

    def _lead_s(self, run: ReadingRun) -> float:
        """Return how far the run is beyond where the sensor's clock can have got to."""
        if self._is_dated:
            return run.first - max(self._head, run.arrival.wall)
        if self._newest is None:
            return 0.0
        return run.first - self._head - max(run.arrival.steady - self._newest.arrival.steady, 0)

    def _is_confirmed(self, run: ReadingRun) -> bool:
        if self._lead_s(run) <= _LEAP_S:
            return True
        since = self._newest.number if self._newest else 0
        rows = [len(other.times) for other in self._ahead if other.number > since]
        return len(rows) >= _PROOF_RUNS and sum(rows) >= _PROOF_ROWS

    def _release(self, run: ReadingRun) -> None:
        if run.last <= self._head:
            self._diagnostics.drop("repeated", len(run.times))
            return
        self._learn_hole(run)
        if self._newest is None or run.number > self._newest.number:
            self._newest, self._heard_at = run, run.arrival.steady
        if self._behind and run.number > self._behind[-1].number:
            self._drop_behind(keep=0)
        run.is_restart, self._is_restarting = self._is_restarting, False
        self._head = run.last
        self._released.append(run)

    def _learn_hole(self, run: ReadingRun) -> None:
        """Stop waiting at holes that are only the sensor's own step, or jitter in its stamps."""
        hole_s = run.first - self._head
        if self._is_wire or not 0 < hole_s < GAP_S / 4:
            return
        if len(run.times) == 1:
            usual_s = self._usual_hole_s or hole_s
            self._usual_hole_s = usual_s + (hole_s - usual_s) / 16
        elif hole_s < (run.last - run.first) / 2:
            self._usual_hole_s = max(self._usual_hole_s, hole_s / 1.5)

    def _fall_behind(self, run: ReadingRun) -> None:
        if self._behind and run.last < self._behind[-1].first - _SET_BACK_S:
            self._drop_behind(keep=0)
        self._behind.append(run)
        self._rows_behind += len(run.times)
        if self._has_restarted() or self._was_set_back():
            self._restart()
        elif (
            len(self._behind) > _MOST_RUNS
            or self._rows_behind > _MOST_ROWS
            or run.arrival.steady - self._behind[0].arrival.steady > 2 * _SET_BACK_S
        ):
            self._drop_behind(keep=max(len(self._behind) // 2, 2))

    def _has_restarted(self) -> bool:
        first, last = self._behind[0], self._behind[-1]
        if last.last - first.first < _RESTART_S:
            return False
        if self._is_dated:
            return self._is_present(first) and first is not last
        if self._is_wire:  # one or two old stamps are digits lost on the way
            return self._rows_behind > _PROOF_RUNS
        return first is not last and first.first <= self._silence_before_s(first) + _BOOT_S

    def _is_present(self, run: ReadingRun) -> bool:
        """A sensor that comes back with the right time is no repeat, however far the stream is."""
        is_now = run.first - _RESTART_S < run.arrival.wall < run.last + _RESTART_S
        return is_now and self._silence_before_s(run) > 2 * _RESTART_S

    def _silence_before_s(self, run: ReadingRun) -> float:
        return run.arrival.steady - self._heard_at

    def _was_set_back(self) -> bool:
        first, last = self._behind[0], self._behind[-1]
        passed_s = last.arrival.steady - first.arrival.steady
        keeps_pace = abs(last.last - first.last - passed_s) < 0.2 * passed_s
        return passed_s >= _SET_BACK_S and len(self._behind) >= _PROOF_RUNS and keeps_pace

    def _restart(self) -> None:
        runs, self._behind, self._rows_behind = self._behind, deque(), 0
        self._advance(math.inf)
        self._head, self._newest, self._is_restarting = -math.inf, None, True
        for run in runs:
            self._sort(run)

    def _drop_behind(self, keep: int) -> None:
        while len(self._behind) > keep:
            rows = len(self._behind.popleft().times)
            self._rows_behind -= rows
            self._diagnostics.drop(
                "late", rows, "samples older than those already taken were dropped"
            )

    def _drop_ahead(self, run: ReadingRun) -> None:
        self._diagnostics.drop("future", len(run.times), FUTURE_ADVICE)
