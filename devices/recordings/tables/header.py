"""Finds the columns' names among the lines above a table, with their groups and units."""

import re

from devices.recordings.tables.cells import is_blank
from devices.recordings.tables.dates import shape_of
from devices.recordings.tables.table import Kind, Table, kind_of
from devices.units import find_unit
from devices.vocabulary import is_familiar, sensor_of

# Rows of units or of calibration marks may stand between a header and its data.
_MOST_ROWS_BELOW = 3
_NAMES_JUDGED = 64
# A space, unless it lies inside a name such as "Phone timestamp" or "Acc X".
_NEW_NAME = re.compile(r"(?i)(?<=[)\]]) |(?<=stamp) |(?<=time) |(?<=\b[xyz]) | (?!time|[xyz]\b)")
_REMARK = re.compile(r"(?i)(?:[#/%@ ]|;(?=\w+,))*(?:(?:headers?|columns|fields)[:,=] ?)?")


def find_header(lines: list[str], table: Table) -> tuple[list[str] | None, int]:
    """Return a name for each column, or None, and the place of the first line of data."""
    places = [at for at in range(table.first_row) if not is_blank(lines[at].lstrip("#/"))]
    rows = [_split(lines[at], table) for at in places]
    scores = {
        index: score
        for index, row in enumerate(rows)
        if (score := _score(row, table, distance=len(rows) - 1 - index))
    }
    if not scores:
        return None, table.first_row
    index = max(reversed(scores), key=scores.__getitem__)
    names = _add_groups(_align(rows[index], table), rows[index - 1] if index else [])
    below = rows[index + 1 :]
    if len(below) > _MOST_ROWS_BELOW:  # then they are bad rows of data
        return names, places[index + 1]
    for place, row in zip(places[index + 1 :], below, strict=True):
        if any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in row):
            return names, place
        names = _add_below(names, row)
    return names, table.first_row


def _split(line: str, table: Table) -> list[str]:
    line = _REMARK.sub("", line, count=1)
    if table.dialect.delimiter is None:
        line = re.sub(r"(?<=\S) (?=[(\[])", "", line)
    row = table.dialect.split(line)
    if len(row) == 1 < len(table.kinds):  # a header typed by hand need not match its rows
        row = [cell.strip() for cell in re.split(r"[,;\t]", line.strip())]
    return row


def _score(row: list[str], table: Table, distance: int) -> int:
    """Return how much a line is like a header: the further above the data, the more it needs."""
    if not _could_be_header(row, table):
        return 0
    familiar = sum(map(is_familiar, row[:_NAMES_JUDGED]))
    if distance > _MOST_ROWS_BELOW:
        return familiar if len(row) == len(table.kinds) and familiar > 1 else 0
    return familiar + 1 if familiar or not distance else 0


def _could_be_header(row: list[str], table: Table) -> bool:
    words = sum(kind_of(cell) is Kind.TEXT for cell in row)
    if len(row) > 24:  # a wide table may name its columns by number or by time of day
        return words > 0 and len(row) >= len(table.kinds) - 1
    is_wordy = words >= max(1, min(2, len(table.kinds)), len(table.kinds) / 3)
    return is_wordy and not any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in row)


def _align(names: list[str], table: Table) -> list[str]:
    """Mend a header whose names hold spaces, or whose stamps do, where spaces part the cells."""
    if len(names) > len(table.kinds) and table.dialect.delimiter is None:
        joined = _NEW_NAME.split(" ".join(names))
        return joined if len(joined) == len(table.kinds) else names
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
