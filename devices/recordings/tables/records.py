"""A JSON document's records, one to a line: those of its first array, or of one of its sensors."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from devices.recordings.sources import CHUNK_BYTES, ByteSource
from devices.vocabulary import names_steps

# An array is the document, or lies in it at any depth, after keys with plain values or small
# objects. A document with a rate in such an object is read whole, so as to keep that.
_PLAIN_VALUE = r'"[^"]*"|[-+.\w]+|\{(?![^{}]*(?i:rate|freq))[^][{}]*\}'
_PLAIN_KEYS = rf'(?:\s*"[^"]*"\s*:\s*(?:{_PLAIN_VALUE})\s*,)*'
_OPENING = re.compile(rf'\s*(?:\{{{_PLAIN_KEYS}\s*"([^"]*)"\s*:\s*){{0,4}}\[\s*(?=\{{)')
_NEXT_OPENING = re.compile(r'"([^"]{0,64})"\s*:\s*\[\s*(?=\{)')
_BETWEEN = re.compile(r"[\s,]*")
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)
_LONGEST_RECORD = 1 << 16
_MOST_SENSORS, _LONGEST_NAME = 64, 64
_MOTION = re.compile(r"(?i:acc(?![ou]|ess)|gyr|gravity|motion|\bimu)|IMU")
_NAMES_SENSORS = re.compile(r'"sensor"|(?i:gyr)')


def break_records(pieces: Iterator[str], source: ByteSource) -> Iterator[str]:
    """Yield the pieces of a source's text as they are, unless it is such a document."""
    first = next(pieces, "")
    if opening := _find_opening(first):
        scanner = _Scanner(first[opening.end() :], pieces, opening[1])
    elif first.startswith("{\n") and first.rstrip().endswith("\n}"):  # indented records
        scanner = _Scanner(f"{first}]", pieces)
    else:
        yield first
        yield from pieces
        return
    if source.sensor is None:
        records = (text for text, _ in scanner.records())
    else:
        records = (text for text, name in scanner.all_records() if name == source.sensor)
    yield from _as_lines(records, source.is_live)
    if scanner.is_cut:
        source.damage = source.damage or "is cut short or damaged"
    elif scanner.find_next_array():
        source.damage = "has more lists after its first, which are not read"


def split_by_sensor(pieces: Iterator[str], source: ByteSource) -> list[ByteSource]:
    """Return a source for each sensor, if the document holds several. They are like a folder."""
    first = next(pieces, "")
    opening = _find_opening(first)
    if opening is None or source.head is not None or source.sensor is not None:
        return []
    if not (opening[1] or _NAMES_SENSORS.search(first)):  # spare a list of steps the extra pass
        return []
    names: dict[str, None] = {}
    for _, name in _Scanner(first[opening.end() :], pieces, opening[1]).all_records():
        names[name] = None
        if len(names) > _MOST_SENSORS:
            return []
    container = source.container or source.name
    if len(names) < 2 or not any(map(_MOTION.search, names)):
        return []
    return [
        replace(source, name=f"{source.name}/{name}", container=container, sensor=name)
        for at, name in enumerate(names)
        if not at or _MOTION.search(name) or names_steps(name)
    ]


def _as_lines(records: Iterator[str], is_live: bool) -> Iterator[str]:
    lines, size = [], 0
    for record in records:
        lines.append(record.replace("\n", "") + "\n")
        size += len(record)
        if is_live or size >= CHUNK_BYTES:
            yield "".join(lines)
            lines, size = [], 0
    yield "".join(lines)


def _find_opening(text: str) -> re.Match[str] | None:
    """In a log, each line is a document of its own."""
    opening = _OPENING.match(text)
    line, _, rest = text.strip().partition("\n") if opening else ("", "", "")
    is_log = rest.startswith(("{", "[")) and line.count("[") == line.count("]")
    return None if is_log else opening


class _Scanner:
    """Reads on from the `text` inside the array under `key`. It `is_cut` if that does not end."""

    def __init__(self, text: str, pieces: Iterator[str], key: str | None = None) -> None:
        self._text, self._pieces, self._key = text, pieces, key or ""
        self.is_cut = False

    def records(self) -> Iterator[tuple[str, Any]]:
        """Yield the text and the value of each record that is left in this array."""
        end = 0
        while True:
            between = _BETWEEN.match(self._text, end)
            start = between.end() if between else end
            try:
                record, end = _DECODER.raw_decode(self._text, start)
            except (ValueError, RecursionError):
                self._text, end = self._text[start:], 0
                if self._text.startswith("]"):
                    return
                self.is_cut = len(self._text) > _LONGEST_RECORD or not self._read_on()
                if self.is_cut:
                    return
            else:
                yield self._text[start:end], record

    def all_records(self) -> Iterator[tuple[str, str]]:
        """Yield the text of each record of every array, and the name of its sensor."""
        while True:
            yield from ((text, _sensor(record) or self._key) for text, record in self.records())
            if self.is_cut or not self.find_next_array():
                return

    def find_next_array(self) -> bool:
        """Go from the end of an array to the first record of the next, if there is one."""
        while not (opening := _NEXT_OPENING.search(self._text)):
            self._text = self._text[-_LONGEST_RECORD:]
            if not self._read_on():
                return False
        self._text, self._key = self._text[opening.end() :], opening[1]
        return True

    def _read_on(self) -> bool:
        more = next(self._pieces, None)
        self._text += more or ""
        return more is not None


def _sensor(record: Any) -> str | None:
    """A record may name its sensor, or lie under that name as in {"gyro": {...}}."""
    if not isinstance(record, dict):
        return None
    name = next(iter(record)) if len(record) == 1 else record.get("sensor") or record.get("type")
    return name[:_LONGEST_NAME] if isinstance(name, str) else None
