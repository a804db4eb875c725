"""Lines of a table as columns of numbers and of text."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.units import find_unit

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "?"])
_TEXT = "U64"
# numpy reads many lines at once or none, so lines with a bad one are split down to this few.
_FEW_LINES = 48
_SPLIT_INTO = 16
_THOUSANDS_POINT = re.compile(r"\.\d{3}(?!\d)")
# Actigraphs write a letter after the count of an epoch in which the button was pressed.
_EVENT_MARK = re.compile(r"(?<=\d)( +[A-Z]|[ ,]*M| *\*)$")
_NEGATIVE = re.compile(r"\((.*)\)|(.*)-")
# With `more` after its first group, a number cannot be mistaken for one with three decimals.
GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?P<more>(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?)"
)


@dataclass(frozen=True)
class Dialect:
    """How cells are written. No `delimiter` means spaces; `thousands` groups a number's digits."""

    delimiter: str | None = ","
    thousands: str = ","
    has_decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
        """Return the cells of one line, trimmed."""
        line = line.rstrip(";") if self.delimiter != ";" else line
        if line[:1] + line[-1:] in ("()", "[]") and ", " in line and line.count(line[0]) == 1:
            line = line[1:-1]  # as Python prints a sample
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        if self.delimiter is None:
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            return []
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float:
        """Return a cell's value, or NaN."""
        try:
            if self.thousands != ".":
                return float(cell)
        except ValueError:
            if not cell:
                return math.nan
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        digits, _, word = cell.rpartition(" ")
        if digits and not word.isdecimal() and (word == "steps" or find_unit(word)):
            cell = digits
        cell = _EVENT_MARK.sub("", cell)
        if negative := _NEGATIVE.fullmatch(cell):
            cell = f"-{negative[1] or negative[2]}"
        grouped = GROUPED.fullmatch(cell)
        if grouped and (grouped["more"] or grouped["mark"] in f"{self.thousands}' "):
            cell = cell.replace(grouped["mark"], "")
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            return math.nan


@dataclass(frozen=True, eq=False)
class Rows:
    """Some columns of consecutive rows, by their place in the table. A bad number is NaN."""

    lines: NDArray[np.int64]
    numbers: dict[int, NDArray[np.float64]]
    texts: dict[int, NDArray[np.str_]]

    def __len__(self) -> int:
        return len(self.lines)

    def is_void(self) -> bool:
        """Whether no cell holds anything."""
        has_number = any(np.isfinite(column).any() for column in self.numbers.values())
        return not (has_number or any((column != "").any() for column in self.texts.values()))

    def stack(self, columns: Sequence[int | None]) -> NDArray[np.float64]:
        """Return (rows, columns) numbers. A column that is None holds zeros."""
        zeros = np.zeros(len(self))
        # Column by column in memory: numpy is slow along rows of three.
        return np.array([zeros if at is None else self.numbers[at] for at in columns]).T


def parse_rows(
    lines: list[str],
    first_line: int,
    dialect: Dialect,
    numbers: Sequence[int],
    texts: Sequence[int],
) -> Rows:
    """Read the columns `numbers` and `texts` of lines that are numbered from `first_line`.

    Blank lines and comments give no row, and a line that ends too early a row of missing cells.
    """
    fields = [("numbers", np.float64, (len(numbers),)), ("texts", _TEXT, (len(texts),))]
    parser = _Parser(dialect, numbers, texts, np.dtype([f for f in fields if f[2] != (0,)]))
    filled = np.arange(len(lines)) if all(lines) else np.flatnonzero(list(map(bool, lines)))
    places, table = parser.parse(lines if len(filled) == len(lines) else list(filter(None, lines)))
    return Rows(
        filled[places] + first_line,
        {column: table["numbers"][:, index] for index, column in enumerate(numbers)},
        {column: table["texts"][:, index] for index, column in enumerate(texts)},
    )


def is_blank(line: str) -> bool:
    """Whether a line has no cell with anything in it, or is a comment or a code fence."""
    line = line.strip(' \t,;|"\x1a')
    return not line or line.startswith(("# ", "//", "```"))


@dataclass(frozen=True)
class _Parser:
    dialect: Dialect
    numbers: Sequence[int]
    texts: Sequence[int]
    row_type: np.dtype[np.void]

    def parse(self, lines: list[str]) -> tuple[NDArray[np.int64], NDArray[np.void]]:
        """Return the places of the lines that are rows, and the rows."""
        try:
            return self._parse_clean(lines)
        except ValueError:
            if len(lines) <= _FEW_LINES:
                return self._parse_each(lines)
        size = max(len(lines) // _SPLIT_INTO + 1, _FEW_LINES)
        parts = {at: self.parse(lines[at : at + size]) for at in range(0, len(lines), size)}
        return (
            np.concatenate([places + at for at, (places, _) in parts.items()]),
            np.concatenate([table for _, table in parts.values()]),
        )

    def _parse_clean(self, lines: list[str]) -> tuple[NDArray[np.int64], NDArray[np.void]]:
        dialect = self.dialect
        # Any line makes a row of text, so only numbers can show that all is well.
        if not self.numbers or not lines or is_blank(lines[0]):
            raise ValueError("numpy cannot check these lines")
        if dialect.thousands == "." and any(map(_THOUSANDS_POINT.search, lines)):
            raise ValueError("numpy would take this for a decimal point")
        if dialect.has_decimal_comma and dialect.delimiter != ",":
            lines = "\n".join(lines).replace(",", ".").split("\n")
        table = np.loadtxt(
            lines,
            self.row_type,
            comments=None,
            delimiter=dialect.delimiter,
            usecols=(*self.numbers, *self.texts),
            quotechar='"',
            ndmin=1,
        )
        if len(table) != len(lines):
            raise ValueError("some lines are only spaces, or an open quote has swallowed them")
        return np.arange(len(lines)), table

    def _parse_each(self, lines: list[str]) -> tuple[NDArray[np.int64], NDArray[np.void]]:
        places = [place for place, line in enumerate(lines) if not is_blank(line)]
        width = max([*self.numbers, *self.texts]) + 1
        rows = [self.dialect.split(lines[place]) for place in places]
        rows = [row if len(row) >= width else [""] * width for row in rows]
        table = np.empty(len(rows), self.row_type)
        if rows and self.numbers:
            table["numbers"] = [
                [self.dialect.number(row[at]) for at in self.numbers] for row in rows
            ]
        if rows and self.texts:
            table["texts"] = [[row[at] for at in self.texts] for row in rows]
        return np.array(places, np.int64), table
