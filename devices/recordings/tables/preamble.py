"""What the lines above a table say about its clock."""

import re
from dataclasses import dataclass

from devices.recordings.tables.dates import shape_of

_MOST_LINES, _LONGEST_LINE = 200, 300
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATES = (
    rf"(?:sampl\w*|output|update|measurement|data|log\w*)[ _]?(?:rate|freq\w*)\D{{0,12}}{_NUMBER}",
    rf"(?:^\W*(?:rate|freq\w*|fs|odr)(?:\W+|_)(?:hz\W+)?){_NUMBER}",
    rf"(?:\bat |^\W*){_NUMBER}(?= ?k?hz)",
)
_EPOCH_CLOCK = r"epoch (?:period|length).*?(\d+):(\d\d):(\d\d)"
_EPOCH_NAME = r"(?:epoch|sampl\w*[ _](?:interval|period)|^\W*interval)"
_EPOCHS = (
    rf"{_EPOCH_NAME}\D{{0,12}}(?P<size>{_NUMBER})\W*(?P<unit>ms|s|min)",
    rf"{_EPOCH_NAME}[ _(\[]+(?P<unit>ms|s|min)\W+(?P<size>{_NUMBER})",
)
_EPOCH_UNITS_S = {"ms": 1e-3, "s": 1.0, "min": 60.0}
_START = (
    r"^\W*(?:(?:record\w*|data|measurement)[ _])?"
    r"(?:start(?:ed)?|begin)[ _]?(?:date|time|at)*\b\W*(\w.*)"
)
_OFFSET = r"(?:time ?zone|start).*(?:gmt|utc) ?([+-])(\d\d?):?(\d\d)?"
_DATE_FORMAT = r"date format\W+([dmy])\1*\W([dmy])\2*\W([dmy])"


@dataclass(frozen=True)
class Preamble:
    """`start` is a stamp or a Unix time as it was written; `offset_s` is east of UTC."""

    rate_hz: float | None = None
    start: str | None = None
    offset_s: float | None = None
    date_order: str | None = None


def read_preamble(lines: list[str]) -> Preamble:
    """Return what the lines declare."""
    text = "\n".join(line[:_LONGEST_LINE].strip(' \t,;"') for line in lines[:_MOST_LINES]).lower()
    offset, order = _search(_OFFSET, text), _search(_DATE_FORMAT, text)
    offset_s = None
    if offset and int(offset[2]) < 15:
        offset_s = float(f"{offset[1]}1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
    date_order = "".join(order.groups()) if order else None
    return Preamble(
        _rate_hz(text) or None,
        _start(text),
        offset_s,
        date_order if date_order in ("dmy", "mdy", "ymd") else None,
    )


def _rate_hz(text: str) -> float | None:
    for spelling in _RATES:
        if rate := _search(rf"{spelling}(?: ?(khz|ms\b))?", text):
            size = float(rate[1].replace(",", "."))
            if rate[2] == "ms":  # some call the period a rate
                return 1000 / size if size else None
            return size * (1000 if rate[2] else 1)
    epoch_s = 0.0
    if clock := _search(_EPOCH_CLOCK, text):
        epoch_s = int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
    elif epoch := _search(_EPOCHS[0], text) or _search(_EPOCHS[1], text):
        epoch_s = float(epoch["size"].replace(",", ".")) * _EPOCH_UNITS_S[epoch["unit"]]
    return 1 / epoch_s if epoch_s else None


def _start(text: str) -> str | None:
    """The date and the time may stand on lines of their own, in either order."""
    date = time = ""
    for value in re.findall(_START, text, re.MULTILINE):
        if re.fullmatch(r"\d{10}(\d{3})?(\.\d*)?", value):
            return str(value)
        shape = shape_of(value)
        if shape and shape.has_date and shape.has_time:
            return str(value)
        if shape:
            date, time = (value, time) if shape.has_date else (date, value)
    return f"{date} {time}".strip() if date else None


def _search(spelling: str, text: str) -> re.Match[str] | None:
    return re.search(spelling, text, re.MULTILINE)
