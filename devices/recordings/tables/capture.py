"""What a board printed, saved to a file, in lines that make no table as they stand.

It is rewritten as a table by the decoder of live lines, so it is read as it would be on a port.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import filterfalse, pairwise

import numpy as np

from devices.live.lines import LineDecoder, without_decoration, written_times
from devices.live.readings import Diagnostics, Motion
from devices.recordings.tables.labelled import find_header_above, have_own_labels
from devices.samples import DAY_S
from devices.vocabulary import sensor_of

_FROM_FIRST_NUMBER = re.compile(r"[-+. ]{0,16}\d.*")
_NUMBER = re.compile(r"(?:^|[\s,;:=(])[-+]?\d")
_LABEL = re.compile(r"[^\W\d]\W{0,8}[:=]|\) ?\(")
_PLAIN_CELLS = re.compile(r"(?:[,;\t] ?[-+.\d]+){3}")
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
    """Return the capture, if the lines hold labels that a table would lose or mix up."""
    sampled = _sampled(lines)
    if not _hold_labels(sampled) or sampled[0].startswith(_QUOTED):
        return None
    if have_own_labels(sampled):  # with a sample a line, these keep all their columns as a table
        is_table = sum(map(len, _decode(LineDecoder(Diagnostics()), sampled))) > 0.75 * len(sampled)
    else:
        top = [line for line in lines[:_HEADER_LINES] if line.strip() not in sampled]
        is_table = bool(find_header_above(list(filterfalse(_NUMBER.search, top)), sampled[0]))
    return None if is_table else _as_capture(lines)


def find_tagged_capture(lines: list[str]) -> Capture | None:
    """Return the capture, if rows that begin with an accelerometer's name alternate with others."""
    return _as_capture(lines) if "acc" in map(sensor_of, _leads(_sampled(lines))) else None


def _sampled(lines: list[str]) -> list[str]:
    return list(filter(None, map(without_decoration, lines[len(lines) // 2 :][:_SAMPLED_LINES])))


def _as_capture(lines: list[str]) -> Capture | None:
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


def _hold_labels(lines: list[str]) -> bool:
    """One label in a row of plain numbers, as in "device:1,5020,0.1,0.2,0.9", is only a cell."""
    labelled = [line for line in lines if _LABEL.search(line)]
    if len(labelled) <= len(lines) / 4:
        return False
    cells = _PLAIN_CELLS.search(labelled[0])
    is_row = cells and not _LABEL.search(labelled[0], cells.end())
    return bool(not is_row or sensor_of(_lead(labelled[0])) or _leads(lines))


def _leads(lines: list[str]) -> set[str]:
    """Return the words that the lines begin with, if those take turns."""
    leads = list(map(_lead, lines))
    changes = sum(one != other for one, other in pairwise(leads))
    return set(leads) if changes > len(lines) / 4 else set()


def _lead(line: str) -> str:
    return _FROM_FIRST_NUMBER.sub("", line, count=1).strip()


def _decode(decoder: LineDecoder, lines: list[str]) -> list[Motion]:
    readings = decoder.feed("\n".join([*lines, ""]).encode())
    return [reading for reading in readings if isinstance(reading, Motion)]


def _scaled(motion: Motion) -> np.ndarray:
    stamps = np.full(len(motion), np.nan) if motion.stamps is None else motion.stamps
    scales = np.repeat([scale or 1.0 for scale in motion.scales], (3, 3, 1))
    with np.errstate(over="ignore"):
        return np.asarray(np.column_stack((motion.values, stamps)) * scales)
