"""A text file's table: its head, to understand it by, and its rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.recordings.sources import ByteSource
from devices.recordings.tables.capture import Capture
from devices.recordings.tables.cells import Rows, is_blank, parse_rows
from devices.recordings.tables.header import find_header, find_section
from devices.recordings.tables.labelled import find_labelled
from devices.recordings.tables.preamble import Preamble, read_preamble
from devices.recordings.tables.structure import Kind, find_structure
from devices.recordings.tables.text import read_lines
from devices.recordings.tables.vendors import find_vendor

# Each column that is weighed for a role costs a pass over the head.
MOST_CANDIDATES = 32
_SIGNATURE_LINES = 120
# A spreadsheet that was saved with all its empty rows has about this many.
_MOST_EMPTY_LINES = 1 << 20

CaptureFinder = Callable[[list[str]], Capture | None]


class NoSamplesError(InputError):
    """The file holds something other than motion or steps. In a folder, that is no fault."""


class Table:
    """Each column has one of `names` (empty if it has none), `kinds` and `example`.

    `top_lines` are the first few above the header, which may be a title. Where `captures` finds
    that a board printed the lines, the table is that of their samples.
    """

    def __init__(self, source: ByteSource, encoding: str, captures: CaptureFinder | None) -> None:
        self.source = source
        self.encoding = encoding
        lines = self._read_head()
        capture = captures(lines) if captures else None
        self.labelled = capture or find_labelled(lines)
        self.warnings = list(capture.warnings) if capture else []
        self.vendor = find_vendor(source.stem, lines[:_SIGNATURE_LINES])
        top, self._end = find_section(lines)
        top, lines = top or self.vendor.top_lines, lines[: self._end]
        rows, places = self._converter()(lines[top:])
        found = None if _is_json(rows) else find_structure(rows)
        if found is None:
            raise NoSamplesError(f"{source.name}: {_why_no_table(lines)}")
        names, first_row = find_header(rows, found)
        names = list(self.labelled.labels) if self.labelled else names
        self.dialect, self.kinds, self.example = found.dialect, found.kinds, found.example
        self.lines_before = top + places[first_row]
        self.has_header = names is not None
        self.top_lines = lines[: max(self.lines_before - 1, 0)][:3]
        self.preamble = self.vendor.preamble or read_preamble(lines[: self.lines_before])
        if capture:  # a banner's rate is the chip's, and not that of the lines
            self.preamble = Preamble(start=capture.start)
        elif self.labelled and not self.preamble.rate_hz:  # a batch may state its own
            pairs = zip(self.labelled.labels, self.example, strict=False)
            stated = read_preamble([f"{key.rpartition(' ')[2]}: {cell}" for key, cell in pairs])
            self.preamble = replace(self.preamble, rate_hz=stated.rate_hz)
        self._head = rows[first_row:]
        self._parsed: dict[tuple[tuple[int, ...], tuple[int, ...]], Rows] = {}
        self.names = self._fit_names(names or [])

    def numbers(self, *columns: int | None) -> NDArray[np.float64]:
        """Return (rows, columns) from the head. A column that is None holds zeros."""
        return self.head([column for column in columns if column is not None], []).stack(columns)

    def texts(self, column: int) -> NDArray[np.str_]:
        """Return a column's cells in the head."""
        return np.strings.strip(self.head([], [column]).texts[column])

    def numeric(self) -> list[int]:
        """Return the columns of numbers, without the empty ones."""
        return [
            at for at, kind in enumerate(self.kinds) if kind is Kind.NUMBER and self.example[at]
        ]

    def head(self, numbers: Sequence[int], texts: Sequence[int]) -> Rows:
        """Return some columns of the head's rows."""
        key = (tuple(numbers), tuple(texts))
        if key not in self._parsed:
            self._parsed[key] = self._parse(self._head, self.lines_before + 1, numbers, texts)
        return self._parsed[key]

    def cut_head(self, rows: int) -> None:
        """Keep only so many rows of the head."""
        self._head, self._parsed = self._head[:rows], {}

    def rows(
        self, source: ByteSource, numbers: Sequence[int], texts: Sequence[int]
    ) -> Iterator[Rows]:
        """Yield some columns of all rows, from this table's source or a preview of it."""
        done = last_row = 0
        convert = self._converter()
        for lines in read_lines(source, self.encoding):
            skip = min(max(self.lines_before - done, 0), len(lines))
            end = None if self._end is None else max(self._end - done, 0)
            own = lines[skip:end] if skip or end is not None else lines
            own, places = convert(own)
            rows = self._parse(own, 0, numbers, texts)
            places_of_rows = np.take(places, rows.lines) if self.labelled and own else rows.lines
            yield replace(rows, lines=places_of_rows + done + skip + 1)
            done += len(lines)
            if not rows.is_void():
                last_row = done
            elif done - last_row > _MOST_EMPTY_LINES:
                raise InputError(
                    f"{source.name}, line {last_row + 1}: no row in over {_MOST_EMPTY_LINES:,} "
                    "lines from here on; remove them"
                )

    def title(self, column: int) -> str:
        """Return how a message calls a column."""
        return repr(self.names[column]) if self.names[column] else f"column {column + 1}"

    def _parse(
        self, lines: list[str], first_line: int, numbers: Sequence[int], texts: Sequence[int]
    ) -> Rows:
        # With a number among the columns, numpy can tell rows from other lines, and is used.
        if not numbers and Kind.NUMBER in self.kinds:
            numbers = [self.kinds.index(Kind.NUMBER)]
        return parse_rows(lines, first_line, self.dialect, numbers or [0], texts)

    def _converter(self) -> Callable[[list[str]], tuple[list[str], Sequence[int]]]:
        return self.labelled.converter() if self.labelled else lambda own: (own, range(len(own)))

    def _read_head(self) -> list[str]:
        chunks = read_lines(self.source.preview(), self.encoding)
        lines = next(chunks, [])
        # A short file's last line comes by itself if it has no line end.
        return lines + next(chunks, []) if len(lines) < _SIGNATURE_LINES else lines

    def _fit_names(self, names: list[str]) -> list[str]:
        """Return as many names as there are columns, once it is sure that they line up."""
        width = max((at + 1 for at, cell in enumerate(self.example) if cell), default=0)
        if names and len(names) == width - 1 and self.kinds[0] is Kind.NUMBER:
            if np.array_equal(self.numbers(0)[:3, 0], [1, 2, 3]):  # R numbers its rows
                names = ["", *names]
        elif len(names) < width and names and self._has_split_decimals(names, width):
            raise InputError(
                f"{self.source.name}, line {self.lines_before + 1}: {width} cells under "
                f"{len(names)} names, as when commas part both cells and decimals; "
                "export it with semicolons or decimal points"
            )
        return (names + [""] * len(self.kinds))[: len(self.kinds)]

    def _has_split_decimals(self, names: list[str], width: int) -> bool:
        is_whole = all(cell.lstrip("-").isdecimal() for cell in self.example[1:width])
        return self.dialect.delimiter == "," and is_whole and width >= len(names) + 3


def _is_json(lines: list[str]) -> bool:
    """A document opens with a key, or with a bracket by itself, and ends without a table."""
    first = lines[0].strip() if lines else ""
    return first in ("{", "[") or (first.startswith(('{"', "[{", "[[")) and len(lines) < 3)


def _why_no_table(lines: list[str]) -> str:
    filled = [line.strip() for line in lines if not is_blank(line)]
    if not filled:
        return "the file is empty; check the export"
    if _is_json(lines):
        return "this is JSON, but not a list of records; export the samples as CSV"
    if len(filled) == 1:
        return f"no rows of numbers follow {filled[0][:60]!r}; check the export"
    return (
        f"no rows of numbers in its first {len(lines):,} lines, which start {filled[0][:60]!r}; "
        "give a table such as time,ax,ay,az or time,steps"
    )
