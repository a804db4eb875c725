"""SenML packs in JSON (RFC 8428)."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from devices.errors import InputError
from devices.live.assembler import Assembler
from devices.live.documents import to_number
from devices.live.layout import NESTING, STEPS, TIME, Layout, find_layout
from devices.live.readings import Diagnostics, Motion, Reading, Steps

_LONGEST_NAME = 64
_FIRST_ABSOLUTE_S = 2**28


class SenMl:
    """One sensor's packs. The records of one time make a sample."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._assembler = Assembler(diagnostics)

    @staticmethod
    def wrote(document: Any) -> bool:
        """Say whether the document is a pack."""
        is_list = isinstance(document, list) and document and isinstance(document[0], dict)
        return bool(is_list) and not document[0].keys().isdisjoint(("bn", "bt", "bu", "n", "bver"))

    def decode(self, pack: list[Any]) -> list[Reading]:
        """Return the readings. A time below 2**28 is relative to now."""
        moments = _resolve(pack)
        if not moments:
            raise InputError("no acceleration or steps in the pack; name them ax, ay, az or steps")
        is_relative = max(moments) < _FIRST_ABSOLUTE_S
        steps: list[Reading] = []
        for time in sorted(moments):
            if not is_relative:
                self._assembler.add(Layout((0,), (TIME,)), [time])
            for layout, value in sorted(moments[time], key=_x_first):
                if layout.slots == (STEPS,):
                    steps.append(_total(value, time))
                else:
                    self._assembler.add(layout, [value])
            if not is_relative:
                self._assembler.end_round()
        span_s = max(moments) - min(moments)
        rate_hz = (len(moments) - 1) / span_s if is_relative and span_s > 1e-6 else None
        return steps + [
            replace(motion, scales=motion.scales._replace(time=1.0), rate_hz=rate_hz)
            for motion in self._assembler.take()
            if isinstance(motion, Motion)
        ]


def _total(count: float, time: float) -> Steps:
    if time >= _FIRST_ABSOLUTE_S:
        return Steps(count, True, time)
    return Steps(count, True, age_s=min(max(-time, 0.0), _FIRST_ABSOLUTE_S))


def _x_first(record: tuple[Layout, float]) -> list[int]:
    return [axis.xyz for axis in record[0].axes]


def _resolve(pack: list[Any]) -> dict[float, list[tuple[Layout, float]]]:
    """Apply the base fields, which carry forward, and keep the records that mean something."""
    base: dict[str, Any] = {"bn": "", "bt": 0.0, "bu": "", "bv": 0.0, "bs": 0.0}
    moments = defaultdict(list)
    for record in pack:
        if not isinstance(record, dict):
            raise InputError("every record of a SenML pack is an object")
        base |= {key: record[key] for key in base.keys() & record.keys()}
        field = "v" if "v" in record else "s"  # a value, or a sum
        if record.get(field) is None:
            continue
        name = f"{base['bn']}{record.get('n', '')}"[-_LONGEST_NAME:]
        *_, parent, key = ["", *name.replace(":", "/").rstrip("/").split("/")]
        unit = str(record.get("u", base["bu"]))[:_LONGEST_NAME]
        layout = find_layout((f"{parent}{NESTING}{key}",), (unit,))
        if not layout.has_readings and "n" in record:
            layout = find_layout((str(record["n"])[-_LONGEST_NAME:],), (unit,))
        if layout.has_readings:
            time = to_number(base["bt"], "bt") + to_number(record.get("t", 0.0), "t")
            value = to_number(base[f"b{field}"], f"b{field}") + to_number(record[field], field)
            moments[time].append((layout, value))
    return moments
