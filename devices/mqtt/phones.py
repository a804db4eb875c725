"""The messages of two phone apps, Sensor Logger and Sensor Spot."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from devices.errors import InputError
from devices.live.documents import to_array, to_number, unix_seconds
from devices.live.readings import Doubles, Motion, Reading, Scales, Steps, join_axes
from devices.units import METRES_S2

_NANOSECOND_S = 1e-9
# The watch sends gravity apart, and its size shows the unit: 1 or 9.8.
_BETWEEN_G_AND_METRES = 3.0
_XYZ = ("x", "y", "z")
_WRIST = "wrist motion"
_WRIST_KEYS = tuple(
    f"{vector}{axis}" for vector in ("acceleration", "gravity", "rotationRate") for axis in "XYZ"
)
# The best first. None is a unit that depends on the phone, or on the app's settings.
_ACC_SCALES = {
    _WRIST: None,
    "totalacceleration": METRES_S2.scale,
    "accelerometer": METRES_S2.scale,
    "accelerometeruncalibrated": None,
}


class SensorLogger:
    """One phone's batches, in which the readings of all its sensors are mixed."""

    def __init__(self) -> None:
        self._session: Any = None
        self._heard: set[str] = set()
        self._latest: dict[str, Doubles] = {}

    @staticmethod
    def wrote(document: Any) -> bool:
        """Say whether the document is one of this app's."""
        is_batch = isinstance(document, dict) and isinstance(document.get("payload"), list)
        return is_batch and not document.keys().isdisjoint(("deviceId", "sessionId", "messageId"))

    def decode(self, document: dict[str, Any]) -> list[Reading]:
        """Return the steps, and the readings of the best accelerometer heard in this recording."""
        if document.get("sessionId") != self._session:
            self._session, self._heard, self._latest = document.get("sessionId"), set(), {}
        entries = defaultdict(list)
        for entry in document["payload"]:
            if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
                raise InputError('every entry of "payload" needs a "name"')
            entries[entry["name"].lower().replace("total acc", "totalacc")].append(entry)
        self._heard |= entries.keys() & {*_ACC_SCALES, "gravity"}

        readings: list[Reading] = [
            Steps(count, True, unix_seconds(stamp))
            for stamp, count in _series(entries["pedometer"], ("steps",)).tolist()
        ]
        gravity, gyro = self._carry("gravity", entries), self._carry("gyroscope", entries)
        source = self._best_source()
        table = _series(entries[source], _WRIST_KEYS if source == _WRIST else _XYZ)
        if not len(table):
            return readings
        stamps, acc = table[:, 0], table[:, 1:4]
        scale = _ACC_SCALES[source]
        if source == _WRIST:
            values = join_axes(acc + table[:, 4:7], table[:, 7:])
            is_in_g = np.median(np.linalg.norm(table[:, 4:7], axis=1)) < _BETWEEN_G_AND_METRES
            scale = 1.0 if is_in_g else METRES_S2.scale
        else:
            pull = _at(stamps, gravity) if source == "accelerometer" else None
            values = join_axes(acc if pull is None else acc + pull, _at(stamps, gyro))
        return [*readings, Motion(values, stamps, Scales(scale, 1.0, _NANOSECOND_S))]

    def _best_source(self) -> str:
        """The plain accelerometer has gravity taken out, and is the last resort without it."""
        usable = self._heard - ({"accelerometer"} if "gravity" not in self._heard else set())
        return next((name for name in _ACC_SCALES if name in usable), "accelerometer")

    def _carry(self, name: str, entries: dict[str, list[Any]]) -> Doubles:
        """Return a sensor's series, with its last reading from the batch before."""
        series = _series(entries[name], _XYZ)
        before = self._latest.get(name, series[:0])
        if len(series):
            self._latest[name] = series[-1:]
            before = before[before[:, 0] < series[0, 0]]
        return np.concatenate((before, series))


def _series(entries: list[Any], keys: tuple[str, ...]) -> Doubles:
    """Return rows of a stamp and the values under `keys`, in time order."""
    try:
        rows = [[entry["time"], *(entry["values"][key] for key in keys)] for entry in entries]
    except (KeyError, TypeError):
        raise InputError(f'an entry lacks "time", or "values" with {", ".join(keys)}') from None
    table = to_array(rows, "values", -1, len(keys) + 1) if rows else np.empty((0, len(keys) + 1))
    table = table[(np.abs(table) < 2.0**64).all(axis=1)]
    return table[np.argsort(table[:, 0], kind="stable")]


def _at(stamps: Doubles, series: Doubles) -> Doubles | None:
    if not len(series):
        return None
    return np.column_stack([np.interp(stamps, series[:, 0], axis) for axis in series[:, 1:].T])


class SensorSpot:
    """One reading a message, from Android's own sensors, on the clock that starts at boot."""

    def __init__(self) -> None:
        self._gyro = [math.nan] * 3

    @staticmethod
    def wrote(document: Any) -> bool:
        """Say whether the document is one of this app's."""
        return isinstance(document, dict) and str(document.get("type")).startswith("android.")

    def decode(self, document: dict[str, Any]) -> list[Reading]:
        """Return the reading, with the latest rotation. Other sensors give nothing."""
        kind = document["type"].removeprefix("android.sensor.")
        if kind not in ("accelerometer", "gyroscope", "step_counter"):
            return []
        values = to_array(document.get("values"), "values", -1).tolist()
        if len(values) < (1 if kind == "step_counter" else 3):
            raise InputError(f'"values" is too short for {kind}')
        if kind == "step_counter":
            return [Steps(values[0], is_total=True)]
        if kind == "gyroscope":
            self._gyro = values[:3]
            return []
        stamps = np.array([to_number(document.get("timestamp"), "timestamp")])
        scales = Scales(METRES_S2.scale, 1.0, _NANOSECOND_S)
        return [Motion(np.array([values[:3] + self._gyro]), stamps, scales)]
