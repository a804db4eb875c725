"""Lines that name their values, rewritten as a table.

They may be `ax:0.1 ay:0.2`, JSON, or a table whose cells hold lists or JSON. A line with lists of
readings becomes a row for each reading.
"""

import json
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate
from typing import Any

from devices.live.layout import meaning_of
from devices.recordings.tables.cells import Dialect
from devices.recordings.tables.dates import shape_of
from devices.samples import DAY_S
from devices.vocabulary import is_familiar, parse_name, role_of

# The label of a column that is added: the seconds from a line's stamp to a reading in its lists.
LIST_OFFSET = "list offset"

_Row = dict[str, str]
_PAIR = re.compile(r"(?<![\w.])([^\W\d][\w.]{0,40}) {0,8}[:=][ \t]{0,8}([-+]?\.?\d[^\s,;|)}]*)")
# Arduino's serial monitor puts this before each line, and loggers put the next.
_MONITOR_STAMP = re.compile(r"(\d\d:\d\d:\d\d\.\d{3}) -> ")
_LOGGER_STAMP = re.compile(
    r"\[?((?:\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+][\d:]+)?)"
)
_NESTED_CELL = re.compile(r"""(?:^|[,;\t]) ?"?(?:\[ ?[-\d\[{]|\{ ?["'])""")
# Some programs leave a list's commas unquoted.
_BARE_LIST = re.compile(r"\[(?:\[[^\[\]]*\],? ?)+\]|\[[^\[\]]*\]")
_DIGIT = re.compile(r"\d")
_SAMPLED_LINES = 40
_HEADER_LINES = 5
_MOST_LABELS = 200
# One JSON document whose longest list is shorter holds settings or the like.
_FEWEST_IN_DOCUMENT = 8
_DEEPEST = 5
_SERIES_ROLES = ("steps", "total", "counts", "value", "duration", "time")


@dataclass(frozen=True)
class Labelled:
    """The `labels` of a file's values. Lines are rows under `header`, if that is set."""

    labels: tuple[str, ...] = ()
    header: tuple[str, ...] = ()
    delimiter: str = ","

    def converter(self) -> Callable[[list[str]], tuple[list[str], list[int]]]:
        """Return what makes rows of lines. Each line stands by itself, unlike in a capture."""
        return self._as_table

    def _as_table(self, lines: list[str]) -> tuple[list[str], list[int]]:
        """Return rows of cells parted by tabs, and the place of the line that each comes from."""
        rows = [(at, row) for at, line in enumerate(lines) for row in self.rows(line) or [{}]]
        cells = ["\t".join([row.get(label, "") for label in self.labels]) for _, row in rows]
        return cells, [at for at, _ in rows]

    def rows(self, line: str) -> list[_Row]:
        """Return the values of one line, by label."""
        if self.header:
            cells = Dialect(self.delimiter).split(_quote_lists(line))
            record = dict(zip(self.header, map(_parse_cell, cells), strict=False))
            return _with_offsets(_flatten(record, "")) if tuple(cells) != self.header else []
        line = line.strip(" ,")
        if line.startswith("{"):
            record = _parse_cell(line)
            return _with_offsets(_flatten(record, "")) if isinstance(record, dict) else []
        if stamp := _MONITOR_STAMP.match(line):
            rest = line[stamp.end() :]
            bare = {f"column {at}": cell for at, cell in enumerate(re.split(r"[\s,;]+", rest), 2)}
            return [{"time": stamp[1]} | (dict(_PAIR.findall(rest)) or bare)]
        stamp = _LOGGER_STAMP.match(line)
        pairs = dict(_PAIR.findall(line, stamp.end() if stamp else 0))
        is_reading = len(pairs) > 1 or "steps" in map(role_of, pairs)
        return [{"logged time": stamp[1]} | pairs if stamp and is_reading else pairs]


def find_labelled(lines: list[str]) -> Labelled | None:
    """Return how the lines name their values, or None if they are a plain table."""
    sampled = lines[len(lines) // 2 :][:_SAMPLED_LINES]
    labelled = find_header_above(lines[:_HEADER_LINES], sampled[0]) if sampled else None
    if labelled and sum(bool(_NESTED_CELL.search(line)) for line in sampled) <= len(sampled) / 2:
        return None
    labelled = labelled or Labelled()
    rows = [row for line in sampled for row in labelled.rows(line) or [{}]]
    if sum(len(row) > 1 for row in rows) <= len(rows) / 2:
        return None
    if len(lines) == 1 and 1 < len(rows) < _FEWEST_IN_DOCUMENT:
        return None
    counts = Counter(label for row in rows for label in row)
    labels = [label for label, count in counts.items() if count > len(rows) / 5]
    # An export of many measures may have few rows of steps.
    for line in [line for line in lines if "step" in line][:_HEADER_LINES]:
        labels += [key for row in labelled.rows(line)[:1] for key in row if role_of(key) == "steps"]
    if len(labels) < 2 or not (any(map(is_familiar, labels)) or _is_mostly_pairs(sampled[0])):
        return None
    return replace(labelled, labels=tuple(dict.fromkeys(labels))[:_MOST_LABELS])


def have_own_labels(lines: list[str]) -> bool:
    """Whether nearly all lines give three values or more, each by a label of its own."""
    labels = [[key for key, _ in _PAIR.findall(line)] for line in lines]
    return sum(len(set(keys)) == len(keys) >= 3 for keys in labels) > 0.9 * len(lines)


def find_header_above(top: list[str], row: str) -> Labelled | None:
    """Return the header among the `top` lines that has as many cells as `row`, if there is one."""
    row = _quote_lists(row)
    for line in top:
        for delimiter in ",;\t" if not (_PAIR.search(line) or "{" in line) else "":
            names, cells = map(Dialect(delimiter).split, (line, row))
            if (
                len(names) > 1
                and 0 <= len(cells) - len(names) <= 1
                and any(map(is_familiar, names))
            ):
                return Labelled(header=tuple(names), delimiter=delimiter)
    return None


def _quote_lists(line: str) -> str:
    is_bare = '"' not in line and line.count("[") == line.count("]")
    return _BARE_LIST.sub(r'"\g<0>"', line) if is_bare else line


def _is_mostly_pairs(line: str) -> bool:
    """In a table, words like `software:17.4` stand in one cell, and most digits in the others."""
    outside = len(_DIGIT.findall(_PAIR.sub("", line)))
    return line.lstrip().startswith("{") or outside < len(_DIGIT.findall(line)) / 2


def _parse_cell(cell: str) -> Any:
    """Return the JSON in a cell, with numbers as they are written; or else the cell."""
    if not cell.startswith(("{", "[")):
        return cell
    try:
        text = cell if '"' in cell else cell.replace("'", '"')  # as Python prints it
        return json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return ""


def _flatten(value: Any, label: str, depth: int = _DEEPEST) -> list[_Row]:
    """Return a row for each reading in the longest list. Other values are repeated to match."""
    if isinstance(value, str):
        return [{label: " ".join(value.split())}]
    if isinstance(value, list) and value and depth:
        return _flatten_list(value, label, depth)
    if not (isinstance(value, dict) and depth):
        return []
    has_durations = any(
        isinstance(value[key], list) and role_of(key) == "duration" for key in value
    )
    parts = []
    for key, item in list(value.items())[:_MOST_LABELS]:
        # Beside their durations, three values are three readings, and not one vector.
        if has_durations and isinstance(item, list):
            parts.append([row for one in item for row in _flatten(one, key, 0)])
        else:
            parts.append(_flatten(item, f"{label} {key}".lstrip(), depth - 1))
    count = max(map(len, parts), default=0)
    rows: list[_Row] = [{} for _ in range(count)]
    for part in filter(None, parts):
        for at, row in enumerate(rows):
            row.update(part[at * len(part) // count])
    return rows


def _flatten_list(items: list[Any], label: str, depth: int) -> list[_Row]:
    is_plain = not isinstance(items[0], list | dict)
    if is_plain and len(items) == 3 and (not _is_series(label) or role_of(label) == "value"):
        return _flatten(dict(zip("xyz", items, strict=True)), label, 1)
    if isinstance(items[0], list):
        vectors = (item for item in items if isinstance(item, list) and len(item) == 3)
        items = [dict(zip("xyz", vector, strict=True)) for vector in vectors]
    rows = [row for item in items for row in _flatten(item, label, depth - 1) or [{label: ""}]]
    return rows if rows and any(map(_is_series, rows[0])) else []


@lru_cache(maxsize=1024)
def _is_series(label: str) -> bool:
    """Whether a list under this label holds readings, unlike a quaternion or a covariance."""
    quantity, axis, _ = meaning_of(label)
    is_axis = axis is not None and quantity in (None, "acc", "linear", "gravity", "gyro", "g")
    is_total = quantity != "acc" and role_of(label) in _SERIES_ROLES
    return is_axis or is_total or label[-2:] in (" x", " y", " z")


def _with_offsets(rows: list[_Row]) -> list[_Row]:
    """Place a line's totals by their durations, or evenly over the day that it names."""
    if not rows:
        return rows
    if label := next((key for key in rows[0] if role_of(key) in ("duration", "interval")), None):
        unit = parse_name(label).unit
        steps_s = [
            Dialect().number(row.get(label, "")) * (unit.scale if unit else 1) for row in rows
        ]
    elif len(rows) >= 24 and 1440 % len(rows) == 0 and _names_a_day(rows[0], rows[-1]):
        steps_s = [DAY_S / len(rows)] * len(rows)
    else:
        return rows
    offsets_s = accumulate(steps_s, initial=0.0)
    return [row | {LIST_OFFSET: f"{at:g}"} for row, at in zip(rows, offsets_s, strict=False)]


def _names_a_day(first: _Row, last: _Row) -> bool:
    shapes = [shape for cell in first.values() if (shape := shape_of(cell))]
    is_timed = any(role_of(key) == "time" and first[key] != last.get(key) for key in first)
    return bool(shapes) and not is_timed and not any(shape.has_time for shape in shapes)
