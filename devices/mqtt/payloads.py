"""A message's bytes as readings, whichever of the known senders wrote it."""

import re
from typing import Any

from devices.errors import InputError
from devices.live.documents import JsonDecoder, own_steps, parse_json
from devices.live.layout import meaning_of
from devices.live.lines import LineDecoder
from devices.live.readings import Diagnostics, Reading, Steps
from devices.mqtt.phones import SensorLogger, SensorSpot
from devices.mqtt.senml import SenMl

# Three minutes of six axes at 50 Hz, written out to the last digit.
LARGEST_PAYLOAD_BYTES = 2**20
# How bridges say that a sensor has no value now.
_NO_VALUE = (b"", b"unknown", b"unavailable", b"none", b"null", b"nan")


def parse_payload(payload: bytes) -> Any:
    """Return the JSON document, which may be a bare number; None for "no value"; or else bytes."""
    if len(payload) < 16 and payload.strip(b' \r\n"').lower() in _NO_VALUE:
        return None
    try:
        document = parse_json(payload)
    except InputError:
        is_json_lines = b"}\n{" in payload or b"}\r\n{" in payload
        is_python = payload.startswith(b"{'")
        if payload.lstrip().startswith((b"{", b"[{", b"[[")) and not (is_json_lines or is_python):
            raise
        return payload
    if isinstance(document, str) and re.search(r"[,;\s]", document.strip()):
        return document.encode(errors="replace")
    is_row = isinstance(document, list) and document and isinstance(document[0], float)
    return payload if is_row and len(document) >= 3 else document


def sender_of(document: Any) -> str | None:
    """Return the id of the phone that sent the document, where phones share a topic."""
    sender = document.get("deviceId") if SensorLogger.wrote(document) else None
    return sender if isinstance(sender, str) else None


class Payloads:
    """Decodes the documents of one sensor."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        # A wide filter brings many topics whose text is a time, which rises as a count does.
        self._lines = LineDecoder(diagnostics, fewest_columns=3)
        self._dialects = (SensorLogger(), SensorSpot(), SenMl(diagnostics))
        self._documents = JsonDecoder(diagnostics)

    def decode(self, document: Any, subject: str = "", is_own: bool = False) -> list[Reading]:
        """Return the readings, or raise InputError.

        `subject` is the level of the topic that names what it carries, such as "steps" or "ax". On
        Wristwise's own topic "steps" are those since the last report; elsewhere they are a total.
        """
        if document is None:
            return []
        if isinstance(document, bytes):
            return self._decode_text(document, subject)
        for dialect in self._dialects:
            if dialect.wrote(document):
                return dialect.decode(document)
        is_steps = meaning_of(subject).quantity == "steps"
        if isinstance(document, dict) and is_steps:
            if "total" in document or (is_own and "steps" in document):
                return [own_steps(document)]
            if "state" in document:  # Home Assistant's own form
                document = document["state"]
        if is_own and is_steps and isinstance(document, list):
            return [r for entry in document for r in self._decode_entry(entry)]
        return self._documents.decode(document, subject)

    def _decode_text(self, text: bytes, subject: str) -> list[Reading]:
        """Lines are read as on a serial port. A list under a topic's own name is a series."""
        if subject and text.lstrip().startswith(b"["):
            return self._documents.decode(parse_json(text), subject)
        return self._lines.decode(text, subject)

    @staticmethod
    def _decode_entry(entry: Any) -> list[Steps]:
        if not isinstance(entry, dict) or entry.keys().isdisjoint(("steps", "total")):
            raise InputError('every report needs "steps" or "total"')
        return [own_steps(entry)]
