"""Lines of text as readings: bare columns, a header and columns, `label:value`, or JSON."""

import math
import re
from functools import lru_cache

from devices.errors import InputError
from devices.live.assembler import Assembler
from devices.live.documents import JsonDecoder, clock_seconds, parse_json
from devices.live.layout import (
    MOST_COLUMNS,
    STEPS,
    Layout,
    LineFormat,
    find_layout,
    meaning_of,
)
from devices.live.readings import Diagnostics, Reading
from devices.live.unlabelled import BareRows, Shape
from devices.units import find_unit

LONGEST_LINE_BYTES = 8192

_DATE = r"\d{1,4}[-/]\d\d?[-/]\d{2,4}"
_CLOCK = r"\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)?"
_PLAIN = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?:nan|NaN|inf|ovf)\b)"
# Digits in a word or a unit, as in MPU6050, m/s^2 or ms/2, are no number.
_APART = r"(?<![\w^.])(?!(?<=s[/-])2\b)(?<!s\*\*)"
# Those after an axis are, as in X0.1, unless they number the sensor, as in "X1 = 0.1".
_AFTER_AXIS = r"(?<=(?<![A-Za-z])[XYZ])(?!\d\s*[:=])"
_NUMBER = re.compile(
    rf"(?:{_APART}|{_AFTER_AXIS})((?:{_DATE}[T ])?{_CLOCK}|{_DATE}(?![.\d])|{_PLAIN})"
)
# What Arduino's serial monitor and loggers put before each line.
_STAMP = re.compile(
    rf"^\[?((?:{_DATE}[T ])?{_CLOCK}(?:,\d{{3}}(?=[] ]))?)"
    r"(?:\] ?| -> ?|[-\s,;|:]+(?![AP]M\b)(?=[^\W\d][^,;]*[:=]))"
)
_LINE_END = re.compile(rb"[\r\n]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_DECIMAL_COMMAS = re.compile(r"(?:[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?[;\t] ?){2,}[-+\d,eE]*\s*")
_UNIT_FIRST = re.compile(r"[ \t]?([^\s,;|:=]+)(.*)", re.DOTALL)
# What boards print beside their samples, and which is no loss.
_ASIDE = re.compile(
    r"(?i)\W*(temp|therm|degrees|mag|grav|angle|roll|euler|orient|quat|heading|batt|trig)"
)
# Round brackets are no part of a bare row, but in a label they hold its unit.
_PUNCTUATION = " \t,;|:=[]{}<>'\"\0"
_TAGGED_CELLS = re.compile(r"\$?\w+[,;] ?")
_SQUARE = re.compile(r"\[([^][]+)]")
_SEPARATORS = f"{_PUNCTUATION}()"
_LONGEST_LABEL = 80
_SENSORS = ("acc", "linear", "gravity", "gyro", "g", "other")


class LineDecoder:
    """Decodes a sensor's lines. With `columns`, the numbers of each line are taken as they say.

    Bare rows need `fewest_columns` numbers: one or two that rise are taken for a pedometer's.
    """

    def __init__(
        self, diagnostics: Diagnostics, columns: LineFormat | None = None, fewest_columns: int = 1
    ) -> None:
        self._diagnostics = diagnostics
        self._columns = columns
        self._fewest_columns = fewest_columns
        self._rest = b""
        self._bare = BareRows(diagnostics)
        self._assembler = Assembler(diagnostics)
        self._documents = JsonDecoder(diagnostics)
        self._readings: list[Reading] = []
        self._heading = ""
        self._numbers_under_heading = 0

    def feed(self, data: bytes) -> list[Reading]:
        """Return the readings that these bytes complete."""
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[: LONGEST_LINE_BYTES + 1]
        self._diagnostics.drop("skipped_lines", self._read_lines(lines).count(False))
        return self._take()

    def decode(self, message: bytes, heading: str = "") -> list[Reading]:
        """Return the readings in a message of whole lines, or raise InputError if none is of use.

        `heading` names the sensor, if the message is known to be of one.
        """
        if heading:
            self._heading, self._numbers_under_heading = f"{heading}:", 0
        understood = self._read_lines(_LINE_END.split(message))
        if not any(understood):
            raise InputError("not JSON, nor a line of readings")
        self._diagnostics.drop("skipped_lines", understood.count(False))
        return self._take()

    def _take(self) -> list[Reading]:
        readings, self._readings = self._readings, []
        return readings + self._assembler.take()

    def _read_lines(self, lines: list[bytes]) -> list[bool]:
        """Return for each line with text whether it was understood."""
        understood = []
        for line in lines:
            if len(line) > LONGEST_LINE_BYTES:
                self._diagnostics.drop(
                    "too_long", 1, f"lines over {LONGEST_LINE_BYTES} bytes are dropped"
                )
            elif text := line.decode(errors="replace").strip(" \t\0\ufeff"):
                try:
                    self._read(_COLOUR.sub("", text))
                    understood.append(True)
                except InputError:
                    understood.append(False)
        return understood

    def _read(self, line: str) -> None:
        stamp = None if self._columns else _STAMP.match(line)
        line = line[stamp.end() :].lstrip() if stamp else line
        if line.startswith(('{"', '{ "', "[{")):
            self._readings += self._documents.decode(parse_json(line))
            return
        if "," in line and _DECIMAL_COMMAS.fullmatch(line):
            line = line.replace(",", ".")
        pieces = _NUMBER.split(line, MOST_COLUMNS)
        numbers = _numbers(pieces[1::2])
        if numbers and self._columns:
            if len(numbers) != self._columns.width:
                raise InputError("too few numbers, or too many")
            self._assembler.add(self._columns.layout, numbers)
        elif numbers:
            betweens = (self._under_heading(pieces[0], len(numbers)), *pieces[2::2])
            self._read_numbers(betweens, numbers, stamp and _spelled(stamp))
        elif line:
            self._read_words(line)

    def _read_numbers(
        self, betweens: tuple[str, ...], numbers: list[float], stamp: str | None
    ) -> None:
        layout, tag = _understand(betweens)
        if layout.slots or layout.axes:
            if stamp and not math.isnan(seconds := clock_seconds(stamp)):
                layout = layout._replace(stamp=len(numbers))
                numbers.append(seconds)
            self._assembler.add(layout, numbers)
            if STEPS in layout.slots or (layout.axes and self._assembler.chooser.has_acceleration):
                self._bare.give_up()
        elif _ASIDE.match(betweens[0]):
            return
        elif tag is not None and len(numbers) >= self._fewest_columns:
            for row in self._bare.add(Shape(tag, len(numbers)), numbers):
                self._assembler.add(*row)
        else:
            raise InputError("a banner, or noise")

    def _read_words(self, line: str) -> None:
        """A line without numbers is a table's header, or a heading such as "Gyroscope:"."""
        separator = next((mark for mark in ",;\t|" if mark in line), None)
        names = line.lstrip("#/ ").rstrip(" \t,;|").split(separator, MOST_COLUMNS)
        layout = find_layout(tuple(name.strip()[:_LONGEST_LABEL] for name in names))
        self._heading, self._numbers_under_heading = "", 0
        if len(layout.axes) >= 3 or (STEPS in layout.slots and len(names) <= 3):
            self._bare.expect(LineFormat(layout, len(names)))
        elif meaning_of(line[:_LONGEST_LABEL]).quantity in _SENSORS and len(line.split()) <= 4:
            self._heading = line[:_LONGEST_LABEL]
        elif not _ASIDE.match(line):
            raise InputError("a banner, or noise")

    def _under_heading(self, label: str, count: int) -> str:
        """A heading names the sensor of the three axes that follow it, if they name none."""
        if not self._heading:
            return label
        heading = self._heading
        self._numbers_under_heading += count
        quantity, axis, _ = meaning_of(label[-_LONGEST_LABEL:])
        is_row = count == 3 and heading.endswith(":")
        is_meant = quantity is None and (axis is not None or is_row)
        if self._numbers_under_heading >= 3 or not is_meant:
            self._heading = ""
        return f"{heading.rstrip(':')} {label}" if is_meant else label


def written_times(lines: list[str]) -> dict[float, str]:
    """Return the times of day that the lines spell out, as seconds and as they are written."""
    texts = [text for line in lines for text in _NUMBER.findall(line) if ":" in text]
    texts += [_spelled(stamp) for line in lines if (stamp := _STAMP.match(line))]
    return {clock_seconds(text): text for text in texts}


def _spelled(stamp: re.Match[str]) -> str:
    """After a comma come milliseconds, or else the microseconds that follow those."""
    return stamp[1].replace(",", "" if "." in stamp[1] else ".")


def without_decoration(line: str) -> str:
    """Return a line without the colours and the stamp that a terminal or a log gave it."""
    return _STAMP.sub("", _COLOUR.sub("", line), count=1).strip()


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
        is_unit = first and (place == len(betweens) or first[2].strip() or not text[0].isspace())
        unit, label = first.groups() if first and is_unit and find_unit(first[1]) else ("", text)
        units.append(unit)
        labels.append(label)
    labels = [_SQUARE.sub(r"(\1)", label).strip(_PUNCTUATION)[-_LONGEST_LABEL:] for label in labels]
    if any("\ufffd" in label for label in labels):
        return Layout(), None
    if len(labels) == 2 and meaning_of(labels[1]).quantity == "steps":
        labels.reverse()  # "12 steps"
    layout = find_layout(tuple(labels[:-1]), tuple(units))
    is_bare = not any(label.strip(_SEPARATORS) for label in labels[1:])
    is_tagged = meaning_of(labels[0])[:2] in ((None, None), ("unknown", None))
    # In "ACC,5020,0.1,0.2,0.9" only the numbers' behaviour tells the clock from the axes.
    if is_bare and len(labels) > 4 and _TAGGED_CELLS.fullmatch(betweens[0]) and layout.axes:
        return Layout(), labels[0]
    if is_bare and is_tagged and not (layout.slots or layout.axes):
        return layout, labels[0].strip(_SEPARATORS)
    return layout, None
