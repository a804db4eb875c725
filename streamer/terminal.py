"""Text for people at a terminal: tables, lengths of time, and other people's words made safe."""

import unicodedata
from collections.abc import Sequence

# Controls, halves of surrogate pairs, and separators of lines and paragraphs.
_CONTROL_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")


def table(headings: Sequence[str], rows: Sequence[Sequence[str | None]]) -> str:
    """Return aligned columns, without the empty ones. A heading's leading ">" aligns it right."""
    columns = []
    for heading, *cells in zip(headings, *rows, strict=True):
        if heading and any(cells):
            texts = [heading.removeprefix(">"), *(printable(cell or "") for cell in cells)]
            width = max(map(_width, texts))
            spaces = [(text, " " * (width - _width(text))) for text in texts]
            columns.append([s + t if heading.startswith(">") else t + s for t, s in spaces])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def duration(seconds: float) -> str:
    """Return a length of time in the unit that suits it."""
    for unit, unit_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.3g} s"


def printable(text: str) -> str:
    """Return text from a file or the network without the characters that steer a terminal."""
    return "".join("?" if unicodedata.category(c) in _CONTROL_CATEGORIES else c for c in text)


def _width(text: str) -> int:
    """Return the cells that a text takes on a terminal."""
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return len(letters) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in letters)
