"""Teaching: a named motif, learned from recorded samples or from what the wearer does next."""

import itertools
from collections.abc import Iterable

import numpy as np

from devices.errors import InputError
from devices.samples import Block, ImuBlock
from streamer.events import Event, TeachingFailed, TeachingLearned, TeachingStarted
from streamer.tracks.motifs import MotifTrack
from streamer.tracks.runs import Runs
from streamer.tracks.track import Context

# Room for several sets. Learning holds up the stream, so a whole day is refused.
LONGEST_RECORDING_S = 600.0
# Movement is judged in slots of this length. A hand that is held still stays below both limits.
_SLOT_S = 0.5
_STILL_G, _STILL_RAD_S = 0.05, 0.4
# Movement that is over this soon after the start is the hand coming back from the button.
_SETTLING_S = 1.5
# A demonstration is three movements, or a set that goes on this long without a pause.
_MOVEMENTS, _SET_S = 3, 6.0
# The stillness that ends a demonstration: a whole one, one that is not whole, and one not begun.
_DONE_S, _HESITATING_S, _WAITING_S = 4.0, 8.0, 15.0
_LONGEST_DEMONSTRATION_S = 60.0


class TeachableMotifTrack(MotifTrack):
    """The motif track, with the means to teach it. `names` is the engine's own, by id.

    A demonstration is withheld from detection, so that showing a gesture switches nothing.
    """

    def __init__(self, context: Context, names: dict[str, str]) -> None:
        super().__init__(context)
        self._given_names = names
        self._demonstration: Demonstration | None = None

    def learn(self, name: str, blocks: Iterable[Block], at: float) -> list[Event]:
        """Learn from the repetitions in these blocks, or raise InputError and keep nothing."""
        taught = self.teach(name, unbroken_runs(blocks), at)
        is_new = self._given_names.get(taught.motif) != name
        self._given_names[taught.motif] = name
        outcome = TeachingLearned(
            at=at, motif=taught.motif, examples=taught.examples, warnings=list(taught.warnings)
        )
        return [*taught.events, *(self.renamed(taught.motif, at) if is_new else ()), outcome]

    def listen(self, name: str, at: float) -> list[Event]:
        """Learn from what the wearer does next."""
        if self._demonstration is None:
            events = self.cut(at)
        else:
            events = [self._fail(self._demonstration, "teaching was started again", at)]
        self._demonstration = Demonstration(name)
        return [*events, TeachingStarted(at=at, name=name)]

    def feed(self, run: ImuBlock) -> list[Event]:
        if self._demonstration is None:
            return super().feed(run)
        rest = self._demonstration.take(run)
        return self.stop_listening(float(rest.times[0])) + super().feed(rest) if len(rest) else []

    def wait(self, now: float, at: float) -> list[Event]:
        """Note that the stream has reached `now` without the IMU, which may never come."""
        if self._demonstration is not None and self._demonstration.is_abandoned(now):
            return self.stop_listening(at)
        return []

    def stop_listening(self, at: float) -> list[Event]:
        """Learn from as much of a demonstration as there is, if one is under way."""
        demonstration, self._demonstration = self._demonstration, None
        if demonstration is None:
            return []
        if not demonstration.blocks:
            return [self._fail(demonstration, "no samples came; check the wrist sensor", at)]
        try:
            return self.learn(demonstration.name, demonstration.blocks, at)
        except InputError as error:
            return [self._fail(demonstration, str(error), at)]

    @staticmethod
    def _fail(demonstration: "Demonstration", error: str, at: float) -> Event:
        return TeachingFailed(at=at, name=demonstration.name, error=error)


class Demonstration:
    """Collects samples until the wearer has moved and then kept still, on the stream's clock."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.blocks: list[ImuBlock] = []
        self._began: float | None = None
        self._silent_since: float | None = None
        self._slot = self._slot_first_block = 0
        self._moving_slots: list[int] = []

    def take(self, run: ImuBlock) -> ImuBlock:
        """Keep what belongs to the demonstration. Return the rest, which is empty until its end."""
        if self._began is None:
            self._began = float(run.times[0])
        self._silent_since = None
        slots = ((run.times - self._began) // _SLOT_S).astype(int)
        edges = [0, *(np.flatnonzero(np.diff(slots)) + 1).tolist(), len(run)]
        for first, last in itertools.pairwise(edges):
            if slots[first] != self._slot:
                self._close_slot()
                self._slot, self._slot_first_block = int(slots[first]), len(self.blocks)
                if self._is_over():
                    return run[first:]
            self.blocks.append(run[first:last])
        return run[:0]

    def is_abandoned(self, now: float) -> bool:
        """Say whether the IMU has been silent for too long, given that it is silent `now`."""
        if self._silent_since is None:
            self._silent_since = now
        return now - self._silent_since > _WAITING_S

    def _close_slot(self) -> None:
        if _is_moving(self.blocks[self._slot_first_block :]):
            self._moving_slots.append(self._slot)
        elif self._moving_slots and self._slot * _SLOT_S <= _SETTLING_S:
            del self.blocks[: self._slot_first_block]
            self._moving_slots.clear()

    def _is_over(self) -> bool:
        moving = self._moving_slots
        if not moving:
            return self._slot * _SLOT_S >= _WAITING_S
        movements = 1 + np.count_nonzero(np.diff(moving) > 1)
        is_whole = movements >= _MOVEMENTS or len(moving) * _SLOT_S >= _SET_S * movements
        still_s = (self._slot - moving[-1] - 1) * _SLOT_S
        is_late = self._slot * _SLOT_S >= _LONGEST_DEMONSTRATION_S
        return is_late or still_s >= (_DONE_S if is_whole else _HESITATING_S)


def unbroken_runs(blocks: Iterable[Block]) -> list[ImuBlock]:
    """Return the sound IMU samples as whole runs. Where time goes back, a new recording begins."""
    pieces: list[list[ImuBlock]] = []
    splitter, total_s = Runs(), 0.0
    for block in blocks:
        if not isinstance(block, ImuBlock) or not len(block):
            continue
        if block.times[0] < splitter.last_time:
            splitter = Runs()
        is_first = splitter.last_time == -np.inf
        for run, cut_at in splitter.split(block):
            if is_first or cut_at is not None:
                pieces.append([])
            total_s += run.times[-1] - (pieces[-1][-1].times[-1] if pieces[-1] else run.times[0])
            pieces[-1].append(run)
            is_first = False
        if total_s > LONGEST_RECORDING_S:
            raise InputError(
                f"teaching takes at most {LONGEST_RECORDING_S / 60:.0f} minutes of samples; "
                "give a recording of the repetitions alone"
            )
    if not pieces:
        raise InputError("there is no acceleration to learn from; give a wrist IMU's recording")
    return [_joined(run) for run in pieces]


def _joined(blocks: list[ImuBlock]) -> ImuBlock:
    gyros = [block.gyro for block in blocks if block.gyro is not None]
    return ImuBlock(
        np.concatenate([block.times for block in blocks]),
        np.concatenate([block.acc for block in blocks]),
        np.concatenate(gyros) if len(gyros) == len(blocks) else None,
    )


def _is_moving(blocks: list[ImuBlock]) -> bool:
    slot = _joined(blocks)
    # The deviation, unlike the mean, is blind to a gyroscope's bias.
    turning = 0.0 if slot.gyro is None else np.linalg.norm(slot.gyro.std(axis=0))
    return bool(np.linalg.norm(slot.acc.std(axis=0)) > _STILL_G or turning > _STILL_RAD_S)
