"""What a board printed, saved to a file, where one sample spans several labelled lines.

It is rewritten as a table by the decoder of live lines, so it is read as it would be on a port.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from devices.live.lines import LineDecoder
from devices.live.readings import Diagnostics, Motion

# The label that a line begins with, after the stamp of Arduino's serial monitor if there is one.
_FIRST_LABEL = re.compile(r"(?:[\d:.]{12} -> )?\s*([^\W\d][^:=,;]{0,40})[:=]")
_SAMPLED_LINES, _DECODED_LINES = 100, 1500
_FEWEST_SAMPLES = 5


@dataclass(frozen=True)
class Capture:
    """`labels` name the columns: acceleration, then rotation and time if the board prints them."""

    labels: tuple[str, ...]
    columns: tuple[int, ...]

    def converter(self) -> Callable[[list[str]], tuple[list[str], list[int]]]:
        """Return what makes rows of one pass's lines, with about the place that each comes from."""
        decoder = LineDecoder(Diagnostics())

        def convert(lines: list[str]) -> tuple[list[str], list[int]]:
            tables = (_scaled(motion)[:, self.columns] for motion in _decode(decoder, lines))
            rows = ["\t".join(map(repr, row)) for table in tables for row in table.tolist()]
            return rows, [at * len(lines) // len(rows) for at in range(len(rows))]

        return convert


def find_capture(lines: list[str]) -> Capture | None:
    """Return the capture, if lines with different labels take turns and make samples."""
    starts = filter(None, map(_FIRST_LABEL.match, lines[len(lines) // 2 :][:_SAMPLED_LINES]))
    if sum(count >= _FEWEST_SAMPLES for count in Counter(s[1] for s in starts).values()) < 2:
        return None
    motions = _decode(LineDecoder(Diagnostics()), lines[:_DECODED_LINES])
    if sum(map(len, motions)) < _FEWEST_SAMPLES:
        return None
    scales = motions[-1].scales
    labels = [f"a{axis}" + " [g]" * bool(scales.acc) for axis in "xyz"]
    labels += [f"g{axis}" + " [rad/s]" * bool(scales.gyro) for axis in "xyz"]
    labels += ["time" + " [s]" * bool(scales.time)]
    columns = np.flatnonzero(np.isfinite(_scaled(motions[-1])).any(axis=0)).tolist()
    return Capture(tuple(labels[at] for at in columns), tuple(columns))


def _decode(decoder: LineDecoder, lines: list[str]) -> list[Motion]:
    readings = decoder.feed("\n".join([*lines, ""]).encode())
    return [reading for reading in readings if isinstance(reading, Motion)]


def _scaled(motion: Motion) -> np.ndarray:
    stamps = np.full(len(motion), np.nan) if motion.stamps is None else motion.stamps
    scales = np.repeat([scale or 1.0 for scale in motion.scales], (3, 3, 1))
    with np.errstate(over="ignore"):
        return np.asarray(np.column_stack((motion.values, stamps)) * scales)
