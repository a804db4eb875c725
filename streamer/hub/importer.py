"""Fits recordings into a state, so that nothing counts twice and nothing is lost unsaid.

A file that the state holds whole is known by its bytes, and left out. A replay that was
interrupted, or came through a pipe, is known by its first block, and goes on where it stopped. A
recording without dates starts after all that is there.
"""

import hashlib
import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from devices.errors import InputError
from devices.samples import FIRST_UNIX_TIME_S, Block, ImuBlock
from streamer.engine import Engine
from streamer.events import Event
from streamer.hub.session import Session

_log = logging.getLogger(__name__)

_MOST_FILES, _MOST_UNFINISHED = 4096, 16
_MINUTE_S, _DAY_S = 60.0, 86_400.0
# Between two recordings: long enough to be a gap, and to keep their minutes apart.
_PAUSE_S = 60.0
# Less than any sensor's period, and more than a shifted Unix time's rounding error.
_ROUNDING_S = 1e-5


class Importer:
    """One replay for one wearer. `files` are those of the given that the state does not hold.

    `start` is where the user has put an undated recording, if they have.
    """

    def __init__(
        self, session: Session, files: Sequence[str], start: float | None, is_stored: bool
    ) -> None:
        self.has_fed = False
        self.skipped_rows = 0
        self._session, self._start = session, start
        self._stored = replace(session.coverage)
        notes = session.notes
        self._replayed: list[str] = notes.setdefault("replayed", {"files": []})["files"]
        self._unfinished = notes.setdefault("unfinished", {})
        self._progress: dict[str, float] = {}
        self._beginning = ""
        self._seen_before = self._too_old = 0
        self.files: list[str] = []
        self._keys: list[str] = []
        for file in files:
            self._add_file(file, _file_digests(file) if is_stored else [])

    def fit(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield what is new of the blocks, at its place in the state's time."""
        blocks = filter(len, blocks)
        if (first := next(blocks, None)) is None:
            return
        self._resume(first)
        shift_s = self._progress["shift_s"]
        done = dict(self._progress)
        for block in itertools.chain([first], blocks):
            block = replace(block, times=block.times + shift_s) if shift_s else block
            samples, block = len(block), _after(block, done.get(_kind(block), -math.inf))
            self._seen_before += samples - len(block)
            # The engine takes late steps, but its IMU stream runs one way only.
            if isinstance(block, ImuBlock):
                samples, block = len(block), _after(block, self._stored.imu_until)
                self._too_old += samples - len(block)
            if len(block):
                yield block

    def feed(self, block: Block) -> None:
        """Feed a fitted block, and note the progress. Both are saved, or neither."""
        self.has_fed = True
        with self._session.guard():
            self._progress[_kind(block)] = float(block.times[-1])
            self._session.feed(block)

    def finish(self, skipped_rows: int) -> None:
        """End the recording, and from now on know its files."""
        self.skipped_rows = skipped_rows
        if self._seen_before:
            _log.warning("an earlier replay brought the first %d samples", self._seen_before)
        if self._too_old:
            self._report_too_old()

        def step(engine: Engine) -> list[Event]:
            self._replayed[:] = [*self._replayed, *self._keys][-_MOST_FILES:]
            if len(self._keys) == len(self.files):
                self._unfinished.pop(self._beginning, None)
            self._session.coverage.skipped_rows += skipped_rows * self.has_fed
            return engine.finish()

        self._session.run(step)

    def _add_file(self, file: str, digests: list[str]) -> None:
        if digests and self._digest(digests) in self._replayed:
            _log.warning("%s: the state holds it already, so it is left out", file)
            return
        self.files.append(file)
        self._keys += [self._digest(digests)] if digests else []

    def _resume(self, first: Block) -> None:
        """Find how far an earlier replay came, and by how much to shift the rest."""
        self._beginning = self._digest([_block_digest(first)])
        progress = self._progress = self._unfinished.pop(self._beginning, {"shift_s": 0.0})
        self._unfinished[self._beginning] = progress
        for old in list(self._unfinished)[:-_MOST_UNFINISHED]:
            del self._unfinished[old]
        reached = max((progress[k] for k in ("imu", "steps") if k in progress), default=None)
        is_placed = self._start is not None or first.times[0] >= FIRST_UNIX_TIME_S
        if is_placed or not self._stored.samples or (reached or 0) >= self._stored.now > 0:
            return
        goes_on_at = first.times[0] + progress["shift_s"] if reached is None else reached
        delay_s = self._delay_s(float(goes_on_at), keeps_time_of_day=_kind(first) == "steps")
        for name in progress:
            progress[name] += delay_s

    def _delay_s(self, time: float, keeps_time_of_day: bool) -> float:
        """Return what to add to an undated time to put it after all that the state holds."""
        free = self._stored.now + _PAUSE_S
        if not keeps_time_of_day:
            return math.ceil((free - time) / _MINUTE_S) * _MINUTE_S
        offset_s = 0.0
        if time < FIRST_UNIX_TIME_S <= free:
            offset = self._moment(free).utcoffset()
            offset_s = offset.total_seconds() if offset else 0.0
        return math.ceil((free + offset_s - time) / _DAY_S) * _DAY_S - offset_s

    def _report_too_old(self) -> None:
        until = self._stored.imu_until
        when = f"{self._moment(until):%F %T}" if until >= FIRST_UNIX_TIME_S else f"{until:.0f} s"
        message = (
            f"{', '.join(self.files)}: {self._too_old:,} samples are left out, as the state has "
            f"{self._session.wearer}'s movement up to {when} and cannot go back; replay recordings "
            "oldest first, or give another --state or --wearer"
        )
        if not self.has_fed:
            raise InputError(message)
        _log.warning("%s", message)

    def _moment(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self._session.engine.timezone)

    def _digest(self, marks: Sequence[str]) -> str:
        """The same file at another `start` is another recording."""
        return hashlib.blake2b(
            f"{self._start} {' '.join(marks)}".encode(), digest_size=8
        ).hexdigest()


def _kind(block: Block) -> str:
    return "imu" if isinstance(block, ImuBlock) else "steps"


def _after(block: Block, time: float) -> Block:
    is_old = block.times <= time + _ROUNDING_S
    return block[~is_old] if is_old.any() else block


def _file_digests(file: str) -> list[str]:
    """Return a digest of a file, or of each in a folder; none for a pipe, which is read once."""
    path = Path(file)
    members = [] if file == "-" else sorted(path.rglob("*")) if path.is_dir() else [path]
    digests = []
    for member in filter(Path.is_file, members):
        with member.open("rb") as content:
            digests.append(hashlib.file_digest(content, "sha256").hexdigest())
    return digests


def _block_digest(block: Block) -> str:
    readings = block.acc if isinstance(block, ImuBlock) else block.values
    return hashlib.sha256(block.times.tobytes() + readings.tobytes()).hexdigest()
