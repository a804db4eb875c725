"""Logs that name each value in every line, as `ax:0.1 ay:0.2` or as JSON, rewritten as a table."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

_PAIR = re.compile(r"(?<![\w.])([^\W\d][\w.]{0,40}) ?[:=] ?([-+]?\.?\d[^\s,;|]*)")
# Arduino's serial monitor puts this before each line.
_MONITOR_STAMP = re.compile(r"(\d\d:\d\d:\d\d\.\d{3}) -> ")
_SAMPLED_LINES = 40
_MOST_LABELS = 200
_DEEPEST = 4


def find_labels(lines: list[str]) -> list[str]:
    """Return the labels of a log's values, or none if it is a table."""
    sampled = [_pairs(line) for line in lines[len(lines) // 2 :][:_SAMPLED_LINES]]
    counts = Counter(label for pairs in sampled for label in pairs)
    labels = [label for label, count in counts.items() if count > len(sampled) / 5]
    is_labelled = sum(len(pairs) > 1 for pairs in sampled) > len(sampled) / 2
    return labels[:_MOST_LABELS] if is_labelled and len(labels) > 1 else []


def as_table(lines: list[str], labels: list[str]) -> list[str]:
    """Return a line of cells parted by tabs for each of `lines`."""
    rows = (_pairs(line) for line in lines)
    return ["\t".join(pairs.get(label, "") for label in labels) for pairs in rows]


def _pairs(line: str) -> dict[str, str]:
    line = line.strip(" ,")
    if line.startswith("{"):
        try:
            return dict(_flatten(json.loads(line, parse_int=str, parse_float=str), "", _DEEPEST))
        except (ValueError, RecursionError):
            return {}
    if stamp := _MONITOR_STAMP.match(line):
        rest = line[stamp.end() :]
        cells = {f"column {at}": cell for at, cell in enumerate(re.split(r"[\s,;]+", rest), 2)}
        return {"time": stamp[1]} | (dict(_PAIR.findall(rest)) or cells)
    return dict(_PAIR.findall(line))


def _flatten(value: Any, label: str, depth: int) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and len(value) == 3:
        value = dict(zip("xyz", value, strict=True))
    if isinstance(value, dict) and depth:
        for key, item in value.items():
            yield from _flatten(item, f"{label} {key}".lstrip(), depth - 1)
    elif isinstance(value, str):
        yield label, " ".join(value.split())
