"""Finds the columns' names among the lines above a table, with their groups and units."""

import re

from devices.recordings.tables.cells import is_blank
from devices.recordings.tables.dates import shape_of
from devices.recordings.tables.table import Kind, Table, kind_of
from devices.units import find_unit
from devices.vocabulary import is_familiar, sensor_of

# Rows of units, of calibration marks and a few bad rows may stand between a header and its data.
_LINES_SEARCHED = 12


def find_header(lines: list[str], table: Table) -> tuple[list[str] | None, int]:
    """Return a name for each column, or None, and the place of the first line of data."""
    places = [at for at in range(table.first_row) if not is_blank(lines[at].lstrip("#/% "))]
    rows = {at: _split(lines[at], table) for at in places[-_LINES_SEARCHED:]}
    headers = [at for at, row in rows.items() if _could_be_header(row, table)]
    if not headers:
        return None, table.first_row
    place = max(reversed(headers), key=lambda at: sum(map(is_familiar, rows[at][:64])))
    if place != places[-1] and not any(map(is_familiar, rows[place])):
        return None, table.first_row
    names = _align(rows[place], table)
    if above := [at for at in rows if at < place]:
        names = _add_groups(names, rows[above[-1]])
    for at in (at for at in rows if at > place):
        if any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in rows[at]):
            return names, at
        names = _add_below(names, rows[at])
    return names, table.first_row


def _split(line: str, table: Table) -> list[str]:
    line = line.lstrip("#/% ")
    if table.dialect.delimiter is None:
        line = re.sub(r"\s+(?=[(\[])", "", line)
    row = table.dialect.split(line)
    if len(row) == 1 < len(table.kinds):  # a header typed by hand need not match its rows
        row = re.split(r"\s*[,;\t]\s*", line.strip())
    return row


def _could_be_header(row: list[str], table: Table) -> bool:
    words = sum(kind_of(cell) is Kind.TEXT for cell in row)
    if len(row) > 24:  # a wide table may name its columns by number or by time of day
        return words > 0 and len(row) >= len(table.kinds) - 1
    is_wordy = words >= max(1, min(2, len(table.kinds)), len(table.kinds) / 3)
    return is_wordy and not any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in row)


def _align(names: list[str], table: Table) -> list[str]:
    """Mend a header that is one name short because spaces part a date from its time."""
    if len(names) == len(table.kinds) - 1 and table.dialect.delimiter is None:
        for at, cell in enumerate(table.example[1:], 1):
            shape = shape_of(cell) if table.kinds[at] is Kind.STAMP else None
            if shape and not shape.has_date and table.kinds[at - 1] is Kind.STAMP:
                return [*names[:at], "time", *names[at:]]
    return names


def _add_groups(names: list[str], groups: list[str]) -> list[str]:
    """Put "Gyroscope" from the row above before each "x", "y" and "z" under it."""
    if len(groups) < 3:
        return names
    merged, group = [], ""
    for name, above in zip(names, groups + [""] * len(names), strict=False):
        group = above or group
        is_bare = re.match(r"(?i)[xyz]\b", name) and sensor_of(group)
        merged.append(f"{group} {name}" if is_bare else name)
    return merged


def _add_below(names: list[str], below: list[str]) -> list[str]:
    """Add a row of units, or of axes, to the names."""
    merged, group = [], ""
    for name, cell in zip(names, below + [""] * len(names), strict=False):
        group = name or group
        if re.match(r"(?i)[xyz]\b", cell):
            name = f"{group} {cell}"
        elif find_unit(cell.strip("[]")):
            name = f"{name} [{cell.strip('[]')}]"
        merged.append(name or cell)
    return merged
