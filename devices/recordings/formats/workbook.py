"""A workbook's sheets as text, for the reader of tables."""

import gzip
import io
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import chain, pairwise
from typing import Any

from devices.errors import InputError
from devices.recordings.sources import ByteSource, member_of

# The mark of .xls files, and the member that marks a zip archive as .xlsx.
MARK, MEMBER = b"\xd0\xcf\x11\xe0", "xl/workbook.xml"
# A sheet is held whole, at 32 bytes for each cell of its rectangle, empty or not.
_MOST_CELLS = 8_000_000
_PLACE = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>""")


def sheets_of(source: ByteSource, members: set[str]) -> list[ByteSource]:
    """Return the sheets that hold anything. Several are like a folder's files."""
    import python_calamine

    for member in members:
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            _check_size(member_of(source, member))
    if "xl/sharedStrings.xml" in members:
        member_of(source, "xl/sharedStrings.xml")  # refused if it unpacks beyond the limit
    try:
        with source.open() as file, python_calamine.load_workbook(file) as book:
            sheets = ((name, book.get_sheet_by_name(name)) for name in book.sheet_names)
            texts = {name: _as_text(sheet.iter_rows()) for name, sheet in sheets if sheet.end}
    except (python_calamine.CalamineError, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"{source.name}: not a workbook that can be read ({error}); save the sheet as CSV"
        ) from None
    if not texts:
        raise InputError(f"{source.name}: the workbook is empty; check the export")
    container = source.container or (source.name if len(texts) > 1 else None)
    return [
        ByteSource(
            f"{source.name}/{name}" if len(texts) > 1 else source.name,
            len(text),
            partial(io.BytesIO, text),
            container,
        )
        for name, text in texts.items()
    ]


def _check_size(sheet: ByteSource) -> None:
    width = height = 0
    for before, chunk in pairwise(chain([b""], sheet.chunks())):
        places = _PLACE.findall(before[-200:] + chunk)
        for letters in {letters for letters, _ in places}:
            width = max(width, sum((c - 64) * 26**at for at, c in enumerate(reversed(letters))))
        height = max([height, *(int(row) for _, row in places)])
        if width * height > _MOST_CELLS:
            raise InputError(
                f"{sheet.name}: a sheet spans over {_MOST_CELLS:,} cells; save it as CSV"
            )


def _as_text(rows: Iterable[list[Any]]) -> bytes:
    """Return the rows parted by tabs, compressed so that many workbooks can be open at once."""
    packed = io.BytesIO()
    with gzip.open(packed, "wt", 1, encoding="utf-8", newline="") as text:
        text.writelines("\t".join(map(_spell, row)) + "\n" for row in rows)
    return packed.getvalue()


def _spell(cell: Any) -> str:
    match cell:
        case float():
            return f"{cell:.0f}" if cell.is_integer() else repr(cell)
        case datetime() | time():
            return cell.isoformat(timespec="milliseconds")
        case date():  # the library makes a date of a stamp at midnight
            return f"{cell}T00:00:00.000"
        case timedelta():
            minutes, seconds = divmod(cell.total_seconds(), 60)
            return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        case _:
            return " ".join(str(cell).split())
