"""Finds the columns of steps or activity counts: one in a long table, many in a wide one."""

import re

import numpy as np

from devices.recordings.tables.dates import shape_of
from devices.recordings.tables.structure import Kind
from devices.recordings.tables.table import Table
from devices.samples import DAY_S
from devices.vocabulary import names_steps, parse_name

# A phone that counts beside a watch misses steps.
_PHONE = re.compile("(?i)phone")
_ROLES = ("steps", "total", "counts")
# Minutes of an hour, or the usual epochs of a day.
_HOUR_COLUMNS = 60
_DAY_COLUMNS = (24, 48, 72, 96, 144, 288, 720, 1440, 2880)


def choose_totals(
    table: Table, roles: dict[str, list[int]], given: set[int]
) -> tuple[list[int], str, float]:
    """Return the columns, their role, and the seconds from one to the next."""
    if wide := _wide_columns(table):
        is_steps = "step" in (table.names[wide[0]] + table.source.stem).lower()
        spacing_s = (3600 if len(wide) == _HOUR_COLUMNS else DAY_S) / len(wide)
        return wide, "steps" if is_steps else "counts", spacing_s
    found = {at: role for role in _ROLES for at in roles.get(role, [])}
    if not found and "value" in roles and _speaks_of_steps(table):
        found = {roles["value"][0]: "steps"}
    for at in roles.get("counts", []):
        if at not in given and parse_name(table.names[at]).letters == "count":
            found[at] = "steps" if _speaks_of_steps(table) else "counts"
    columns = [at for at in found if table.kinds[at] is Kind.NUMBER]
    if len(columns) > 1:  # an actigraph that cannot count steps writes a column of zeros
        columns.sort(
            key=lambda at: (
                at not in given,
                not (table.numbers(at) > 0).any(),
                bool(_PHONE.search(table.names[at])),
            )
        )
    return (columns[:1], found[columns[0]], 0.0) if columns else ([], "", 0.0)


def _speaks_of_steps(table: Table) -> bool:
    texts = [at for at, kind in enumerate(table.kinds) if kind is Kind.TEXT][:8]
    cells = {cell for at in texts for cell in np.unique(table.texts(at)).tolist()}
    return any(map(names_steps, [table.source.stem, *table.top_lines, *cells]))


def _wide_columns(table: Table) -> list[int]:
    """Return the columns that are numbered, or named by a time of day, and fill an hour or day."""
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(table.names):
        shape = shape_of(name)
        if shape and not shape.has_date:
            groups.setdefault(":", []).append(column)
        elif (letters := parse_name(name).letters)[-1:].isdecimal():
            groups.setdefault(letters.rstrip("0123456789"), []).append(column)
    wide = max(groups.items(), key=lambda g: ("step" in g[0], len(g[1])), default=("", []))[1]
    return wide if len(wide) in (_HOUR_COLUMNS, *_DAY_COLUMNS) else []
