"""Finds the table in the head of a text: its dialect, its first row and the lines above that."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from itertools import filterfalse, islice

from devices.recordings.tables.cells import GROUPED, MISSING, Dialect, is_blank
from devices.recordings.tables.dates import shape_of

# The earlier a delimiter stands here, the less likely it is to occur inside a cell.
_DELIMITERS = ("\t", ";", "|", ",", None)
_SAMPLED_LINES = 40
_LONGEST_PREAMBLE = 2000
# The table starts where most of this many lines look like its rows.
_RUN_LINES = 10
# A day in half minutes, with room to spare.
_MOST_COLUMNS = 4096

_PLAIN = Dialect()
_DECIMAL_COMMA = re.compile(r"\W?(0,\d+|\d{4,},\d+|[\d.]*,(\d\d?|\d{4,})|\d,\d+[eE].+)\W?")
_HUNDREDS = re.compile(r"-?\d{3}")


class Kind(Enum):
    """What a cell holds, or most cells of a column."""

    EMPTY = "empty"
    NUMBER = "number"
    STAMP = "stamp"
    TEXT = "text"


_VALUES = (Kind.NUMBER, Kind.STAMP)


@dataclass(frozen=True)
class Structure:
    """`first_row` is the place of the first line of data; `example` has a cell of each column."""

    dialect: Dialect
    kinds: list[Kind]
    example: list[str]
    first_row: int


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Return what a trimmed cell holds."""
    if cell.lower() in MISSING:
        return Kind.EMPTY
    if not math.isnan(_PLAIN.number(cell)):
        return Kind.NUMBER
    return Kind.STAMP if shape_of(cell) else Kind.TEXT


def find_structure(lines: list[str]) -> Structure | None:
    """Return the table that most of `lines` belong to, or None if they hold no numbers."""
    # This stride does not fall in step with two or three sensors whose rows take turns.
    stride = max(1, len(lines) // _SAMPLED_LINES) | 1
    stride += 2 * (stride % 3 == 0)
    sampled = [line for line in lines[::stride] if not is_blank(line)]
    if len(sampled) < _SAMPLED_LINES / 4:
        sampled = [line for line in lines if not is_blank(line)][-_SAMPLED_LINES:]
    found = {mark: _usual_rows(Dialect(mark), sampled) for mark in _DELIMITERS}
    most = max(digits for digits, _ in found.values())
    if not most:
        return None
    delimiter = next(mark for mark in _DELIMITERS if found[mark][0] >= 0.7 * most)
    rows = found[delimiter][1]
    columns = list(zip(*rows, strict=True))
    kinds = [_column_kind(column) for column in columns]
    example = [
        next((cell for cell in reversed(column) if kind_of(cell) is kind), "")
        for column, kind in zip(columns, kinds, strict=True)
    ]
    dialect = Dialect(delimiter)
    first_row = _find_first_row(lines, dialect, kinds)
    if first_row is None:
        return None
    first_rows = [dialect.split(line) for line in lines[first_row : first_row + _RUN_LINES]]
    return Structure(_find_marks(dialect, first_rows + rows), kinds, example, first_row)


def _usual_rows(dialect: Dialect, lines: list[str]) -> tuple[int, list[list[str]]]:
    """Return the rows of the width that has the most digits in valid cells, and those digits."""
    rows: dict[int, list[list[str]]] = {}
    digits: Counter[int] = Counter()
    for line in lines:
        row = dialect.split(line)
        if len(row) > _MOST_COLUMNS:
            continue
        if values := "".join(cell for cell in row if kind_of(cell) in _VALUES):
            rows.setdefault(len(row), []).append(row)
            digits[len(row)] += sum(map(values.count, "0123456789"))
    if not digits:
        return 0, []
    width, count = digits.most_common(1)[0]
    # Any delimiter reads "12,345" as one cell, so a real split is preferred.
    return (count if width > 1 else (count + 1) // 2), rows[width]


def _column_kind(cells: tuple[str, ...]) -> Kind:
    counts = Counter(map(kind_of, cells))
    kind = max(_VALUES, key=counts.__getitem__)
    # A sensor may fail in most rows, and write a word there.
    return Kind.TEXT if counts[Kind.TEXT] > 4 * counts[kind] else kind


def _find_marks(dialect: Dialect, rows: list[list[str]]) -> Dialect:
    """Return the dialect with the marks that its numbers have for decimals and for thousands."""
    numbers = [
        (at, cell) for row in rows for at, cell in enumerate(row) if kind_of(cell) is Kind.NUMBER
    ]
    pointed = [(at, cell) for at, cell in numbers if "." in cell]
    points_group = all(GROUPED.fullmatch(cell) for _, cell in pointed)
    if any(_DECIMAL_COMMA.fullmatch(cell) for _, cell in numbers if "," in cell):
        return replace(dialect, thousands="." if points_group else " ", has_decimal_comma=True)
    # Three axes that lie still may all read like 5.123, but then none reads like 987.
    columns = {at for at, _ in pointed}
    has_hundreds = any(at in columns and _HUNDREDS.fullmatch(cell) for at, cell in numbers)
    if len(pointed) > 1 and points_group and (has_hundreds or len(columns) < 3):
        return replace(dialect, thousands=".")
    return dialect


def _find_first_row(lines: list[str], dialect: Dialect, kinds: list[Kind]) -> int | None:
    first_fit = None
    for place, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        if not is_blank(line) and _fits(dialect.split(line), kinds):
            following = islice(filterfalse(is_blank, islice(lines, place, None)), _RUN_LINES)
            run = [_fits(dialect.split(line), kinds) for line in following]
            if sum(run) >= len(run) / 2:
                return place
            first_fit = place if first_fit is None else first_fit
    return first_fit


def _fits(row: list[str], kinds: list[Kind]) -> bool:
    """Whether a line is a row of the table, though perhaps one with a bad cell."""
    if len(row) < len(kinds) - 1 or any(row[len(kinds) + 1 :]) or _counts_columns(row):
        return False
    pairs = [(kind_of(cell), kind) for cell, kind in zip(row, kinds, strict=False)]
    right = sum(found is kind for found, kind in pairs if kind in _VALUES)
    wrong = sum(found not in (kind, Kind.EMPTY) for found, kind in pairs if kind in _VALUES)
    return right > wrong and (right > 1 or len(row) >= len(kinds))


def _counts_columns(row: list[str]) -> bool:
    """Whether this is the header of a wide table whose columns are only numbered."""
    tail = row[-24:]
    return (
        len(tail) == 24
        and all(cell.isdecimal() and len(cell) < 6 for cell in tail)
        and [int(cell) - int(tail[0]) for cell in tail] == list(range(24))
    )
