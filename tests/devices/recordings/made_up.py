"""A made-up wrist and a made-up walker, to be written in many forms and read back."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from devices.recordings import read

GRAVITY = 9.80665
START = datetime(2024, 3, 14, 9, 26, 53)
UNIX = START.replace(tzinfo=UTC).timestamp()


def wrist(seconds=20.0, rate_hz=50.0, seed=0):
    """Return times, acceleration (g) and the true rotation (rad/s) of a forearm that swings."""
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    pitch, pitch_rate = 0.9 * np.sin(2.1 * times), 0.9 * 2.1 * np.cos(2.1 * times)
    roll, roll_rate = 0.5 * np.sin(1.3 * times), 0.5 * 1.3 * np.cos(1.3 * times)
    acc = [-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)]
    gyro = [roll_rate, pitch_rate * np.cos(roll), -pitch_rate * np.sin(roll)]
    noise = np.random.default_rng(seed).normal(0, 0.01, (2, len(times), 3))
    return times, (np.transpose(acc) + noise[0]).round(4), (np.transpose(gyro) + noise[1]).round(4)


def walker(count, seed=0):
    """Return steps per epoch: mostly none, with bouts."""
    random = np.random.default_rng(seed)
    return random.integers(1, 110, count) * (random.random(count) < 0.4)


def stamps(seconds, spelling, start=START):
    """Spell times with strftime, in which %3 stands for milliseconds."""
    moments = [start + timedelta(seconds=float(second)) for second in seconds]
    return [m.strftime(spelling.replace("%3", f"{m.microsecond // 1000:03}")) for m in moments]


def table(header, *columns, delimiter=","):
    """Return the text of a table. A column is a sequence, (n, k) numbers, or one cell for all."""
    count = max(len(column) for column in columns if not isinstance(column, str))
    cells = []
    for column in columns:
        if isinstance(column, str):
            cells.append([column] * count)
        else:
            parts = np.transpose(column) if np.ndim(column) == 2 else [column]
            cells += [[_cell(value) for value in part] for part in parts]
    lines = [header] * bool(header) + [delimiter.join(row) for row in zip(*cells, strict=True)]
    return "\n".join(lines) + "\n"


def _cell(value):
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def save(folder, content, name="recording.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@dataclass
class Whole:
    """A recording's blocks, joined."""

    recording: object
    blocks: list

    def __getattr__(self, field):
        parts = [getattr(block, field) for block in self.blocks]
        return None if parts[0] is None else np.concatenate(parts)


def load(*paths, **options):
    recording = read(*paths, **{"timezone": "UTC", **options})
    return Whole(recording, list(recording))
