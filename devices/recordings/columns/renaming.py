"""The --columns flag, which gives columns the plain names that the rest of the reader knows."""

from devices.errors import InputError
from devices.recordings.tables.table import Table
from devices.vocabulary import parse_name

_AXES = ["ax", "ay", "az", "gx", "gy", "gz"]
_NAMES = {role: role for role in ["time", "date", *_AXES, "steps", "counts", "id"]}
_NAMES["total"] = "step counter"
_SKIPS = ("", "-", "_", "skip")


def rename(table: Table, flag: str) -> dict[int, str]:
    """Return the names that `flag` gives, by column, with the units that the header had.

    It lists what each column holds ("time,-,ax,ay,az"), or pairs ("ax=2,time=Clock"), or the
    header's own names for time and the axes.
    """
    items = [item.strip() for item in flag.split(",")]
    if any("=" in item for item in items):
        pairs = [item.partition("=")[::2] for item in items]
        roles = {_find(table, column.strip()): role.strip().lower() for role, column in pairs}
    elif all(item.lower() in (*_NAMES, *_SKIPS) for item in items):
        if len(items) > len(table.names):
            raise _error(table, f"lists {len(items)} columns, and there are {len(table.names)}")
        roles = dict.fromkeys(range(len(table.names)), "") | dict(enumerate(map(str.lower, items)))
    elif order := {2: ["time", "steps"], 3: _AXES, 6: _AXES}.get(len(items), ["time", *_AXES]):
        roles = {_find(table, item): role for item, role in zip(items, order, strict=False)}
    for role in roles.values():
        if role not in (*_NAMES, *_SKIPS):
            raise _error(table, f"names {role!r}; use {', '.join(_NAMES)} or -")
    return {at: _with_unit(_NAMES.get(role, ""), table.names[at]) for at, role in roles.items()}


def _find(table: Table, column: str) -> int:
    names = [name.lower() for name in table.names]
    if column and column.lower() in names:
        return names.index(column.lower())
    if column.isdecimal() and len(column) < 7 and 1 <= int(column) <= len(names):
        return int(column) - 1
    known = ", ".join(filter(None, table.names[:20])) or "none"
    raise _error(
        table, f"names no column {column!r}; give 1 to {len(names)}, or a header name ({known})"
    )


def _with_unit(name: str, old_name: str) -> str:
    unit = parse_name(old_name).unit
    return f"{name} [{unit.name}]" if name and unit else name


def _error(table: Table, complaint: str) -> InputError:
    return InputError(f"{table.source.name}: --columns {complaint}")
