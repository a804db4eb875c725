"""Lines of text as readings: bare columns, a header and columns, `label:value`, or JSON."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from devices.errors import InputError
from devices.live.assembler import Assembler
from devices.live.documents import JsonDecoder, clock_seconds, parse_json
from devices.live.layout import (
    MOST_COLUMNS,
    SLOTS,
    STEPS,
    Layout,
    LineFormat,
    find_layout,
    meaning_of,
)
from devices.live.readings import Diagnostics, Reading
from devices.live.unlabelled import guess_layout
from devices.units import find_unit

LONGEST_LINE_BYTES = 8192
# Rows without labels wait until there are enough to tell a clock from an axis that is rising. A
# pedometer's come slowly, and fewer will do.
_ROWS_TO_GUESS, _ROWS_TO_GUESS_STEPS = 32, 3

_DATE = r"\d{1,4}[-/]\d\d?[-/]\d{2,4}"
_CLOCK = r"\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)?"
_PLAIN = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?:nan|NaN|inf|ovf)\b)"
# Digits in a word, as in MPU6050 or m/s^2, are no number; those after an axis, as in X0.1, are.
_NUMBER = re.compile(
    rf"(?:(?<![\w^.])|(?<=(?<![A-Za-z])[XYZ]))((?:{_DATE}[T ])?{_CLOCK}|{_DATE}(?![.\d])|{_PLAIN})"
)
_LINE_END = re.compile(rb"[\r\n]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_DECIMAL_COMMAS = re.compile(r"(?:[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?[;\t] ?){2,}[-+\d,eE]*\s*")
_UNIT_FIRST = re.compile(r" ?([^\s,;|:=]+)(.*)", re.DOTALL)
# What boards print beside their samples, and which is no loss.
_ASIDE = re.compile(r"(?i)\W*(temp|mag|angle|roll|orient|quat|heading|batt)")
# Round brackets are no part of a bare row, but in a label they hold its unit.
_PUNCTUATION = " \t,;|:=[]{}<>'\"\0"
_SEPARATORS = f"{_PUNCTUATION}()"
_LONGEST_LABEL = 80

# What rows without labels have in common: a tag before them, if any, and their number of columns.
_Shape = tuple[str, int]


class LineDecoder:
    """Decodes a sensor's lines. With `columns`, the numbers of each line are taken as they say."""

    def __init__(self, diagnostics: Diagnostics, columns: LineFormat | None = None) -> None:
        self._diagnostics = diagnostics
        self._columns = columns
        self._rest = b""
        self._assembler = Assembler()
        self._documents = JsonDecoder()
        self._readings: list[Reading] = []
        self._header: LineFormat | None = None
        self._known: tuple[_Shape, Layout] | None = None
        self._unknown: list[tuple[_Shape, list[float]]] = []

    def feed(self, data: bytes) -> list[Reading]:
        """Return the readings that these bytes complete."""
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[: LONGEST_LINE_BYTES + 1]
        for line in lines:
            if len(line) > LONGEST_LINE_BYTES:
                self._diagnostics.drop(
                    "too_long", 1, f"lines over {LONGEST_LINE_BYTES} bytes are dropped"
                )
            elif text := line.decode(errors="replace").strip(" \t\0\ufeff"):
                try:
                    self._read(_COLOUR.sub("", text))
                except InputError:
                    self._diagnostics.drop("skipped_lines")
        readings, self._readings = self._readings, []
        return readings + self._assembler.take()

    def _read(self, line: str) -> None:
        if line.startswith(('{"', '{ "', "[{")):
            self._readings += self._documents.decode(parse_json(line))
            return
        if "," in line and _DECIMAL_COMMAS.fullmatch(line):
            line = line.replace(",", ".")
        pieces = _NUMBER.split(line, MOST_COLUMNS)
        if len(pieces) == 1:
            self._read_header(line)
            return
        layout, tag = _understand(tuple(pieces[::2]))
        numbers = _numbers(pieces[1::2])
        if self._columns:
            if len(numbers) != self._columns.width:
                raise InputError("too few numbers, or too many")
            self._add(self._columns.layout, numbers)
        elif tag is not None:
            self._read_bare((tag, len(numbers)), numbers)
        elif layout.slots:
            self._add(layout, numbers)
        elif not _ASIDE.match(line):
            raise InputError("a banner, or noise")

    def _add(self, layout: Layout, numbers: list[float]) -> None:
        if self._unknown and layout.has_readings:
            self._give_up(len(self._unknown))
        self._assembler.add(layout, numbers)

    def _read_header(self, line: str) -> None:
        separator = next((mark for mark in ",;\t|" if mark in line), None)
        names = line.lstrip("#/ ").rstrip(" \t,;|").split(separator, MOST_COLUMNS)
        layout = find_layout(tuple(name.strip()[:_LONGEST_LABEL] for name in names))
        if not ({0, 1, 2} <= set(layout.slots) or (STEPS in layout.slots and len(names) <= 3)):
            raise InputError("a banner, or noise")
        self._header, self._known = LineFormat(layout, len(names)), None

    def _read_bare(self, shape: _Shape, numbers: list[float]) -> None:
        if self._known is None and self._header and shape == ("", self._header.width):
            self._known = shape, self._header.layout
        if self._known and shape == self._known[0]:
            self._add(self._known[1], numbers)
            return
        self._unknown.append((shape, numbers))
        is_pedometer = self._known is None and all(s[1] < 3 for s, _ in self._unknown)
        if len(self._unknown) >= (_ROWS_TO_GUESS_STEPS if is_pedometer else _ROWS_TO_GUESS):
            self._guess()

    def _guess(self) -> None:
        shape, count = Counter(shape for shape, _ in self._unknown).most_common(1)[0]
        rows = [numbers for other, numbers in self._unknown if other == shape]
        is_clear = count > len(self._unknown) / 2 and count >= _ROWS_TO_GUESS_STEPS
        # Numbers in a banner can look like a pedometer, but they have words before them.
        is_plausible = shape[1] >= 3 or not shape[0]
        layout = guess_layout(np.array(rows)) if is_clear and is_plausible else None
        if layout is None:
            self._give_up(max(len(self._unknown) // 2, 1))
            return
        self._diagnostics.drop("skipped_lines", len(self._unknown) - count)
        self._known, self._unknown = (shape, layout), []
        names = dict(zip(layout.columns, (SLOTS[slot] for slot in layout.slots), strict=True))
        guess = ",".join(names.get(column, "-") for column in range(shape[1]))
        self._diagnostics.advise("columns", f"its columns have no names, and are taken as {guess}")
        for numbers in rows:
            self._assembler.add(layout, numbers)

    def _give_up(self, count: int) -> None:
        self._diagnostics.drop("skipped_lines", count)
        del self._unknown[:count]


def _numbers(texts: list[str]) -> list[float]:
    try:
        return [float(text) for text in texts]
    except ValueError:
        return [_number(text) for text in texts]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return clock_seconds(text)


@lru_cache(maxsize=128)
def _understand(betweens: tuple[str, ...]) -> tuple[Layout, str | None]:
    """From the text around a line's numbers, return its layout, or else the tag of a bare row."""
    labels, units = [betweens[0]], []
    for place, text in enumerate(betweens[1:], 2):
        first = _UNIT_FIRST.fullmatch(text)
        # In "1 g Y: 2" the g is a unit, and in "1 G 2" it is a label.
        is_unit = first and (place == len(betweens) or first[2].strip() or text[0] != " ")
        unit, label = first.groups() if first and is_unit and find_unit(first[1]) else ("", text)
        units.append(unit)
        labels.append(label)
    labels = [label.strip(_PUNCTUATION)[-_LONGEST_LABEL:] for label in labels]
    if any("\ufffd" in label for label in labels):
        return Layout(), None
    if len(labels) == 2 and meaning_of(labels[1]).quantity == "steps":
        labels.reverse()  # "12 steps"
    layout = find_layout(tuple(labels[:-1]), tuple(units))
    is_bare = not any(label.strip(_SEPARATORS) for label in labels[1:])
    is_tagged = meaning_of(labels[0])[:2] in ((None, None), ("unknown", None))
    if is_bare and is_tagged and not layout.slots:
        return layout, labels[0].strip(_SEPARATORS)
    return layout, None
