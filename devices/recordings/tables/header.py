"""Headers: a table's names with their groups and units, and where a report's tables begin."""

import re

from devices.recordings.tables.cells import is_blank
from devices.recordings.tables.dates import shape_of
from devices.recordings.tables.structure import Kind, Structure, kind_of
from devices.units import find_unit
from devices.vocabulary import is_familiar, role_of, sensor_of

# Rows of units or of calibration marks may stand between a header and its data.
_MOST_ROWS_BELOW = 3
_NAMES_CHECKED = 64
# A space, unless it lies inside a name such as "Phone timestamp" or "Acc X".
_NEW_NAME = re.compile(r"(?i)(?<=[)\]]) |(?<=stamp) |(?<=time) |(?<=\b[xyz]) | (?!time|[xyz]\b)")
_REMARK = re.compile(r"(?i)(?:[#/%@ ]|;(?=\w+,))*(?:(?:headers?|columns|fields)[:,=] ?)?")
# A year of days in each of ten tables.
_MOST_LINES = 4000
_CELL_BREAK = re.compile(r"[,;\t]")
_DIGIT = re.compile(r"\d")


def find_header(lines: list[str], structure: Structure) -> tuple[list[str] | None, int]:
    """Return a name for each column, or None, and the place of the first line of data."""
    places = [at for at in range(structure.first_row) if not is_blank(lines[at].lstrip("#/"))]
    rows = [_split(lines[at], structure) for at in places]
    scores = {
        index: score
        for index, row in enumerate(rows)
        if (score := _score(row, structure, distance=len(rows) - 1 - index))
    }
    if not scores:
        return None, structure.first_row
    index = max(reversed(scores), key=scores.__getitem__)
    names = _add_groups(_align(rows[index], structure), rows[index - 1] if index else [])
    below = rows[index + 1 :]
    if len(below) > _MOST_ROWS_BELOW:  # then they are bad rows of data
        return names, places[index + 1]
    for place, row in zip(places[index + 1 :], below, strict=True):
        if any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in row):
            return names, place
        names = _add_below(names, row)
    return names, structure.first_row


def _split(line: str, structure: Structure) -> list[str]:
    line = _REMARK.sub("", line, count=1)
    if structure.dialect.delimiter is None:
        line = re.sub(r"(?<=\S) (?=[(\[])", "", line)
    row = structure.dialect.split(line)
    if len(row) == 1 < len(structure.kinds):  # a header typed by hand need not match its rows
        row = [cell.strip() for cell in re.split(r"[,;\t]", line.strip())]
    return row


def _score(row: list[str], structure: Structure, distance: int) -> int:
    """Return how much a line is like a header: the further above the data, the more it needs."""
    if not _could_be_header(row, structure):
        return 0
    familiar = sum(map(is_familiar, row[:_NAMES_CHECKED]))
    if distance > _MOST_ROWS_BELOW:
        return familiar if len(row) == len(structure.kinds) and familiar > 1 else 0
    return familiar + 1 if familiar or not distance else 0


def _could_be_header(row: list[str], structure: Structure) -> bool:
    words = sum(kind_of(cell) is Kind.TEXT for cell in row)
    if len(row) > 24:  # a wide table may name its columns by number or by time of day
        return words > 0 and len(row) >= len(structure.kinds) - 1
    is_wordy = words >= max(1, min(2, len(structure.kinds)), len(structure.kinds) / 3)
    return is_wordy and not any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in row)


def _align(names: list[str], structure: Structure) -> list[str]:
    """Repair a header whose names hold spaces, or whose stamps do, where spaces part the cells."""
    if len(names) > len(structure.kinds) and structure.dialect.delimiter is None:
        joined = _NEW_NAME.split(" ".join(names))
        return joined if len(joined) == len(structure.kinds) else names
    if len(names) == len(structure.kinds) - 1 and structure.dialect.delimiter is None:
        for at, cell in enumerate(structure.example[1:], 1):
            shape = shape_of(cell) if structure.kinds[at] is Kind.STAMP else None
            if shape and not shape.has_date and structure.kinds[at - 1] is Kind.STAMP:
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


def find_section(lines: list[str]) -> tuple[int, int | None]:
    """Return the place of the table of steps, and that of the next table if there is one."""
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
