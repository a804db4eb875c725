"""Finds the table of steps in a report that has several tables, one below the other."""

import re

from devices.recordings.tables.cells import is_blank
from devices.recordings.tables.table import Kind, kind_of
from devices.vocabulary import role_of

# A year of days in each of ten tables.
_MOST_LINES = 4000
_CELL_BREAK = re.compile(r"[,;\t]")
_DIGIT = re.compile(r"\d")


def find_section(lines: list[str]) -> tuple[int, int | None]:
    """Return the place of the table's first line, and that of the next table if there is one."""
    lines = lines[:_MOST_LINES]
    if "steps" not in "".join(lines).lower():
        return 0, None
    headers = {at: names for at in _openings(lines) if (names := _dated_header(lines[at]))}
    own = next((at for at, names in headers.items() if "steps" in map(role_of, names)), None)
    others = [at for at, names in headers.items() if "steps" not in map(role_of, names)]
    if own is None or not others:
        return 0, None
    end = next((at for at in others if at > own), None)
    while end and end > own + 1 and not _DIGIT.search(lines[end - 1]):  # the next one's title
        end -= 1
    return own if others[0] < own else 0, end


def _openings(lines: list[str]) -> list[int]:
    """Return the first lines, which hold title and header, of the text and after each blank one."""
    starts = [0, *(at + 1 for at, line in enumerate(lines) if is_blank(line))]
    return sorted({at for start in starts for at in range(start, start + 3) if at < len(lines)})


def _dated_header(line: str) -> list[str]:
    names = [name.strip(' "') for name in _CELL_BREAK.split(line.strip(",;\t"), 64)]
    is_header = len(names) > 1 and all(kind_of(name) is Kind.TEXT for name in names)
    return names if is_header and "time" in map(role_of, names) else []
