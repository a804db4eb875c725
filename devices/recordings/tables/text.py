"""Bytes as lines of text, whatever their encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator

from devices.errors import InputError
from devices.recordings.sources import ByteSource
from devices.recordings.tables.records import break_records

# A day of minutes in one row is a hundredth of this.
_LONGEST_LINE = 1 << 20
_BYTES_TO_CHECK = 1 << 14

# A cell in quotes may hold line breaks. A quote that is not closed within so many is a stray one.
_MOST_LINES_IN_CELL = 32
_OPENS = re.compile(r'(?:^|[,;\t|] ?)"(?:[^"]|"")*+$')
_CLOSES = re.compile(r'(?:[^"]|"")*+"(?:[,;\t|]|$)')

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Digits are the same in all code pages, so one is told from another only by a column's name.
_CODE_PAGES = {"gb18030": "加速度", "cp932": "加速度", "cp1251": "скорен"}


def find_encoding(name: str, head: bytes) -> str:
    """Return the encoding of a text that starts with `head`, or refuse what is not text."""
    head = head[:_BYTES_TO_CHECK]
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > 0.4 * len(head) > 10 * head[low::2].count(0):
            return encoding
    if sum(map(head.count, (*range(1, 9), *range(14, 26)))) > len(head) / 50:
        raise InputError(f"{name}: neither text nor a known binary format; export it as CSV")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return next(
            (page for page, word in _CODE_PAGES.items() if word.encode(page) in head), "cp1252"
        )
    return "utf-8"


def read_lines(source: ByteSource, encoding: str) -> Iterator[list[str]]:
    """Yield the lines, a chunk at a time. A last line that damage has cut is left out."""
    rest, count = "", 0
    open_cell: list[str] = []
    for text in break_records(decode(source, encoding), source):
        lines = (rest + text).split("\n")
        if len(lines[0]) > _LONGEST_LINE:
            raise _too_long(source, count + 1)
        rest = lines.pop()
        count += len(lines)
        if open_cell or '"' in text or (lines and '"' in lines[0]):
            lines, open_cell = _join_quoted(open_cell + lines)
        if lines:
            yield lines
    lines, open_cell = _join_quoted(open_cell + [rest] * bool(rest and not source.damage))
    if lines or open_cell:
        yield lines + open_cell


def _join_quoted(lines: list[str]) -> tuple[list[str], list[str]]:
    """Join the lines of each quoted cell, and leave blank ones in their place to keep the count.

    Return the lines, and apart from them those of a last cell that may yet be closed.
    """
    odd = [at for at, line in enumerate(lines) if line.count('"') % 2]
    done = -1
    for first, last in zip(odd, [*odd[1:], len(lines)], strict=False):
        if first <= done or last - first > _MOST_LINES_IN_CELL or not _OPENS.search(lines[first]):
            continue
        if last == len(lines):
            return lines[:first], lines[first:]
        if _CLOSES.match(lines[last]):
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
            done = last
    return lines, []


def decode(source: ByteSource, encoding: str) -> Iterator[str]:
    """Yield the text, a chunk at a time, with plain line ends."""
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding)("replace"), translate=True
    )
    size = kept = 0
    for chunk in source.chunks():
        # Loggers pad with NUL, and files that were joined have a byte-order mark inside.
        text = decoder.decode(chunk).replace("\ufeff", "")
        text = text.replace("\0", "") if "\0" in text else text  # a search is far faster
        size, kept = size + len(chunk), kept + len(text)
        if size > 4 * _LONGEST_LINE and not kept:  # padding without end
            raise _too_long(source, 1)
        yield text


def _too_long(source: ByteSource, line: int) -> InputError:
    return InputError(
        f"{source.name}, line {line}: longer than {_LONGEST_LINE:,} characters; "
        "export the samples as CSV, one to a line"
    )
