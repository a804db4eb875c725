"""One wearer's files, of motion and of steps, as one stream of blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from devices.errors import InputError
from devices.recordings.joining import chain, interleave
from devices.recordings.motion.imu import assemble
from devices.recordings.part import MotionPart, Part, StepPart
from devices.recordings.tally import Tally
from devices.samples import Block, ImuBlock, StepBlock

_Block = TypeVar("_Block", ImuBlock, StepBlock)
# Totals of an hour or more sum up another file's, if that has this many for each.
_SHORTEST_SUMMARY_S, _FINER = 3600.0, 4


class Wearer:
    """`parts` are the files that are used: dated ones in order of time, others as they came."""

    def __init__(self, parts: Sequence[MotionPart | StepPart], tally: Tally) -> None:
        self.tally = tally
        parts = sorted(parts, key=lambda part: part.first_time if part.clock.is_dated else 0.0)
        motion = [part for part in parts if isinstance(part, MotionPart)]
        self._imu = assemble(motion, tally) if motion else None
        self._motion = self._imu.parts if self._imu else []
        self._steps = _finest([part for part in parts if isinstance(part, StepPart)], tally)
        self.parts: list[Part] = [*self._motion, *self._steps]
        self.is_dated = any(part.clock.is_dated for part in self.parts)
        for part in self.parts:
            for warning in part.warnings:
                tally.warn(f"{part.source.name}: {warning}")

    def blocks(self, start: float | None) -> Iterator[Block]:
        """Read the files, once. Those without dates begin at `start`."""
        motion = self._imu.blocks(self.tally) if self._imu else iter(())
        steps = chain(((part, self._own_steps(part)) for part in self._steps), self.tally)
        if self._is_undated(self._motion, start):
            motion = _moved(motion, start or 0.0)
        if self._is_undated(self._steps, start) and start is not None:
            steps = _moved(steps, start)
        if start is not None and all(part.clock.is_dated for part in self.parts):
            self.tally.warn("--start is not used, since the recording has dates of its own")
        is_empty = True
        for block in interleave(motion, steps):
            is_empty = False
            yield block
        if is_empty:
            raise InputError(
                f"{self.parts[0].source.name}: none of its rows could be read "
                f"({self.tally.skipped_rows} skipped); say what they hold with --columns"
            )
        self.tally.report()

    def _is_undated(self, parts: Sequence[Part], start: float | None) -> bool:
        names = [part.source.name for part in parts if not part.clock.is_dated]
        if names and self.is_dated and (start is None or len(names) < len(parts)):
            cure = "read it alone" if len(names) < len(parts) else "say when it began with --start"
            raise InputError(f"{names[0]}: has no date, as the other files have; {cure}")
        return bool(names)

    def _own_steps(self, part: StepPart) -> Iterator[StepBlock]:
        """Each block waits for the next, so that a cohort is refused before any of it is used."""
        people: set[str | None] = set()
        held: list[StepBlock] = []
        for person, block in part.read(self.tally):
            people.add(person)
            if len(people) > 1:
                raise InputError(
                    f"{part.source.name}: holds several people, such as "
                    f"{' and '.join(sorted(map(str, people)))}; give it to `wristwise routines`, "
                    "or keep one person's rows"
                )
            held.append(block)
            if len(held) > 1 or part.source.is_live:
                yield held.pop(0)
        yield from held


def _finest(parts: list[StepPart], tally: Tally) -> list[StepPart]:
    """An app's export holds the same steps by the minute, and summed by the hour or the day."""
    dated = [part for part in parts if part.clock.is_dated]
    finest_s = min((part.spacing_s for part in dated if part.spacing_s > 0), default=0.0)
    summaries = set()
    for part in dated:
        if part.spacing_s >= max(_SHORTEST_SUMMARY_S, _FINER * finest_s) and (
            finer := next((other for other in dated if _is_summed_in(other, part)), None)
        ):
            summaries.add(part)
            tally.warn(f"{part.source.name}: left out, as {finer.source.name} has finer totals")
    return [part for part in parts if part not in summaries]


def _is_summed_in(fine: StepPart, coarse: StepPart) -> bool:
    end = coarse.last_time + coarse.spacing_s
    overlaps = fine.first_time < end and coarse.first_time <= fine.last_time
    return overlaps and _FINER * fine.spacing_s <= coarse.spacing_s


def _moved(blocks: Iterator[_Block], start: float) -> Iterator[_Block]:
    first = None
    for block in blocks:
        first = float(block.times[0]) if first is None else first
        yield block if first == start else replace(block, times=block.times - first + start)
