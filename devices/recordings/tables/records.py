"""A JSON document's array of records, as one record to a line."""

import json
import re
from collections.abc import Iterator

from devices.recordings.sources import ByteSource

# The array is the document, or the first of any depth, after keys with plain values.
_PLAIN_KEYS = r'(?:\s*"[^"]*"\s*:\s*(?:"[^"]*"|[-+.\w]+)\s*,)*'
_OPENING = re.compile(rf'\s*(?:\{{{_PLAIN_KEYS}\s*"[^"]*"\s*:\s*){{0,4}}\[\s*(?=\{{)')
_ARRAY = re.compile(r"\[\s*\{")
_BETWEEN = re.compile(r"[\s,]*")
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)
_LONGEST_RECORD = 1 << 16


def break_records(pieces: Iterator[str], source: ByteSource) -> Iterator[str]:
    """Yield the pieces of a source's text as they are, unless it is such a document."""
    first = next(pieces, "")
    opening = _OPENING.match(first)
    if opening and not _is_log(first):
        yield from _as_lines(first[opening.end() :], pieces, source)
    elif first.startswith("{\n") and first.rstrip().endswith("\n}"):  # indented records
        yield from _as_lines(f"{first}]", pieces, source)
    else:
        yield first
        yield from pieces


def _is_log(text: str) -> bool:
    """Whether each line is a document of its own."""
    line, _, rest = text.strip().partition("\n")
    return rest.startswith(("{", "[")) and line.count("[") == line.count("]")


def _as_lines(text: str, pieces: Iterator[str], source: ByteSource) -> Iterator[str]:
    while True:
        lines, text = _whole_records(text)
        yield lines
        if text.startswith("]"):
            if _ARRAY.search(text):
                source.damage = "has more lists after its first, which are not read"
            return
        if len(text) > _LONGEST_RECORD or (more := next(pieces, None)) is None:
            source.damage = source.damage or "is cut short or damaged"
            return
        text += more


def _whole_records(text: str) -> tuple[str, str]:
    """Return the lines of the records that `text` starts with, and the rest of it."""
    lines: list[str] = []
    end = 0
    while True:
        between = _BETWEEN.match(text, end)
        start = between.end() if between else end
        try:
            _, end = _DECODER.raw_decode(text, start)
        except (ValueError, RecursionError):
            return "".join(lines), text[start:]
        lines.append(text[start:end].replace("\n", "") + "\n")
