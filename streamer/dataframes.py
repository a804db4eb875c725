"""A pandas or polars frame as a block, by what the two have in common. Neither is imported."""

import warnings
from datetime import UTC, datetime, tzinfo
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.samples import Block, ImuBlock, StepBlock

_ACC, _GYRO = ("ax", "ay", "az"), ("gx", "gy", "gz")
_EXPECTED = "time, and either ax, ay, az (and gx, gy, gz) or steps or counts"
# A wrist does not stay above this many g, and gravity alone is 9.8 in m/s2.
_LARGEST_MEDIAN_G = 6.0
# Zones change their offset on a quarter of an hour.
_QUARTER_S = 900


class Frame(Protocol):
    """A table of named columns."""

    @property
    def columns(self) -> Any:
        """The names of the columns."""

    def __getitem__(self, name: Any, /) -> Any: ...


def block_of(frame: Frame, zone: tzinfo, after: float) -> Block:
    """Return a frame's samples. Dates without a zone are in `zone`, and follow the time `after`."""
    if not hasattr(frame, "columns"):
        kind = type(frame).__name__
        raise InputError(f"cannot feed a {kind}; give an ImuBlock, a StepBlock or a data frame")
    columns = {str(name).strip().lower(): frame[name] for name in frame.columns}
    index: Any = getattr(frame, "index", None)
    if index is not None and (index.name == "time" or getattr(index.dtype, "kind", "") in "Mm"):
        columns.setdefault("time", index)
    has_gyro = any(name in columns for name in _GYRO)
    totals = [name for name in ("steps", "counts") if name in columns and "ax" not in columns]
    needed = ["time", *(totals[:1] or _ACC + _GYRO * has_gyro)]
    if missing := [name for name in needed if name not in columns]:
        has = f"{list(columns)!s:.200}"
        raise InputError(f"the frame has no column {missing[0]}, only {has}; it needs {_EXPECTED}")
    times = _seconds(columns["time"], zone, after)
    values = np.column_stack([_numbers(columns[name], name) for name in needed[1:]])
    if totals:
        return StepBlock(times, values[:, 0], _epoch_s(times), totals[0])
    acc, gyro = values[:, :3].astype(np.float32), values[:, 3:].astype(np.float32)
    if np.count_nonzero(np.linalg.norm(acc, axis=1) > _LARGEST_MEDIAN_G) > len(acc) / 2:
        warnings.warn("ax, ay and az must be in g; divide m/s2 by 9.80665", stacklevel=3)
    return ImuBlock(times, acc, gyro if has_gyro else None)


def _numbers(column: Any, name: str) -> NDArray[np.float64]:
    try:
        return np.asarray(column, np.float64)
    except (TypeError, ValueError):
        cure = "seconds or datetimes" if name == "time" else "numbers"
        raise InputError(f"the column {name} is of type {column.dtype}; give {cure}") from None


def _seconds(column: Any, zone: tzinfo, after: float) -> NDArray[np.float64]:
    has_zone = any(getattr(column.dtype, key, None) for key in ("tz", "time_zone"))
    values = np.asarray(column, "datetime64[ns]" if has_zone else None)
    if values.dtype.kind not in "Mm":
        return _numbers(column, "time")
    is_date = values.dtype.kind == "M"
    elapsed = values - np.datetime64(0, "s") if is_date else values
    seconds: NDArray[np.float64] = elapsed / np.timedelta64(1, "s")
    return _from_local(seconds, zone, after) if is_date and not has_zone else seconds


def _from_local(local: NDArray[np.float64], zone: tzinfo, after: float) -> NDArray[np.float64]:
    """In the hour that comes twice, a time which would go backwards is the second one."""
    quarters, rows = np.unique(np.nan_to_num(local) // _QUARTER_S, return_inverse=True)
    dates = [datetime.fromtimestamp(quarter * _QUARTER_S, UTC) for quarter in quarters]
    first, second = (
        local + np.array([_offset_s(date, zone, fold) for date in dates])[rows] for fold in (0, 1)
    )
    reached = np.fmax.accumulate(np.concatenate(([after], first)))[:-1]
    times: NDArray[np.float64] = np.where(first <= reached, second, first)
    return times


def _offset_s(date: datetime, zone: tzinfo, fold: int) -> float:
    return date.replace(tzinfo=zone, fold=fold).timestamp() - date.timestamp()


def _epoch_s(times: NDArray[np.float64]) -> float:
    """Rows on a regular grid are totals of its interval. Others count at their instant."""
    steps = np.diff(np.unique(times[np.isfinite(times)])).round(3)
    return (
        float(steps.min())
        if steps.all() and len(steps) and not (steps % steps.min()).any()
        else 0.0
    )
