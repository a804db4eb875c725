"""What a board printed, saved to a file, in lines that make no table as they stand.

It is rewritten as a table by the decoder of live lines, so it is read as it would be on a port.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from devices.live.lines import LineDecoder, without_decoration, written_times
from devices.live.readings import Diagnostics, Motion
from devices.recordings.tables.labelled import find_header_above, have_same_labels
from devices.samples import DAY_S
from devices.vocabulary import sensor_of

_FROM_FIRST_NUMBER = re.compile(r"[-+. ]*\d.*")
_NUMBER = re.compile(r"(?:^|[\s,;:=(])[-+]?\d")
_LABEL = re.compile(r"[^\W\d]\W{0,8}[:=]|\) ?\(")
# How JSON and quoted cells begin.
_QUOTED = ('{"', "{'", "{ ", '"')
_HEADER_LINES, _SAMPLED_LINES, _DECODED_LINES = 120, 100, 1500
_FEWEST_SAMPLES = 5


@dataclass(frozen=True)
class Capture:
    """`labels` name the columns: acceleration, then rotation and time if the board prints them.

    Where that is a time of day, `start` is the first as it is written, perhaps with a date.
    """

    labels: tuple[str, ...]
    columns: tuple[int, ...]
    start: str | None
    warnings: tuple[str, ...]

    def converter(self) -> Callable[[list[str]], tuple[list[str], list[int]]]:
        """Return what makes rows of one pass's lines, with about the place that each comes from."""
        decoder = LineDecoder(Diagnostics())

        def convert(lines: list[str]) -> tuple[list[str], list[int]]:
            tables = (_scaled(motion)[:, self.columns] for motion in _decode(decoder, lines))
            rows = [self._spell(row) for table in tables for row in table.tolist()]
            return rows, [at * len(lines) // len(rows) for at in range(len(rows))]

        return convert

    def _spell(self, row: list[float]) -> str:
        cells = list(map(repr, row))
        if self.start and math.isfinite(row[-1]):
            minutes, seconds = divmod(row[-1], 60)
            cells[-1] = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        return "\t".join(cells)


def find_capture(lines: list[str]) -> Capture | None:
    """Return the capture, if the lines are no table, and make samples as they would on a port."""
    if not _is_printed(lines):
        return None
    diagnostics = Diagnostics()
    motions = _decode(LineDecoder(diagnostics), lines[:_DECODED_LINES])
    if sum(map(len, motions)) < _FEWEST_SAMPLES:
        return None
    scales, table = motions[-1].scales, _scaled(motions[-1])
    start = (
        written_times(lines[:_SAMPLED_LINES]).get(table[0, -1]) if table[0, -1] < DAY_S else None
    )
    labels = [f"a{axis}" + " [g]" * bool(scales.acc) for axis in "xyz"]
    labels += [f"g{axis}" + " [rad/s]" * bool(scales.gyro) for axis in "xyz"]
    labels += ["time" + " [s]" * bool(scales.time and not start)]
    columns = tuple(np.flatnonzero(np.isfinite(table).any(axis=0)).tolist())
    warnings = tuple(diagnostics.advice.values())
    return Capture(tuple(labels[at] for at in columns), columns, start, warnings)


def _is_printed(lines: list[str]) -> bool:
    """Whether lines hold labels or sensors take turns, and they make no table of another kind."""
    middle = lines[len(lines) // 2 :][:_SAMPLED_LINES]
    sampled = list(filter(None, map(without_decoration, middle)))
    if not (_hold_labels(sampled) or _take_turns(sampled)) or sampled[0].startswith(_QUOTED):
        return False
    if have_same_labels(sampled):  # with a sample a line, these keep all their columns as a table
        return sum(map(len, _decode(LineDecoder(Diagnostics()), sampled))) < 0.75 * len(sampled)
    top = [line for line in lines[:_HEADER_LINES] if line.strip() not in sampled]
    return not find_header_above([line for line in top if not _NUMBER.search(line)], sampled[0])


def _hold_labels(lines: list[str]) -> bool:
    return sum(bool(_LABEL.search(line)) for line in lines) > len(lines) / 4


def _take_turns(lines: list[str]) -> bool:
    """Whether lines that begin with an accelerometer's name alternate with others."""
    leads = [_FROM_FIRST_NUMBER.sub("", line, count=1).strip() for line in lines]
    changes = sum(one != other for one, other in pairwise(leads))
    return changes > len(lines) / 4 and "acc" in map(sensor_of, set(leads))


def _decode(decoder: LineDecoder, lines: list[str]) -> list[Motion]:
    readings = decoder.feed("\n".join([*lines, ""]).encode())
    return [reading for reading in readings if isinstance(reading, Motion)]


def _scaled(motion: Motion) -> np.ndarray:
    stamps = np.full(len(motion), np.nan) if motion.stamps is None else motion.stamps
    scales = np.repeat([scale or 1.0 for scale in motion.scales], (3, 3, 1))
    with np.errstate(over="ignore"):
        return np.asarray(np.column_stack((motion.values, stamps)) * scales)
