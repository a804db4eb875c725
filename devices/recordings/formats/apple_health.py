"""The steps in Apple Health's export.xml.

The records are searched for, and no XML parser is used: so no entity is ever expanded, the exports
whose XML is malformed are read too, and the gigabytes of other measures cost little.
"""

import html
import re
from collections.abc import Iterator

import numpy as np

from devices.errors import InputError
from devices.recordings.clocks.clock import Clock
from devices.recordings.files import StepFile, TimedRows
from devices.recordings.log import ReadLog
from devices.recordings.sources import ByteSource
from devices.recordings.steps.bouts import MINUTE_S
from devices.recordings.steps.totals import LARGEST_TOTAL, EpochBuilder, StepFormat
from devices.recordings.tables.cells import Dialect
from devices.recordings.tables.dates import parse_stamps
from devices.samples import StepBlock

MARK = b"HealthData"
_STEPS = re.compile(rb"HKQuantityTypeIdentifierStepCount[\"']")
_RECORD = re.compile(rb"""<Record((?:\s+\w+\s*=\s*(?:"[^"<]*"|'[^'<]*'))+)\s*/?>""")
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_LONGEST_TAG_BYTES = 1 << 14


def open_apple_health(source: ByteSource) -> StepFile:
    """Understand an XML file that has `MARK` near its top."""
    details = {
        "format": "Apple Health's XML",
        "time": "'startDate' to 'endDate'",
        "steps": "the records of StepCount, shared out by the minute",
    }
    return StepFile(
        source=source,
        clock=Clock(details["time"], is_dated=True),
        details=details,
        unit="steps",
        layout=(),
        stamps=0,
        first_time=0.0,
        last_time=0.0,
        spacing_s=MINUTE_S,
        read=lambda log: ((None, block) for block in _read(source, log)),
    )


def _read(source: ByteSource, log: ReadLog) -> Iterator[StepBlock]:
    style = StepFormat("steps", False, None, has_lengths=True, has_devices=True)
    builder, count = EpochBuilder(style, source.name, log), 0
    for records in filter(None, _step_records(source)):
        starts, ends = (
            parse_stamps(np.array([record.get(key, "")[:40] for record in records]), "ymd", True)
            for key in ("startDate", "endDate")
        )
        values = np.array([Dialect().number(record.get("value", "")) for record in records])
        devices = np.array([html.unescape(record.get("sourceName", "")[:64]) for record in records])
        is_valid = (starts > 0) & (values >= 0) & (values < LARGEST_TOTAL)
        log.skip(source.name, "with a missing or unreadable value", int((~is_valid).sum()))
        rows = TimedRows(starts, np.column_stack((values, ends - starts)))[is_valid]
        count += len(rows)
        yield from builder.push(rows, devices[is_valid])
    if not count:
        raise InputError(f"{source.name}: this Apple Health export holds no steps")
    yield from builder.finish()


def _step_records(source: ByteSource) -> Iterator[list[dict[str, str]]]:
    """Yield the attributes of each chunk's records of steps."""
    rest = b""
    for chunk in source.chunks():
        data = rest + chunk
        end = max(data.rfind(b"<"), len(data) - _LONGEST_TAG_BYTES, 0)
        rest = data[end:]
        yield _records_in(data, end)
    if not rest.startswith(b"</" + MARK):
        source.damage = source.damage or "is cut short"
    yield _records_in(rest, len(rest))


def _records_in(data: bytes, end: int) -> list[dict[str, str]]:
    hits = (hit.start() for hit in _STEPS.finditer(data, 0, end))
    starts = dict.fromkeys(data.rfind(b"<", max(at - _LONGEST_TAG_BYTES, 0), at) for at in hits)
    # A record that is damaged has no attributes, and so is counted as skipped.
    tags = (_RECORD.match(data, at) for at in starts if at >= 0 and data.startswith(b"<Record", at))
    found = (_ATTRIBUTE.findall(tag[1].decode(errors="replace")) if tag else [] for tag in tags)
    return [{name: value for name, _, value in attributes} for attributes in found]
