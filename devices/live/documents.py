"""JSON as readings: Wristwise's own payloads, and any other object whose keys say what they are."""

import json
import math
import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np

from devices.errors import InputError
from devices.live.assembler import Assembler
from devices.live.layout import MOST_COLUMNS, NESTING, STEPS, TIME, Layout, find_layout, meaning_of
from devices.live.readings import (
    FASTEST_RATE_HZ,
    Diagnostics,
    Doubles,
    Motion,
    Reading,
    Scales,
    Steps,
    join_axes,
)
from devices.samples import FIRST_UNIX_TIME_S
from devices.units import find_unit
from devices.vocabulary import role_of, sensor_of

_DEEPEST, _LONGEST_KEY = 4, 64
_TIME_OF_DAY = re.compile(r"(?<![:+\d])(\d\d?):(\d\d):(\d\d(?:\.\d+)?)$")
_EXAMPLE = '{"t0": 1700000000.0, "rate": 50, "acc": [[0, 0, 1], ...]}'


def parse_json(text: str | bytes) -> Any:
    """Return the document. Every number in it is a float, so none is too long to convert."""
    try:
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        cause = error.msg if isinstance(error, json.JSONDecodeError) else "it cannot be decoded"
        raise InputError(f"not JSON ({cause})") from None


def to_array(value: Any, name: str, *shape: int) -> Doubles:
    """Return numbers of that shape, in which -1 is any length. A null becomes NaN."""
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f'"{name}" holds more than numbers, or rows of unequal length') from None
    if array.ndim != len(shape) or any(
        want not in (-1, got) for want, got in zip(shape, array.shape, strict=True)
    ):
        wanted = " x ".join("n" if length < 0 else str(length) for length in shape) or "one"
        raise InputError(f'"{name}" must hold {wanted} number{"s" * bool(shape)}')
    return array


def to_number(value: Any, name: str) -> float:
    """Return one finite number."""
    number = value if isinstance(value, float) else float(to_array(value, name))
    if isinstance(value, bool) or not math.isfinite(number):
        raise InputError(f'"{name}" must be a number')
    return number


def unix_seconds(stamp: float) -> float | None:
    """Return Unix time in any unit from seconds to nanoseconds as seconds, if it can be that."""
    if not FIRST_UNIX_TIME_S <= stamp < FIRST_UNIX_TIME_S * 1000.0**4:
        return None
    return stamp / 1000.0 ** int(math.log(stamp / FIRST_UNIX_TIME_S, 1000))


def clock_seconds(text: str) -> float:
    """Return a written time in seconds: Unix time if it has a zone, else since midnight, or NaN."""
    if match := _TIME_OF_DAY.search(text[-32:]):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    try:
        moment = datetime.fromisoformat(text)
        return moment.timestamp() if moment.tzinfo else math.nan
    except (ValueError, OverflowError):
        return math.nan


class JsonDecoder:
    """Decodes one sensor's documents, several of which may make one sample."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._assembler = Assembler(diagnostics)

    def decode(self, document: Any, subject: str = "") -> list[Reading]:
        """Return the readings that it completes. `subject` is what its topic says it holds."""
        if isinstance(document, dict):
            if "acc" in document and ("t0" in document or "rate" in document):
                return _own_motion(document)
            if document.keys() in ({"t", "steps"}, {"t", "total"}, {"total"}):
                return [own_steps(document)]
            subject = _own_subject(document) or subject
        fields = dict(islice(_flatten(document, subject, _DEEPEST), MOST_COLUMNS))
        layout = find_layout(tuple(fields))
        if not layout.has_readings:
            raise InputError(f"no acceleration or steps in it; send, for one, {_EXAMPLE}")
        columns = list(fields.values())
        if (at := layout.column(TIME)) is not None and isinstance(columns[at], _Written):
            layout = layout._replace(scales=layout.scales._replace(time=1.0))
        used = [*layout.columns, *(axis.column for axis in layout.axes)]
        if series := [at for at in used if isinstance(columns[at], list)]:
            self._add_batch(layout, {at: columns[at] for at in series})
        else:
            self._add(layout, columns)
        return self._assembler.take()

    def _add(self, layout: Layout, numbers: list[float]) -> None:
        at = layout.column(TIME)
        has_stamp = at is not None and STEPS in layout.slots
        self._assembler.add(layout, numbers, unix_seconds(numbers[at or 0]) if has_stamp else None)

    def _add_batch(self, layout: Layout, series: dict[int, list[Any]]) -> None:
        """Numbers beside the series are left out: a batch's one time says nothing of its rate."""
        single = (slot for slot in layout.slots if layout.column(slot) not in series)
        layout = layout.without(*single)
        layout = layout._replace(axes=tuple(a for a in layout.axes if a.column in series))
        if len(layout.axes) < 3 and STEPS not in layout.slots:
            raise InputError("a batch needs all three axes of acceleration")
        count = max(map(len, series.values()))
        table = np.full((count, max(series) + 1), np.nan)
        for at, values in series.items():
            table[:, at] = to_array(values, "each series", count)
        for row in table.tolist():
            self._add(layout, row)
        self._assembler.end_round()


def own_steps(document: dict[str, Any]) -> Steps:
    """Read `{"t": Unix s, "steps": n}`, or `"total": n` for a counter."""
    key = "total" if "total" in document else "steps"
    stamp = document.get("t")
    if stamp is not None:
        stamp = unix_seconds(_stamp(stamp, "t"))
    return Steps(to_number(document[key], key), key == "total", stamp)


def _own_motion(document: dict[str, Any]) -> list[Reading]:
    if document["acc"] == []:
        return []
    acc = to_array(document["acc"], "acc", -1, 3)
    gyro = to_array(document["gyro"], "gyro", len(acc), 3) if document.get("gyro") else None
    rate_hz = to_number(document.get("rate"), "rate")
    if not 1e-6 < rate_hz <= FASTEST_RATE_HZ:
        raise InputError(f'"rate" is {rate_hz:g}; it must be above 0 and up to {FASTEST_RATE_HZ:g}')
    stamps = None
    if document.get("t0") is not None:
        first = _stamp(document["t0"], "t0")
        stamps = (unix_seconds(first) or first) + np.arange(len(acc)) / rate_hz
    return [Motion(join_axes(acc, gyro), stamps, Scales(1.0, 1.0, 1.0), rate_hz)]


def _stamp(value: Any, name: str) -> float:
    return to_number(
        clock_seconds(value) if isinstance(value, str) and ":" in value else value, name
    )


class _Written(float):
    """A time that was written out, and so is known to be in seconds."""


def _own_subject(document: dict[str, Any]) -> str | None:
    """Return the sensor that a message names, as in {"type": "gyro", "x": ...}."""
    for key, value in islice(document.items(), MOST_COLUMNS):
        if isinstance(value, str) and (key == "name" or role_of(key) == "sensor"):
            return value[-_LONGEST_KEY:] if sensor_of(value) else None
    return None


def _flatten(value: Any, label: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Yield each number, or series of numbers, under the last two keys that lead to it."""
    if isinstance(value, dict) and (seconds := _split_time(value)) is not None:
        yield f"{NESTING}time", _Written(seconds)
    elif isinstance(value, dict) and depth:
        for key in list(value)[:MOST_COLUMNS]:
            nested = f"{label.rpartition(NESTING)[2]}{NESTING}{key[:_LONGEST_KEY]}"
            yield from _flatten(value[key], nested, depth - 1)
    elif isinstance(value, list) and value and depth:
        yield from _flatten_list(value, label, depth)
    elif isinstance(value, float):
        yield label, value
    elif isinstance(value, str):
        try:
            yield label, float(value)
        except ValueError:
            if not math.isnan(seconds := clock_seconds(value)):
                yield label, _Written(seconds)


def _split_time(value: dict[str, Any]) -> float | None:
    """Join whole seconds and their fraction, as ROS, Protocol Buffers and C's structs part them."""
    parts = {key.lower().lstrip("_").removeprefix("tv_"): value[key] for key in islice(value, 3)}
    if len(parts) != 2 or not all(isinstance(part, float) for part in parts.values()):
        return None
    whole = next((parts.pop(key) for key in ("sec", "secs", "seconds") if key in parts), None)
    unit = find_unit(next(iter(parts))[:_LONGEST_KEY])
    if whole is None or unit is None or unit[0] != "time" or unit[1].scale >= 1:
        return None
    return float(whole + parts.popitem()[1] * unit[1].scale)


def _flatten_list(items: list[Any], label: str, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(items[0], dict):
        rows = [dict(_flatten(item, label, depth - 1)) for item in items]
        yield from ((key, [row.get(key) for row in rows]) for key in rows[0])
    elif all(isinstance(item, list) and len(item) == 3 for item in items):
        yield from zip(
            (f"{label} {axis}" for axis in "xyz"), map(list, zip(*items, strict=True)), strict=True
        )
    elif len(items) == 3 and _is_vector(label) and all(isinstance(item, float) for item in items):
        yield from zip((f"{label} {axis}" for axis in "xyz"), items, strict=True)
    else:
        yield label, items


def _is_vector(label: str) -> bool:
    """Three numbers under "acc" are one reading, and under "ax" or "t" they are three."""
    meaning = meaning_of(label)
    return meaning.axis is None and meaning.quantity not in ("time", "steps")
