"""Plays blocks at a multiple of real time: to an engine, a pseudo-terminal or a broker."""

import contextlib
import json
import os
import select
import termios
import time
import tty
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from devices.errors import InputError
from devices.samples import Block, ImuBlock, StepBlock

if TYPE_CHECKING:
    from streamer.mqtt import Connection, Topics
    from streamer.mqtt.receipts import Receipt

# In real time: how much is played at once, and the most that is sat out of a gap in an IMU's data.
_STEP_S, _LONGEST_GAP_S = 0.1, 5.0
# At any speed, a payload stays far below the daemon's limit.
_LONGEST_BATCH_S = 5.0
_POLL_S = 0.05
# Many readers discard what is waiting just after they have opened a port.
_SETTLE_S = 0.5
_CONFIRMATION_WAIT_S = 30.0


def paced(blocks: Iterable[Block], speed: float, idle: Callable[[], None]) -> Iterator[Block]:
    """Yield the samples in small blocks, each when its time has come. Call `idle` while waiting."""
    due, reached = time.monotonic(), None
    for block in blocks:
        longest_s = _LONGEST_GAP_S + (0 if isinstance(block, ImuBlock) else block.epoch_s / speed)
        steps = np.floor(block.times / (speed * _STEP_S))
        starts = np.flatnonzero(np.diff(steps, prepend=np.nan) != 0).tolist()
        for first, stop in zip(starts, [*starts[1:], len(block)], strict=True):
            last = float(block.times[stop - 1])
            reached = float(block.times[first]) if reached is None else reached
            if last > reached:
                due, reached = due + min((last - reached) / speed, longest_s), last
            while (wait_s := due - time.monotonic()) > 0:
                time.sleep(min(wait_s, _STEP_S))
                idle()
            yield block[first:stop]


def batches(blocks: Iterable[Block], speed: float) -> Iterator[Block]:
    """Yield short, evenly sampled batches, each when its last sample is due."""
    for block in paced(blocks, speed, idle=lambda: None):
        yield from _cut(block)


def _cut(block: Block) -> Iterator[Block]:
    if isinstance(block, StepBlock):
        if block.unit != "steps":
            raise InputError("an actigraph's counts cannot be sent live; use `wristwise replay`")
        yield from (block[row : row + 1] for row in np.flatnonzero(np.isfinite(block.values)))
        return
    if not len(block):
        return
    steps = np.diff(block.times)
    is_hole = (steps > 1.5 * np.median(steps)) | (steps <= 0) if len(steps) else steps > 0
    is_full = np.diff((block.times - block.times[0]) // _LONGEST_BATCH_S) > 0
    cuts = (np.flatnonzero(is_hole | is_full) + 1).tolist()
    for start, stop in zip([0, *cuts], [*cuts, len(block)], strict=True):
        yield block[start:stop]


def _steps_json(block: StepBlock) -> str:
    return json.dumps({"t": round(float(block.times[0]), 3), "steps": float(block.values[0])})


class PseudoTerminal:
    """A pseudo-terminal that acts as a board: it starts over, with a header, for each reader."""

    def __init__(self, link: Path | None) -> None:
        self._board, port = os.openpty()
        tty.setraw(port, termios.TCSANOW)
        self.path = Path(os.ttyname(port))
        os.close(port)
        os.set_blocking(self._board, False)
        self._poll = select.poll()
        self._poll.register(self._board, select.POLLOUT)
        self._header = ""
        self._link = link
        if link:
            if link.is_symlink():
                link.unlink()
            if link.exists():
                raise InputError(f"{link} exists and is no link; give another path")
            link.symlink_to(self.path)
            self.path = link

    def wait_for_reader(self) -> None:
        """Return once somebody has the port open."""
        if not self._has_reader():
            while not self._has_reader():
                time.sleep(_POLL_S)
            time.sleep(_SETTLE_S)
            self._header = ""

    def send(self, block: Block) -> None:
        """Write a batch as lines."""
        self.wait_for_reader()
        if isinstance(block, StepBlock):
            self._write(f"{_steps_json(block)}\n")
            return
        header = "time (s),ax (g),ay (g),az (g)"
        table = np.column_stack((block.times, block.acc))
        if block.gyro is not None:
            header += ",gx (rad/s),gy (rad/s),gz (rad/s)"
            table = np.column_stack((table, block.gyro))
        if header != self._header:
            self._header = header
            self._write(f"{header}\n")
        row = "%.4f" + ",%.5g" * (table.shape[1] - 1) + "\n"
        self._write(row * len(table) % tuple(table.ravel().tolist()))

    def finish(self) -> None:
        """Give the reader time for the last lines, which closing would discard."""
        time.sleep(2 * _SETTLE_S)

    def close(self) -> None:
        """Unplug."""
        # The link goes first: the terminal's number may be given to another program at once.
        if self._link:
            self._link.unlink(missing_ok=True)
        os.close(self._board)

    def _has_reader(self) -> bool:
        return not any(events & select.POLLHUP for _, events in self._poll.poll(0))

    def _write(self, text: str) -> None:
        data = memoryview(text.encode())
        while data and self._has_reader():
            self._poll.poll()
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._board, data) :]


class MqttSender:
    """Publishes Wristwise's own payloads for one wearer."""

    def __init__(self, connection: "Connection", topics: "Topics", wearer: str) -> None:
        self._connection = connection
        self._imu_topic, self._steps_topic = topics.of(wearer, "imu"), topics.of(wearer, "steps")
        self._unconfirmed: deque[tuple[Receipt, str]] = deque()

    def send(self, block: Block) -> None:
        """Publish a batch, waiting for as long as the broker is away or behind."""
        self._settle()
        if isinstance(block, StepBlock):
            self._publish(self._steps_topic, _steps_json(block))
        else:
            self._publish(self._imu_topic, imu_json(block))

    def finish(self) -> None:
        """Wait until the broker has everything."""
        while self._unconfirmed:
            self._connection.wait_until_ready(_CONFIRMATION_WAIT_S)
            if not self._connection.wait_for_acknowledgements(_CONFIRMATION_WAIT_S):
                raise InputError(f"{self._connection.broker} did not confirm the last messages")
            self._settle()

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()

    def _publish(self, topic: str, payload: str) -> None:
        while not (receipt := self._connection.publish(topic, payload)):
            time.sleep(_POLL_S)
        self._unconfirmed.append((receipt, payload))

    def _settle(self) -> None:
        """Send again what a lost connection took with it."""
        while self._unconfirmed and self._unconfirmed[0][0].is_settled:
            receipt, payload = self._unconfirmed.popleft()
            if receipt.refusal:
                broker = self._connection.broker
                raise InputError(f"{broker} refuses {receipt.topic} ({receipt.refusal})")
            if receipt.is_lost:
                self._publish(receipt.topic, payload)


def imu_json(block: ImuBlock) -> str:
    """Return evenly spaced samples as the payload of an `imu` topic."""
    span_s = float(block.times[-1] - block.times[0])
    # A lone sample has no rate, and any will do.
    rate_hz = (len(block) - 1) / span_s if span_s else 50.0
    payload = {"t0": round(float(block.times[0]), 6), "rate": round(rate_hz, 4)}
    vectors = {
        name: values.astype(float).round(5).tolist()
        for name, values in (("acc", block.acc), ("gyro", block.gyro))
        if values is not None
    }
    return json.dumps(payload | vectors, separators=(",", ":"))
